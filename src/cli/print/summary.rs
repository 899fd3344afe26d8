//! The text that ends `run` and `verify`.

use crate::{
    report::terminal::{self, wrap},
    text::count,
    verdict::{Grade, ScenarioVerdict, Verdict},
};

/// A scenario's title, diagrams and findings.
pub fn scenario_with_title(result: &ScenarioVerdict) -> String {
    let title = terminal::title(&result.name, result.title.as_deref());
    format!("\n{title}{}", terminal::scenario(result))
}

/// What `--quiet` shows in place of the summary: each scenario that did not pass, and the notes.
/// The first `already_shown` scenarios are left out.
pub fn what_did_not_pass(verdict: &Verdict, already_shown: usize) -> String {
    let mut text = String::new();
    for result in verdict.scenarios.iter().skip(already_shown) {
        if result.verdict != Grade::Pass {
            text += &scenario_with_title(result);
        }
    }
    for note in &verdict.notes {
        text += &wrap(&format!("Note: {note}"), 2);
    }
    text
}

/// What ends a search. The story of a failure stands in for the findings.
pub fn search_conclusion(verdict: &Verdict) -> String {
    let mut text = String::new();
    if verdict.explore.as_ref().is_none_or(|it| it.found.is_none()) {
        for finding in verdict.scenarios.iter().flat_map(|it| &it.findings) {
            text += &format!("\n{}", terminal::finding(finding));
        }
        text.extend(
            verdict
                .notes
                .iter()
                .map(|note| wrap(&format!("Note: {note}"), 2)),
        );
    }
    text + &terminal::conclusion(verdict, "")
}

pub fn conclusion(verdict: &Verdict) -> String {
    terminal::conclusion(verdict, &remarks(verdict))
}

/// The sentences after the grade, which say what was not checked and how the known failures did.
fn remarks(verdict: &Verdict) -> String {
    let mut remarks = Vec::new();
    let either = verdict.coverage.judged_as_either as u64;
    if either > 0 {
        remarks.push(format!(
            "Either failover process was accepted in {}, so the simulator did not check which \
             server got the second attempt. Add --failover recommended or --failover alternate to \
             check that.",
            count(either, "scenario")
        ));
    }
    if let Some(names) = known_failing_with(Grade::Fail, verdict) {
        remarks.push(format!(
            "These scenarios failed, as --known-failing expects: {names}."
        ));
    }
    if let Some(names) = known_failing_with(Grade::Pass, verdict) {
        remarks.push(format!(
            "These scenarios passed, although --known-failing lists them: {names}. The exit code \
             is 1 until you remove them from that list."
        ));
    }
    if verdict.verdict == Grade::Fail && verdict.exit_grade() != Grade::Fail {
        remarks.push(format!(
            "No other scenario failed, so the exit code is {}.",
            verdict.exit_grade().exit_code()
        ));
    }
    remarks.iter().map(|remark| wrap(remark, 0)).collect()
}

/// The names of the known failures that got that grade, if any did.
fn known_failing_with(grade: Grade, verdict: &Verdict) -> Option<String> {
    let names: Vec<_> = verdict
        .scenarios
        .iter()
        .filter(|scenario| scenario.known_failing && scenario.verdict == grade)
        .map(|scenario| scenario.name.as_str())
        .collect();
    (!names.is_empty()).then(|| names.join(", "))
}
