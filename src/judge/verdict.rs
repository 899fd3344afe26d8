//! The verdict on a whole journal. Serialised, it is the verdict JSON.

use std::{collections::BTreeMap, sync::Arc};

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::{CallRecord, Coverage, Finding, Level, Rule, RuleSet};
use crate::{journal::Roles, scenario::Failover};

/// Ordered from best to worst; the worst wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Grade {
    #[default]
    Pass,
    Inconclusive,
    Fail,
}

impl Grade {
    pub fn of(findings: &[Finding], strict: bool) -> Self {
        let grade = |finding: &Finding| match finding.level {
            Level::Warn if !strict => Self::Pass,
            Level::Warn | Level::Fail => Self::Fail,
            Level::Inconclusive => Self::Inconclusive,
        };
        findings.iter().map(grade).max().unwrap_or_default()
    }

    pub fn name(self) -> &'static str {
        ["pass", "inconclusive", "fail"][self as usize]
    }

    pub fn sign(self) -> char {
        ['✔', '?', '✘'][self as usize]
    }

    pub fn exit_code(self) -> u8 {
        [0, 3, 1][self as usize]
    }
}

#[derive(Debug, PartialEq, Serialize, ToSchema)]
pub struct Verdict {
    pub format: u32,
    pub verdict: Grade,
    /// What was under test, as `--subject` gave it.
    pub subject: Option<String>,
    /// The release of eclips-sim that recorded the journal.
    pub version: String,
    #[schema(value_type = String)]
    pub started: Timestamp,
    pub tolerance_ms: f64,
    pub query_after_ms: f64,
    pub strict: bool,
    pub probes: bool,
    #[schema(value_type = String)]
    pub roles: Roles,
    /// Why connection-level faults were substituted, if they were.
    pub substitution: Option<String>,
    /// What a reader should know that changes no result.
    pub notes: Vec<String>,
    pub coverage: Coverage,
    pub summary: Summary,
    pub scenarios: Vec<ScenarioVerdict>,
}

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct ScenarioVerdict {
    pub name: String,
    pub title: Option<String>,
    /// Whether it is the built-in scenario of that name, unchanged.
    pub built_in: bool,
    pub failover: Failover,
    pub seed: u64,
    pub verdict: Grade,
    pub findings: Vec<Finding>,
    /// Why it was played again, for each time that it was.
    pub played_again: Vec<String>,
    pub summary: Summary,
    pub calls: Vec<Arc<CallRecord>>,
    /// How many more there were than `calls` lists. The summary and the verdict count them all.
    pub calls_omitted: u64,
}

/// Releases and handovers count only as `notices`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, ToSchema)]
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
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
pub struct Spread {
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}
