//! Makes the history of calls that have been played, in this run or in a journal. It goes by what
//! each call really met and when, so `random`, `phases` and `serve` leave no trace in it.

use std::{collections::BTreeMap, path::Path, sync::Arc};

use super::history::{CallStart, History, PlannedCall};
use crate::{
    Error,
    journal::{Reader, Settings},
    micros::Micros,
    simulator::replay::replay,
    verdict::{CallRecord, Finding, Level, Verdict},
};

/// How far back from a failure its cause is looked for.
pub const MOST_CALLS: usize = 10_000;
/// How many later calls are kept, in case the failure is a report that came during one of them.
const MOST_LATER_CALLS: u64 = 1000;
/// A shorter gap between two calls is only the time that it took to place the second.
const SHORTEST_PAUSE: Micros = Micros::millis(250);
/// Envoy avoids a failed server for 30 s. A longer pause would only slow the trials down.
const LONGEST_PAUSE: Micros = Micros::secs(35);

/// The calls that led up to a failure, oldest first.
#[derive(Clone)]
pub struct FailedCalls {
    pub(super) calls: Vec<Arc<CallRecord>>,
    /// The index of the call that failed. Any after it began before its last attempt had ended.
    pub(super) failed: usize,
    pub(super) finding: Finding,
}

impl FailedCalls {
    /// Finds the first failure among `calls`, which may be in any order.
    pub fn among(mut calls: Vec<Arc<CallRecord>>) -> Option<Self> {
        calls.retain(|call| can_be_replayed(call));
        calls.sort_by_key(|call| call.id);
        let mut findings = calls.iter().map(|call| call.failure()).enumerate();
        let (failed, finding) = findings.find_map(|(index, it)| Some((index, it?.clone())))?;
        let over = calls[failed].end_of_attempts(usize::MAX);
        let later = calls[failed + 1..].iter();
        let meanwhile = later.take_while(|call| call.placed < over).count();
        calls.truncate(failed + 1 + meanwhile);
        Some(Self {
            calls,
            failed,
            finding,
        })
    }

    /// Judges a journal, and finds its first failure.
    pub fn in_journal(
        path: &Path,
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<(Verdict, Option<Self>), Error> {
        let mut kept = BTreeMap::new();
        let mut first_failure = u64::MAX;
        let judge = replay(Reader::open(path)?, adjust, |call| {
            if can_be_replayed(call) && call.id.saturating_sub(MOST_LATER_CALLS) <= first_failure {
                if call.failure().is_some() {
                    first_failure = first_failure.min(call.id);
                }
                kept.insert(call.id, Arc::new(call.clone()));
                if kept.len() > MOST_CALLS {
                    kept.pop_first();
                }
            }
            Ok(())
        })?;
        Ok((judge.verdict(), Self::among(kept.into_values().collect())))
    }

    /// A flag that the failure needs and that has not been given, if there is one.
    pub fn missing_flag(&self, https: bool, strict: bool) -> Option<&'static str> {
        if !https && self.calls[self.failed].attempts.iter().any(|it| it.https) {
            Some("--https")
        } else if !strict && self.finding.level == Level::Warn {
            Some("--strict")
        } else {
            None
        }
    }

    pub(super) fn history(&self) -> History {
        let has_many_callers = {
            let mut numbers = self.calls.iter().filter_map(|call| call.msid.as_ref());
            let first = numbers.next();
            numbers.any(|number| Some(number) != first)
        };
        let mut history = History::default();
        let mut previous: Option<&CallRecord> = None;
        let mut all_over = Micros::ZERO;
        for call in &self.calls {
            let start = match previous {
                None => CallStart::NEXT,
                Some(previous) if call.placed < all_over => {
                    CallStart::Overlapping(rounded(call.placed - previous.placed, 50))
                }
                Some(_) if call.placed - all_over < SHORTEST_PAUSE => CallStart::NEXT,
                Some(_) => {
                    CallStart::After(rounded(call.placed - all_over, 100).min(LONGEST_PAUSE))
                }
            };
            let has_same_number = previous.is_some_and(|it| it.msid == call.msid);
            history.calls.push(PlannedCall {
                start,
                steps: call.steps.clone(),
                same_caller: has_many_callers && has_same_number && call.msid.is_some(),
            });
            all_over = all_over.max(call.end_of_attempts(2));
            previous = Some(call);
        }
        history
    }
}

/// Release notices and AML messages are not calls that a history can place.
pub fn can_be_replayed(call: &CallRecord) -> bool {
    !call.is_notice() && !call.steps.primary.is_empty()
}

fn rounded(time: Micros, to_ms: u64) -> Micros {
    Micros::millis((time.as_ms() / to_ms as f64).round() as u64 * to_ms)
}
