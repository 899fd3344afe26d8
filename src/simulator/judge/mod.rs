//! The judge: it gives each event to the services' checkers, and keeps their results. It has no
//! I/O and no clock, so a saved journal gets the verdict that the live run got.

mod build;
mod causes;
mod checkers;
mod facts;
mod like_findings;
mod page_calls;
mod run_state;

use std::{cmp::Reverse, collections::VecDeque, sync::Arc};

use self::{build::VerdictBuilder, checkers::Checkers, page_calls::PageCalls, run_state::RunState};
use crate::{
    journal::{Event, EventKind, Header, ScenarioLoaded, SearchEvent, ServiceId},
    micros::Micros,
    scenario::builtin,
    services::{
        self,
        common::{CallCounts, CallsInProgress, Facts, PlanningInput, WaitProgress, Wanted},
    },
    verdict::{
        CallRecord, Finding, Grade, GroupsLeftOut, OutageLog, Results, Rule, ScenarioResults,
        ScenarioVerdict, Standing, Summary, Verdict,
        attempts::{CallId, CallIds, Cutoff},
        location::Reading,
        network::SetUpNote,
    },
};

/// How many of the latest probes are shown to a runner that attaches, so that it can learn the
/// sender's health checks.
const RECENT_PROBES: usize = 64;

pub struct Judge {
    facts: Facts,
    checkers: Checkers,
    results: Results,
    run: RunState,
    ids: CallIds,
    /// The id of the last call before the scenario in play was loaded.
    last_call_before_scenario: CallId,
    /// Where the latest probes start in the journal.
    recent_probes: VecDeque<u64>,
    page_calls: PageCalls,
}

impl Judge {
    pub fn new(header: Header) -> Self {
        let ids = CallIds::default();
        Self {
            checkers: Checkers::new(&header, &ids),
            facts: facts::at_start(header),
            results: Results::default(),
            run: RunState::default(),
            ids,
            last_call_before_scenario: 0,
            recent_probes: VecDeque::new(),
            page_calls: PageCalls::default(),
        }
    }

    /// The calls that have become final since this was last asked.
    pub fn export(&mut self) -> Vec<Arc<CallRecord>> {
        self.results.export()
    }

    pub fn observe(&mut self, event: &Event) {
        self.observe_read(event, None);
    }

    /// Observes an event whose report may have been read already.
    pub fn observe_read(&mut self, event: &Event, reading: Option<Arc<Reading>>) {
        // The checkers must know of a gap in the evidence before time advances past it.
        if let Some(gap) = facts::note_gap(&mut self.facts, event) {
            for (_, checker) in self.checkers.iter_mut() {
                checker.note_gap(&gap);
            }
        }
        if let EventKind::Lost { cause, .. } = &event.kind {
            self.results.remark(Rule::Ambiguous.finding(format!(
                "Some attempts may not have been recorded, because {cause}"
            )));
        }
        self.advance(event.t);
        self.facts.trust.observe(&event.kind);
        self.close_before(&event.kind);
        self.facts.network.observe(event);
        for (service, checker) in self.checkers.iter_mut() {
            if event.kind.concerns(*service) {
                checker.observe(event, reading.as_ref(), &self.facts, &mut self.results);
            }
        }
        facts::observe(&mut self.facts, &event.kind);
        self.run.observe(&event.kind);
        self.note(event);
    }

    /// Lets time pass. The result is the same however often this is called.
    pub fn advance(&mut self, now: Micros) {
        self.facts.now = self.facts.now.max(now);
        for (_, checker) in self.checkers.iter_mut() {
            checker.advance(&self.facts, &mut self.results);
        }
    }

    /// Judges every open call, if the event is a cutoff.
    fn close_before(&mut self, event: &EventKind) {
        let Some(end) = Cutoff::of(event) else {
            return;
        };
        self.cut_off(end);
        match event {
            EventKind::ScenarioLoaded(loaded) => {
                // No late report can come now. A standby scenario marks the end of a run, and a
                // scenario that is played alone has servers of its own.
                if loaded.standby || loaded.alone {
                    self.finalise();
                }
                self.make_room_for_a_scenario();
            }
            EventKind::Reset { .. } => self.finalise(),
            EventKind::Stopped { early } => {
                self.finalise();
                if !early {
                    self.run
                        .note_missing_launches(&self.facts.header, &mut self.results);
                }
            }
            _ => {}
        }
    }

