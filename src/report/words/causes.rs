//! A run's failures, gathered by their cause, so that one bug is one entry.

use std::{cmp::Reverse, collections::BTreeSet};

use crate::{
    text::count,
    verdict::{DependsOn, Finding, Rule, Verdict},
};

/// The calls that failed for one reason, as far as the run shows.
struct FailureGroup<'a> {
    /// The rule that they broke. `None` for those that depend on history, whatever their rules.
    rule: Option<Rule>,
    rules: BTreeSet<&'static str>,
    scenarios: BTreeSet<&'a str>,
    calls: u64,
    first: (&'a str, &'a Finding),
}

/// A line for each cause, with the one that failed most calls first.
pub fn lines(verdict: &Verdict) -> Vec<String> {
    let calls = verdict.scenarios.iter().flat_map(|it| &it.calls);
    let failures =
        Vec::from_iter(calls.filter_map(|call| Some((&*call.scenario, call.failure()?))));
    let rules_that = |depend_on| {
        let alike = failures.iter().filter(|(_, it)| it.depends_on == depend_on);
        BTreeSet::from_iter(alike.map(|(_, finding)| finding.rule))
    };
    let (by_fault, by_history) = (
        rules_that(DependsOn::OwnFaults),
        rules_that(DependsOn::History),
    );
    let mut groups: Vec<FailureGroup<'_>> = Vec::new();
    for &(scenario, finding) in &failures {
        // A failure with no evidence of its own goes with the others that broke its rule.
        let rule = match finding.depends_on {
            DependsOn::History => None,
            DependsOn::OwnFaults => Some(finding.rule),
            _ if by_history.contains(&finding.rule) && !by_fault.contains(&finding.rule) => None,
            _ => Some(finding.rule),
        };
        let index = groups
            .iter()
            .position(|it| it.rule == rule)
            .unwrap_or_else(|| {
                groups.push(FailureGroup {
                    rule,
                    rules: BTreeSet::new(),
                    scenarios: BTreeSet::new(),
                    calls: 0,
                    first: (scenario, finding),
                });
                groups.len() - 1
            });
        let group = &mut groups[index];
        group.rules.insert(finding.rule.id());
        group.scenarios.insert(scenario);
        group.calls += 1;
    }
    groups.sort_by_key(|group| Reverse(group.calls));
    let mut lines = Vec::from_iter(groups.iter().map(FailureGroup::line));
    let unlisted = verdict.summary.failed.saturating_sub(failures.len() as u64);
    if unlisted > 0 {
        lines.push(format!(
            "{} failed too, but are no longer kept.",
            count(unlisted, "other call")
        ));
    }
    lines
}

impl FailureGroup<'_> {
    fn line(&self) -> String {
        let (scenario, finding) = self.first;
        let history = match self.rule {
            Some(_) => "",
            None => ", depending on history",
        };
        format!(
            "{} in {}: {}{history}. The first is in {scenario}: {}.",
            count(self.calls, "call"),
            count(self.scenarios.len() as u64, "scenario"),
            Vec::from_iter(self.rules.iter().copied()).join(" and "),
            finding.what_was_seen()
        )
    }
}
