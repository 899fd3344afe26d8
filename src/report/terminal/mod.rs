//! The verdict for a terminal.

pub(super) mod style;

use self::style::GREEN;
pub use self::style::{BOLD, DIM, RED, YELLOW, paint, plain, wrap};
pub use super::diagram::live_arrow;
use super::{
    diagram, outage,
    words::{
        call::{
            departures, fate, heading, log_heading, log_lines, operator_view, timing,
            why_undeliverable,
        },
        causes,
        figures::{figures, network},
        scenario::{DrawnCalls, calls_with, raised, reasons_for_repeats},
        scope::{self, Scope},
        search,
    },
};
use crate::{
    journal::Exploration,
    text::{count, escape_controls},
    verdict::{CallRecord, Finding, Grade, Level, ScenarioVerdict, Summary, Verdict},
};

/// The most calls of one scenario that are drawn. Those that passed have a separate limit.
const MAX_PROBLEMS_DRAWN: usize = 10;
const MAX_PASSES_DRAWN: usize = 5;

/// The grade, padded to `width`. It has a sign and a word, so that colour is never needed.
pub fn grade(grade: Grade, width: usize) -> String {
    let style = match grade {
        Grade::Pass => GREEN,
        Grade::Inconclusive => YELLOW,
        Grade::Fail => RED,
    };
    let text = format!("{} {}", grade.sign(), grade.name().to_uppercase());
    paint(style, format!("{text:width$}"))
}

pub fn finding(finding: &Finding) -> String {
    let style = match finding.level {
        Level::Fail => RED,
        Level::Inconclusive | Level::Warn => YELLOW,
    };
    let label = format!("{}: {}", finding.level.name(), finding.rule.id());
    let mut heading = paint(style, label);
    if !finding.clause.is_empty() {
        heading += &format!(" ({} {})", finding.standard.name(), finding.clause);
    }
    let calls = calls_with(finding);
    format!("  {heading}{calls}\n{}", wrap(&finding.message(), 4))
}

pub fn call_verdict(call: &CallRecord) -> String {
    call_verdict_with(call, finding)
}

/// A call's verdict that only names its rules, for when findings above it have explained them.
pub fn brief_call_verdict(call: &CallRecord) -> String {
    call_verdict_naming_rules(call, "above")
}

fn call_verdict_naming_rules(call: &CallRecord, place: &str) -> String {
    call_verdict_with(call, |finding| {
        wrap(&format!("{} (explained {place})", finding.rule.id()), 4)
    })
}

/// A call's grade, its heading, what became of it, and its findings.
fn call_verdict_with(call: &CallRecord, show_finding: impl Fn(&Finding) -> String) -> String {
    let grade = if call.is_superseded() {
        paint(YELLOW, "↻ REPEATED")
    } else {
        grade(call.verdict, 0)
    };
    let heading = escape_controls(&heading(call));
    let mut text = format!("  {grade}  {heading}: {}", fate(call));
    if call.attempts_omitted > 0 {
        let attempts = count(call.attempts_omitted, "attempt");
        text += &format!(" (the diagram leaves out {attempts})");
    }
    text.push('\n');
    text.extend(why_undeliverable(call).map(|why| wrap(&why, 4)));
    text.extend(call.findings.iter().map(show_finding));
    text.extend(departures(call).iter().map(|words| wrap(words, 2)));
    text
}

/// A call's diagram, its verdict, what the operator would have seen, and what the GMLC logged.
fn call_diagram(
    call: &CallRecord,
    scenario: &ScenarioVerdict,
    verdict: fn(&CallRecord) -> String,
) -> String {
    let mut text = diagram::text(call) + &verdict(call);
    if !call.is_notice() {
        text += &paint(DIM, wrap(&operator_view(call), 2).trim_end());
        text.push('\n');
    }
    if call.verdict != Grade::Pass {
        text.extend(timing(call).map(|words| paint(DIM, format!("  {words}")) + "\n"));
    }
    for excerpt in scenario.logged_during(call) {
        text += &wrap(&log_heading(excerpt), 2);
        text.extend(log_lines(excerpt).map(|line| format!("    | {line}\n")));
    }
    text
}

pub fn title(name: &str, title: Option<&str>) -> String {
    let mut line = paint(BOLD, escape_controls(title.unwrap_or(name)));
    if title.is_some() {
        line += &format!("  {}", paint(DIM, escape_controls(name)));
    }
    line + "\n"
}

/// A scenario's diagrams, picture and findings. The end is what stays on the screen.
pub fn scenario(scenario: &ScenarioVerdict) -> String {
    let drawn = DrawnCalls::of(scenario, MAX_PROBLEMS_DRAWN, MAX_PASSES_DRAWN);
    let mut parts: Vec<_> = reasons_for_repeats(scenario)
        .map(|words| wrap(&words, 2))
        .collect();
    // With groups, the scenario's findings quote those of the calls that are drawn.
    let verdict = if scenario.has_groups() {
        |call: &_| call_verdict_naming_rules(call, "below")
    } else {
        call_verdict
    };
    let calls = drawn.calls.into_iter();
    parts.extend(calls.map(|call| call_diagram(call, scenario, verdict)));
    parts.extend(drawn.remark.map(|remark| wrap(&remark, 2)));
    parts.extend(outage::text(scenario));
    parts.extend(scenario.findings.iter().map(finding));
    parts.join("\n")
}

/// Every scenario, the summary and the conclusion.
pub fn whole(verdict: &Verdict) -> String {
    details(verdict) + &conclusion(verdict, "")
}

/// Every scenario, then the summary.
pub fn details(verdict: &Verdict) -> String {
    let mut text = String::new();
    for result in &verdict.scenarios {
        text.push('\n');
        text += &title(&result.name, result.title.as_deref());
        text += &scenario(result);
    }
    text + &summary(verdict)
}