    fn cut_off(&mut self, end: Cutoff<'_>) {
        for (_, checker) in self.checkers.iter_mut() {
            checker.cut_off(end, &self.facts, &mut self.results);
        }
    }

    fn finalise(&mut self) {
        for (_, checker) in self.checkers.iter_mut() {
            checker.finalise(&mut self.results);
        }
    }

    /// `serve` can be given scenarios without end, so the oldest is taken off the list. A run lists
    /// every scenario that it set out to play.
    fn make_room_for_a_scenario(&mut self) {
        if self.facts.header.planned_launches == 0
            && let Some(oldest) = self.results.scenario_to_retire()
        {
            if self
                .checkers
                .pending()
                .any(|(scenario, _)| scenario == oldest)
            {
                self.finalise();
            }
            self.results.retire(oldest, self.facts.settings());
        }
    }

    /// Puts an event in the results, once the checkers and the facts have seen it.
    fn note(&mut self, event: &Event) {
        self.results.note_conditions(&event.kind, self.facts.now);
        self.page_calls.observe(&event.kind, event.t);
        match &event.kind {
            EventKind::ScenarioLoaded(loaded) => self.begin_scenario(loaded, event.offset),
            EventKind::Ended(_)
            | EventKind::Lost { .. }
            | EventKind::Settled { .. }
            | EventKind::Stopped { .. } => self.results.note_activity(self.facts.now),
            EventKind::Output { text } => self.results.note_output(text),
            EventKind::GmlcLog(excerpt) => self.results.note_log(excerpt),
            EventKind::Launched { .. } | EventKind::Placed { .. } => self.results.note_launch(),
            EventKind::Group(reached) => {
                if let Some(group) = reached.in_force() {
                    self.check_group(group);
                }
            }
            EventKind::Probe(_) => {
                if self.recent_probes.len() == RECENT_PROBES {
                    self.recent_probes.pop_front();
                }
                self.recent_probes.push_back(event.offset);
            }
            EventKind::Reset { .. } => self.results.clear(),
            EventKind::Search(SearchEvent::Kept) => self.results.keep_trial(),
            _ => {}
        }
    }

    /// The control API of earlier releases accepted any group, and then played none of its faults.
    fn check_group(&mut self, group: usize) {
        let scenario = self.facts.scenario.as_ref();
        if scenario.is_some_and(|it| it.has_groups() && group >= it.groups.len()) {
            self.results.remark(
                Rule::Ambiguous
                    .finding(
                        "The test moved to a group of calls that the scenario does not have, so \
                         later calls did not meet the faults of any group",
                    )
                    .advice("Run the test again."),
            );
        }
    }

    fn begin_scenario(&mut self, loaded: &ScenarioLoaded, offset: u64) {
        let scenario = self.facts.scenario.as_ref();
        let is_built_in = scenario.is_some_and(|it| builtin::matches(&loaded.name, it));
        self.last_call_before_scenario = self.ids.latest();

        let mut results = ScenarioResults::new(
            self.facts.loaded.clone(),
            offset,
            loaded.held_to(self.facts.settings()),
            is_built_in,
            services::get(loaded.service).why_not_exercised,
            self.facts.now,
        );
        results.standing = self.run.standing;
        if let Some(scenario) = scenario
            && results.standing != Standing::PartOfSearch
        {
            results.left_out = GroupsLeftOut::new(scenario);
            results.outage = OutageLog::new(scenario.clone(), loaded, self.facts.now);
        }
        self.results.begin(results);
    }

    /// Makes every result final, whether or not the journal says that the simulator stopped.
    pub fn conclude(&mut self) {
        self.cut_off(Cutoff::Interrupted);
        self.finalise();
        if !self.run.has_stopped {
            self.run
                .note_missing_launches(&self.facts.header, &mut self.results);
        }
    }

