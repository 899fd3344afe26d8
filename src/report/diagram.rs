//! The sequence diagram as SVG, for the live page and the HTML report. `diagram.css` styles it.
//!
//! The axis on the left is true to time. Arrows a millisecond apart could not be told apart there,
//! so each gets a row as near its true height as there is room for, and a line back to the axis.

use std::fmt::Write;

use super::sequence::{Beat, Mark, beats};
use crate::{
    journal::Outcome,
    judge::{ATTEMPT_LIMIT, AttemptRecord, CallRecord, SESSION_LIMIT},
    micros::Micros,
    scenario::Server,
};

pub const STYLE: &str = include_str!("templates/diagram.css");

const AXIS: f64 = 46.0;
/// Where the rows' times end, and the lifelines of the GMLC and the servers.
const TIMES: f64 = 178.0;
const GMLC: f64 = 196.0;
const SERVERS: [f64; 2] = [510.0, 696.0];
const WIDTH: f64 = 792.0;
const TOP: f64 = 88.0;
const HEIGHT: f64 = 470.0;
const ROW: f64 = 40.0;
/// A limit has no label above it, so it needs less room.
const ABOVE_LIMIT: f64 = 16.0;

enum Row {
    Beat(usize, Beat),
    Limit(Micros, &'static str),
}

struct Layout {
    rows: Vec<(Row, f64)>,
    /// The time at the foot of the axis.
    span: Micros,
    bottom: f64,
}

impl Layout {
    fn new(beats: &[Beat], tolerance: Micros) -> Self {
        let span = beats
            .last()
            .map_or(Micros::ZERO, |beat| beat.at)
            .max(SESSION_LIMIT + Micros::millis(300));
        let limits =
            [Row::Limit(ATTEMPT_LIMIT, "3 s limit"), Row::Limit(SESSION_LIMIT, "6 s limit")];
        // A retry that is within the tolerance of a limit is drawn above it, as being in time.
        let in_time = |limit: Micros| {
            let is_gmlcs =
                |beat: &&Beat| matches!(beat.mark, Mark::Sent | Mark::Lost | Mark::GaveUp);
            let last = beats
                .iter()
                .filter(is_gmlcs)
                .map(|beat| beat.at)
                .rfind(|at| *at <= limit + tolerance);
            last.unwrap_or_default().max(limit)
        };
        let rows = beats.iter().cloned().enumerate().map(|(index, beat)| Row::Beat(index, beat));
        let mut rows: Vec<_> = rows.chain(limits).map(|row| (row, 0.0)).collect();
        rows.sort_by_key(
            |(row, _)| if let Row::Limit(at, _) = row { in_time(*at) } else { row.at() },
        );
        let mut layout =
            Self { span, bottom: TOP + HEIGHT.max(ROW * rows.len() as f64), rows: Vec::new() };
        // From the top, each row is at its time or below the row above. A limit keeps its true
        // height if it can, so from the foot, rows then make way for it.
        let (mut floor, mut ceiling) = (TOP, layout.bottom);
        for (index, (row, y)) in rows.iter_mut().enumerate() {
            let highest = if let Row::Limit(..) = row { TOP + ROW * index as f64 } else { floor };
            *y = layout.true_y(row.at()).max(highest);
            floor = *y + ROW;
        }
        for (row, y) in rows.iter_mut().rev() {
            *y = y.min(ceiling);
            ceiling = *y - if let Row::Limit(..) = row { ABOVE_LIMIT } else { ROW };
        }
        layout.rows = rows;
        layout
    }

    fn true_y(&self, at: Micros) -> f64 {
        TOP + (self.bottom - TOP) * at.min(self.span).as_ms() / self.span.as_ms()
    }

