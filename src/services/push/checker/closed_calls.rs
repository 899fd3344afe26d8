//! Placed calls that have been closed and judged, kept because a report may still come for one.

use std::{collections::BTreeMap, sync::Arc};

use super::judging::Judging;
use crate::{
    journal::Header,
    micros::Micros,
    services::{
        common::Doubt,
        push::calls::{PlacedCall, REMEMBERED_CALLS},
    },
    verdict::{Entry, Grade, attempts::CallId},
};

struct ClosedCall {
    /// The index of its scenario in the results.
    scenario: usize,
    judging: Judging,
    entry: Entry,
    /// Why its result is open, if another play could decide it.
    doubt: Option<Doubt>,
    /// Why its scenario was played again, if it was.
    played_again: Option<Doubt>,
}

#[derive(Default)]
pub struct ClosedCalls {
    calls: BTreeMap<CallId, ClosedCall>,
    /// The id of the last call before the latest play. `None` if that play can no longer be
    /// replaced by another.
    before_latest_play: Option<CallId>,
}

impl ClosedCalls {
    pub fn add(&mut self, placed: &PlacedCall, scenario: usize, judging: Judging, header: &Header) {
        let mut closed = ClosedCall {
            scenario,
            judging,
            entry: Entry::LeftOver,
            doubt: None,
            played_again: None,
        };
        closed.judge(placed, header);
        self.calls.insert(placed.id, closed);
    }

    /// Judges a call afresh, after a late event. Returns false if it has been forgotten.
    pub fn judge_again(&mut self, placed: &PlacedCall, now: Micros, header: &Header) -> bool {
        let Some(closed) = self.calls.get_mut(&placed.id) else {
            return false;
        };
        closed.judging.criteria.now = now;
        // The retry of a late attempt may be still to come.
        if placed.attempts.len() == 1 {
            closed.judging.criteria.complete = false;
        }
        closed.judge(placed, header);
        true
    }

    /// Notes that a made-up number is no obstacle to a call. Returns the calls with no report that
    /// were judged before that was known.
    pub fn rule_out_numbers(&mut self) -> Vec<CallId> {
        let mut changed = Vec::new();
        for (id, closed) in &mut self.calls {
            let was_known =
                std::mem::replace(&mut closed.judging.context.number_is_no_excuse, true);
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

    pub fn take_oldest(&mut self) -> Option<(usize, Entry)> {
        let (id, closed) = self.calls.pop_first()?;
        if self.before_latest_play.is_some_and(|before| id > before) {
            self.before_latest_play = None;
        }
        Some((closed.scenario, closed.entry))
    }

    /// Takes out the oldest result, if there are too many.
    pub fn take_excess(&mut self) -> Option<(usize, Entry)> {
        if self.calls.len() > REMEMBERED_CALLS {
            self.take_oldest()
        } else {
            None
        }
    }

    pub fn begin_play(&mut self, latest_id: CallId) {
        self.before_latest_play = Some(latest_id);
    }

    pub fn has_calls_in_latest_play(&self) -> bool {
        let latest = self.calls.keys().next_back().copied();
        self.before_latest_play.is_none() || latest > self.before_latest_play
    }

    /// Why the latest play's result is unclear, if it is. A play with a failure is never repeated.
    pub fn doubt(&self) -> Option<Doubt> {
        let calls = || {
            self.calls
                .range(
                    self.before_latest_play
                        .unwrap_or(CallId::MAX)
                        .saturating_add(1)..,
                )
                .map(|(_, closed)| closed)
        };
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

    /// Marks the latest play as replaced by another, and returns why, if it was in doubt.
    pub fn supersede(&mut self) -> Option<Doubt> {
        let doubt = self.doubt()?;
        for (_, closed) in self.calls.range_mut(self.before_latest_play? + 1..) {
            closed.played_again = Some(doubt);
            closed.mark_if_played_again();
        }
        Some(doubt)
    }
}

impl ClosedCall {
    fn judge(&mut self, placed: &PlacedCall, header: &Header) {
        let call = placed.with(&placed.share);
        self.entry = self
            .judging
            .entry(placed, &placed.share, call.as_ref(), header);
        let is_open = self
            .entry
            .call()
            .is_some_and(|record| record.verdict == Grade::Inconclusive);
        self.doubt = if !is_open {
            None
        } else if placed.evidence_gap.is_some() {
            Some(Doubt::Lagged)
        } else if self.judging.context.reason_for_absence.is_some()
            || call.is_some_and(|call| call.is_remote())
        {
            Some(Doubt::Network)
        } else if self.entry.suspected_rules().next().is_some() {
            Some(Doubt::Overloaded)
        } else {
            None
        };
        self.mark_if_played_again();
    }

    fn mark_if_played_again(&mut self) {
        if let (Entry::Call(record), Some(doubt)) = (&mut self.entry, self.played_again) {
            Arc::make_mut(record).played_again = Some(doubt.reason().into());
        }
    }
}
