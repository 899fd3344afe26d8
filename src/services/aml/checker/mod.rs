//! The judge's part for AML: it groups attempts into messages, and has the rules check each one.

mod placed;
mod state;

use std::sync::Arc;

pub use self::state::AmlChecker;
use self::state::judge_incomplete;
use super::{
    messages::{Message, Observed, PlacedMessages},
    rules::{self, LinkAvailability},
    smpp::status,
};
use crate::{
    journal::{Event, EventKind, Failover, FaultKind, LinkChange, ServiceId},
    micros::Micros,
    services::common::{
        CallCounts, CallsInProgress, Checker, Entries, EvidenceGap, Facts, PlanningInput,
        WaitProgress, Wanted,
    },
    verdict::{
        Certificate, Entry, Results, Rule, ScenarioVerdict, Verdict, WhyNotExercised,
        attempts::{Cutoff, Launch},
        location::Reading,
    },
};

/// If messages keep coming, a launch is watched for at most two deadlines, `--settle`, and this.
const WATCH_MARGIN: Micros = Micros::secs(3);

const PLAIN_LINK_NOTE: &str = "An AML link used SMPP without TLS. G557.6 3.1.3 asks for a secure \
                               transport, which a VPN can also provide. To test TLS, add --https.";

impl AmlChecker {
    /// The open messages whose text has come.
    fn messages_with_text(&self) -> impl Iterator<Item = &Message> {
        self.messages.open.all().filter(|it| it.content.is_some())
    }

    /// The open messages that count in the verdict.
    fn judged_messages<'a>(&'a self, facts: &'a Facts) -> impl Iterator<Item = &'a Message> {
        let placed = self.messages.placed.as_ref();
        let all = self.messages.open.all();
        all.filter(move |it| self.is_judged(it, placed, facts))
    }

    /// Follows a scenario's bad certificate. A sender that stays running is shown it when it binds
    /// again, which it does without any message.
    fn note_certificate(&mut self, event: &EventKind, facts: &Facts, results: &mut Results) {
        let availability = LinkAvailability::new(facts, &facts.clock);
        match event {
            EventKind::Link(link) if link.fault == Some(FaultKind::Tls) => {
                if link.change == LinkChange::Bound {
                    results.note_certificate(Certificate::Shown);
                    results.remark(rules::bound_despite_bad_certificate(link.origin.server));
                } else if availability.has_bad_certificate(link.origin.server) {
                    results.note_certificate(Certificate::Due);
                    self.certificate_awaited_until = Some(facts.now + self.messages.time_allowed);
                }
            }
            EventKind::Ended(ended) if ended.ending.refused_bad_certificate() => {
                results.note_certificate(Certificate::Shown)
            }
            _ => {}
        }
        if !results.is_certificate_due() {
            self.certificate_awaited_until = None;
        }
    }
}

impl Checker for AmlChecker {
    fn advance(&mut self, facts: &Facts, results: &mut Results) {
        while let Some((message, quiet_since)) = self.messages.take_quiet(facts.now) {
            if self.is_judged(&message, self.messages.placed.as_ref(), facts) {
                self.enter(self.judge(&message, None, quiet_since, facts), results);
            }
        }
        while let Some(message) = self.messages.take_overdue(facts.now) {
            if let Some(finding) = judge_incomplete(&message, facts) {
                results.remark(finding);
            }
        }
    }

    fn cut_off(&mut self, end: Cutoff<'_>, facts: &Facts, results: &mut Results) {
        if self.messages.cancel_skipped_launch(end) {
            results.note_skipped();
        }
        self.enter_all(end, facts, results);
    }

    fn observe(
        &mut self,
        event: &Event,
        _: Option<&Arc<Reading>>,
        facts: &Facts,
        results: &mut Results,
    ) {
        match (self.messages.observe(event, facts.now), &event.kind) {
            (Observed::LateDuplicate, EventKind::ShortMessage(message)) => {
                results.remark(rules::late_duplicate(&message.source));
            }
            (Observed::LeftOver, _) => results.left_over += 1,
            (Observed::OverLimit, _) => {
                results.remark(Rule::Ambiguous.finding(Launch::over_limit()))
            }
            (_, EventKind::Group(reached)) if reached.in_force().is_some() => {
                self.begin_group(facts);
            }
            (_, EventKind::Ended(ended)) if ended.ending.status == Some(status::OK) => {
                self.has_delivered = true;
            }
            _ => {}
        }
        self.note_certificate(&event.kind, facts, results);
    }

    fn note_gap(&mut self, gap: &EvidenceGap) {
        self.messages.for_each_in_time(gap.since, |message| {
            message.evidence_gap = Some(gap.cause.clone());
        });
    }

