//! Placed calls that have been closed and judged, kept because a report may still come for one.

use std::{collections::BTreeMap, sync::Arc};

use super::placed::PlacedCallJudge;
use crate::{
    journal::Header,
    services::{
        common::{Doubt, Facts},
        push::calls::{Calls, PlacedCall},
    },
    verdict::{Entry, Grade, Results, attempts::CallId},
};

struct ClosedCall {
    /// The index of its scenario in the results.
    scenario: usize,
    judge: PlacedCallJudge,
    entry: Entry,
    /// Why its result is inconclusive, if a repeat could decide it.
    doubt: Option<Doubt>,
    /// Why its scenario was repeated, if it was.
    repeated_because: Option<Doubt>,
}

#[derive(Default)]
pub struct ClosedCalls {
    calls: BTreeMap<CallId, ClosedCall>,
    /// The id of the last call before the scenario was begun or last repeated. `None` once the
    /// result of a later call is final, so that a repeat can no longer replace it.
    before_scenario: Option<CallId>,
}

impl ClosedCalls {
    pub fn add(
        &mut self,
        placed: &PlacedCall,
        scenario: usize,
        judge: PlacedCallJudge,
        header: &Header,
    ) {
        let mut closed = ClosedCall {
            scenario,
            judge,
            entry: Entry::LeftOver,
            doubt: None,
            repeated_because: None,
        };
        closed.update(placed, header);
        self.calls.insert(placed.id, closed);
    }

    /// Judges a call afresh, after a late event. Returns false if it has been forgotten.
    pub fn judge_again(&mut self, id: CallId, calls: &Calls, facts: &Facts) -> bool {
        let (Some(placed), Some(closed)) = (calls.placed.get(id), self.calls.get_mut(&id)) else {
            return false;
        };
        closed.judge.criteria.now = facts.now;
        // The retry of a late attempt may be still to come.
        if placed.attempts.len() == 1 {
            closed.judge.criteria.complete = false;
        }
        closed.update(placed, &facts.header);
        true
    }

    /// Notes that the GMLC is known to accept made-up numbers. Returns the calls with no report
    /// that were judged before that was known.
    pub fn rule_out_numbers(&mut self) -> Vec<CallId> {
        let mut changed = Vec::new();
        for (id, closed) in &mut self.calls {
            let was_known = std::mem::replace(&mut closed.judge.context.number_is_no_excuse, true);
            if !was_known
                && closed
                    .entry
                    .call()
                    .is_some_and(|call| call.trigger.is_none())
            {
                changed.push(*id);
            }
        }
        changed
    }

    /// The calls that were last judged before they were over.
    pub fn unfinished(&self) -> Vec<CallId> {
        let is_unfinished = |closed: &ClosedCall| {
            closed
                .entry
                .call()
                .is_some_and(|call| !call.finished && !call.attempts.is_empty())
        };
        self.calls
            .iter()
            .filter(|(_, closed)| is_unfinished(closed))
            .map(|(id, _)| *id)
            .collect()
    }

    /// Every result, with the index of its scenario, oldest first.
    pub fn entries(&self) -> impl Iterator<Item = (usize, &Entry)> {
        self.calls
            .values()
            .map(|closed| (closed.scenario, &closed.entry))
    }

    /// Makes the oldest results final, until only `kept` remain.
    pub fn enter_oldest(&mut self, kept: usize, results: &mut Results) {
        while self.calls.len() > kept
            && let Some((id, closed)) = self.calls.pop_first()
        {
            self.before_scenario.take_if(|before| id > *before);
            results.enter(closed.scenario, closed.entry);
        }
    }

    pub fn begin_scenario(&mut self, latest_id: CallId) {
        self.before_scenario = Some(latest_id);
    }

    pub fn has_calls_in_scenario(&self) -> bool {
        let latest = self.calls.keys().next_back().copied();
        self.before_scenario.is_none() || latest > self.before_scenario
    }

    /// Why the scenario's result is unclear, if it is. A scenario with a failed call is never
    /// repeated, so it has no doubt.
    pub fn doubt(&self) -> Option<Doubt> {
        let first = self.before_scenario? + 1;
        let calls = || self.calls.range(first..).map(|(_, closed)| closed);
        let has_failed = |closed: &ClosedCall| {
            closed
                .entry
                .call()
                .is_some_and(|call| call.verdict == Grade::Fail)
        };
        if calls().any(has_failed) {
            None
        } else {
            calls().find_map(|closed| closed.doubt)
        }
    }

    /// If the scenario's result was in doubt, marks its calls as replaced by a repeat and returns
    /// the doubt.
    pub fn supersede(&mut self) -> Option<Doubt> {
        let doubt = self.doubt()?;
        for (_, closed) in self.calls.range_mut(self.before_scenario? + 1..) {
            closed.repeated_because = Some(doubt);
            closed.mark_if_repeated();
        }
        Some(doubt)
    }
}

impl ClosedCall {
    fn update(&mut self, placed: &PlacedCall, header: &Header) {
        let call = placed.with(&placed.share);
        self.entry = self
            .judge
            .entry(placed, &placed.share, call.as_ref(), header);
        let is_inconclusive = self
            .entry
            .call()
            .is_some_and(|record| record.verdict == Grade::Inconclusive);
        self.doubt = if !is_inconclusive {
            None
        } else if placed.evidence_gap.is_some() {
            Some(Doubt::Lagged)
        } else if self.judge.context.reason_for_absence.is_some()
            || call.is_some_and(|call| call.is_remote())
        {
            Some(Doubt::Network)
        } else if self.entry.suspected_rules().next().is_some() {
            Some(Doubt::Overloaded)
        } else {
            None
        };
        self.mark_if_repeated();
    }

    fn mark_if_repeated(&mut self) {
        if let (Entry::Call(record), Some(doubt)) = (&mut self.entry, self.repeated_because) {
            Arc::make_mut(record).played_again = Some(doubt.reason().into());
        }
    }
}
