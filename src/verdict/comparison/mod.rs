//! What changed between two runs. Scenarios are matched by name.

mod saved;

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use self::saved::ComparedScenario;
pub use self::saved::SavedVerdict;
use super::{Grade, Spread};
use crate::{journal::Settings, micros::Micros};

type ScenariosByName<'a> = BTreeMap<&'a str, ComparedScenario<'a>>;

/// Serialised, this is the JSON of `compare`.
#[derive(Default, Serialize)]
pub struct Comparison {
    format: u32,
    /// A sentence for each way in which the two runs were not alike.
    pub differences: Vec<String>,
    pub newly_failing: Vec<ScenarioChange>,
    pub no_longer_tested: Vec<ScenarioChange>,
    pub fixed: Vec<ScenarioChange>,
    pub still_failing: Vec<ScenarioChange>,
    pub new_warnings: Vec<ScenarioChange>,
    pub slower: Vec<ScenarioChange>,
}

#[derive(Serialize)]
pub struct ScenarioChange {
    pub name: String,
    /// The scenario's verdict in each run. Null if that run did not play it.
    pub old: Option<Grade>,
    pub new: Option<Grade>,
    /// The ids of the rules that put it in its list.
    pub rules: Vec<String>,
    pub old_delivery_ms: Option<Spread>,
    pub new_delivery_ms: Option<Spread>,
}

impl Comparison {
    pub fn of(old_run: &SavedVerdict, new_run: &SavedVerdict) -> Self {
        let (old, new) = (old_run.by_name(), new_run.by_name());
        let mut comparison = Self {
            format: 1,
            differences: Vec::from_iter(different_processes(&old, &new)),
            ..Self::default()
        };
        comparison
            .differences
            .extend(different_settings(old_run, new_run));
        let default = Settings::default().tolerance.as_ms();
        let tolerance_ms = new_run.tolerance_ms.unwrap_or(default);
        for name in BTreeSet::from_iter(old.keys().chain(new.keys())) {
            comparison.add(name, old.get(name), new.get(name), tolerance_ms);
        }
        comparison
    }

    fn add(
        &mut self,
        name: &str,
        old: Option<&ComparedScenario<'_>>,
        new: Option<&ComparedScenario<'_>>,
        tolerance_ms: f64,
    ) {
        let grades = (old.map(|it| it.verdict), new.map(|it| it.verdict));
        let not_played = ComparedScenario::default();
        let (old, new) = (old.unwrap_or(&not_played), new.unwrap_or(&not_played));
        let change = |rules: &BTreeSet<&str>| ScenarioChange {
            name: name.to_owned(),
            old: grades.0,
            new: grades.1,
            rules: rules.iter().map(ToString::to_string).collect(),
            old_delivery_ms: old.delivery_ms,
            new_delivery_ms: new.delivery_ms,
        };
        let newly_broken = &new.broken - &old.broken;
        match grades {
            (Some(Grade::Fail), Some(Grade::Fail)) if newly_broken.is_empty() => {
                self.still_failing.push(change(&new.broken));
            }
            (_, Some(Grade::Fail)) => self.newly_failing.push(change(&newly_broken)),
            (Some(Grade::Fail), Some(Grade::Pass)) => self.fixed.push(change(&old.broken)),
            (Some(Grade::Pass | Grade::Fail), None | Some(Grade::Inconclusive)) => {
                self.no_longer_tested.push(change(&BTreeSet::new()));
            }
            _ => {}
        }
        let new_warnings = &(&new.warnings - &old.warnings) - &old.broken;
        if !new_warnings.is_empty() {
            self.new_warnings.push(change(&new_warnings));
        }
        if let (Some(old), Some(new)) = (old.delivery_ms, new.delivery_ms)
            && (new.p50 - old.p50).max(new.p99 - old.p99) > tolerance_ms
        {
            self.slower.push(change(&BTreeSet::new()));
        }
    }

    /// The grade that decides the exit code.
    pub fn grade(&self) -> Grade {
        if !self.newly_failing.is_empty() {
            Grade::Fail
        } else if !self.no_longer_tested.is_empty() {
            Grade::Inconclusive
        } else {
            Grade::Pass
        }
    }
}

/// Describes the first scenario that the two runs held to different failover processes.
fn different_processes(old: &ScenariosByName<'_>, new: &ScenariosByName<'_>) -> Option<String> {
    let mut pairs = old
        .iter()
        .filter_map(|(name, old)| Some((old, new.get(name)?)));
    let (old, new) = pairs.find(|(old, new)| old.processes != new.processes)?;
    let [old, new] =
        [old, new].map(|it| Vec::from_iter(it.processes.iter().copied()).join(" and "));
    difference("The failover process", Some(old), Some(new))
}

