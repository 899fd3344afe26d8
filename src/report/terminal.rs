//! The verdict for a terminal. Styles are ANSI codes, which the output stream strips where they are
//! not wanted.

use std::fmt::Write;

use anstyle::{AnsiColor, Style};

use super::{
    Sample, departures, empty_plays, figures, heading, network, operator_view, raised, scope,
    sequence::arrows,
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
const LANE: usize = 29;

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

/// `text` as indented lines.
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

fn style_of(mark: ArrowKind) -> Style {
    match mark {
        ArrowKind::Sent => Style::new(),
        ArrowKind::Success => GREEN,
        ArrowKind::Lost | ArrowKind::Accepted | ArrowKind::GaveUp => YELLOW,
        ArrowKind::Error | ArrowKind::Refusal | ArrowKind::Broken => RED,
    }
}

/// One row of the diagram, from the GMLC's lifeline to the secondary's.
fn row(beat: &Arrow) -> String {
    let (left, line, right) = match beat.mark {
        ArrowKind::Sent => ('─', '─', '▶'),
        ArrowKind::Lost => ('╌', '╌', '×'),
        ArrowKind::Accepted | ArrowKind::Success | ArrowKind::Error => ('◀', '─', '─'),
        ArrowKind::Refusal | ArrowKind::Broken => ('◀', '╌', '╌'),
        ArrowKind::GaveUp => ('×', ' ', ' '),
    };
    let near = beat.server == Server::Primary || beat.mark == ArrowKind::GaveUp;
    let room = if near { LANE } else { 2 * LANE + 1 } - 3;
    let label = match beat.label.chars().count() + 1 {
        width if width < room => format!(" {} ", beat.label),
        width if width == room => format!(" {}", beat.label),
        _ => format!(" {}", clip(&beat.label, room - 2)),
    };
    let rest = room - label.chars().count();
    let lead = if beat.mark == ArrowKind::GaveUp {
        String::new()
    } else {
        line.to_string()
    };
    let tail = line.to_string().repeat(rest + 1 - lead.chars().count());
    let arrow = paint(
        style_of(beat.mark),
        format!("{left}{lead}{label}{tail}{right}"),
    );
    if near {
        format!("│{arrow}│{:LANE$}│", "")
    } else {
        format!("│{arrow}│")
    }
}

/// One beat on a line of its own, for attempts as they happen.
pub fn live_arrow(call: &CallRecord, beat: &Arrow) -> String {
    let arrow = match beat.mark {
        ArrowKind::Sent | ArrowKind::Lost => "─▶",
        ArrowKind::GaveUp => " ×",
        _ => "◀─",
    };
    format!(
        "  call {:<4}{:>9}  {} {arrow} {:<10} {}\n",
        call.id,
        beat.at,
        services::wording(call.service).sender(),
        beat.server,
        paint(style_of(beat.mark), &beat.label)
    )
}

pub fn call_verdict(call: &CallRecord) -> String {
    let delivery = super::fate(call);
    let more = if call.attempts_omitted > 0 {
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
    let grade = match call.played_again.is_some() && call.verdict != Grade::Fail {
        true => paint(YELLOW, "↻ UNDECIDED"),
        false => grade(call.verdict, 0),
    };
    format!(
        "  {grade}  {}: {delivery}{more}\n{findings}{departures}",
        escape_controls(&heading(call))
    )
}

fn call(call: &CallRecord) -> String {
    let lanes = format!(
        "{:12}{}{:>32}{:>31}",
        "",
        services::wording(call.service).sender(),
        "primary",
        "secondary"
    );
    let mut text = paint(BOLD, lanes) + "\n";
    for beat in arrows(call) {
        let _ = writeln!(
            text,
            "  {}  {}",
            paint(DIM, format!("{:>10}", beat.at)),
            row(&beat)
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
    let sample = Sample::of(scenario, 10, 5);
    let parts = sample
        .calls
        .into_iter()
        .map(call)
        .chain(sample.remark.map(|remark| wrap(&remark, 2)));
    let parts = empty_plays(scenario)
        .map(|words| wrap(&words, 2))
        .chain(parts);
    let parts: Vec<_> = parts.chain(scenario.findings.iter().map(finding)).collect();
    parts.join("\n")
}

/// Every scenario, then the summary.
pub fn whole(verdict: &Verdict) -> String {
    let each = verdict
        .scenarios
        .iter()
        .map(|it| format!("\n{}{}", title(&it.name, it.title.as_deref()), scenario(it)));
    each.collect::<String>() + &summary(verdict) + &conclusion(verdict)
}

/// The rules that a scenario raised, and how it departed from one exact play.
fn remarks(summary: &Summary) -> String {
    let again = (summary.played_again > 0)
        .then(|| format!("(played again {})", count(summary.played_again, "time")));
    let substituted = (summary.substituted > 0)
        .then(|| format!("({})", count(summary.substituted, "substitute")));
    let parts = [raised(summary)]
        .into_iter()
        .chain(again)
        .chain(substituted);
    parts.collect::<Vec<_>>().join(" ").trim_start().to_owned()
}

/// The table of scenarios, and Table 9's figures.
pub fn summary(verdict: &Verdict) -> String {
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
        .max(8);
    let mut text = format!(
        "\n{}\n",
        paint(
            BOLD,
            format!("  {:width$}  {:14}  Calls  Findings", "Scenario", "Verdict")
        )
    );
    for (
        name,
        ScenarioVerdict {
            verdict, summary, ..
        },
    ) in names.iter().zip(&verdict.scenarios)
    {
        let line = format!(
            "  {name:width$}  {}  {:>5}  {}",
            grade(*verdict, 14),
            summary.calls,
            remarks(summary)
        );
        text.extend([line.trim_end(), "\n"]);
    }
    text.push('\n');
    let subject = verdict
        .subject
        .as_deref()
        .map(|subject| ("Under test", escape_controls(subject)));
    let mut facts = Vec::from_iter(subject);
    if verdict.network.remote {
        facts.extend(network(&verdict.network));
    }
    facts.extend(figures(&verdict.summary));
    for (label, value) in facts {
        let _ = writeln!(text, "  {label:23}{value}");
    }
    let substituted = verdict
        .substitution
        .iter()
        .filter(|_| verdict.summary.substituted > 0);
    for note in substituted
        .map(|why| format!("{why}."))
        .chain(verdict.notes.iter().cloned())
    {
        text += &wrap(&format!("Note: {note}"), 2);
    }
    text.extend(
        scope::omissions(&verdict.coverage).map(|it| wrap(&format!("Not played: {it}."), 2)),
    );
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
fn no_label_bends_a_lifeline() {
    for (length, server) in (0..70).flat_map(|length| Server::BOTH.map(|it| (length, it))) {
        let beat = Arrow {
            at: Default::default(),
            attempt: None,
            server,
            mark: ArrowKind::Error,
            label: "x".repeat(length),
        };
        assert_eq!(plain(&row(&beat)).chars().count(), 2 * LANE + 3, "{length}");
    }
}
