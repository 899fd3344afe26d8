//! What became of the calls whose result stands.

use serde::Serialize;

use super::{CallRecord, CallResult, record::Delivery, spread::Spread};

/// The totals that the results show. `calls` is `deliverable` plus `undeliverable`, and
/// `deliverable` is `delivered` plus `lost` plus `undecided`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Totals {
    pub calls: u64,
    /// How many calls a correct sender could have delivered, as far as is known.
    pub deliverable: u64,
    /// How many calls were stopped by scripted faults, so that no correct sender would have
    /// delivered them.
    pub undeliverable: u64,
    pub delivered: u64,
    /// How many calls were not delivered, and either broke a rule or might have been delivered.
    pub lost: u64,
    /// How many calls have not been delivered, and are still in progress or are inconclusive.
    pub undecided: u64,
    pub delivered_on_second_attempt: u64,
    pub stored_late: u64,
    pub found_in_time: u64,
    /// How many calls were stored under a number that is not the caller's.
    #[serde(skip)]
    pub under_other_number: u64,
    /// How many calls got a substitute for a scripted fault.
    pub substituted: u64,
    /// The time from the first attempt to the second. Null if no call made a second attempt.
    pub failover_ms: Option<Spread>,
    /// The time from the placing of a call to its delivery. Null if no call was delivered.
    pub delivery_ms: Option<Spread>,
    /// How many calls are in none of these counts, because `run` repeated them and the repeat
    /// counts instead.
    pub superseded: u64,
}

impl Totals {
    pub(super) fn add(&mut self, call: &CallRecord) {
        if call.is_superseded() {
            self.superseded += 1;
            return;
        }
        self.calls += 1;
        match CallResult::of(call) {
            CallResult::Primary | CallResult::Secondary => self.delivered += 1,
            CallResult::Undeliverable => self.undeliverable += 1,
            CallResult::Undecided => self.undecided += 1,
            CallResult::Lost => self.lost += 1,
        }
        self.deliverable = self.calls - self.undeliverable;
        match call.delivery {
            Delivery::SecondAttempt => self.delivered_on_second_attempt += 1,
            Delivery::StoredLate => self.stored_late += 1,
            Delivery::FirstAttempt | Delivery::ExtraAttempt | Delivery::Lost => {}
        }
        if call.found_in_time {
            self.found_in_time += 1;
        }
        if call.other_number.is_some() && call.stored.is_some() {
            self.under_other_number += 1;
        }
        if call.attempts.iter().any(|it| it.scripted.is_some()) {
            self.substituted += 1;
        }
    }
}
