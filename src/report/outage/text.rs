//! The picture for a terminal of 80 columns. Every state and result has its own character, so that
//! colour is never needed.

use std::collections::BTreeSet;

use anstyle::Style;

use super::{
    axis::{Dimensions, TimeAxis},
    legend::{STRETCHED, Sign},
    words::{TotalsTable, sentences, to_draw},
};
use crate::{
    pair::Server,
    report::terminal::style::{BOLD, DIM, GREEN, RED, YELLOW, paint, wrap},
    text::{clip, escape_controls},
    verdict::{Health, Outage, ScenarioVerdict},
};

const LINE_WIDTH: usize = 80;
const INDENT: &str = "  ";
const LABEL_WIDTH: usize = 15;
const COLUMNS: usize = 62;
const DIMENSIONS: Dimensions = Dimensions {
    width: COLUMNS as f64,
    least_period: 3.0,
    inset: 0.5,
};
/// The legend gives at most this many descriptions of what the servers do in one state.
const MAX_DESCRIPTIONS: usize = 3;

/// A character of the picture.
type Cell = (char, Style);
const BLANK: Cell = (' ', Style::new());

fn band_cell(state: Health) -> Cell {
    match state {
        Health::Healthy => ('─', GREEN),
        Health::Slow => ('~', YELLOW),
        Health::Intermittent => ('░', YELLOW),
        Health::Failing => ('▒', RED),
        Health::Down => ('█', RED),
    }
}

fn mark_cell(sign: Sign) -> Cell {
    match sign {
        Sign::Delivered => ('●', GREEN),
        Sign::Undeliverable => ('○', Style::new()),
        Sign::Undecided => ('?', YELLOW),
        Sign::Failed => ('!', RED),
        Sign::Lost => ('✘', RED),
    }
}

/// The scenario's totals and then its picture, if it has one. The picture comes last, to be beside
/// the findings that follow.
pub fn text(scenario: &ScenarioVerdict) -> Option<String> {
    let outage = to_draw(scenario)?;
    let axis = TimeAxis::new(outage, &DIMENSIONS);
    let mut text = table(&TotalsTable::of(outage));
    for sentence in sentences(outage, scenario.service) {
        text += &wrap(&sentence, INDENT.len());
    }
    text.push('\n');
    if scenario.has_groups() {
        let numbers = axis.group_numbers().map(|(it, number)| (it.left, number));
        text += &line("Group", &labels(numbers));
    }
    for (server, label) in [
        (Server::Primary, "Primary"),
        (Server::Secondary, "Secondary"),
    ] {
        text += &line(label, &band(outage, &axis, server));
        text += &line("  delivered", &marks(outage, &axis, Some(server)));
    }
    text += &line("Not delivered", &marks(outage, &axis, None));
    let tick = |(x, time)| (x, format!("╵{time}"));
    text += &line("Time", &labels(axis.ticks().into_iter().map(tick)));
    text.push('\n');
    text += &legend(outage, &axis);
    Some(text)
}

fn column(x: f64) -> usize {
    (x as usize).min(COLUMNS - 1)
}

fn line(label: &str, cells: &[Cell]) -> String {
    let used = cells.iter().rposition(|cell| *cell != BLANK);
    let cells = &cells[..used.map_or(0, |last| last + 1)];
    let mut line = format!("{INDENT}{label:LABEL_WIDTH$}");
    for run in cells.chunk_by(|a, b| a.1 == b.1) {
        line += &paint(run[0].1, String::from_iter(run.iter().map(|cell| cell.0)));
    }
    line.trim_end().to_owned() + "\n"
}

/// A row of labels, each starting at its place. One that has no room is left out.
fn labels(labels: impl Iterator<Item = (f64, String)>) -> Vec<Cell> {
    let mut cells = Vec::new();
    for (x, label) in labels {
        let start = column(x);
        let is_clear = cells.is_empty() || start > cells.len();
        if is_clear && start + label.chars().count() <= COLUMNS {
            cells.resize(start, BLANK);
            cells.extend(label.chars().map(|character| (character, DIM)));
        }
    }
    cells
}

