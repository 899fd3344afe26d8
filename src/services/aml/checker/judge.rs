//! Applies the rules to a message, and says which messages count in the verdict.

use crate::{
    journal::LinkSetup,
    micros::Micros,
    pair::Pair,
    services::{
        aml::{
            messages::{
                AmlLaunch, ClosedMessages, IncompleteMessage, Message, MessageTracker,
                PlacedMessages,
            },
            rules::{self, Availability, LinkAvailability, MessageContext, message_record},
        },
        common::Facts,
    },
    verdict::{CallRecord, Entry, Finding, Results, Rule, attempts::Cutoff},
};

#[derive(Clone, Copy)]
pub struct MessageJudge<'a> {
    tracker: &'a MessageTracker,
    facts: &'a Facts,
}

impl<'a> MessageJudge<'a> {
    pub fn new(tracker: &'a MessageTracker, facts: &'a Facts) -> Self {
        Self { tracker, facts }
    }

    /// Whether an open message, or one that has just gone quiet, counts in the verdict.
    pub fn counts(self, message: &Message) -> bool {
        self.is_judged(message, self.tracker.store.placed.as_ref())
    }

    /// The open messages that count in the verdict.
    pub fn counted(self) -> impl Iterator<Item = &'a Message> {
        self.tracker
            .store
            .open
            .all()
            .filter(move |it| self.counts(it))
    }

    pub fn context(
        self,
        message: &'a Message,
        launch: Option<&'a AmlLaunch>,
        now: Micros,
    ) -> MessageContext<'a> {
        MessageContext {
            settings: self.facts.settings(),
            availability: LinkAvailability::new(self.facts, &message.clock),
            launch: message.launch().or(launch),
            now,
            certificate_in_doubt: self.facts.is_certificate_in_doubt(),
            network: &self.facts.network,
        }
    }

    /// Judges a message as it stood at `now`.
    pub fn record(
        self,
        message: &'a Message,
        launch: Option<&'a AmlLaunch>,
        now: Micros,
    ) -> CallRecord {
        message_record(
            message,
            self.context(message, launch, now),
            &self.facts.loaded,
            &self.facts.header,
        )
    }

    /// Whether a sender is known to exist, so that a missing message can be blamed on it. Under
    /// `--smsc` one is assumed, because the scenario may keep a link from ever binding to it.
    pub fn has_sender(self) -> bool {
        self.tracker.has_delivered
            || self.tracker.links.contacted != Pair::default()
            || matches!(self.facts.header.aml, Some(LinkSetup::Smsc(_)))
    }

    /// Whether the message counts in the verdict. `placed` is its scenario's placed messages, if any.
    fn is_judged(self, message: &Message, placed: Option<&PlacedMessages>) -> bool {
        if placed.is_some_and(PlacedMessages::are_matched_by_order)
            && LinkAvailability::new(self.facts, &message.clock).has_overlapping_messages()
        {
            return false;
        }
        match message.launch() {
            _ if message.content.is_some() => true,
            Some(launch) => !launch.launch.is_manual() && self.has_sender(),
            None => false,
        }
    }

    /// Enters everything that a cutoff has closed.
    pub fn enter_all(self, closed: ClosedMessages, end: Cutoff<'_>, results: &mut Results) {
        let ClosedMessages {
            was_skipped,
            launch,
            placed,
            messages,
            unclaimed,
            incomplete,
        } = closed;
        if was_skipped {
            results.note_skipped();
        }
        let now = self.facts.now;
        let within = self.facts.settings().deliver_within();
        for message in &messages {
            if self.is_judged(message, placed.as_ref()) {
                enter(self.record(message, launch.as_ref(), now), results);
            }
        }
        if let Some(placed) = &placed {
            self.end_placed(placed, end, results);
        }
        if launch
            .as_ref()
            .is_some_and(|it| it.may_have_earlier_message)
        {
            results.remark(
                Rule::Ambiguous
                    .finding(
                        "The message that arrived may be an earlier message that the sender had \
                         not yet delivered",
                    )
                    .advice(
                        "Make your command use ECLIPS_MSID or ECLIPS_AML_TEXT, which tell the \
                         messages apart, or run this scenario alone.",
                    ),
            );
        }
        for message in incomplete {
            let began = launch.as_ref().map_or(message.at, |it| it.launch.began);
            let Some(finding) = self.incomplete_finding(&message) else {
                continue;
            };
            if now - began >= within || finding.rule == Rule::Ambiguous {
                results.remark(finding);
            } else {
                let reason = "the simulator stopped waiting before the message's deadline";
                results.remark(finding.as_ambiguous(reason));
            }
        }
        if let Some(launch) = launch
            && messages.len() < launch.launch.given.len()
        {
            self.enter_missing(&launch, &messages, unclaimed, end.command(), results);
        }
    }

    /// Enters the messages that a launch was to forward, and that never came.
    fn enter_missing(
        self,
        launch: &AmlLaunch,
        seen: &[Message],
        unclaimed: Message,
        command: Option<&str>,
        results: &mut Results,
    ) {
        let given = &launch.launch.given;
        if self.tracker.links.contacted == Pair::default() {
            return results.remark(nothing_came(command));
        }
        let is_from_unknown_number = |message: &Message| {
            message
                .subscriber()
                .is_none_or(|number| !given.contains(number))
        };
        if seen.iter().any(is_from_unknown_number) {
            return results.remark(
                Rule::Ambiguous
                    .finding(
                        "Fewer messages arrived than the scenario asked for, and the simulator \
                         cannot tell which are missing",
                    )
                    .advice(
                        "Make your command use ECLIPS_MSID and ECLIPS_AML_TEXT, which tell the \
                         messages apart.",
                    ),
            );
        }
        let mut missing = Message {
            began: launch.launch.began,
            evidence_gap: self.facts.gap_since(launch.launch.began),
            ..unclaimed
        };
        for number in given
            .iter()
            .filter(|number| seen.iter().all(|it| it.subscriber() != Some(number)))
        {
            if missing.id == 0 {
                missing.id = self.tracker.store.ids.next();
            }
            let record = CallRecord {
                msid: (!number.is_empty()).then(|| number.clone()),
                ..self.record(&missing, Some(launch), self.facts.now)
            };
            enter(record, results);
            // Only the first missing message takes over the unclaimed attempts and their id.
            missing.id = 0;
            missing.attempts = Vec::new();
        }
    }

    /// Enters the findings on a scenario of many calls as a whole.
    fn end_placed(self, placed: &PlacedMessages, end: Cutoff<'_>, results: &mut Results) {
        if matches!(end, Cutoff::Skipped(_)) && placed.arrived == 0 {
            results.note_skipped();
        } else if placed.count > 0 && !self.has_sender() {
            results.remark(nothing_came(end.command()));
        }
        if placed.may_be_mismatched() {
            results.remark(
                Rule::Ambiguous
                    .finding(
                        "Fewer messages arrived than the scenario asked for, so a late message may \
                         have been mistaken for the next one",
                    )
                    .advice(
                        "Make your command use ECLIPS_MSID or ECLIPS_AML_TEXT, which tell the \
                         messages apart.",
                    ),
            );
        }
    }

    /// The finding on a message that lacks a part. There is none if the sender stopped at a part
    /// that got no response, and no link would have taken the message.
    pub fn incomplete_finding(self, message: &IncompleteMessage) -> Option<Finding> {
        let finding = rules::incomplete(&message.latest_part);
        if !message.latest_part.unanswered {
            return Some(finding);
        }
        let within = self.facts.settings().deliver_within();
        let availability = LinkAvailability::new(self.facts, &message.clock);
        match availability.during(message.at, within, Pair::default()) {
            Availability::None => None,
            Availability::Perhaps => Some(finding.as_ambiguous(
                "a link would have accepted the message only by chance, or only for a short time",
            )),
            Availability::Sure => Some(finding),
        }
    }
}

pub fn enter(record: CallRecord, results: &mut Results) {
    results.enter(results.in_play(), Entry::Call(record.into()));
}

fn nothing_came(command: Option<&str>) -> Finding {
    let mut finding = Rule::NotExercised
        .finding("No sender tried to bind (log in) on either link, so nothing was tested");
    if let Some(how) = command {
        finding = finding.because(format!("Your command ended ({how})."));
    }
    finding.advice(
        "Check that the sender binds to the addresses in ECLIPS_AML_PRIMARY and \
         ECLIPS_AML_SECONDARY, as `eclips-sim smsc` does.",
    )
}
