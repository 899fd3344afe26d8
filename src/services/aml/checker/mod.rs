//! The judge's part for AML: it groups attempts into messages, and has the rules check each one.

mod judge;
mod progress;

use std::sync::Arc;

use self::{
    judge::{MessageJudge, enter},
    progress::AmlProgress,
};
use super::{
    messages::{Message, MessageTracker, Observed},
    rules::{self, LinkAvailability},
};
use crate::{
    journal::{Event, EventKind, FaultKind, Header, LinkChange, ServiceId},
    micros::Micros,
    pair::{Pair, Server},
    services::common::{
        Activity, CallCounts, CallsInProgress, Checker, Entries, EvidenceGap, Facts, PlanningInput,
        WaitProgress, Wanted,
    },
    verdict::{
        Certificate, Entry, Results, Rule, ScenarioVerdict, Verdict,
        attempts::{CallIds, Cutoff, Launch},
        location::Reading,
        network::SetUpNote,
    },
};

const PLAIN_LINK_NOTE: &str = "An AML link used SMPP without TLS. G557.6 3.1.3 asks for a secure \
                               transport, which a VPN can also provide. To test TLS, add --https.";

pub struct AmlChecker {
    tracker: MessageTracker,
    /// The links that the group in force may keep from being bound.
    may_be_down: Pair<bool>,
    /// The group stays in force until this time, so that the sender can reconnect and be shown a
    /// bad certificate.
    certificate_awaited_until: Option<Micros>,
}

impl AmlChecker {
    pub fn new(header: &Header, ids: CallIds) -> Self {
        Self {
            tracker: MessageTracker::new(header, ids),
            may_be_down: Pair::default(),
            certificate_awaited_until: None,
        }
    }

    /// Notes that a group has come into force. A link that it may keep down is no longer sure to
    /// take the messages of earlier groups.
    fn begin_group(&mut self, facts: &Facts) {
        let availability = LinkAvailability::new(facts, &self.tracker.store.clock);
        let may_be_down = Pair::from_fn(|server| availability.may_prevent_binding(server));
        self.may_be_down = may_be_down;
        self.tracker.store.for_each_in_time(facts.now, |message| {
            for server in Server::BOTH {
                message.taken_down[server] |= may_be_down[server];
            }
        });
    }

    /// Tracks whether the sender has been shown the scenario's bad certificate. A sender that stays
    /// running sees it when it binds again, which needs no message.
    fn note_certificate(&mut self, event: &EventKind, facts: &Facts, results: &mut Results) {
        let availability = LinkAvailability::new(facts, &facts.clock);
        match event {
            EventKind::Link(link) if link.fault == Some(FaultKind::Tls) => {
                if link.change == LinkChange::Bound {
                    results.note_certificate(Certificate::Shown);
                    results.remark(rules::bound_despite_bad_certificate(link.origin.server));
                } else if availability.has_bad_certificate(link.origin.server) {
                    results.note_certificate(Certificate::Due);
                    self.certificate_awaited_until =
                        Some(facts.now + self.tracker.store.time_allowed);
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

    fn progress(&self) -> AmlProgress<'_> {
        AmlProgress {
            tracker: &self.tracker,
            may_be_down: self.may_be_down,
            certificate_awaited_until: self.certificate_awaited_until,
        }
    }
}

impl Checker for AmlChecker {
    fn advance(&mut self, facts: &Facts, results: &mut Results) {
        while let Some((message, quiet_since)) = self.tracker.take_quiet(facts.now) {
            let judge = MessageJudge::new(&self.tracker, facts);
            if judge.counts(&message) {
                enter(judge.record(&message, None, quiet_since), results);
            }
        }
        while let Some(message) = self.tracker.take_overdue(facts.now) {
            let judge = MessageJudge::new(&self.tracker, facts);
            if let Some(finding) = judge.incomplete_finding(&message) {
                results.remark(finding);
            }
        }
    }

    fn cut_off(&mut self, end: Cutoff<'_>, facts: &Facts, results: &mut Results) {
        let closed = self.tracker.cut_off(end);
        MessageJudge::new(&self.tracker, facts).enter_all(closed, end, results);
    }

    fn observe(
        &mut self,
        event: &Event,
        _: Option<&Arc<Reading>>,
        facts: &Facts,
        results: &mut Results,
    ) {
        match (self.tracker.observe(event, facts.now), &event.kind) {
            (Observed::LateDuplicate, EventKind::ShortMessage(message)) => {
                results.remark(rules::late_duplicate(&message.source));
            }
            (Observed::LeftOver, _) => results.left_over += 1,
            (Observed::OverLimit, _) => results.remark(Launch::over_limit()),
            (_, EventKind::Group(reached)) if reached.in_force().is_some() => {
                self.begin_group(facts);
            }
            _ => {}
        }
        self.note_certificate(&event.kind, facts, results);
    }

    fn note_gap(&mut self, gap: &EvidenceGap) {
        self.tracker.store.for_each_in_time(gap.since, |message| {
            message.evidence_gap = Some(gap.cause.clone());
        });
    }

    fn open_calls<'a>(&'a self, wanted: Wanted<'a>, facts: &'a Facts) -> Entries<'a> {
        let judge = MessageJudge::new(&self.tracker, facts);
        let entry = move |message: &'a Message| {
            // Attempts that carried no text are listed, but are never overdue.
            let now = if judge.counts(message) {
                facts.now
            } else {
                message.began
            };
            let launch = self.tracker.store.launch.as_ref();
            Entry::Call(judge.record(message, launch, now).into())
        };
        let all = self.tracker.store.open.all();
        match wanted {
            Wanted::All => Box::new(judge.counted().map(entry)),
            Wanted::After { id, limit } => Box::new(
                judge
                    .counted()
                    .filter(move |it| it.id > id)
                    .take(limit)
                    .map(entry),
            ),
            Wanted::Latest(limit) => Box::new(all.rev().take(limit).map(entry)),
            Wanted::Id(id) => Box::new(all.filter(move |it| it.id == id).map(entry)),
            Wanted::About(subscriber) => {
                let is_theirs = move |message: &&Message| {
                    message
                        .subscriber()
                        .is_some_and(|from| **from == *subscriber)
                };
                Box::new(all.filter(is_theirs).map(entry))
            }
        }
    }

    fn count_open_calls(&self, facts: &Facts) -> CallCounts {
        self.progress().count_open_calls(facts)
    }

    fn activity(&self) -> Activity {
        self.progress().activity()
    }

    fn is_launch_over(&self, wait: &WaitProgress, facts: &Facts, results: &Results) -> bool {
        self.progress().is_launch_over(wait, facts, results)
    }

    fn calls_in_progress(&self, now: Micros, facts: &Facts) -> CallsInProgress {
        self.progress().calls_in_progress(now, facts)
    }

    fn planning_input(&self, _: Micros) -> PlanningInput {
        self.progress().planning_input()
    }

    fn set_up_notes(&self, facts: &Facts) -> Vec<SetUpNote> {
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
