//! Which of a scenario's calls a report draws.

use std::collections::{BTreeMap, HashSet};

use crate::verdict::{CallRecord, Grade, ScenarioVerdict};

pub struct Sample<'a> {
    pub calls: Vec<&'a CallRecord>,
    /// What the report must say if some of the scenario's calls are left out.
    pub remark: Option<String>,
}

impl<'a> Sample<'a> {
    /// In a scenario without groups, chooses these calls and puts them in order:
    ///
    /// - up to `max_problems` that did not pass, with failures before inconclusive ones
    /// - up to `max_passes` that passed, evenly spread
    /// - up to `max_problems` that passed but were played again
    /// - one that passed with a finding, if no call chosen so far has a finding
    pub fn of(scenario: &'a ScenarioVerdict, max_problems: usize, max_passes: usize) -> Self {
        if scenario.has_groups() {
            return Self::examples(scenario);
        }
        let with_grade = |grade| {
            scenario
                .calls
                .iter()
                .map(AsRef::as_ref)
                .filter(move |call: &&CallRecord| call.verdict == grade)
        };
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
