//! The sequence diagram as SVG, for the live page and the HTML report. `diagram.css` styles it.

use std::fmt::Write;

use super::{
    sequence::arrows,
    timeline::{Item, Place, Timeline},
};
use crate::{
    journal::{Outcome, ServiceId},
    micros::Micros,
    pair::Server,
    services,
    verdict::{Arrow, ArrowKind, AttemptRecord, CallRecord},
};

pub const STYLE: &str = include_str!("diagram.css");

/// The time axis is at least this long, so that a prompt call looks prompt.
const SHORTEST_AXIS: Micros = Micros::secs(3);
/// The most intervals that the ticks divide the time axis into.
const MAX_TICK_INTERVALS: u64 = 7;
const MICROS_PER_SECOND: u64 = 1_000_000;
/// A wait must be longer than this to get a bar.
const SHORTEST_WAIT: Micros = Micros::millis(200);
/// A wait's bar must be taller than this to get a label.
const MIN_LABELLED_HEIGHT: f64 = 60.0;

/// The x coordinate of the time axis.
const AXIS_X: f64 = 104.0;
/// The x coordinate of the lifeline of the GMLC or SMSC.
const SENDER_X: f64 = 140.0;
/// The y coordinate of time 0.
const TOP: f64 = 84.0;
const WIDTH: f64 = 792.0;
const ROW_HEIGHT: f64 = 38.0;

/// The x coordinate of a server's lifeline.
fn server_x(server: Server) -> f64 {
    match server {
        Server::Primary => 440.0,
        Server::Secondary => 620.0,
    }
}

/// Draws a call. Without a call, it draws an empty diagram for `service`.
pub fn svg(call: Option<&CallRecord>, service: ServiceId, tolerance: Micros) -> String {
    let wording = services::wording(call.map_or(service, |call| call.service));
    let arrows = call.map(arrows).unwrap_or_default();
    let watched = call.map_or(Micros::ZERO, |call| call.watched);
    let last = arrows.last().map_or(watched, |arrow| arrow.at.max(watched));
    let limits = wording.limits(call, last, tolerance);
    let timeline = lay_out(&arrows, &limits, last, tolerance);

    let foot = timeline.foot() + 16.0;
    let mut svg = format!(
        concat!(
            r#"<svg class="diagram" viewBox="0 0 {} {:.0}" preserveAspectRatio="xMidYMin" "#,
            r#"role="group" aria-label="Sequence diagram">"#,
        ),
        WIDTH,
        foot + 22.0
    );
    for (index, (at, label)) in limits.iter().enumerate() {
        svg += &limit_band(&timeline, index, *at, label, tolerance);
    }
    svg += &lifeline(wording.sender(), SENDER_X, foot);
    svg += &lifeline("Primary", server_x(Server::Primary), foot);
    svg += &lifeline("Secondary", server_x(Server::Secondary), foot);
    svg += &axis(&timeline);
    if let Some(call) = call {
        for (index, attempt) in call.attempts.iter().enumerate() {
            svg += &wait_bars(&timeline, &arrows, index, attempt, watched);
        }
    }
    for (index, arrow) in arrows.iter().enumerate() {
        svg += &arrow_group(&timeline, index, arrow, wording.sender());
    }
    let _ = write!(
        svg,
        r#"<text class="key" x="{WIDTH}" y="{:.0}">"#,
        foot + 17.0
    );
    if !limits.is_empty() {
        let _ = write!(svg, "Shaded: the {tolerance} of tolerance. ");
    }
    svg + "Dotted axis: time is stretched.</text></svg>"
}

/// Places the arrows, limits and ticks on the time axis, which reaches at least to `last`.
fn lay_out(
    arrows: &[Arrow],
    limits: &[(Micros, &str)],
    last: Micros,
    tolerance: Micros,
) -> Timeline {
    let mut span = last.max(SHORTEST_AXIS);
    let mut items = Vec::new();
    for (index, arrow) in arrows.iter().enumerate() {
        items.push((arrow.at, Item::Arrow(index)));
    }
    for (index, &(at, _)) in limits.iter().enumerate() {
        items.push((at, Item::Limit(index)));
        items.push((at + tolerance, Item::ToleranceEnd(index)));
        span = span.max(at + tolerance);
    }
    let seconds = span.0 / MICROS_PER_SECOND;
    let step = seconds.div_ceil(MAX_TICK_INTERVALS).max(1) as usize;
    for tick in (0..=seconds).step_by(step).map(Micros::secs) {
        let is_already_labelled =
            limits.iter().any(|(at, _)| *at == tick) || arrows.iter().any(|arrow| arrow.at == tick);
        if !is_already_labelled {
            items.push((tick, Item::Tick));
        }
    }
    Timeline::new(items, span, TOP)
}

