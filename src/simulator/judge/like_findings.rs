//! In a scenario of many calls, one finding stands for all the calls that broke a rule.

use super::causes;
use crate::verdict::{CallRecord, Finding, Grade, Level, Rule, ScenarioVerdict, Statement};

/// Adds a finding to the scenario for each rule that its calls raised.
pub fn add_to(scenario: &mut ScenarioVerdict) {
    let counts = |call: &&CallRecord| call.place.is_some() && !call.is_superseded();
    let calls: Vec<_> = scenario
        .calls
        .iter()
        .map(AsRef::as_ref)
        .filter(counts)
        .collect();
    let is_whole = scenario.calls_omitted == 0;
    let mut merged: Vec<Finding> = Vec::new();
    for (index, call) in calls.iter().enumerate() {
        for first in &call.findings {
            let is_like = |other: &Finding| other.rule == first.rule && other.level == first.level;
            if merged.iter().any(is_like) {
                continue;
            }
            let alike: Vec<_> = calls
                .iter()
                .copied()
                .filter(|it| it.findings.iter().any(is_like))
                .collect();
            let (count, total) = if is_whole {
                (alike.len() as u64, calls.len() as u64)
            } else {
                (
                    count_in_totals(scenario, first.rule),
                    scenario.summary.calls,
                )
            };
            let mut sum = Finding {
                text: Statement::new(how_many(count, total, call.number(), first.level)),
                count: Some(count),
                ..first.clone()
            };
            if first.level == Level::Fail {
                if has_every_call_before(&calls, index)
                    && let Some(passed) = calls_that_passed(&calls[..index])
                {
                    sum.text.add_explanation(passed);
                }
                if alike.len() > 1
                    && is_whole
                    && let Some(shared) = causes::in_common(&alike)
                {
                    sum.text.add_explanation(shared);
                }
            }
            sum.text.append(
                first
                    .text
                    .clone()
                    .introduced_by(&format!("Call {}: ", call.number())),
            );
            merged.push(sum);
        }
    }
    merged.sort_by_key(|finding| finding.level != Level::Fail);
    scenario.findings.extend(merged);
}

fn count_in_totals(scenario: &ScenarioVerdict, rule: Rule) -> u64 {
    scenario.summary.rules.get(&rule).copied().unwrap_or(1)
}

/// Whether the calls that came just before this one are listed. In a long scenario they may not be.
fn has_every_call_before(calls: &[&CallRecord], index: usize) -> bool {
    let first = calls[0].number();
    calls[index].number() - first == index as u64 && (index > 0 || first == 1)
}

fn how_many(count: u64, total: u64, first: u64, level: Level) -> String {
    let what = match level {
        Level::Fail => "failed in this way",
        Level::Warn => "got this warning",
        Level::Inconclusive => "could not be judged",
    };
    if count == 1 {
        format!("1 of {total} calls {what}")
    } else {
        format!("{count} of {total} calls {what}, starting with call {first}")
    }
}

/// Names the calls at the start that passed.
fn calls_that_passed(earlier: &[&CallRecord]) -> Option<String> {
    let mut passed = earlier
        .iter()
        .take_while(|call| call.verdict == Grade::Pass);
    let first = passed.next()?.number();
    Some(match passed.last() {
        Some(last) if last.number() == first + 1 => {
            format!("Calls {first} and {} passed.", first + 1)
        }
        Some(last) => format!("Calls {first} to {} passed.", last.number()),
        None => format!("Call {first} passed."),
    })
}
