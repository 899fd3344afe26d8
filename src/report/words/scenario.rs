//! What the reports say about one scenario, and which of its calls they draw.

use std::collections::{BTreeMap, HashSet};

use crate::{
    text::count,
    verdict::{CallRecord, Finding, Grade, ScenarioVerdict, Summary},
};

/// The calls of a scenario that get a diagram.
pub struct DrawnCalls<'a> {
    pub calls: Vec<&'a CallRecord>,
    /// What the report must say if some of the scenario's calls are left out.
    pub remark: Option<String>,
}

impl<'a> DrawnCalls<'a> {
    /// In a scenario without groups, chooses these calls and puts them in order:
    ///
    /// - up to `max_problems` that did not pass, with failures before inconclusive ones
    /// - up to `max_passes` that passed, evenly spread
    /// - up to `max_problems` that passed but were repeated
    /// - one that passed with a finding, if no call chosen so far has a finding
    pub fn of(scenario: &'a ScenarioVerdict, max_problems: usize, max_passes: usize) -> Self {
        if scenario.has_groups() {
            return Self::examples(scenario);
        }
        let all = || scenario.calls.iter().map(AsRef::<CallRecord>::as_ref);
        let with_grade = |grade| all().filter(move |call| call.verdict == grade);
        let mut calls: Vec<_> = with_grade(Grade::Fail)
            .chain(with_grade(Grade::Inconclusive))
            .take(max_problems)
            .collect();
        let not_passed = calls.len();

        let stride = with_grade(Grade::Pass).count().div_ceil(max_passes).max(1);
        calls.extend(with_grade(Grade::Pass).step_by(stride));
        let played_again = with_grade(Grade::Pass).filter(|call| call.played_again.is_some());
        calls.extend(played_again.take(max_problems));
        if calls.iter().all(|call| call.findings.is_empty())
            && let Some(warned) = with_grade(Grade::Pass).find(|call| !call.findings.is_empty())
        {
            calls.push(warned);
        }
        calls.sort_by_key(|call| call.id);
        calls.dedup_by_key(|call| call.id);

        let drawn = calls.len();
        let passed = drawn - not_passed;
        let total = scenario.calls.len() as u64 + scenario.calls_omitted;
        let remark = (total > drawn as u64).then(|| {
            format!(
                "{drawn} of the {total} calls are drawn: {not_passed} that did not pass, and a \
                 sample of {passed} that did. The totals count them all."
            )
        });
        Self { calls, remark }
    }

    /// The first call that raised each rule, among the calls whose result stands.
    fn examples(scenario: &'a ScenarioVerdict) -> Self {
        let mut candidates: Vec<&CallRecord> = scenario.calls.iter().map(AsRef::as_ref).collect();
        candidates.retain(|call| !call.is_superseded());
        let mut first_by_rule = BTreeMap::new();
        for call in &candidates {
            for finding in &call.findings {
                first_by_rule.entry(finding.rule).or_insert(*call);
            }
        }
        let mut calls: Vec<_> = first_by_rule.into_values().collect();
        calls.sort_by_key(|call| call.id);
        calls.dedup_by_key(|call| call.id);
        let with_findings = candidates.iter().filter(|call| !call.findings.is_empty());
        let remark = (with_findings.count() > calls.len()).then(|| {
            "For each kind of finding, only the first call that has it is drawn.".to_owned()
        });
        Self { calls, remark }
    }

    /// Up to `limit` other calls that have a mark in the scenario's picture. Those with findings
    /// come first, and the rest are evenly spread.
    pub fn others_with_marks(
        &self,
        scenario: &'a ScenarioVerdict,
        limit: usize,
    ) -> Vec<&'a CallRecord> {
        let marks = scenario.outage.iter().flat_map(|outage| &outage.marks);
        let mut wanted: HashSet<_> = marks.map(|mark| mark.call).collect();
        for call in &self.calls {
            wanted.remove(&call.id);
        }
        let marked = scenario.calls.iter().filter(|it| wanted.contains(&it.id));
        let (clean, mut calls): (Vec<&CallRecord>, Vec<_>) = marked
            .map(AsRef::as_ref)
            .partition(|call| call.findings.is_empty());
        calls.truncate(limit);
        let room = limit - calls.len();
        if room > 0 {
            let stride = clean.len().div_ceil(room).max(1);
            calls.extend(clean.into_iter().step_by(stride));
        }
        calls
    }
}

/// Says why a scenario was repeated. A reason is left out if one of its calls already gives it.
pub fn reasons_for_repeats(scenario: &ScenarioVerdict) -> impl Iterator<Item = String> {
    let is_given_by_a_call = |why: &&String| {
        let mut calls = scenario.calls.iter();
        calls.any(|call| call.played_again.as_deref() == Some(why))
    };
    let mut reasons = Vec::from_iter(&scenario.played_again);
    reasons.dedup();
    reasons
        .into_iter()
        .filter(move |why| !is_given_by_a_call(why))
        .map(|why| format!("The scenario was repeated, because {why}."))
}

/// The ids of the rules that a scenario raised.
pub fn raised(summary: &Summary) -> String {
    let ids: Vec<_> = summary.rules.keys().map(|rule| rule.id()).collect();
    ids.join(", ")
}

/// How many calls a finding stands for, as ", 12 calls". It is empty for any other finding.
pub fn calls_with(finding: &Finding) -> String {
    match finding.count {
        Some(calls) => format!(", {}", count(calls, "call")),
        None => String::new(),
    }
}