    fn failover(&self) -> Failover {
        Failover::Either
    }

    fn why_not_exercised(&self) -> WhyNotExercised {
        rules::why_not_exercised
    }

    fn open_calls<'a>(&'a self, wanted: Wanted<'a>, facts: &'a Facts) -> Entries<'a> {
        let judge = |message: &Message| {
            // Attempts that carried no text are listed, but are never overdue.
            let now = if self.is_judged(message, self.messages.placed.as_ref(), facts) {
                facts.now
            } else {
                message.began
            };
            Entry::Call(
                self.judge(message, self.messages.launch.as_ref(), now, facts)
                    .into(),
            )
        };
        let all = self.messages.open.all();
        match wanted {
            Wanted::All => Box::new(self.judged_messages(facts).map(judge)),
            Wanted::After { id, limit } => Box::new(
                self.judged_messages(facts)
                    .filter(move |it| it.id > id)
                    .take(limit)
                    .map(judge),
            ),
            Wanted::Latest(limit) => Box::new(all.rev().take(limit).map(judge)),
            Wanted::Id(id) => Box::new(all.filter(move |it| it.id == id).map(judge)),
            Wanted::About(subscriber) => {
                let is_theirs = move |message: &&Message| {
                    message
                        .subscriber()
                        .is_some_and(|from| **from == *subscriber)
                };
                Box::new(all.filter(is_theirs).map(judge))
            }
        }
    }

    fn count_open_calls(&self, facts: &Facts) -> CallCounts {
        let mut counts = CallCounts::default();
        for message in self.judged_messages(facts) {
            let context = self.context(message, None, facts.now, facts);
            counts.add(context.is_finished(message));
        }
        counts
    }

    fn open_attempts(&self) -> usize {
        self.messages.open.open_attempts()
    }

    fn has_call(&self) -> bool {
        self.messages.count_with_text() > 0
    }

    /// A launch is over once each of its messages is overdue, or was accepted `--settle` ago. A bad
    /// certificate that has yet to be shown is waited for too.
    fn is_launch_over(&self, watch: &WaitProgress, facts: &Facts, results: &Results) -> bool {
        if watch.elapsed >= facts.settings().deliver_within() * 2 + watch.settle + WATCH_MARGIN {
            return true;
        }
        if self.messages.placed.is_some() {
            return self.is_final_watch_over(watch, facts);
        }
        let Some(launch) = &self.messages.launch else {
            return true;
        };
        let is_over = |message: &Message| match message.accepted {
            Some(at) if !results.is_certificate_due() => {
                watch.now >= at.max(message.last_activity) + watch.settle
            }
            _ => watch.now > message.began + self.messages.time_allowed,
        };
        let all_came = self.messages.count_with_text() >= launch.launch.given.len();
        let missing = Message {
            began: launch.launch.began,
            ..Message::default()
        };
        self.messages_with_text().all(is_over) && (all_came || is_over(&missing))
    }

    fn calls_in_progress(&self, now: Micros, facts: &Facts) -> CallsInProgress {
        self.placed_in_progress(now, facts)
    }

    fn planning_input(&self, _: Micros) -> PlanningInput {
        let placed = self.messages.placed.as_ref();
        PlanningInput {
            contacted: self.messages.contacted,
            down_in_group: placed.map(|_| self.may_be_down),
            has_sent: self.has_delivered,
            has_own_number: placed.is_some_and(PlacedMessages::are_matched_by_order),
            ..PlanningInput::default()
        }
    }

    fn set_up_notes(&self, facts: &Facts) -> Vec<String> {
        facts
            .network
            .obstacle_notes(ServiceId::Aml, facts.now)
            .collect()
    }

    fn annotate(&self, verdict: &mut Verdict, facts: &Facts) {
        let judged_aml = |scenario: &ScenarioVerdict| {
            scenario.service == ServiceId::Aml
                || scenario.summary.tested.contains(Rule::AmlUnreadable)
        };
        if !verdict.scenarios.iter().any(judged_aml) {
            return;
        }
        verdict.services.push(ServiceId::Aml);
        verdict.deliver_within_ms = Some(facts.settings().deliver_within().as_ms());
        let calls = verdict
            .scenarios
            .iter()
            .flat_map(|scenario| &scenario.calls);
        let messages = calls.filter(|call| call.service == ServiceId::Aml);
        if messages
            .flat_map(|message| &message.attempts)
            .any(|attempt| !attempt.https)
        {
            verdict.notes.insert(0, PLAIN_LINK_NOTE.to_owned());
        }
    }
}
