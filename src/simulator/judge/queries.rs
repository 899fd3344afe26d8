//! What can be asked of the judge at any moment. Asking changes nothing.

use std::{cmp::Reverse, sync::Arc};

use super::observe::Judge;
use crate::{
    journal::{Header, ServiceId},
    micros::Micros,
    services::common::{CallCounts, CallsInProgress, Checker, PlanningInput, WaitProgress, Wanted},
    verdict::{CallRecord, Entry, ScenarioResults, Summary, attempts::CallId},
};

impl Judge {
    pub fn header(&self) -> &Header {
        &self.facts.header
    }

    /// What is under test.
    pub fn subject(&self) -> Option<&str> {
        let given_at_start = self.header().subject.as_deref();
        self.walk_subject.as_deref().or(given_at_start)
    }

    pub fn now(&self) -> Micros {
        self.facts.now
    }

    fn each_checker(&self) -> impl Iterator<Item = &dyn Checker> {
        self.checkers.iter().map(|(_, checker)| checker.as_ref())
    }

    pub fn open_attempts(&self) -> usize {
        self.each_checker().map(Checker::open_attempts).sum()
    }

    /// Whether an attempt is open whose end could still change the verdict.
    pub fn is_waiting(&self) -> bool {
        self.each_checker().any(Checker::is_waiting)
    }

    /// Whether the launch's call has begun to arrive.
    pub fn has_call(&self) -> bool {
        self.each_checker().any(Checker::has_call)
    }

    pub fn is_launch_over(&self, service: ServiceId, watch: &WaitProgress) -> bool {
        self.checker(service)
            .is_launch_over(watch, &self.facts, &self.results)
    }

    pub fn calls_in_progress(&self, service: ServiceId, now: Micros) -> CallsInProgress {
        self.checker(service).calls_in_progress(now, &self.facts)
    }

    pub fn planning_input(&self, service: ServiceId, now: Micros) -> PlanningInput {
        PlanningInput {
            round_trip: self.facts.network.round_trip,
            ..self.checker(service).planning_input(now)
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
        for checker in self.each_checker() {
            let open = checker.count_open_calls(&self.facts);
            counts.finished += open.finished;
            counts.unfinished += open.unfinished;
        }
        counts
    }

    /// The totals of the calls that are no longer being watched.
    pub fn totals(&self) -> Summary {
        let mut total = self.results.total.clone();
        for call in self.pending_calls() {
            total.add(call);
        }
        total.summary()
    }

    fn pending_calls(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.pending().filter_map(|(_, entry)| entry.call())
    }

    /// The calls that are kept and are no longer being watched, the latest last.
    fn kept(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.results.calls().chain(self.pending_calls())
    }

    /// How many final calls are no longer kept.
    pub fn omitted(&self) -> u64 {
        self.results.omitted
    }

    /// The id of the last call before the scenario in play was loaded.
    pub fn last_call_before_scenario(&self) -> CallId {
        self.last_call_before_scenario
    }

    /// The index of that call's scenario, or else of the one in play.
    pub fn scenario_of(&self, call: Option<CallId>) -> usize {
        let of_closed_call = |id| {
            let mut pending = self.pending();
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

    /// What the open calls of every service come to, judged as they stand.
    pub(super) fn open_entries<'a>(&'a self, wanted: Wanted<'a>) -> impl Iterator<Item = Entry> {
        self.each_checker()
            .flat_map(move |checker| checker.open_calls(wanted, &self.facts))
    }

    fn open_calls<'a>(&'a self, wanted: Wanted<'a>) -> impl Iterator<Item = Arc<CallRecord>> {
        self.open_entries(wanted)
            .filter_map(|entry| entry.call().cloned())
    }

    /// The first `limit` of the calls that are kept with an id above `after`.
    pub fn calls_after(&self, after: CallId, limit: usize) -> Vec<Arc<CallRecord>> {
        let mut calls: Vec<_> = self
            .open_calls(Wanted::After { id: after, limit })
            .collect();
        calls.extend(self.kept().filter(|call| call.id > after).cloned());
        calls.sort_by_key(|call| call.id);
        calls.truncate(limit);
        calls
    }

    /// The same, of the calls from one subscriber.
    pub fn calls_from(
        &self,
        subscriber: &str,
        after: CallId,
        limit: usize,
    ) -> Vec<Arc<CallRecord>> {
        let mut calls: Vec<_> = self
            .open_calls(Wanted::All)
            .chain(self.kept().cloned())
            .filter(|call| call.id > after && call.msid.as_deref() == Some(subscriber))
            .collect();
        calls.sort_by_key(|call| call.id);
        calls.truncate(limit);
        calls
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
    pub fn set_up_notes(&self) -> Vec<String> {
        self.each_checker()
            .flat_map(|checker| checker.set_up_notes(&self.facts))
            .collect()
    }

    /// Whether SYNs have come to a service, and no handshake with it has ever ended.
    pub fn is_cut_off(&self, service: ServiceId) -> bool {
        self.facts.network.reach(service).is_cut_off()
    }
}
