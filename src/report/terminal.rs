//! The verdict for a terminal. Styles are ANSI codes, which the output stream strips where they are
//! not wanted.

use std::fmt::Write;

use anstyle::{AnsiColor, Style};

use super::{
    Sample, departures, figures, heading, network, operator_view, raised, replays_without_a_call,
    scope, sequence::arrows,
};
use crate::{
    pair::Server,
    services,
    text::{clip, count, escape_controls},
    verdict::{
        Arrow, ArrowKind, CallRecord, Finding, Grade, Level, ScenarioVerdict, Summary, Verdict,
    },
};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const RED: Style = AnsiColor::Red.on_default().bold();
pub const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
const GREEN: Style = AnsiColor::Green.on_default().bold();

/// Prose breaks at this column, which leaves room in 80 for a number's unit.
const WIDTH: usize = 77;
/// The columns between two lifelines.
const LANE_WIDTH: usize = 29;
/// The most calls of one scenario that are drawn, of those that did not pass and those that did.
const MAX_PROBLEMS_DRAWN: usize = 10;
const MAX_PASSES_DRAWN: usize = 5;

pub fn paint(style: Style, text: impl std::fmt::Display) -> String {
    format!("{style}{text}{style:#}")
}

pub fn plain(styled: &str) -> String {
    anstream::adapter::strip_str(styled).to_string()
}

/// The grade, padded to `width`. It has a sign and a word, so that colour is never needed.
pub fn grade(grade: Grade, width: usize) -> String {
    let (style, text) = match grade {
        Grade::Pass => (GREEN, "✔ PASS"),
        Grade::Inconclusive => (YELLOW, "? INCONCLUSIVE"),
        Grade::Fail => (RED, "✘ FAIL"),
    };
    paint(style, format!("{text:width$}"))
}

/// Wraps `text` into indented lines. A unit stays on the same line as its number.
pub fn wrap(text: &str, indent: usize) -> String {
    let mut lines = vec![String::new()];
    for word in escape_controls(text).split(' ') {
        let is_unit = ["s", "ms", "m"].contains(&word.trim_end_matches(['.', ',', ';', ':']));
        match lines.last_mut() {
            Some(line) if line.is_empty() => line.push_str(word),
            Some(line)
                if is_unit || indent + line.chars().count() + word.chars().count() < WIDTH =>
            {
                line.extend([" ", word])
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines.iter().fold(String::new(), |text, line| {
        text + &" ".repeat(indent) + line + "\n"
    })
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
    format!("  {label}{clause}\n{}", wrap(&finding.message, 4))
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
        call.id,
        arrow.at,
        services::wording(call.service).sender(),
        arrow.server,
        paint(style_of(arrow.kind), &arrow.label)
    )
}

pub fn call_verdict(call: &CallRecord) -> String {
    let delivery = super::fate(call);
    let not_drawn = if call.attempts_omitted > 0 {
        format!(
            ", with {} more not drawn",
            count(call.attempts_omitted, "attempt")
        )
    } else {
        String::new()
    };
    let findings: String = call.findings.iter().map(finding).collect();
    let departures: String = departures(call)
        .iter()
        .map(|words| wrap(words, 2))
        .collect();
    let grade = if call.played_again.is_some() && call.verdict != Grade::Fail {
        paint(YELLOW, "↻ UNDECIDED")
    } else {
        grade(call.verdict, 0)
    };
    format!(
        "  {grade}  {}: {delivery}{not_drawn}\n{findings}{departures}",
        escape_controls(&heading(call))
    )
}

/// A call's diagram, its verdict, and what the operator would have seen.
fn call_diagram(call: &CallRecord) -> String {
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
    text += &call_verdict(call);
    if !call.is_notice() {
        text += &paint(
            DIM,
            wrap(&format!("Operator: {}", operator_view(call)), 2).trim_end(),
        );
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

/// A scenario's diagrams and findings.
pub fn scenario(scenario: &ScenarioVerdict) -> String {
    let sample = Sample::of(scenario, MAX_PROBLEMS_DRAWN, MAX_PASSES_DRAWN);
    let mut parts: Vec<_> = replays_without_a_call(scenario)
        .map(|words| wrap(&words, 2))
        .collect();
    parts.extend(sample.calls.into_iter().map(call_diagram));
    if let Some(remark) = sample.remark {
        parts.push(wrap(&remark, 2));
    }
    parts.extend(scenario.findings.iter().map(finding));
    parts.join("\n")
}

/// Every scenario, then the summary.
pub fn whole(verdict: &Verdict) -> String {
    let mut text = String::new();
    for result in &verdict.scenarios {
        text.push('\n');
        text += &title(&result.name, result.title.as_deref());
        text += &scenario(result);
    }
    text + &summary(verdict) + &conclusion(verdict)
}

/// The rules that a scenario raised, and how often it was played again or used a substitute.
fn remarks(summary: &Summary) -> String {
    let mut text = raised(summary);
    if summary.played_again > 0 {
        let _ = write!(
            text,
            " (played again {})",
            count(summary.played_again, "time")
        );
    }
    if summary.substituted > 0 {
        let _ = write!(text, " ({})", count(summary.substituted, "substitute"));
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
            scenario.summary.calls,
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
        text += &wrap(&format!("Not played: {omission}."), 2);
    }
    text
}

pub fn conclusion(verdict: &Verdict) -> String {
    let passed = verdict
        .scenarios
        .iter()
        .filter(|scenario| scenario.verdict == Grade::Pass)
        .count();
    format!(
        "\n{}  {passed} of {} passed\n{}\n",
        grade(verdict.verdict, 0),
        count(verdict.scenarios.len() as u64, "scenario"),
        paint(
            DIM,
            format!("That covers {}.", scope::extent(&verdict.coverage))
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
