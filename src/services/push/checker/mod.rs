//! The judge's part for push: it groups attempts into calls, and has the rules check each call.

mod closed_calls;
mod judging;
mod launches;
mod placed;
mod round;
mod state;
mod watch;

use std::sync::Arc;

pub use self::state::PushChecker;
use super::{
    calls::{Attribution, Closing, PlacedCall, SESSION_LIMIT, TIMING_MARGIN},
    plays::PerceivedHealth,
    rules::{LossStreaks, history, proxy, why_not_exercised},
};
use crate::{
    journal::{Event, EventKind, Failover, ServiceId},
    micros::Micros,
    pair::Server,
    services::common::{
        CallCounts, CallsInProgress, Checker, Entries, EvidenceGap, Facts, PlanningInput,
        WaitProgress, Wanted,
    },
    verdict::{
        CallRecord, Entry, OtherNumber, Results, Rule, RuleSet, Verdict, WhyNotExercised,
        attempts::{Attempt, Cutoff, Launch},
        location::Reading,
    },
};

impl Checker for PushChecker {
    fn advance(&mut self, facts: &Facts, results: &mut Results) {
        self.calls.now = facts.now;
        self.enter_quiet_calls(facts, results);
    }

    fn cut_off(&mut self, end: Cutoff<'_>, facts: &Facts, results: &mut Results) {
        self.end_placed(end, facts, results);
        for call in std::mem::take(&mut self.deferred) {
            self.enter(results.in_play(), self.judge(&call, true, facts), results);
        }
        match self.calls.cut_off(end) {
            (calls, Some(_)) if calls.is_empty() && matches!(end, Cutoff::Skipped(_)) => {
                results.note_skipped()
            }
            (calls, Some(launch)) => self.end_launch(launch, calls, end, facts, results),
            (calls, None) => {
                for call in calls {
                    let entry = self.judge(&call, end.is_complete(), facts);
                    self.enter(results.in_play(), entry, results);
                }
            }
        }
    }

    fn observe(
        &mut self,
        event: &Event,
        reading: Option<&Arc<Reading>>,
        facts: &Facts,
        results: &mut Results,
    ) {
        if let Some(which) = self.calls.closing_before(&event.kind) {
            self.close_placed(which, which == Closing::All, facts, results);
        }
        if let EventKind::Group(reached) = event.kind
            && self.calls.places_groups()
        {
            self.reach_group(reached, results);
        }
        match self.calls.observe(event, reading.cloned()) {
            Attribution::Placed(id) if self.calls.placed.is_open(id) => {
                self.note_number_of_placed(id);
                if let Some(cause) = facts.gap_since(facts.now)
                    && let Some(call) = self.calls.placed.get_mut(id)
                {
                    call.evidence_gap = Some(cause);
                }
            }
            Attribution::Placed(id) => {
                if !self.judge_closed_again(id, facts)
                    && matches!(event.kind, EventKind::Request(_))
                {
                    results.left_over += 1;
                }
            }
            Attribution::In(id) => {
                if let Some(cause) = facts.gap_since(facts.now)
                    && let Some(uncertainty) = self.calls.pairing.uncertainty(id)
                {
                    uncertainty.evidence_gap = Some(cause);
                }
            }
            Attribution::Late(launch, call) => self.add_late_call(&launch, *call, facts, results),
            Attribution::LeftOver => results.left_over += 1,
            Attribution::OverLimit => results.remark(Rule::Ambiguous.finding(Launch::over_limit())),
            Attribution::Nowhere => {}
        }
        match &event.kind {
            EventKind::Request(request) if self.proxy_sign.is_none() => {
                self.proxy_sign = proxy::mark(&request.message)
            }
            EventKind::Ended(ended) => {
                self.ended
                    .end_late_attempt(ended.attempt, facts.now, &ended.ending, &facts.header)
            }
            EventKind::Probe(probe) => {
                let launched = match self.calls.awaited() {
                    Some(awaited) if awaited.call.is_none() => Some(awaited.since()),
                    _ => None,
                };
                self.health
                    .note_probe(probe, launched, &self.calls.profile.probes);
            }
            EventKind::Dropped { msid, reason } => {
                self.enter_dropped_call(msid, reason, facts, results)
            }
            EventKind::Group(reached) if reached.again => {
                let entries = self.closed.entries();
                let own = entries.filter(|(scenario, _)| *scenario == results.in_play());
                let rules = own.flat_map(|(_, entry)| entry.suspected_rules());
                self.suspected = self.suspected.union(rules.collect());
            }
            EventKind::ScenarioLoaded(loaded) => {
                self.suspected = RuleSet::default();
                if loaded.alone {
                    self.health = PerceivedHealth::default();
                }
            }
            EventKind::Reset { .. } => {
                self.health = PerceivedHealth::default();
                self.loss_streaks = LossStreaks::default();
                self.proxy_sign = None;
                self.other_number = None;
            }
            _ => {}
        }
    }

    fn note_gap(&mut self, gap: &EvidenceGap) {
        let tolerance = self.calls.settings().tolerance;
        for call in self.calls.pairing.calls_mut() {
            if !call.is_finished(gap.since, tolerance) {
                call.uncertainty.evidence_gap = Some(gap.cause.clone());
            }
        }
        let in_progress = self.placed_in_progress(gap.since);
        for call in self.calls.placed.open_mut() {
            if in_progress.stages.contains_key(&call.msid) {
                call.evidence_gap = Some(gap.cause.clone());
            }
        }
    }

    fn failover(&self) -> Failover {
        self.calls.pairing.failover
    }

    fn why_not_exercised(&self) -> WhyNotExercised {
        why_not_exercised
    }

    fn pending(&self) -> Vec<(usize, &Entry)> {
        self.ended.entries().chain(self.closed.entries()).collect()
    }

