//! The judge's part for push: it groups attempts into calls, and has the rules check each call.

mod closed_calls;
mod groups;
mod judge;
mod launches;
mod placed;
mod progress;

use std::{mem, sync::Arc};

use self::{groups::GroupJudge, judge::CallJudge, launches::LaunchJudge, progress::PushProgress};
use super::{
    calls::{
        Attribution, Calls, PlacedCall,
        tracker::{self, TakenOut},
    },
    missing,
    repeats::PerceivedHealth,
    rules::{LossStreaks, proxy},
};
use crate::{
    journal::{Event, EventKind, Header, ServiceId},
    micros::Micros,
    pair::Server,
    services::common::{
        Activity, CallCounts, CallsInProgress, Checker, Entries, EvidenceGap, Facts, PlanningInput,
        WaitProgress, Wanted,
    },
    verdict::{
        Entry, OtherNumber, Results, Rule, RuleSet, Verdict,
        attempts::{Attempt, CallId, CallIds, Cutoff, Launch},
        location::Reading,
        network::SetUpNote,
    },
};

pub struct PushChecker {
    calls: Calls,
    judge: CallJudge,
    launches: LaunchJudge,
    groups: GroupJudge,
    /// The first sign that a report came through an HTTP proxy, in words.
    proxy_sign: Option<&'static str>,
    /// The first time that a placed call came from a number that it was not given. This is kept
    /// here because such a call may never be judged.
    other_number: Option<OtherNumber>,
}

impl PushChecker {
    pub fn new(header: &Header, ids: CallIds) -> Self {
        Self {
            calls: Calls::new(header, ids),
            judge: CallJudge::default(),
            launches: LaunchJudge::default(),
            groups: GroupJudge::default(),
            proxy_sign: None,
            other_number: None,
        }
    }

    /// Acts on what the tracker did with an event.
    fn note_attribution(
        &mut self,
        attribution: Attribution,
        event: &EventKind,
        facts: &Facts,
        results: &mut Results,
    ) {
        match attribution {
            Attribution::Placed(id) if self.calls.placed.is_open(id) => {
                let Some(call) = self.calls.placed.get_mut(id) else {
                    return;
                };
                if self.other_number.is_none()
                    && let Some(attempt) = call.attempts.last()
                {
                    self.other_number = OtherNumber::of(attempt, &call.launch);
                }
                if let Some(cause) = facts.gap_since(facts.now) {
                    call.evidence_gap = Some(cause);
                }
            }
            Attribution::Placed(id) => {
                let is_remembered = self.groups.closed.judge_again(id, &self.calls, facts);
                if !is_remembered && matches!(event, EventKind::Request(_)) {
                    results.left_over += 1;
                }
            }
            Attribution::In(id) => {
                if let Some(cause) = facts.gap_since(facts.now)
                    && let Some(uncertainty) = self.calls.store.uncertainty(id)
                {
                    uncertainty.evidence_gap = Some(cause);
                }
            }
            Attribution::Late(launch, call) => {
                self.launches.add_late_call(&launch, *call, facts, results)
            }
            Attribution::LeftOver => results.left_over += 1,
            Attribution::OverLimit => results.remark(Launch::over_limit()),
            Attribution::Nowhere => {}
        }
    }

    /// Acts on the parts of an event that the tracker has no use for.
    fn note(&mut self, event: &EventKind, facts: &Facts, results: &mut Results) {
        let LaunchJudge { ended, health } = &mut self.launches;
        match event {
            EventKind::Request(request) if self.proxy_sign.is_none() => {
                self.proxy_sign = proxy::mark(&request.message)
            }
            EventKind::Ended(end) => {
                ended.end_late_attempt(end.attempt, facts.now, &end.ending, &facts.header)
            }
            EventKind::Probe(probe) => {
                let launched = match self.calls.awaited() {
                    Some(awaited) if awaited.call.is_none() => Some(awaited.since()),
                    _ => None,
                };
                health.note_probe(probe, launched, &self.calls.profile.probes);
            }
            EventKind::Dropped { msid, reason } => {
                let entry = missing::dropped_call(msid, reason, &self.calls, facts);
                results.enter(results.in_play(), entry);
            }
            EventKind::Group(reached) if reached.again => {
                let entries = self.groups.closed.entries();
                let own = entries.filter(|(scenario, _)| *scenario == results.in_play());
                let rules = own.flat_map(|(_, entry)| entry.suspected_rules());
                self.judge.suspected = self.judge.suspected.union(rules.collect());
            }
            EventKind::ScenarioLoaded(loaded) => {
                self.judge.suspected = RuleSet::default();
                if loaded.alone {
                    *health = PerceivedHealth::default();
                }
            }
            EventKind::Reset { .. } => {
                *health = PerceivedHealth::default();
                self.judge.loss_streaks = LossStreaks::default();
                self.proxy_sign = None;
                self.other_number = None;
            }
            _ => {}
        }
    }

    fn progress(&self) -> PushProgress<'_> {
        PushProgress {
            calls: &self.calls,
            deferred: self.judge.deferred.len(),
            launches: &self.launches,
            closed: &self.groups.closed,
        }
    }
}

impl Checker for PushChecker {
    fn advance(&mut self, facts: &Facts, results: &mut Results) {
        tracker::advance(&mut self.calls, facts.now, |calls, quiet| {
            self.judge.enter_quiet(quiet, calls, facts, results);
        });
    }

