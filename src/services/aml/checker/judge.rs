//! What is known of the sender's messages, and the judging of them when their watch ends.

use crate::{
    journal::Header,
    micros::Micros,
    pair::Pair,
    services::{
        aml::{
            messages::{AmlLaunch, ClosedMessages, IncompleteMessage, Message, MessageTracker},
            rules::{self, Availability, LinkAvailability, MessageContext, message_record},
        },
        common::Facts,
    },
    verdict::{
        CallRecord, Entry, Finding, Results, Rule,
        attempts::{CallIds, Cutoff},
    },
};

pub struct AmlChecker {
    pub(super) messages: MessageTracker,
    /// Whether any message has been accepted.
    pub(super) has_delivered: bool,
    /// The links that the group in force may keep from being bound.
    pub(super) may_be_down: Pair<bool>,
    /// Until when a group is kept in force, for the sender to come back and see a bad certificate.
    pub(super) certificate_awaited_until: Option<Micros>,
}

impl AmlChecker {
    pub fn new(header: &Header, ids: CallIds) -> Self {
        Self {
            messages: MessageTracker::new(header, ids),
            has_delivered: false,
            may_be_down: Pair::default(),
            certificate_awaited_until: None,
        }
    }

    pub(super) fn context<'a>(
        &self,
        message: &'a Message,
        launch: Option<&'a AmlLaunch>,
        now: Micros,
        facts: &'a Facts,
    ) -> MessageContext<'a> {
        MessageContext {
            settings: facts.settings(),
            availability: LinkAvailability::new(facts, &message.clock),
            launch: message.launch().or(launch),
            now,
            certificate_in_doubt: facts.is_certificate_in_doubt(),
            network: &facts.network,
        }
    }

    /// Judges a message as it stood at `now`.
    pub(super) fn judge(
        &self,
        message: &Message,
        launch: Option<&AmlLaunch>,
        now: Micros,
        facts: &Facts,
    ) -> CallRecord {
        message_record(
            message,
            self.context(message, launch, now, facts),
            &facts.loaded,
            &facts.header,
        )
    }

    pub(super) fn enter(&self, record: CallRecord, results: &mut Results) {
        results.enter(results.in_play(), Entry::Call(record.into()));
    }

    /// Ends the watch on every message, and enters each in the results.
    pub(super) fn enter_all(&mut self, end: Cutoff<'_>, facts: &Facts, results: &mut Results) {
        let ClosedMessages {
            launch,
            placed,
            messages,
            unclaimed,
            incomplete,
        } = self.messages.close_all();
        let now = facts.now;
        let within = facts.settings().deliver_within();
        for message in &messages {
            if self.is_judged(message, placed.as_ref(), facts) {
                self.enter(self.judge(message, launch.as_ref(), now, facts), results);
            }
        }
        if let Some(placed) = &placed {
            self.end_placed(placed, end, facts, results);
        }
        if launch
            .as_ref()
            .is_some_and(|it| it.may_have_earlier_message)
        {
            results.remark(Rule::Ambiguous.finding(
                "The message that arrived may be an earlier message that the sender had not yet \
                 delivered. Make your command use ECLIPS_MSID or ECLIPS_AML_TEXT, which tell the \
                 messages apart, or run this scenario alone.",
            ));
        }
        for message in incomplete {
            let began = launch.as_ref().map_or(message.at, |it| it.launch.began);
            let Some(finding) = judge_incomplete(&message, facts) else {
                continue;
            };
            if now - began >= within || finding.rule == Rule::Ambiguous {
                results.remark(finding);
            } else {
                results.remark(
                    finding.as_ambiguous(
                        "the simulator stopped waiting before the message's deadline",
                    ),
                );
            }
        }
        if let Some(launch) = launch
            && messages.len() < launch.launch.given.len()
        {
            self.enter_missing(&launch, &messages, unclaimed, end.command(), facts, results);
        }
    }

    /// Enters the messages that a launch was to forward, and that never came.
    fn enter_missing(
        &mut self,
        launch: &AmlLaunch,
        seen: &[Message],
        unclaimed: Message,
        command: Option<&str>,
        facts: &Facts,
        results: &mut Results,
    ) {
        let given = &launch.launch.given;
        if self.messages.contacted == Pair::default() {
            return results.remark(nothing_came(command));
        }
        let is_from_unknown_number = |message: &Message| {
            message
                .subscriber()
                .is_none_or(|number| !given.contains(number))
        };
        if seen.iter().any(is_from_unknown_number) {
            return results.remark(Rule::Ambiguous.finding(
                "Fewer messages arrived than the scenario asked for, and the simulator cannot \
                 tell which are missing. Make your command use ECLIPS_MSID and ECLIPS_AML_TEXT, \
                 which tell the messages apart.",
            ));
        }
        let mut missing = Message {
            began: launch.launch.began,
            evidence_gap: facts.gap_since(launch.launch.began),
            ..unclaimed
        };
        for number in given
            .iter()
            .filter(|number| seen.iter().all(|it| it.subscriber() != Some(number)))
        {
            if missing.id == 0 {
                missing.id = self.messages.ids.next();
            }
            let msid = if number.is_empty() {
                None
            } else {
                Some(number.clone())
            };
            let record = CallRecord {
                msid,
                ..self.judge(&missing, Some(launch), facts.now, facts)
            };
            results.enter(results.in_play(), Entry::Call(record.into()));
            // Only the first missing message takes over the unclaimed attempts and their id.
            missing.id = 0;
            missing.attempts = Vec::new();
        }
    }
}

/// A sender may stop at a part that got no response, if no link would have taken its message.
pub(super) fn judge_incomplete(message: &IncompleteMessage, facts: &Facts) -> Option<Finding> {
    let finding = rules::incomplete(&message.latest_part);
    if !message.latest_part.unanswered {
        return Some(finding);
    }
    let within = facts.settings().deliver_within();
    match LinkAvailability::new(facts, &message.clock).during(message.at, within, Pair::default()) {
        Availability::None => None,
        Availability::Perhaps => Some(finding.as_ambiguous(
            "a link would have accepted the message only by chance, or only for a short time",
        )),
        Availability::Sure => Some(finding),
    }
}

pub(super) fn nothing_came(command: Option<&str>) -> Finding {
    let ended = command.map(|how| format!(" Your command ended ({how})."));
    Rule::NotExercised.finding(format!(
        "No sender tried to bind (log in) on either link, so nothing was tested.{} Check that the \
         sender binds to the addresses in ECLIPS_AML_PRIMARY and ECLIPS_AML_SECONDARY, as \
         `eclips-sim smsc` does.",
        ended.unwrap_or_default()
    ))
}