fn different_settings(old: &SavedVerdict, new: &SavedVerdict) -> Vec<String> {
    let on_or_off = |is_on| Some(if is_on { "on" } else { "off" }.to_owned());
    let compare = |what, value: &dyn Fn(&SavedVerdict) -> Option<String>| {
        difference(what, value(old), value(new))
    };
    let mut differences = vec![
        compare("The transport", &|run| {
            run.summary.transport().map(String::from)
        }),
        compare("The tolerance", &|run| {
            Some(Micros::from_ms(run.tolerance_ms?).to_string())
        }),
        compare("Substitution of connection faults", &|run| {
            on_or_off(run.substitution.is_some())
        }),
        compare("Failing on warnings", &|run| on_or_off(run.strict)),
    ];
    for (which, run) in [("old", old), ("new", new)] {
        if run.summary.delivered > 0 && run.summary.delivery_ms.is_none() {
            differences.push(Some(format!(
                "The {which} verdict has no delivery times. To compare those, give its journal."
            )));
        }
    }
    differences.into_iter().flatten().collect()
}

fn difference(what: &str, old: Option<String>, new: Option<String>) -> Option<String> {
    let (old, new) = old.zip(new).filter(|(old, new)| old != new)?;
    Some(format!("{what} differs: it was {old}, and is now {new}."))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    /// A run of one scenario, from its verdict, its median delivery time and its `level:rule` pairs.
    fn run(words: &str) -> Value {
        let words = Vec::from_iter(words.split_whitespace());
        let mut scenarios = Vec::new();
        if let [verdict, ms, findings @ ..] = words.as_slice() {
            let ms: f64 = ms.parse().unwrap();
            let findings = findings.iter().map(|it| it.split_once(':').unwrap());
            let findings = findings.map(|(level, rule)| json!({"level": level, "rule": rule}));
            scenarios.push(json!({
                "name": "a", "failover": "either", "verdict": verdict, "findings": [], "calls_omitted": 0,
                "summary": {"delivery_ms": {"p50": ms, "p99": ms, "max": ms}},
                "calls": [{"verdict": verdict, "findings": Vec::from_iter(findings)}],
            }));
        }
        json!({"format": 1, "tolerance_ms": 250, "summary": {"http_attempts": 1}, "scenarios": scenarios})
    }

    fn compare(old: Value, new: Value) -> Comparison {
        let [old, new] = [old, new].map(|it| serde_json::from_value(it).unwrap());
        Comparison::of(&old, &new)
    }

    #[test]
    fn each_change_goes_into_its_list() {
        for (old, new, lists, code) in [
            ("pass 1", "pass 251", "", 0),
            ("pass 1", "pass 252", "slower", 0),
            ("pass 1", "fail 1 fail:x", "newly_failing", 1),
            ("", "fail 1 fail:x", "newly_failing", 1),
            ("inconclusive 1", "fail 1 fail:x", "newly_failing", 1),
            ("fail 1 fail:x", "fail 1 fail:x fail:y", "newly_failing", 1),
            ("fail 1 fail:x fail:y", "fail 1 fail:x", "still_failing", 0),
            ("fail 1 fail:x", "pass 1 warn:w", "fixed new_warnings", 0),
            ("pass 1 warn:w", "pass 1 warn:w", "", 0),
            ("fail 1 fail:x", "inconclusive 1", "no_longer_tested", 3),
            ("pass 1", "", "no_longer_tested", 3),
            ("inconclusive 1", "", "", 0),
        ] {
            let comparison = compare(run(old), run(new));
            let json = json!(comparison);
            let filled = json
                .as_object()
                .unwrap()
                .iter()
                .filter(|(_, list)| list[0]["name"] == "a");
            let found = Vec::from_iter(filled.map(|(key, _)| key.as_str())).join(" ");
            assert_eq!(
                (&*found, comparison.grade().exit_code()),
                (lists, code),
                "{old} to {new}"
            );
        }
    }

    #[test]
    fn runs_that_were_set_up_differently_are_pointed_out() {
        let mut new = run("pass 1");
        new["scenarios"][0]["failover"] = "alternate".into();
        new["summary"] = json!({"https_attempts": 1});
        new["tolerance_ms"] = 1000.into();
        new["substitution"] = "no CAP_NET_RAW".into();
        assert_eq!(
            compare(run("pass 1"), new).differences,
            [
                "The failover process differs: it was either, and is now alternate.",
                "The transport differs: it was without TLS, and is now with TLS.",
                "The tolerance differs: it was 250 ms, and is now 1 s.",
                "Substitution of connection faults differs: it was off, and is now on.",
            ]
        );
    }
}
