//! A mark for each call. When there are too many, calls that are alike and close in time share one.

use std::collections::BTreeMap;

use serde::Serialize;

use super::totals::{CallResult, delivering_attempt};
use crate::{
    micros::Micros,
    verdict::{
        CallRecord, Grade,
        attempts::{CallId, PlaceInScenario},
    },
};

/// How many marks are kept, besides those that the groups need.
const MAX_MARKS: usize = 500;
/// Calls of different groups never share a mark, so each group is allowed this many more.
const MARKS_PER_GROUP: usize = 2;
const NARROWEST_SLOT: Micros = Micros::millis(1);

/// A mark on the outage timeline. It stands for one call, or for several that have the same group,
/// result and verdict.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Mark {
    /// When the call began.
    pub at_ms: f64,
    /// The call's `id`. If the mark stands for several calls, `call`, `at_ms` and `place` describe
    /// the first.
    #[cfg_attr(test, schema(value_type = u64))]
    pub call: CallId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<PlaceInScenario>,
    /// How many calls the mark stands for.
    pub count: u64,
    pub result: CallResult,
    pub verdict: Grade,
}

/// A mark, with its times on the journal's clock.
#[derive(Clone, Copy)]
pub(super) struct LoggedMark {
    pub began: Micros,
    pub call: CallId,
    pub place: Option<PlaceInScenario>,
    pub count: u64,
    pub result: CallResult,
    pub verdict: Grade,
    /// When the earliest and the latest of the attempts that delivered its calls began.
    pub deliveries: Option<[Micros; 2]>,
}

impl LoggedMark {
    pub fn of(call: &CallRecord) -> Self {
        let delivered = delivering_attempt(call).map(|it| call.began + Micros::from_ms(it.at_ms));
        Self {
            began: call.began,
            call: call.id,
            place: call.place,
            count: 1,
            result: CallResult::of(call),
            verdict: call.verdict,
            deliveries: delivered.map(|at| [at, at]),
        }
    }

    fn merge(self, other: Self) -> Self {
        let first = std::cmp::min_by_key(self, other, |mark| (mark.began, mark.call));
        let deliveries = self.deliveries.zip(other.deliveries);
        Self {
            count: self.count + other.count,
            deliveries: deliveries.map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]),
            ..first
        }
    }

    pub fn in_picture(&self, start: Micros) -> Mark {
        Mark {
            at_ms: (self.began - start).as_ms(),
            call: self.call,
            place: self.place,
            count: self.count,
            result: self.result,
            verdict: self.verdict,
        }
    }
}

/// Calls share a mark only if all of this is the same, so that no failure is hidden among passes.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct MarkKey {
    /// The number of its slot of time, or the call's id while each call has its own mark.
    slot: u64,
    group: Option<usize>,
    result: CallResult,
    verdict: Grade,
}

/// The marks so far. They are the same in whatever order the calls were added.
#[derive(Clone)]
pub(super) struct Marks {
    marks: BTreeMap<MarkKey, LoggedMark>,
    limit: usize,
    /// `None` while each call has its own mark.
    slot_length: Option<Micros>,
}

impl Marks {
    pub fn new(groups: usize) -> Self {
        Self {
            marks: BTreeMap::new(),
            limit: MAX_MARKS + MARKS_PER_GROUP * groups,
            slot_length: None,
        }
    }

    pub fn add(&mut self, mark: LoggedMark) {
        self.insert(mark);
        while self.marks.len() > self.limit && self.slot_length != Some(Micros::MAX) {
            self.slot_length = Some(self.slot_length.map_or(NARROWEST_SLOT, |length| length * 2));
            for mark in std::mem::take(&mut self.marks).into_values() {
                self.insert(mark);
            }
        }
    }

    fn insert(&mut self, mark: LoggedMark) {
        let key = MarkKey {
            slot: match self.slot_length {
                Some(length) => mark.began.0 / length.0,
                None => mark.call,
            },
            group: mark.place.map(|place| place.group),
            result: mark.result,
            verdict: mark.verdict,
        };
        self.marks
            .entry(key)
            .and_modify(|kept| *kept = kept.merge(mark))
            .or_insert(mark);
    }

    pub fn iter(&self) -> impl Iterator<Item = LoggedMark> {
        self.marks.values().copied()
    }
}