    fn beats_of(&self, attempt: usize) -> impl Iterator<Item = (usize, &Beat, f64)> {
        self.rows.iter().filter_map(move |(row, y)| match row {
            Row::Beat(index, beat) if beat.attempt == attempt => Some((*index, beat, *y)),
            _ => None,
        })
    }
}

impl Row {
    fn at(&self) -> Micros {
        match self {
            Self::Beat(_, Beat { at, .. }) | Self::Limit(at, _) => *at,
        }
    }
}

/// Draws a call, or with `None` the empty stage.
pub fn svg(call: Option<&CallRecord>, tolerance: Micros) -> String {
    let layout = Layout::new(&call.map(beats).unwrap_or_default(), tolerance);
    let foot = layout.bottom + 24.0;
    let mut svg = format!(
        r#"<svg class="diagram" viewBox="0 0 {WIDTH} {foot}" role="group" aria-label="Sequence diagram">"#
    );
    for (name, x) in [("GMLC", GMLC), ("Primary", SERVERS[0]), ("Secondary", SERVERS[1])] {
        let _ = write!(
            svg,
            r#"<g class="actor"><path d="M{x} 46V{foot}"/><rect x="{}" y="4" width="144" height="42" rx="8"/><text x="{x}" y="33">{name}</text></g>"#,
            x - 72.0
        );
    }
    svg += &axis(&layout);
    for (index, attempt) in call.iter().flat_map(|call| call.attempts.iter().enumerate()) {
        svg += &waits(&layout, index, attempt, call.map_or(Micros::ZERO, |call| call.watched));
    }
    for (row, y) in &layout.rows {
        let leader = format!(
            r#"<path class="leader" d="M{AXIS} {:.1}L{} {y:.1}h8"/>"#,
            layout.true_y(row.at()),
            AXIS + 36.0
        );
        let _ = match row {
            Row::Limit(_, text) => write!(
                svg,
                r#"<g class="limit">{leader}<path d="M{} {y:.1}H{WIDTH}"/><text x="{}" y="{:.1}">{text}</text></g>"#,
                AXIS + 44.0,
                SERVERS[1] + 12.0,
                y + 19.0
            ),
            Row::Beat(index, beat) => write!(
                svg,
                r#"<g class="beat {}" data-beat="{index}" data-attempt="{}"><title>{}</title>{leader}<circle class="instant" cx="{AXIS}" cy="{:.1}" r="5"/><text class="time" x="{TIMES}" y="{:.1}">{}</text>{}</g>"#,
                beat.mark.name(),
                beat.attempt,
                caption(beat),
                layout.true_y(beat.at),
                y + 6.0,
                beat.at,
                arrow(beat, *y),
            ),
        };
    }
    svg + "</svg>"
}

fn caption(Beat { at, server, label, mark, .. }: &Beat) -> String {
    match mark {
        Mark::Sent | Mark::Lost => format!("At {at}, GMLC to {server}: {label}"),
        Mark::GaveUp => format!("At {at}, GMLC: {label}"),
        _ => format!("At {at}, {server} to GMLC: {label}"),
    }
}

fn axis(layout: &Layout) -> String {
    let seconds = layout.span.0 / 1_000_000;
    let ticks = (0..=seconds).step_by(seconds.div_ceil(10) as usize).fold(
        String::new(),
        |ticks, second| {
            let y = layout.true_y(Micros::secs(second));
            format!(
                r#"{ticks}<path d="M{AXIS} {y:.1}h-7"/><text x="{}" y="{:.1}">{second} s</text>"#,
                AXIS - 10.0,
                y + 5.0
            )
        },
    );
    format!(r#"<g class="axis"><path d="M{AXIS} {TOP}V{}"/>{ticks}</g>"#, layout.bottom)
}

/// Bars on the server's lifeline, for as long as the attempt was kept waiting.
fn waits(layout: &Layout, index: usize, attempt: &AttemptRecord, now: Micros) -> String {
    let (beats, x) = (layout.beats_of(index).collect::<Vec<_>>(), SERVERS[attempt.server as usize]);
    let bars = beats
        .iter()
        .enumerate()
        .filter(|(_, (_, beat, _))| matches!(beat.mark, Mark::Sent | Mark::Lost));
    let bar = |(position, (number, beat, top)): (usize, &(usize, &Beat, f64))| {
        let (until, bottom, mark) = match beats.get(position + 1) {
            Some((_, next, y)) => (next.at, *y, Some(next.mark)),
            None if attempt.ended_ms.is_none() => (now, layout.true_y(now), None),
            None => return None,
        };
        let (kind, words) = match (mark, attempt.outcome) {
            (Some(Mark::Accepted), _) | (None, Outcome::Dropped) => ("connecting", "not accepting"),
            (Some(Mark::Success | Mark::Error), _) => ("silence", "slow"),
            _ => ("silence", "silent"),
        };
        let (side, anchor) =
            if attempt.server == Server::Primary { (x + 16.0, "start") } else { (x - 16.0, "end") };
        (until - beat.at > Micros::millis(200) && bottom > *top).then(|| {
            let label = if bottom - top > 60.0 { format!(r#"<text x="{side}" y="{:.1}" text-anchor="{anchor}">{words}</text>"#, top.midpoint(bottom) + 6.0) } else { String::new() };
            format!(r#"<g class="wait {kind}" data-beat="{number}"><path d="M{x} {top:.1}V{bottom:.1}"/>{label}</g>"#)
        })
    };
    bars.filter_map(bar).collect()
}

/// Each mark has its own line, head and sign, so that none is told apart by colour alone.
fn arrow(beat: &Beat, y: f64) -> String {
    let (x, y) = (SERVERS[beat.server as usize], y.round());
    let cross =
        |x: f64| format!(r#"<path class="sign" d="M{} {}l18 18m0-18l-18 18"/>"#, x - 9.0, y - 9.0);
    let line = |to: f64| format!(r#"<path class="line" d="M{} {y}H{to}"/>"#, GMLC + 2.0);
    let back = format!(r#"{}<path class="head" d="M{GMLC} {y}l16-8v16z"/>"#, line(x));
    let shapes = match beat.mark {
        Mark::Sent => format!(r#"{}<path class="head" d="M{x} {y}l-16-8v16z"/>"#, line(x - 4.0)),
        Mark::Lost => line(x - 34.0) + &cross(x - 26.0),
        Mark::Accepted => format!(r#"{back}<circle class="sign" cx="{x}" cy="{y}" r="9"/>"#),
        Mark::Success => format!(r#"{back}<path class="sign" d="M{} {y}l7 8l14-17"/>"#, x + 10.0),
        Mark::Error => format!(
            r#"{back}<path class="sign" d="M{} {}l13 23h-26z m0 9v5m0 4v1"/>"#,
            x + 22.0,
            y - 13.0
        ),
        Mark::Refusal => format!(
            r#"{back}<rect class="head" x="{}" y="{}" width="12" height="{}"/>"#,
            x - 6.0,
            y - ROW - 12.0,
            ROW + 24.0
        ),
        Mark::Broken => back + &cross(x),
        Mark::GaveUp => cross(GMLC),
    };
    let baseline = if beat.mark == Mark::GaveUp { y + 4.0 } else { y - 9.0 };
    let target = format!(
        r#"<rect class="target" x="{GMLC}" y="{}" width="{}" height="{ROW}"/>"#,
        y - 31.0,
        x - GMLC
    );
    format!(
        r#"{target}{shapes}<text class="label" x="{}" y="{baseline}">{}</text>"#,
        GMLC + 22.0,
        quick_xml::escape::escape(&beat.label)
    )
}
