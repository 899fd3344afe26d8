//! Which of a scenario's calls a report draws.

use crate::verdict::{CallRecord, Grade, ScenarioVerdict};

/// The calls of a scenario that a report draws, and what it must say if that is not all of them.
pub struct Sample<'a> {
    pub calls: Vec<&'a CallRecord>,
    pub remark: Option<String>,
}

impl<'a> Sample<'a> {
    /// Up to `troubles` calls that did not pass, failures first, and `passes` spread over the rest.
    pub fn of(scenario: &'a ScenarioVerdict, troubles: usize, passes: usize) -> Self {
        let graded = |grade| {
            scenario
                .calls
                .iter()
                .map(AsRef::as_ref)
                .filter(move |call: &&CallRecord| call.verdict == grade)
        };
        let mut calls: Vec<_> = graded(Grade::Fail)
            .chain(graded(Grade::Inconclusive))
            .take(troubles)
            .collect();
        let (troubled, step) = (
            calls.len(),
            graded(Grade::Pass).count().div_ceil(passes).max(1),
        );
        calls.extend(graded(Grade::Pass).step_by(step));
        let repeated = graded(Grade::Pass).filter(|call| call.played_again.is_some());
        calls.extend(repeated.take(troubles));
        let warned = graded(Grade::Pass).find(|call| !call.findings.is_empty());
        calls.extend(warned.filter(|_| calls.iter().all(|call| call.findings.is_empty())));
        calls.sort_by_key(|call| call.id);
        calls.dedup_by_key(|call| call.id);
        let all = scenario.calls.len() as u64 + scenario.calls_omitted;
        let remark = (all > calls.len() as u64).then(|| {
            let passed = calls.len() - troubled;
            format!(
                "{} of {all} are drawn: {troubled} that did not pass, and a sample of {passed} \
                 that did. The totals count them all.",
                calls.len()
            )
        });
        Self { calls, remark }
    }
}
