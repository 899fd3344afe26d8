//! What is known of the sender's messages, and the judging of them when their watch ends.

use crate::{
    aml::{
        messages::{AmlLaunch, ClosedMessages, Message, Messages},
        rules::{self, LinkAvailability, MessageContext, message_record},
    },
    calls::{CallIds, WatchEnd},
    journal::Header,
    micros::Micros,
    pair::Pair,
    service::Facts,
    verdict::{CallRecord, Entry, Finding, Results, Rule},
};

pub struct AmlChecker {
    pub(super) messages: Messages,
    pub(super) availability: LinkAvailability,
}

impl AmlChecker {
    pub fn new(header: &Header, ids: CallIds) -> Self {
        Self {
            messages: Messages::new(header, ids),
            availability: LinkAvailability::default(),
        }
    }

    pub(super) fn context<'a>(
        &'a self,
        launch: Option<&'a AmlLaunch>,
        now: Micros,
        facts: &'a Facts,
    ) -> MessageContext<'a> {
        MessageContext {
            settings: facts.settings(),
            availability: &self.availability,
            launch,
            now,
            certificate_in_doubt: facts.is_certificate_in_doubt(),
            network: &facts.network,
        }
    }

    /// Judges a message as it stood at that time.
    pub(super) fn judge(
        &self,
        message: &Message,
        launch: Option<&AmlLaunch>,
        now: Micros,
        facts: &Facts,
    ) -> CallRecord {
        message_record(
            message,
            self.context(launch, now, facts),
            &facts.armed,
            &facts.header,
        )
    }

    /// Ends the watch on every message.
    pub(super) fn enter_all(&mut self, end: WatchEnd<'_>, facts: &Facts, results: &mut Results) {
        let ClosedMessages {
            launch,
            messages,
            rest,
            incomplete,
        } = self.messages.gather();
        let now = facts.now;
        let within = facts.settings().deliver_within();
        for message in &messages {
            let record = self.judge(message, launch.as_ref(), now, facts);
            results.enter(results.in_play(), Entry::Call(record.into()));
        }
        if launch.as_ref().is_some_and(|it| it.may_be_earlier) {
            results.remark(Rule::Ambiguous.finding(
                "The message may be the one that the launch before left undelivered. Have COMMAND use \
                 ECLIPS_MSID or ECLIPS_AML_TEXT, or play this scenario alone.",
            ));
        }
        for (part, at) in incomplete {
            let began = launch.as_ref().map_or(at, |it| it.launch.began);
            results.remark(match now - began >= within {
                true => rules::incomplete(&part),
                false => {
                    rules::incomplete(&part).doubted("the watching stopped before the deadline")
                }
            });
        }
        if let Some(launch) = launch.filter(|it| messages.len() < it.launch.given.len()) {
            self.enter_missing(&launch, &messages, rest, end.command(), facts, results);
        }
    }

    /// A launch has ended with fewer messages than it was to forward.
    fn enter_missing(
        &mut self,
        launch: &AmlLaunch,
        seen: &[Message],
        rest: Message,
        command: Option<&str>,
        facts: &Facts,
        results: &mut Results,
    ) {
        let given = &launch.launch.given;
        if self.messages.contacted == Pair::default() {
            return results.remark(nothing_came(command));
        } else if seen
            .iter()
            .any(|it| it.subscriber().is_none_or(|number| !given.contains(number)))
        {
            return results.remark(Rule::Ambiguous.finding(
                "Fewer messages came than COMMAND was run for, and they cannot be told apart. \
                 Have it use ECLIPS_MSID and ECLIPS_AML_TEXT.",
            ));
        }
        let mut missing = Message {
            began: launch.launch.began,
            spoiled: facts.gap_since(launch.launch.began),
            ..rest
        };
        for number in given
            .iter()
            .filter(|number| seen.iter().all(|it| it.subscriber() != Some(number)))
        {
            if missing.id == 0 {
                missing.id = self.messages.ids.next();
            }
            let msid = Some(number.clone()).filter(|it| !it.is_empty());
            let record = CallRecord {
                msid,
                ..self.judge(&missing, Some(launch), facts.now, facts)
            };
            results.enter(results.in_play(), Entry::Call(record.into()));
            (missing.id, missing.attempts) = (0, Vec::new());
        }
    }
}

fn nothing_came(command: Option<&str>) -> Finding {
    let ended = command.map(|how| format!(" COMMAND ended ({how})."));
    Rule::NotExercised.finding(format!(
        "Nothing was bound on either link, and nothing tried to be.{} Check that the sender binds \
         to ECLIPS_AML_PRIMARY and ECLIPS_AML_SECONDARY, as `eclips-sim smsc` does.",
        ended.unwrap_or_default()
    ))
}
