//! The verdict for a terminal.

use std::fmt::Write;

use anstyle::Style;

pub(super) mod style;

use self::style::GREEN;
pub use self::style::{BOLD, DIM, RED, YELLOW, paint, plain, wrap};
use super::{
    Sample, calls_with, departures, figures, heading, network, operator_view, outage, raised,
    replays_without_a_call, scope, sequence::arrows, why_undeliverable,
};
use crate::{
    pair::Server,
    services,
    text::{clip, count, escape_controls},
    verdict::{
        Arrow, ArrowKind, CallRecord, Finding, Grade, Level, ScenarioVerdict, Summary, Verdict,
    },
};

/// The columns between two lifelines.
const LANE_WIDTH: usize = 29;
/// The most calls of one scenario that are drawn, of those that did not pass and those that did.
const MAX_PROBLEMS_DRAWN: usize = 10;
const MAX_PASSES_DRAWN: usize = 5;

/// The grade, padded to `width`. It has a sign and a word, so that colour is never needed.
pub fn grade(grade: Grade, width: usize) -> String {
    let (style, text) = match grade {
        Grade::Pass => (GREEN, "✔ PASS"),
        Grade::Inconclusive => (YELLOW, "? INCONCLUSIVE"),
        Grade::Fail => (RED, "✘ FAIL"),
    };
    paint(style, format!("{text:width$}"))
}

pub fn finding(finding: &Finding) -> String {
    let style = if finding.level == Level::Fail {
        RED
    } else {
        YELLOW
    };
    let clause = if finding.clause.is_empty() {
        String::new()
    } else {
        format!(" ({} {})", finding.standard.name(), finding.clause)
    };
    let label = paint(
        style,
        format!("{}: {}", finding.level.name(), finding.rule.id()),
    );
    let calls = calls_with(finding);
    format!("  {label}{clause}{calls}\n{}", wrap(&finding.message, 4))
}

fn style_of(kind: ArrowKind) -> Style {
    match kind {
        ArrowKind::Sent => Style::new(),
        ArrowKind::Success => GREEN,
        ArrowKind::Lost | ArrowKind::Accepted | ArrowKind::GaveUp => YELLOW,
        ArrowKind::Error | ArrowKind::Refusal | ArrowKind::Broken => RED,
    }
}

/// One row of the diagram, from the GMLC's lifeline to the secondary's.
fn row(arrow: &Arrow) -> String {
    let (left, line, right) = match arrow.kind {
        ArrowKind::Sent => ('─', '─', '▶'),
        ArrowKind::Lost => ('╌', '╌', '×'),
        ArrowKind::Accepted | ArrowKind::Success | ArrowKind::Error => ('◀', '─', '─'),
        ArrowKind::Refusal | ArrowKind::Broken => ('◀', '╌', '╌'),
        ArrowKind::GaveUp => ('×', ' ', ' '),
    };
    let ends_at_primary = arrow.server == Server::Primary || arrow.kind == ArrowKind::GaveUp;
    let arrow_width = if ends_at_primary {
        LANE_WIDTH
    } else {
        2 * LANE_WIDTH + 1
    };
    // The arrow's two ends and one piece of its line take three columns.
    let room = arrow_width - 3;
    let label = match arrow.label.chars().count() + 1 {
        width if width < room => format!(" {} ", arrow.label),
        width if width == room => format!(" {}", arrow.label),
        _ => format!(" {}", clip(&arrow.label, room - 2)),
    };
    let rest = room - label.chars().count();
    let lead = if arrow.kind == ArrowKind::GaveUp {
        String::new()
    } else {
        line.to_string()
    };
    let tail = line.to_string().repeat(rest + 1 - lead.chars().count());
    let drawn = paint(
        style_of(arrow.kind),
        format!("{left}{lead}{label}{tail}{right}"),
    );
    if ends_at_primary {
        format!("│{drawn}│{:LANE_WIDTH$}│", "")
    } else {
        format!("│{drawn}│")
    }
}

/// One arrow on a line of its own, for attempts as they happen.
pub fn live_arrow(call: &CallRecord, arrow: &Arrow) -> String {
    let symbol = match arrow.kind {
        ArrowKind::Sent | ArrowKind::Lost => "─▶",
        ArrowKind::GaveUp => " ×",
        _ => "◀─",
    };
    format!(
        "  call {:<4}{:>9}  {} {symbol} {:<10} {}\n",
        call.number(),
        arrow.at,
        services::wording(call.service).sender(),
        arrow.server,
        paint(style_of(arrow.kind), &arrow.label)
    )
}

/// A call's grade, its heading and what became of it.
fn verdict_line(call: &CallRecord) -> String {
    let delivery = super::fate(call);
    let not_drawn = if call.attempts_omitted > 0 {
        format!(
            " (the diagram leaves out {})",
            count(call.attempts_omitted, "attempt")
        )
    } else {
        String::new()
    };
    let grade = if call.is_superseded() {
        paint(YELLOW, "↻ REPEATED")
    } else {
        grade(call.verdict, 0)
    };
    let mut text = format!(
        "  {grade}  {}: {delivery}{not_drawn}\n",
        escape_controls(&heading(call))
    );
    text.extend(why_undeliverable(call).map(|why| wrap(&why, 4)));
    text
}

pub fn call_verdict(call: &CallRecord) -> String {
    let mut text = verdict_line(call);
    text.extend(call.findings.iter().map(finding));
    text.extend(departures(call).iter().map(|words| wrap(words, 2)));
    text
}