    fn cut_off(&mut self, end: Cutoff<'_>, facts: &Facts, results: &mut Results) {
        let Self {
            judge,
            launches,
            groups,
            ..
        } = self;
        tracker::cut_off(&mut self.calls, end, |calls, closed, taken| {
            if let Some(closed) = closed {
                groups.add(closed, judge, &mut launches.health, calls, facts, results);
                groups.end_scenario(end, calls, results);
            }
            groups.review(calls, facts);
            let deferred = mem::take(&mut judge.deferred);
            judge.enter_all(&deferred, true, calls, facts, results);
            match taken {
                TakenOut::Calls(all) => {
                    judge.enter_all(all, end.is_complete(), calls, facts, results)
                }
                TakenOut::SkippedLaunch => results.note_skipped(),
                TakenOut::Launch(came) => {
                    launches.end_launch(came, end, judge, calls, facts, results)
                }
            }
        });
    }

    fn observe(
        &mut self,
        event: &Event,
        reading: Option<&Arc<Reading>>,
        facts: &Facts,
        results: &mut Results,
    ) {
        let was_playing = self.calls.placed.is_playing;
        let attribution = tracker::observe(&mut self.calls, event, reading, |calls, closed| {
            let health = &mut self.launches.health;
            self.groups
                .add(closed, &self.judge, health, calls, facts, results);
        });
        if let EventKind::Group(reached) = event.kind
            && self.calls.placed.is_playing
            && !was_playing
        {
            self.groups
                .begin_scenario(reached.again, &self.calls, results);
        }
        self.note_attribution(attribution, &event.kind, facts, results);
        self.note(&event.kind, facts, results);
    }

    fn note_gap(&mut self, gap: &EvidenceGap) {
        let tolerance = self.calls.settings().tolerance;
        for call in self.calls.store.calls.iter_mut() {
            if !call.is_finished(gap.since, tolerance) {
                call.uncertainty.evidence_gap = Some(gap.cause.clone());
            }
        }
        let in_progress = self.calls.placed_in_progress(gap.since);
        for call in self.calls.placed.open_mut() {
            if in_progress.stages.contains_key(&call.msid) {
                call.evidence_gap = Some(gap.cause.clone());
            }
        }
    }

    fn pending(&self) -> Vec<(usize, &Entry)> {
        let of_launches = self.launches.ended.entries();
        of_launches.chain(self.groups.closed.entries()).collect()
    }

    fn finalise(&mut self, results: &mut Results) {
        self.launches.enter_oldest(0, &mut self.judge, results);
        self.groups.closed.enter_oldest(0, results);
    }

    fn open_calls<'a>(&'a self, wanted: Wanted<'a>, facts: &'a Facts) -> Entries<'a> {
        let Self { calls, judge, .. } = self;
        let is_wanted = move |call: CallId, attempts: &[Attempt]| match wanted {
            Wanted::All | Wanted::Latest(_) => true,
            Wanted::After { id, .. } => call > id,
            Wanted::Id(id) => call == id,
            Wanted::About(subscriber) => attempts.iter().any(|it| it.mentions(subscriber)),
        };
        let deferred = judge.deferred.iter().map(|call| (call, true));
        let open = calls.store.calls.iter().map(|call| (call, false));
        let unplaced = deferred
            .chain(open)
            .filter(move |(call, _)| is_wanted(call.id, &call.attempts))
            .map(|(call, complete)| judge.entry(call, complete, calls, facts));
        let is_wanted = move |call: &PlacedCall| is_wanted(call.id, &call.attempts);
        let entries = unplaced.chain(groups::open_entries(is_wanted, judge, calls, facts));
        let is_call = |entry: &Entry| entry.call().is_some();
        match wanted {
            // The deferred calls come first, whatever their ids.
            Wanted::After { limit, .. } => {
                Box::new(entries.filter(is_call).take(limit + judge.deferred.len()))
            }
            Wanted::Latest(limit) => Box::new(entries.filter(is_call).rev().take(limit)),
            _ => Box::new(entries),
        }
    }

    fn count_open_calls(&self, facts: &Facts) -> CallCounts {
        self.progress().count_open_calls(facts)
    }

    fn activity(&self) -> Activity {
        self.progress().activity()
    }

    fn is_launch_over(&self, wait: &WaitProgress, facts: &Facts, _: &Results) -> bool {
        self.progress().is_launch_over(wait, facts)
    }

    fn calls_in_progress(&self, now: Micros, _: &Facts) -> CallsInProgress {
        self.calls.placed_in_progress(now)
    }

    fn planning_input(&self, now: Micros) -> PlanningInput {
        self.progress().planning_input(now)
    }

    fn set_up_notes(&self, facts: &Facts) -> Vec<SetUpNote> {
        let mut notes = Vec::from_iter(self.proxy_sign.map(SetUpNote::Proxy));
        notes.extend(facts.network.obstacle_notes(ServiceId::Push, facts.now));
        let reach = facts.network.reach(ServiceId::Push);
        notes.extend(reach.unreached_note(Server::Primary));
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
            // A command that always calls from one number may have matched some call's number by
            // chance, which does not test the rule.
            let tested = verdict.summary.tested.iter();
            verdict.summary.tested = tested.filter(|it| *it != Rule::WrongSubscriber).collect();
        }
    }
}
