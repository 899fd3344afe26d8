//! Exact totals of any number of calls, in bounded memory.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{
    CallRecord, Grade,
    record::Delivery,
    rules::{Rule, RuleSet},
    spread::{Spread, Times},
    substitutes::FaultsMet,
    totals::Totals,
};

/// Counts of the calls and attempts. Release and handover notices count only in `notices`. Every
/// count outside `totals` includes the calls that a repeat replaced.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Summary {
    pub calls: u64,
    pub passed: u64,
    pub failed: u64,
    pub inconclusive: u64,
    pub delivered: u64,
    pub delivered_on_second_attempt: u64,
    /// How many calls got a 200 only after the attempt's 3 s were over.
    pub stored_late: u64,
    pub found_in_time: u64,
    pub notices: u64,
    pub http_attempts: u64,
    pub https_attempts: u64,
    /// How many attempts got a substitute for their scripted fault.
    pub substituted: u64,
    /// How many times `run` repeated a call or a scenario, usually because its result was unclear.
    pub played_again: u64,
    /// The time from the first attempt to the second. Null if no call made a second attempt.
    pub failover_ms: Option<Spread>,
    /// The time from the placing of a call to its delivery. Null if no call was delivered.
    pub delivery_ms: Option<Spread>,
    pub totals: Totals,
    /// How many times each rule was broken.
    pub rules: BTreeMap<Rule, u64>,
    #[serde(skip)]
    pub tested: RuleSet,
    #[serde(skip)]
    pub faults_met: FaultsMet,
}

#[derive(Clone, Default)]
pub struct Tally {
    pub summary: Summary,
    failovers: Times,
    deliveries: Times,
    /// The times of the calls that are not superseded.
    standing_failovers: Times,
    standing_deliveries: Times,
}

impl Tally {
    pub fn add(&mut self, call: &CallRecord) {
        let summary = &mut self.summary;
        // A rule counts once for each call, however many findings raised it.
        let raised: RuleSet = call.findings.iter().map(|finding| finding.rule).collect();
        for rule in raised.iter() {
            *summary.rules.entry(rule).or_default() += 1;
        }
        for attempt in &call.attempts {
            if attempt.scripted.is_some() {
                summary.substituted += 1;
            }
            if attempt.https {
                summary.https_attempts += 1;
            } else {
                summary.http_attempts += 1;
            }
        }
        if call.is_notice() {
            summary.notices += 1;
            return;
        }
        summary.calls += 1;
        match call.verdict {
            Grade::Pass => summary.passed += 1,
            Grade::Fail => summary.failed += 1,
            Grade::Inconclusive => summary.inconclusive += 1,
        }
        if call.delivered {
            summary.delivered += 1;
        }
        match call.delivery {
            Delivery::SecondAttempt => summary.delivered_on_second_attempt += 1,
            Delivery::StoredLate => summary.stored_late += 1,
            Delivery::FirstAttempt | Delivery::ExtraAttempt | Delivery::Lost => {}
        }
        if call.found_in_time {
            summary.found_in_time += 1;
        }
        summary.totals.add(call);
        self.failovers.add(call.failover_ms);
        self.deliveries.add(call.delivery_ms);
        if !call.is_superseded() {
            summary.tested = summary.tested.union(call.tested);
            summary.faults_met.add(call);
            self.standing_failovers.add(call.failover_ms);
            self.standing_deliveries.add(call.delivery_ms);
        }
    }

    pub fn calls(&self) -> u64 {
        self.summary.calls
    }

    pub fn summary(&self) -> Summary {
        let mut summary = self.summary.clone();
        summary.failover_ms = self.failovers.spread();
        summary.totals.failover_ms = self.standing_failovers.spread();
        summary.delivery_ms = self.deliveries.spread();
        summary.totals.delivery_ms = self.standing_deliveries.spread();
        summary
    }
}