    fn finalise(&mut self, results: &mut Results) {
        while let Some(series) = self.ended.take_oldest() {
            self.enter_series(&series, results);
        }
        while let Some((scenario, entry)) = self.closed.take_oldest() {
            results.enter(scenario, entry);
        }
    }

    fn open_calls<'a>(&'a self, wanted: Wanted<'a>, facts: &'a Facts) -> Entries<'a> {
        let deferred = self.deferred.iter().map(|call| (call, true));
        let open = self.calls.pairing.calls().map(|call| (call, false));
        let calls = deferred.chain(open).filter(move |(call, _)| match wanted {
            Wanted::All | Wanted::Latest(_) => true,
            Wanted::After { id, .. } => call.id > id,
            Wanted::Id(id) => call.id == id,
            Wanted::About(subscriber) => call.mentions(subscriber),
        });
        let is_wanted = move |call: &PlacedCall| match wanted {
            Wanted::All | Wanted::Latest(_) => true,
            Wanted::After { id, .. } => call.id > id,
            Wanted::Id(id) => call.id == id,
            Wanted::About(subscriber) => call.attempts.iter().any(|it| it.mentions(subscriber)),
        };
        let entries = calls.map(|(call, complete)| self.judge(call, complete, facts));
        let entries = entries.chain(self.open_placed(is_wanted, facts));
        let is_call = |entry: &Entry| entry.call().is_some();
        match wanted {
            // The deferred calls come first, whatever their ids.
            Wanted::After { limit, .. } => {
                Box::new(entries.filter(is_call).take(limit + self.deferred.len()))
            }
            Wanted::Latest(limit) => Box::new(entries.filter(is_call).rev().take(limit)),
            _ => Box::new(entries),
        }
    }

    fn count_open_calls(&self, facts: &Facts) -> CallCounts {
        let mut counts = CallCounts {
            finished: self.deferred.len() as u64,
            unfinished: 0,
        };
        let calls = self.calls.pairing.calls();
        for call in calls.filter(|call| call.is_call() && !call.is_left_over_retry()) {
            counts.add(call.is_finished(facts.now, facts.settings().tolerance));
        }
        let in_progress = self.placed_in_progress(facts.now);
        for call in self.calls.placed.open() {
            counts.add(!in_progress.stages.contains_key(&call.msid));
        }
        counts
    }

    fn open_attempts(&self) -> usize {
        self.calls.pairing.open_attempts() + self.calls.placed.open_attempts()
    }

    fn is_waiting(&self) -> bool {
        let limit = SESSION_LIMIT + self.calls.settings().tolerance;
        let could_matter = |attempt: &Attempt| {
            attempt.end.is_none() && attempt.waiting_until(self.calls.now) - attempt.clock <= limit
        };
        let mut attempts = self.calls.pairing.calls().flat_map(|call| &call.attempts);
        let criteria = self.calls.criteria(false);
        (self.calls.pairing.open_attempts() > 0 && attempts.any(could_matter))
            || self
                .calls
                .placed
                .open()
                .any(|call| call.is_waiting(criteria))
    }

    fn has_call(&self) -> bool {
        self.calls.has_call()
    }

    fn is_launch_over(&self, watch: &WaitProgress, facts: &Facts, _: &Results) -> bool {
        self.is_watch_over(watch, facts.network.round_trip)
    }

    fn calls_in_progress(&self, now: Micros, _: &Facts) -> CallsInProgress {
        self.placed_in_progress(now)
    }

    fn history(&self, rule: Rule, calls: &[&CallRecord], index: usize) -> Option<String> {
        history::explain(rule, calls, index)
    }

    fn planning_input(&self, now: Micros) -> PlanningInput {
        let probes = &self.calls.profile.probes;
        let is_recovering = |server| self.health.is_recovering(server, now, probes);
        PlanningInput {
            doubt: if self.calls.loaded.has_groups {
                self.closed.doubt()
            } else {
                self.ended.doubt()
            },
            has_sent: self.calls.first_sent().is_some(),
            has_own_number: self.calls.profile.numbers.are_ignored(),
            has_probes: probes.any_seen(),
            begins_at: self.health.begins_at,
            avoids_failed_servers: self.health.avoids_failed_servers(),
            recovering: Server::BOTH.into_iter().any(is_recovering),
            since_fault: self.health.since_fault(now),
            just_turned_away: probes.turned_away_since(now - TIMING_MARGIN),
            ..PlanningInput::default()
        }
    }

    fn set_up_notes(&self, facts: &Facts) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(mark) = self.proxy_sign {
            notes.push(format!(
                "A location report arrived with {mark}, which suggests that it came through an \
                 HTTP proxy. If so, the proxy made these attempts, and the verdict is about the \
                 proxy. To test the GMLC, make it connect directly."
            ));
        }
        notes.extend(facts.network.obstacle_notes(ServiceId::Push, facts.now));
        notes.extend(
            facts
                .network
                .reach(ServiceId::Push)
                .unreached_advice(Server::Primary),
        );
        notes
    }

    fn annotate(&self, verdict: &mut Verdict, _: &Facts) {
        if verdict.coverage.service == ServiceId::Push {
            verdict.services.push(ServiceId::Push);
        }
        let calls = verdict.scenarios.iter().flat_map(|it| &it.calls);
        let note = calls
            .filter_map(|call| call.other_number.as_ref())
            .chain(&self.other_number)
            .find_map(OtherNumber::note);
        if let Some(note) = note {
            verdict.notes.push(note);
            // A fixed number may happen to be the one that some call was given.
            let tested = verdict.summary.tested.iter();
            verdict.summary.tested = tested.filter(|it| *it != Rule::WrongSubscriber).collect();
        }
    }
}