/// A time limit's line and label, with its tolerance shaded below it.
fn limit_band(
    timeline: &Timeline,
    index: usize,
    at: Micros,
    label: &str,
    tolerance: Micros,
) -> String {
    let y = timeline.of(Item::Limit(index));
    let tolerance_end_y = timeline.of(Item::ToleranceEnd(index));
    let shading = format!(
        r#"<rect data-us="{}" x="{AXIS_X}" y="{y:.2}" width="{}" height="{:.2}"/>"#,
        (at + tolerance).0,
        WIDTH - AXIS_X,
        tolerance_end_y - y,
    );
    let line = format!(r#"<path d="M{} {y:.2}H{WIDTH}"/>"#, AXIS_X - 7.0);
    let time = time_label(at, y);
    let label = format!(r#"<text x="{WIDTH}" y="{:.1}">{label}</text>"#, y - 6.0);
    format!(
        r#"<g class="limit" data-us="{}">{shading}{line}{time}{label}</g>"#,
        at.0
    )
}

fn time_label(at: Micros, y: f64) -> String {
    format!(
        r#"<text class="time" x="{}" y="{:.1}">{at}</text>"#,
        AXIS_X - 12.0,
        y + 6.0
    )
}

fn lifeline(name: &str, x: f64, foot: f64) -> String {
    let line = format!(r#"<path d="M{x} 46V{foot:.0}"/>"#);
    let name_box = format!(
        r#"<rect x="{}" y="4" width="144" height="42" rx="8"/>"#,
        x - 72.0
    );
    format!(r#"<g class="actor">{line}{name_box}<text x="{x}" y="33">{name}</text></g>"#)
}

/// An arrow with its tooltip, and its dot and time on the axis.
fn arrow_group(timeline: &Timeline, index: usize, arrow: &Arrow, sender: &str) -> String {
    let y = timeline.of(Item::Arrow(index));
    let attempt = match arrow.attempt {
        Some(attempt) => format!(r#"data-attempt="{attempt}""#),
        None => String::new(),
    };
    let attributes = format!(
        r#"class="beat {}" data-us="{}" data-beat="{index}" {attempt}"#,
        arrow.kind.name(),
        arrow.at.0,
    );
    let title = quick_xml::escape::escape(caption(arrow, sender));
    let dot = format!(r#"<circle class="instant" cx="{AXIS_X}" cy="{y:.2}" r="5"/>"#);
    let time = time_label(arrow.at, y);
    let shapes = arrow_shapes(arrow, y);
    format!("<g {attributes}><title>{title}</title>{dot}{time}{shapes}</g>")
}

fn caption(arrow: &Arrow, sender: &str) -> String {
    let Arrow {
        at,
        server,
        label,
        kind,
        ..
    } = arrow;
    match kind {
        ArrowKind::Sent | ArrowKind::Lost => format!("At {at}, {sender} to {server}: {label}"),
        ArrowKind::GaveUp => format!("At {at}, {sender}: {label}"),
        _ => format!("At {at}, {server} to {sender}: {label}"),
    }
}

fn axis(timeline: &Timeline) -> String {
    let mut axis = r#"<g class="axis">"#.to_owned();
    for pair in timeline.places().windows(2) {
        let class = if pair[1].stretched {
            r#" class="stretched""#
        } else {
            ""
        };
        let _ = write!(
            axis,
            r#"<path{class} d="M{AXIS_X} {:.1}V{:.1}"/>"#,
            pair[0].y, pair[1].y
        );
    }
    for Place { at, y, .. } in timeline
        .places()
        .iter()
        .filter(|place| place.item == Item::Tick)
    {
        let line = format!(r#"<path d="M{AXIS_X} {y:.2}h-7"/>"#);
        let label = format!(
            r#"<text x="{}" y="{:.1}">{} s</text>"#,
            AXIS_X - 12.0,
            y + 5.0,
            at.0 / MICROS_PER_SECOND
        );
        let _ = write!(
            axis,
            r#"<g class="tick" data-us="{}">{line}{label}</g>"#,
            at.0
        );
    }
    axis + "</g>"
}

/// Bars on the server's lifeline, for as long as the attempt was kept waiting.
fn wait_bars(
    timeline: &Timeline,
    arrows: &[Arrow],
    attempt_index: usize,
    attempt: &AttemptRecord,
    now: Micros,
) -> String {
    let x = server_x(attempt.server);
    let (label_x, anchor) = match attempt.server {
        Server::Primary => (x + 16.0, "start"),
        Server::Secondary => (x - 16.0, "end"),
    };
    let mut own_arrows = arrows
        .iter()
        .enumerate()
        .filter(|(_, arrow)| arrow.attempt == Some(attempt_index))
        .peekable();
    let mut bars = String::new();
    while let Some((index, arrow)) = own_arrows.next() {
        if !matches!(arrow.kind, ArrowKind::Sent | ArrowKind::Lost) {
            continue;
        }
        // A wait lasts until the attempt's next arrow, or until now if the attempt is still open.
        let top = timeline.of(Item::Arrow(index));
        let (until, bottom, ended_by) = match own_arrows.peek() {
            Some(&(next_index, next)) => (
                next.at,
                timeline.of(Item::Arrow(next_index)),
                Some(next.kind),
            ),
            None if attempt.ended_ms.is_none() => (now, timeline.y_at(now), None),
            None => continue,
        };
        if until - arrow.at <= SHORTEST_WAIT || bottom <= top {
            continue;
        }
        let (class, label) = match (ended_by, attempt.outcome) {
            (Some(ArrowKind::Accepted), _) | (None, Outcome::Dropped) => {
                ("connecting", "not accepting")
            }
            (Some(ArrowKind::Success | ArrowKind::Error), _) => ("silence", "slow"),
            _ => ("silence", "silent"),
        };
        let _ = write!(bars, r#"<g class="wait {class}" data-beat="{index}">"#);
        let _ = write!(bars, r#"<path d="M{x} {top:.1}V{bottom:.1}"/>"#);
        if bottom - top > MIN_LABELLED_HEIGHT {
            let _ = write!(
                bars,
                r#"<text x="{label_x}" y="{:.1}" text-anchor="{anchor}">{label}</text>"#,
                top.midpoint(bottom) + 6.0
            );
        }
        bars += "</g>";
    }
    bars
}

/// Each kind of arrow has its own line, head and sign, so that none is told apart by colour alone.
fn arrow_shapes(arrow: &Arrow, y: f64) -> String {
    let x = server_x(arrow.server);
    let y = y.round();
    let cross = |x: f64| {
        format!(
            r#"<path class="sign" d="M{} {}l18 18m0-18l-18 18"/>"#,
            x - 9.0,
            y - 9.0
        )
    };
    let line = |to: f64| format!(r#"<path class="line" d="M{} {y}H{to}"/>"#, SENDER_X + 2.0);
    let reply = format!(
        r#"{}<path class="head" d="M{SENDER_X} {y}l16-8v16z"/>"#,
        line(x)
    );
    let shapes = match arrow.kind {
        ArrowKind::Sent => format!(
            r#"{}<path class="head" d="M{x} {y}l-16-8v16z"/>"#,
            line(x - 4.0)
        ),
        ArrowKind::Lost => line(x - 34.0) + &cross(x - 26.0),
        ArrowKind::Accepted => format!(r#"{reply}<circle class="sign" cx="{x}" cy="{y}" r="9"/>"#),
        ArrowKind::Success => format!(
            r#"{reply}<path class="sign" d="M{} {y}l7 8l14-17"/>"#,
            x + 10.0
        ),
        ArrowKind::Error => format!(
            r#"{reply}<path class="sign" d="M{} {}l13 23h-26z m0 9v5m0 4v1"/>"#,
            x + 22.0,
            y - 13.0
        ),
        ArrowKind::Refusal => format!(
            r#"{reply}<rect class="head" x="{}" y="{}" width="12" height="{}"/>"#,
            x - 6.0,
            y - ROW_HEIGHT - 12.0,
            ROW_HEIGHT + 24.0
        ),
        ArrowKind::Broken => reply + &cross(x),
        ArrowKind::GaveUp => cross(SENDER_X),
    };
    let baseline = if arrow.kind == ArrowKind::GaveUp {
        y + 4.0
    } else {
        y - 9.0
    };
    let target = format!(
        r#"<rect class="target" x="{SENDER_X}" y="{}" width="{}" height="{ROW_HEIGHT}"/>"#,
        y - 31.0,
        x - SENDER_X
    );
    format!(
        r#"{target}{shapes}<text class="label" x="{}" y="{baseline}">{}</text>"#,
        SENDER_X + 22.0,
        quick_xml::escape::escape(&arrow.label)
    )
}
