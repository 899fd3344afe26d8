//! The judge's watch on AML messages: while it lasts, and when it ends.

use std::sync::Arc;

use super::{
    checks::{self, MessageContext},
    record::record,
};
use crate::{
    aml::messages::{AmlLaunch, ClosedMessages, Message},
    journal::{Ending, EventKind, LinkChange, LinkEvent},
    judge::Judge,
    micros::Micros,
    pair::Pair,
    scenario::TlsFault,
    verdict::{CallRecord, Certificate, Entry, Finding, Rule},
};

impl Judge {
    fn aml_terms<'a>(&'a self, launch: Option<&'a AmlLaunch>, now: Micros) -> MessageContext<'a> {
        MessageContext {
            settings: &self.header.settings,
            availability: &self.availability,
            launch,
            now,
            certificate_in_doubt: self.trust.is_in_doubt(&self.header),
            network: &self.network,
        }
    }

    fn judge_message(
        &self,
        message: &Message,
        launch: Option<&AmlLaunch>,
        now: Micros,
    ) -> CallRecord {
        record(
            message,
            self.aml_terms(launch, now),
            &self.calls.armed,
            &self.header,
        )
    }

    /// An open message, judged as it stands. Tries that showed none are never finished.
    pub fn as_it_stands(&self, message: &Message) -> Arc<CallRecord> {
        let now = if message.message.is_some() {
            self.calls.now
        } else {
            message.began
        };
        self.judge_message(message, self.calls.messages.launch.as_ref(), now)
            .into()
    }

    /// Whether the launch's messages have all been accepted and `settle` has passed, or are overdue.
    /// A bad certificate that has yet to be shown is waited for too.
    pub fn has_watched_enough(&self, now: Micros, settle: Micros) -> bool {
        let messages = &self.calls.messages;
        let Some(launch) = &messages.launch else {
            return true;
        };
        let terms = self.aml_terms(Some(launch), now);
        let missing = Message {
            began: launch.launch.began,
            ..Message::default()
        };
        let missing = (messages.seen() < launch.launch.given.len()).then_some(&missing);
        let seen = messages.open.all().filter(|it| it.message.is_some());
        seen.chain(missing).all(|it| match it.accepted {
            Some(at) if !self.results.is_certificate_due() => {
                now >= at.max(it.last_activity) + settle
            }
            _ => now > terms.deadline(it),
        })
    }

    /// A sender that stays up is shown a bad certificate when it binds again, with no message.
    pub fn note_certificate(&mut self, kind: &EventKind) {
        match kind {
            EventKind::Link(LinkEvent {
                origin,
                change,
                fault,
                ..
            }) if fault.as_deref() == Some(TlsFault::STEP) => {
                if *change == LinkChange::Bound {
                    self.results.note_certificate(Certificate::Shown);
                    self.results.remark(checks::bound_regardless(origin.server));
                } else if self.availability.has_bad_certificate(origin.server) {
                    self.results.note_certificate(Certificate::Due);
                }
            }
            EventKind::Ended(it)
                if it.ending.cause.as_deref() == Some(Ending::BAD_CERTIFICATE_REFUSED) =>
            {
                self.results.note_certificate(Certificate::Shown);
            }
            _ => {}
        }
    }

    pub fn enter_quiet_messages(&mut self) {
        while let Some((message, at)) = self.calls.messages.take_quiet(self.calls.now) {
            self.enter_message(&message, None, at);
        }
        while let Some(part) = self.calls.messages.take_overdue(self.calls.now) {
            self.results.remark(checks::incomplete(&part));
        }
    }

    fn enter_message(&mut self, message: &Message, launch: Option<&AmlLaunch>, now: Micros) {
        if message.message.is_some() {
            let record = self.judge_message(message, launch, now);
            self.enter(self.results.in_play(), Entry::Call(record.into()));
        }
    }

    /// Ends the watch on every message. `command` is how COMMAND ended, if its launch did.
    pub fn close_messages(&mut self, command: Option<&str>) {
        let ClosedMessages {
            launch,
            messages,
            rest,
            incomplete,
        } = self.calls.messages.gather();
        let (now, within) = (self.calls.now, self.header.settings.deliver_within());
        for message in &messages {
            self.enter_message(message, launch.as_ref(), now);
        }
        if launch.as_ref().is_some_and(|it| it.may_be_earlier) {
            self.results.remark(Rule::Ambiguous.finding(
                "The message may be the one that the launch before left undelivered. Have COMMAND use \
                 ECLIPS_MSID or ECLIPS_AML_TEXT, or play this scenario alone.",
            ));
        }
        for (part, at) in incomplete {
            let began = launch.as_ref().map_or(at, |it| it.launch.began);
            self.results.remark(match now - began >= within {
                true => checks::incomplete(&part),
                false => {
                    checks::incomplete(&part).doubted("the watching stopped before the deadline")
                }
            });
        }
        if let Some(launch) = launch.filter(|it| messages.len() < it.launch.given.len()) {
            self.enter_missing(&launch, &messages, rest, command);
        }
    }

    /// A launch has ended with fewer messages than it was to forward.
    fn enter_missing(
        &mut self,
        launch: &AmlLaunch,
        seen: &[Message],
        rest: Message,
        command: Option<&str>,
    ) {
        let given = &launch.launch.given;
        if self.calls.messages.contacted == Pair::default() {
            return self.results.remark(nothing_came(command));
        } else if seen
            .iter()
            .any(|it| it.subscriber().is_none_or(|number| !given.contains(number)))
        {
            return self.results.remark(Rule::Ambiguous.finding(
                "Fewer messages came than COMMAND was run for, and they cannot be told apart. \
                 Have it use ECLIPS_MSID and ECLIPS_AML_TEXT.",
            ));
        }
        let mut missing = Message {
            began: launch.launch.began,
            spoiled: self.spoiled_since(launch.launch.began),
            ..rest
        };
        for number in given
            .iter()
            .filter(|number| seen.iter().all(|it| it.subscriber() != Some(number)))
        {
            if missing.id == 0 {
                missing.id = self.calls.open.new_id();
            }
            let msid = Some(number.clone()).filter(|it| !it.is_empty());
            let record = CallRecord {
                msid,
                ..self.judge_message(&missing, Some(launch), self.calls.now)
            };
            self.enter(self.results.in_play(), Entry::Call(record.into()));
            (missing.id, missing.tries) = (0, Vec::new());
        }
    }

    fn spoiled_since(&self, began: Micros) -> Option<Arc<str>> {
        self.spoiled
            .clone()
            .filter(|(until, _)| *until >= began)
            .map(|(_, cause)| cause)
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
