//! Exact totals of any number of calls, in bounded memory.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{
    CallRecord, Grade,
    record::Delivery,
    rules::{Rule, RuleSet},
};
use crate::micros::Micros;

/// Releases and handovers count only as `notices`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Summary {
    pub calls: u64,
    pub passed: u64,
    pub failed: u64,
    pub inconclusive: u64,
    pub delivered: u64,
    pub delivered_on_second_attempt: u64,
    /// Calls whose only 200 came after its attempt's 3 s.
    pub stored_late: u64,
    pub found_in_time: u64,
    pub notices: u64,
    pub http_attempts: u64,
    pub https_attempts: u64,
    /// Attempts whose fault was substituted.
    pub substituted: u64,
    /// Launches that decided nothing, and were played again.
    pub played_again: u64,
    /// Null if no call made a second attempt.
    pub failover_ms: Option<Spread>,
    /// How often each rule was raised.
    pub rules: BTreeMap<Rule, u64>,
    #[serde(skip)]
    pub tested: RuleSet,
}

/// The percentiles are to four significant digits; the maximum is exact.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Spread {
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

#[derive(Clone, Default)]
pub struct Tally {
    pub summary: Summary,
    /// How many calls had each failover time, to four significant digits.
    failovers: BTreeMap<Micros, u64>,
    slowest: Micros,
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
        summary.tested = summary.tested.union(call.tested);
        if let Some(time) = call.failover_ms.map(Micros::from_ms) {
            *self
                .failovers
                .entry(to_four_significant_digits(time))
                .or_default() += 1;
            self.slowest = self.slowest.max(time);
        }
    }

    pub fn calls(&self) -> u64 {
        self.summary.calls
    }

    pub fn summary(&self) -> Summary {
        let total: u64 = self.failovers.values().sum();
        let percentile = |percent: u64| {
            let mut seen = 0;
            for (time, count) in &self.failovers {
                seen += count;
                if seen * 100 >= total * percent {
                    return Some(time.as_ms());
                }
            }
            None
        };
        let spread = percentile(50).zip(percentile(99)).map(|(p50, p99)| Spread {
            p50,
            p99,
            max: self.slowest.as_ms(),
        });
        Summary {
            failover_ms: spread,
            ..self.summary.clone()
        }
    }
}

/// Rounds a time down, which bounds how many different times have to be counted.
fn to_four_significant_digits(time: Micros) -> Micros {
    let digits = time.0.checked_ilog10().unwrap_or(0) + 1;
    let unit = 10_u64.pow(digits.saturating_sub(4));
    Micros(time.0 / unit * unit)
}