/// The rules that a scenario raised, its undeliverable calls, and how often it was repeated or had
/// a fault substituted.
fn remarks(summary: &Summary) -> String {
    let mut text = raised(summary);
    if summary.totals.undeliverable > 0 {
        text += &format!(" ({} undeliverable)", summary.totals.undeliverable);
    }
    if summary.played_again > 0 {
        text += &format!(" (repeated {})", count(summary.played_again, "time"));
    }
    if summary.substituted > 0 {
        text += &format!(" ({})", count(summary.substituted, "substituted fault"));
    }
    text.trim_start().to_owned()
}

/// A table with a row for each scenario.
fn scenario_table(verdict: &Verdict) -> String {
    let scenarios = verdict.scenarios.iter();
    let names: Vec<_> = scenarios.map(|it| escape_controls(&it.name)).collect();
    let widths = names.iter().map(|name| name.chars().count());
    let width = widths.fold("Scenario".len(), usize::max);
    let headings = format!("  {:width$}  {:14}  Calls  Findings", "Scenario", "Verdict");
    let mut text = format!("\n{}\n", paint(BOLD, headings));
    for (name, scenario) in names.iter().zip(&verdict.scenarios) {
        let line = format!(
            "  {name:width$}  {}  {:>5}  {}",
            grade(scenario.verdict, 14),
            scenario.summary.totals.calls,
            remarks(&scenario.summary)
        );
        text.extend([line.trim_end(), "\n"]);
    }
    text
}

/// The table of scenarios, Table 9's figures, and the notes.
pub fn summary(verdict: &Verdict) -> String {
    let mut text = scenario_table(verdict);
    text.push('\n');
    let mut facts = Vec::new();
    if let Some(subject) = &verdict.subject {
        facts.push(("Under test", escape_controls(subject)));
    }
    if verdict.network.remote {
        facts.extend(network(&verdict.network));
    }
    let totals = &verdict.summary.totals;
    facts.push(("Calls", totals.calls.to_string()));
    if totals.undeliverable > 0 {
        let calls = format!("{}, made to fail by the test itself", totals.undeliverable);
        facts.push(("Undeliverable", calls));
    }
    facts.extend(figures(&verdict.summary));
    for (label, value) in facts {
        text += &format!("  {label:23}{value}\n");
    }
    if verdict.summary.substituted > 0
        && let Some(reason) = &verdict.substitution
    {
        text += &wrap(&format!("Note: {reason}."), 2);
    }
    for note in &verdict.notes {
        text += &wrap(&format!("Note: {note}"), 2);
    }
    let coverage = &verdict.coverage;
    for omission in scope::omissions(coverage).chain(scope::groups_left_out(coverage)) {
        text += &wrap(&format!("Left out: {omission}."), 2);
    }
    text
}

/// What a search found, as a numbered story, or else what it covered.
pub fn exploration(verdict: Grade, outcome: &Exploration) -> String {
    let mut text = format!(
        "\n{}  {}\n",
        grade(verdict, 0),
        escape_controls(&search::headline(verdict, outcome))
    );
    text += &wrap(&search::introduction(outcome), 2);
    let Some(found) = &outcome.found else {
        return text;
    };
    text.push('\n');
    for line in &found.story {
        text += &format!("  {}", wrap(line, 5).trim_start());
    }
    text.push('\n');
    text + &wrap(&search::reliability(found), 2)
        + &format!("  Saved as {}\n", escape_controls(&found.file))
}

/// One entry for each cause of the failures, with the largest first. It is empty unless several
/// calls failed.
fn causes(verdict: &Verdict) -> String {
    if verdict.summary.failed < 2 || verdict.explore.is_some() {
        return String::new();
    }
    let mut text = format!("\n{}\n", paint(BOLD, "What failed"));
    for line in causes::lines(verdict) {
        text += &format!("  {}", wrap(&line, 4).trim_start());
    }
    text
}

/// A failed scenario in a line or two, for when an earlier one has shown the same rules in full.
pub fn repeated_failure(scenario: &ScenarioVerdict) -> String {
    let mut text = format!(
        "  {}  {}, as above",
        grade(scenario.verdict, 0),
        raised(&scenario.summary)
    );
    if scenario.summary.calls > 1 {
        text += &format!(
            ", in {} of {} calls",
            scenario.summary.failed, scenario.summary.calls
        );
    }
    let first = scenario.calls.iter().find_map(|call| call.failure());
    text + "\n"
        + &first.map_or(String::new(), |it| {
            wrap(&format!("{}.", it.what_was_seen()), 4)
        })
}

/// The grade, what it covers and the caller's `remarks`. Faults that went untested come last and on
/// one line, so that the end of a log shows them.
pub fn conclusion(verdict: &Verdict, remarks: &str) -> String {
    if let Some(outcome) = &verdict.explore {
        let untested = scope::untested_faults(verdict).map(|it| paint(YELLOW, it) + "\n");
        return exploration(verdict.verdict, outcome) + &untested.unwrap_or_default();
    }
    let scenarios = verdict.scenarios.iter();
    let total = count(scenarios.len() as u64, "scenario");
    let passed = scenarios.filter(|it| it.verdict == Grade::Pass).count();
    let grade = grade(verdict.verdict, 0);
    let extent = Scope::of(verdict).extents().join(",\nand ");
    let covers = paint(DIM, format!("That covers {extent}."));
    let mut text = causes(verdict);
    text += &format!("\n{grade}  {passed} of {total} passed\n{covers}\n{remarks}");
    text.extend(scope::untested_faults(verdict).map(|it| paint(YELLOW, it) + "\n"));
    text
}