/// A call's verdict that only names its rules, for when findings above it have explained them.
pub fn brief_call_verdict(call: &CallRecord) -> String {
    let mut text = verdict_line(call);
    for finding in &call.findings {
        text += &wrap(&format!("{} (explained above)", finding.rule.id()), 4);
    }
    text.extend(departures(call).iter().map(|words| wrap(words, 2)));
    text
}

/// A call's diagram, its verdict, and what the operator would have seen.
fn call_diagram(call: &CallRecord, verdict: fn(&CallRecord) -> String) -> String {
    let lanes = format!(
        "{:12}{}{:>32}{:>31}",
        "",
        services::wording(call.service).sender(),
        "primary",
        "secondary"
    );
    let mut text = paint(BOLD, lanes) + "\n";
    for arrow in arrows(call) {
        let _ = writeln!(
            text,
            "  {}  {}",
            paint(DIM, format!("{:>10}", arrow.at)),
            row(&arrow)
        );
    }
    text += &verdict(call);
    if !call.is_notice() {
        text += &paint(DIM, wrap(&operator_view(call), 2).trim_end());
        text.push('\n');
    }
    text
}

pub fn title(name: &str, title: Option<&str>) -> String {
    match title {
        Some(title) => format!(
            "{}  {}\n",
            paint(BOLD, escape_controls(title)),
            paint(DIM, escape_controls(name))
        ),
        None => paint(BOLD, escape_controls(name)) + "\n",
    }
}

/// A scenario's picture, diagrams and findings.
pub fn scenario(scenario: &ScenarioVerdict) -> String {
    let sample = Sample::of(scenario, MAX_PROBLEMS_DRAWN, MAX_PASSES_DRAWN);
    let mut parts: Vec<_> = replays_without_a_call(scenario)
        .map(|words| wrap(&words, 2))
        .collect();
    parts.extend(outage::text(scenario));
    let remark = sample.remark.map(|remark| wrap(&remark, 2));
    let findings = scenario.findings.iter().map(finding);
    let calls = sample.calls.into_iter();
    if scenario.has_groups() {
        // The scenario's findings quote those of the calls that are drawn.
        parts.extend(findings);
        parts.extend(calls.map(|call| call_diagram(call, brief_call_verdict)));
        parts.extend(remark);
    } else {
        parts.extend(calls.map(|call| call_diagram(call, call_verdict)));
        parts.extend(remark);
        parts.extend(findings);
    }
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

/// The rules that a scenario raised, its undeliverable calls, and how often it was played again or
/// used a substitute.
fn remarks(summary: &Summary) -> String {
    let mut text = raised(summary);
    if summary.totals.undeliverable > 0 {
        let _ = write!(text, " ({} undeliverable)", summary.totals.undeliverable);
    }
    if summary.played_again > 0 {
        let _ = write!(text, " (repeated {})", count(summary.played_again, "time"));
    }
    if summary.substituted > 0 {
        let _ = write!(
            text,
            " ({})",
            count(summary.substituted, "substituted fault")
        );
    }
    text.trim_start().to_owned()
}

/// A table with a row for each scenario.
fn scenario_table(verdict: &Verdict) -> String {
    let names: Vec<_> = verdict
        .scenarios
        .iter()
        .map(|scenario| escape_controls(&scenario.name))
        .collect();
    let width = names
        .iter()
        .map(|name| name.chars().count())
        .max()
        .unwrap_or(0)
        .max("Scenario".len());
    let mut text = format!(
        "\n{}\n",
        paint(
            BOLD,
            format!("  {:width$}  {:14}  Calls  Findings", "Scenario", "Verdict")
        )
    );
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
    facts.extend(figures(&verdict.summary));
    for (label, value) in facts {
        let _ = writeln!(text, "  {label:23}{value}");
    }
    if verdict.summary.substituted > 0
        && let Some(reason) = &verdict.substitution
    {
        text += &wrap(&format!("Note: {reason}."), 2);
    }
    for note in &verdict.notes {
        text += &wrap(&format!("Note: {note}"), 2);
    }
    for omission in scope::omissions(&verdict.coverage) {
        text += &wrap(&format!("Left out: {omission}."), 2);
    }
    for omission in scope::groups_left_out(&verdict.coverage) {
        text += &wrap(&format!("Left out: {omission}."), 2);
    }
    text
}

/// The grade, what it covers and the caller's `remarks`. Faults that went untested come last and on
/// one line, so that the end of a log shows them.
pub fn conclusion(verdict: &Verdict, remarks: &str) -> String {
    let untested = match scope::untested_faults(verdict) {
        Some(sentence) => paint(YELLOW, sentence) + "\n",
        None => String::new(),
    };
    let passed = verdict
        .scenarios
        .iter()
        .filter(|scenario| scenario.verdict == Grade::Pass)
        .count();
    format!(
        "\n{}  {passed} of {} passed\n{}\n{remarks}{untested}",
        grade(verdict.verdict, 0),
        count(verdict.scenarios.len() as u64, "scenario"),
        paint(
            DIM,
            format!("That covers {}.", scope::extents(verdict).join(",\nand "))
        )
    )
}

#[test]
fn a_row_has_the_same_width_whatever_its_label() {
    for (length, server) in (0..70).flat_map(|length| Server::BOTH.map(|it| (length, it))) {
        let arrow = Arrow {
            at: Default::default(),
            attempt: None,
            server,
            kind: ArrowKind::Error,
            label: "x".repeat(length),
        };
        assert_eq!(
            plain(&row(&arrow)).chars().count(),
            2 * LANE_WIDTH + 3,
            "{length}"
        );
    }
}