    /// Notes that the journal's last line was cut off.
    pub fn note_torn_line(&mut self, line: u64) {
        self.results.remark(
            Rule::Ambiguous
                .finding(format!(
                    "The journal's last line (line {line}) is incomplete"
                ))
                .because(
                    "The simulator was killed, or its disk filled up, while it was writing that \
                     line. Every earlier line was read.",
                )
                .advice("Run the test again to get a complete journal."),
        );
    }

    /// The verdict if the journal ended now.
    pub fn verdict(&self) -> Verdict {
        self.verdict_with(None)
    }

    /// The same, with one more finding on the scenario in play.
    pub fn verdict_with(&self, remark: Option<Finding>) -> Verdict {
        self.builder().verdict(remark)
    }

    /// The verdict so far on the scenario with that index.
    pub fn scenario_verdict(&self, index: usize) -> Option<ScenarioVerdict> {
        self.builder().scenario_verdict(index)
    }

    fn builder(&self) -> VerdictBuilder<'_> {
        VerdictBuilder {
            facts: &self.facts,
            checkers: &self.checkers,
            results: &self.results,
            run: &self.run,
        }
    }

    pub fn header(&self) -> &Header {
        &self.facts.header
    }

    /// What is under test.
    pub fn subject(&self) -> Option<&str> {
        self.run.subject(self.header())
    }

    pub fn now(&self) -> Micros {
        self.facts.now
    }

    pub fn open_attempts(&self) -> usize {
        self.checkers
            .iter()
            .map(|it| it.activity().open_attempts)
            .sum()
    }

    /// Whether an attempt is open whose end could still change the verdict.
    pub fn is_waiting(&self) -> bool {
        self.checkers.iter().any(|it| it.activity().is_waiting)
    }

    /// Whether the launch's call has begun to arrive.
    pub fn has_call(&self) -> bool {
        self.checkers.iter().any(|it| it.activity().has_call)
    }

    pub fn is_launch_over(&self, service: ServiceId, wait: &WaitProgress) -> bool {
        self.checkers
            .get(service)
            .is_launch_over(wait, &self.facts, &self.results)
    }

    pub fn calls_in_progress(&self, service: ServiceId, now: Micros) -> CallsInProgress {
        self.checkers
            .get(service)
            .calls_in_progress(now, &self.facts)
    }

    pub fn planning_input(&self, service: ServiceId, now: Micros) -> PlanningInput {
        PlanningInput {
            round_trip: self.facts.network.round_trip,
            ..self.checkers.get(service).planning_input(now)
        }
    }

    /// Where the latest few probes start in the journal.
    pub fn recent_probes_offset(&self) -> Option<u64> {
        self.recent_probes.front().copied()
    }

    pub fn call_counts(&self) -> CallCounts {
        let pending = self.pending_calls().filter(|call| !call.is_notice());
        let mut counts = CallCounts {
            finished: self.results.total.calls() + pending.count() as u64,
            unfinished: 0,
        };
        for checker in self.checkers.iter() {
            let open = checker.count_open_calls(&self.facts);
            counts.finished += open.finished;
            counts.unfinished += open.unfinished;
        }
        counts
    }

    /// The totals of the calls that are no longer open.
    pub fn totals(&self) -> Summary {
        let mut total = self.results.total.clone();
        for call in self.pending_calls() {
            total.add(call);
        }
        total.summary()
    }

    fn pending_calls(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.checkers
            .pending()
            .filter_map(|(_, entry)| entry.call())
    }

    /// The calls that are kept and are no longer open, the latest last.
    fn kept(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.results.calls().chain(self.pending_calls())
    }

    /// How many final calls are no longer kept.
    pub fn omitted(&self) -> u64 {
        self.results.omitted
    }

    /// Whether any of the latest calls has failed, of those that are no longer open.
    pub fn has_pending_failure(&self) -> bool {
        self.pending_calls().any(|call| call.verdict == Grade::Fail)
    }

    /// How many calls of the scenario in play have failed so far, the open ones included.
    pub fn recent_failures(&self) -> usize {
        let id = self.last_call_before_scenario;
        let calls = self
            .open_calls(Wanted::All)
            .chain(self.pending_calls().cloned());
        calls
            .filter(|call| call.id > id && call.verdict == Grade::Fail)
            .count()
    }

    pub fn latest_call_id(&self) -> CallId {
        self.ids.latest()
    }

    /// The id of the last call before the scenario in play was loaded.
    pub fn last_call_before_scenario(&self) -> CallId {
        self.last_call_before_scenario
    }

    /// The index of that call's scenario, or else of the one in play.
    pub fn scenario_of(&self, call: Option<CallId>) -> usize {
        let of_closed_call = |id| {
            let mut pending = self.checkers.pending();
            let found = pending.rfind(|(_, entry)| entry.call().is_some_and(|call| call.id == id));
            found
                .map(|(scenario, _)| scenario)
                .or_else(|| self.results.scenario_of(id))
        };
        call.and_then(of_closed_call)
            .unwrap_or(self.results.in_play())
    }

    /// What is kept of the scenario with that index.
    pub fn scenario(&self, index: usize) -> Option<&ScenarioResults> {
        self.results.get(index)
    }

    /// The index of each scenario that the final verdict lists, in its order.
    pub fn listed_scenarios(&self) -> impl Iterator<Item = usize> {
        self.results.listed().map(|(index, _)| *index)
    }

    fn open_calls<'a>(&'a self, wanted: Wanted<'a>) -> impl Iterator<Item = Arc<CallRecord>> {
        let entries = self.checkers.open_entries(wanted, &self.facts);
        entries.filter_map(|entry| entry.call().cloned())
    }

    /// The first `limit` of the calls that are kept with an id above `after`.
    pub fn calls_after(&self, after: CallId, limit: usize) -> Vec<Arc<CallRecord>> {
        let open = self.open_calls(Wanted::After { id: after, limit });
        let kept = self.kept().filter(|call| call.id > after).cloned();
        first_by_id(open.chain(kept), limit)
    }

    /// The same, of the calls from one subscriber.
    pub fn calls_from(
        &self,
        subscriber: &str,
        after: CallId,
        limit: usize,
    ) -> Vec<Arc<CallRecord>> {
        let all = self.open_calls(Wanted::All).chain(self.kept().cloned());
        let theirs = all.filter(|it| it.id > after && it.msid.as_deref() == Some(subscriber));
        first_by_id(theirs, limit)
    }

    /// The latest `limit` calls, newest first.
    pub fn latest_calls(&self, limit: usize) -> Vec<Arc<CallRecord>> {
        let mut calls: Vec<_> = self.open_calls(Wanted::Latest(limit)).collect();
        calls.extend(self.kept().rev().take(limit).cloned());
        calls.sort_by_key(|call| Reverse(call.id));
        calls.truncate(limit);
        calls
    }

    pub fn call(&self, id: CallId) -> Option<Arc<CallRecord>> {
        let open = self.open_calls(Wanted::Id(id)).next();
        open.or_else(|| self.kept().rfind(|call| call.id == id).cloned())
    }

    /// The bug that was chosen for a call that the live page placed.
    pub fn bug_of(&self, call: &CallRecord) -> Option<&str> {
        self.page_calls.bug_of(call)
    }

    /// That service's calls that may hold a location of the subscriber.
    pub fn calls_about<'a>(
        &'a self,
        subscriber: &'a str,
        service: ServiceId,
    ) -> impl Iterator<Item = Arc<CallRecord>> {
        let open = self.open_calls(Wanted::About(subscriber));
        open.chain(self.kept().cloned())
            .filter(move |call| call.service == service)
    }

    /// What the user should know of the network and the set-up, whatever the verdict.
    pub fn set_up_notes(&self) -> Vec<SetUpNote> {
        self.checkers.set_up_notes(&self.facts)
    }

    /// Whether SYNs have come to a service, and no handshake with it has ever completed.
    pub fn is_cut_off(&self, service: ServiceId) -> bool {
        self.facts.network.reach(service).is_cut_off()
    }
}

fn first_by_id(calls: impl Iterator<Item = Arc<CallRecord>>, limit: usize) -> Vec<Arc<CallRecord>> {
    let mut calls = Vec::from_iter(calls);
    calls.sort_by_key(|call| call.id);
    calls.truncate(limit);
    calls
}
