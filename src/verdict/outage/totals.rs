//! What became of each call, and how many calls had each result.

use serde::Serialize;

use crate::{
    journal::Outcome,
    pair::Server,
    verdict::{AttemptRecord, CallRecord, Delivery, Finding, Grade, Level},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
pub enum CallResult {
    /// The call was delivered to the primary.
    Primary,
    /// The call was delivered to the secondary.
    Secondary,
    /// Scripted faults stopped the call, and no correct sender would have delivered it.
    Undeliverable,
    /// The call has not been delivered, and is still in progress or is inconclusive.
    Undecided,
    /// The call was not delivered, and the sender broke a rule or left a chance to deliver it
    /// unused.
    Lost,
}

impl CallResult {
    pub fn of(call: &CallRecord) -> Self {
        let is_in_doubt = |finding: &Finding| finding.level == Level::Inconclusive;
        match delivering_attempt(call).map(|attempt| attempt.server) {
            Some(Server::Primary) => Self::Primary,
            Some(Server::Secondary) => Self::Secondary,
            None if call.findings.iter().any(Finding::explains_a_loss) => Self::Lost,
            None if !call.finished || call.findings.iter().any(is_in_doubt) => Self::Undecided,
            None if call.missed_a_chance => Self::Lost,
            None => Self::Undeliverable,
        }
    }
}

pub(super) fn delivering_attempt(call: &CallRecord) -> Option<&AttemptRecord> {
    match call.delivery {
        Delivery::FirstAttempt => call.attempts.first(),
        Delivery::SecondAttempt => call.attempts.get(1),
        Delivery::ExtraAttempt => {
            let mut later = call.attempts.iter().skip(2);
            let prompt = later.find(|it| it.outcome == Outcome::Answered && it.fault.is_none());
            prompt.or(call.attempts.last())
        }
        Delivery::StoredLate | Delivery::Lost => None,
    }
}

/// What became of the calls. `calls` is the sum of `primary`, `secondary`, `undeliverable`,
/// `undecided` and `lost`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct CallTotals {
    pub calls: u64,
    /// How many calls were delivered to the primary.
    pub primary: u64,
    /// How many calls were delivered to the secondary.
    pub secondary: u64,
    pub undeliverable: u64,
    pub undecided: u64,
    pub lost: u64,
    /// How many calls broke a rule, whether or not they were delivered.
    pub failed: u64,
    /// The longest `delivery_ms` of these calls. Null if none was delivered.
    pub longest_delivery_ms: Option<f64>,
}

impl CallTotals {
    pub(super) fn add(&mut self, result: CallResult, call: &CallRecord) {
        self.calls += 1;
        if call.delivery_ms > self.longest_delivery_ms {
            self.longest_delivery_ms = call.delivery_ms;
        }
        match result {
            CallResult::Primary => self.primary += 1,
            CallResult::Secondary => self.secondary += 1,
            CallResult::Undeliverable => self.undeliverable += 1,
            CallResult::Undecided => self.undecided += 1,
            CallResult::Lost => self.lost += 1,
        }
        if call.verdict == Grade::Fail {
            self.failed += 1;
        }
    }
}