/// A column that holds several states shows the worst, so that a short outage is not lost.
fn band(outage: &Outage, axis: &TimeAxis, server: Server) -> Vec<Cell> {
    let mut states = [None; COLUMNS];
    for span in &outage.server(server).band {
        let (left, right) = axis.edges(span);
        let first = column(left.round());
        let last = column(right.round() - 1.0).max(first);
        for state in &mut states[first..=last] {
            *state = Some(span.state).max(*state);
        }
    }
    states.map(|state| state.map_or(BLANK, band_cell)).into()
}

fn marks(outage: &Outage, axis: &TimeAxis, row: Option<Server>) -> Vec<Cell> {
    let mut signs = [None; COLUMNS];
    for mark in outage.marks_delivered_to(row) {
        let shown = &mut signs[column(axis.x(mark.at_ms))];
        *shown = Some(Sign::of(mark)).max(*shown);
    }
    signs.map(|sign| sign.map_or(BLANK, mark_cell)).into()
}

fn legend(outage: &Outage, axis: &TimeAxis) -> String {
    let mut text = String::new();
    for state in outage.states() {
        let own = outage.spans().filter(|span| span.state == state);
        let descriptions = BTreeSet::from_iter(own.map(|span| span.doing.as_str()));
        let descriptions = Vec::from_iter(descriptions.into_iter().take(MAX_DESCRIPTIONS));
        let words = format!("{}: {}", state.name(), descriptions.join("; "));
        let (character, style) = band_cell(state);
        // The character, a space and an ellipsis take three columns.
        let words = clip(&escape_controls(&words), LINE_WIDTH - INDENT.len() - 3);
        text += &format!("{INDENT}{} {words}\n", paint(style, character));
    }
    let entry = |sign: Sign| {
        let (character, style) = mark_cell(sign);
        format!("{} {}", paint(style, character), sign.meaning())
    };
    let signs: Vec<_> = Sign::used_in(outage).into_iter().map(entry).collect();
    text += &format!("{INDENT}{}\n", signs.join("  "));
    let mut scale = "A column shows the worst of its calls.".to_owned();
    if axis.is_stretched {
        scale.extend([" ", STRETCHED]);
    }
    text + INDENT + &paint(DIM, scale) + "\n"
}

fn table(table: &TotalsTable) -> String {
    let headings = table.headings[1..].iter().map(ToString::to_string);
    let mut lines = vec![(BOLD, table.headings[0], Vec::from_iter(headings))];
    for row in &table.rows {
        let style = if row.has_failed { RED } else { Style::new() };
        let counts = row.counts.iter().map(ToString::to_string);
        lines.push((
            style,
            &row.label,
            counts.chain([row.slowest.clone()]).collect(),
        ));
    }
    let widths: Vec<_> = (0..table.headings.len() - 1)
        .map(|index| lines.iter().map(|(_, _, cells)| cells[index].len()).max())
        .map(|width| width.unwrap_or(0) + 1)
        .collect();
    let room = LINE_WIDTH.saturating_sub(INDENT.len() + widths.iter().sum::<usize>());
    let longest_label = lines.iter().map(|(_, label, _)| label.len()).max();
    let label_width = longest_label.unwrap_or(0).min(room);
    // The columns are set further apart if there is room.
    let gap = ((room - label_width) / widths.len()).min(1);

    let mut text = String::new();
    for (style, label, cells) in lines {
        let mut line = format!("{label:label_width$.label_width$}");
        for (cell, width) in cells.iter().zip(&widths) {
            line += &format!("{cell:>0$}", width + gap);
        }
        text += &format!("{INDENT}{}\n", paint(style, line));
    }
    text
}
