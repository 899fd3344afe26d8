//! The parts of a JSON verdict that are compared. Whatever an earlier release lacked is optional.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use crate::{
    journal::Failover,
    verdict::{Grade, Level, Rule, Spread, Verdict},
};

#[derive(Deserialize)]
pub struct SavedVerdict {
    pub format: u32,
    pub(super) tolerance_ms: Option<f64>,
    #[serde(default)]
    pub(super) strict: bool,
    pub(super) substitution: Option<String>,
    pub(super) summary: SummaryInJson,
    scenarios: Vec<ScenarioInJson>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct SummaryInJson {
    pub delivered: u64,
    pub delivery_ms: Option<Spread>,
    http_attempts: u64,
    https_attempts: u64,
    rules: BTreeMap<String, u64>,
}

#[derive(Deserialize)]
struct ScenarioInJson {
    name: String,
    failover: Failover,
    verdict: Grade,
    summary: SummaryInJson,
    findings: Vec<FindingInJson>,
    calls: Vec<CallInJson>,
    calls_omitted: u64,
}

#[derive(Deserialize)]
struct CallInJson {
    verdict: Grade,
    played_again: Option<String>,
    findings: Vec<FindingInJson>,
}

#[derive(Deserialize)]
struct FindingInJson {
    rule: String,
    level: Level,
}

/// The worst of what one run found under one scenario's name, however often it played it.
#[derive(Default)]
pub(super) struct ComparedScenario<'a> {
    pub verdict: Grade,
    pub processes: BTreeSet<&'static str>,
    /// The ids of the rules that failed it, and of those that only warned.
    pub broken: BTreeSet<&'a str>,
    pub warnings: BTreeSet<&'a str>,
    pub delivery_ms: Option<Spread>,
}

impl SavedVerdict {
    /// Reads a verdict as it would be read from its JSON, so that both compare alike.
    pub fn of(mut verdict: Verdict) -> serde_json::Result<Self> {
        for scenario in &mut verdict.scenarios {
            // One call for each kind of finding is enough, and there may be thousands.
            let mut seen = BTreeSet::new();
            scenario.calls.retain(|call| {
                let mut findings = call.findings.iter();
                !call.is_superseded() && findings.any(|it| seen.insert((it.rule, it.level.name())))
            });
        }
        serde_json::from_value(serde_json::to_value(verdict)?)
    }

    pub(super) fn by_name(&self) -> BTreeMap<&str, ComparedScenario<'_>> {
        let mut by_name: BTreeMap<_, ComparedScenario<'_>> = BTreeMap::new();
        for scenario in &self.scenarios {
            let compared = by_name.entry(scenario.name.as_str()).or_default();
            compared.verdict = compared.verdict.max(scenario.verdict);
            compared.processes.insert(scenario.failover.name());
            let median = |times: Option<Spread>| times.map(|it| it.p50);
            if median(scenario.summary.delivery_ms) > median(compared.delivery_ms) {
                compared.delivery_ms = scenario.summary.delivery_ms;
            }
            for (rule, level) in scenario.raised() {
                match level {
                    Level::Warn if !self.strict => compared.warnings.insert(rule),
                    Level::Warn | Level::Fail => compared.broken.insert(rule),
                    Level::Inconclusive => continue,
                };
            }
        }
        by_name
    }
}

impl SummaryInJson {
    /// `None` if no attempt came, or if the release did not count them.
    pub fn transport(&self) -> Option<&'static str> {
        match (self.http_attempts, self.https_attempts) {
            (0, 0) => None,
            (_, 0) => Some("without TLS"),
            (0, _) => Some("with TLS"),
            _ => Some("with and without TLS"),
        }
    }
}

impl ScenarioInJson {
    /// The rules that were raised, apart from those of calls that a repeat replaced.
    fn raised(&self) -> Vec<(&str, Level)> {
        let calls = self.calls.iter();
        let standing = calls.filter(|it| it.played_again.is_none() || it.verdict == Grade::Fail);
        let findings = standing.flat_map(|it| &it.findings).chain(&self.findings);
        let mut raised = Vec::from_iter(findings.map(|it| (it.rule.as_str(), it.level)));
        if self.calls_omitted > 0 {
            let counted = Rule::ALL
                .iter()
                .filter(|it| self.summary.rules.contains_key(it.id()));
            raised.extend(counted.map(|rule| (rule.id(), rule.level())));
        }
        raised
    }
}
