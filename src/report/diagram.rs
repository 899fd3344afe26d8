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
const AXIS: f64 = 104.0;
/// The lifelines of the GMLC and the servers.
const GMLC: f64 = 140.0;
const SERVERS: [f64; 2] = [440.0, 620.0];
const WIDTH: f64 = 792.0;
const TOP: f64 = 84.0;
const ROW: f64 = 38.0;

/// Draws a call, or with `None` the empty stage of that service.
pub fn svg(call: Option<&CallRecord>, service: ServiceId, tolerance: Micros) -> String {
    let wording = services::wording(call.map_or(service, |call| call.service));
    let arrows = call.map(arrows).unwrap_or_default();
    let watched = call.map_or(Micros::ZERO, |call| call.watched);
    let last = arrows.last().map_or(watched, |beat| beat.at.max(watched));
    let limits = wording.limits(call, last, tolerance);
    let span = limits
        .iter()
        .map(|(at, _)| *at + tolerance)
        .fold(last.max(SHORTEST_AXIS), Micros::max);
    let seconds = span.0 / 1_000_000;
    let ticks = (0..=seconds)
        .step_by(seconds.div_ceil(7).max(1) as usize)
        .map(Micros::secs);
    let is_taken = |at: &Micros| {
        limits.iter().any(|limit| limit.0 == *at) || arrows.iter().any(|beat| beat.at == *at)
    };
    let items = (arrows
        .iter()
        .enumerate()
        .map(|(index, beat)| (beat.at, Item::Arrow(index))))
    .chain(limits.iter().enumerate().flat_map(|(index, (at, _))| {
        [
            (*at, Item::Limit(index)),
            (*at + tolerance, Item::ToleranceEnd(index)),
        ]
    }))
    .chain(ticks.filter(|at| !is_taken(at)).map(|at| (at, Item::Tick)));
    let line = Timeline::new(items.collect(), span, TOP);

    let foot = line.foot() + 16.0;
    let mut svg = format!(
        r#"<svg class="diagram" viewBox="0 0 {WIDTH} {:.0}" preserveAspectRatio="xMidYMin" role="group" aria-label="Sequence diagram">"#,
        foot + 22.0
    );
    for (index, (at, label)) in limits.iter().enumerate() {
        let (y, grace) = (
            line.of(Item::Limit(index)),
            line.of(Item::ToleranceEnd(index)),
        );
        let _ = write!(
            svg,
            r#"<g class="limit" data-us="{}"><rect data-us="{}" x="{AXIS}" y="{y:.2}" width="{}" height="{:.2}"/><path d="M{} {y:.2}H{WIDTH}"/><text class="time" x="{}" y="{:.1}">{at}</text><text x="{WIDTH}" y="{:.1}">{label}</text></g>"#,
            at.0,
            (*at + tolerance).0,
            WIDTH - AXIS,
            grace - y,
            AXIS - 7.0,
            AXIS - 12.0,
            y + 6.0,
            y - 6.0,
        );
    }
    for (name, x) in [
        (wording.sender(), GMLC),
        ("Primary", SERVERS[0]),
        ("Secondary", SERVERS[1]),
    ] {
        let _ = write!(
            svg,
            r#"<g class="actor"><path d="M{x} 46V{foot:.0}"/><rect x="{}" y="4" width="144" height="42" rx="8"/><text x="{x}" y="33">{name}</text></g>"#,
            x - 72.0
        );
    }
    svg += &axis(&line);
    for (index, attempt) in call
        .iter()
        .flat_map(|call| call.attempts.iter().enumerate())
    {
        svg += &waits(&line, &arrows, index, attempt, watched);
    }
    for (index, beat) in arrows.iter().enumerate() {
        let y = line.of(Item::Arrow(index));
        let _ = write!(
            svg,
            r#"<g class="beat {}" data-us="{}" data-beat="{index}" {}><title>{}</title><circle class="instant" cx="{AXIS}" cy="{y:.2}" r="5"/><text class="time" x="{}" y="{:.1}">{}</text>{}</g>"#,
            beat.mark.name(),
            beat.at.0,
            beat.attempt
                .map(|index| format!(r#"data-attempt="{index}""#))
                .unwrap_or_default(),
            quick_xml::escape::escape(caption(beat, wording.sender())),
            AXIS - 12.0,
            y + 6.0,
            beat.at,
            arrow(beat, y),
        );
    }
    let shaded = match limits.is_empty() {
        true => String::new(),
        false => format!("Shaded: the {tolerance} of tolerance. "),
    };
    format!(
        r#"{svg}<text class="key" x="{WIDTH}" y="{:.0}">{shaded}Dotted axis: time is stretched.</text></svg>"#,
        foot + 17.0
    )
}

fn caption(
    Arrow {
        at,
        server,
        label,
        mark,
        ..
    }: &Arrow,
    sender: &str,
) -> String {
    match mark {
        ArrowKind::Sent | ArrowKind::Lost => format!("At {at}, {sender} to {server}: {label}"),
        ArrowKind::GaveUp => format!("At {at}, {sender}: {label}"),
        _ => format!("At {at}, {server} to {sender}: {label}"),
    }
}

fn axis(line: &Timeline) -> String {
    let mut axis = r#"<g class="axis">"#.to_owned();
    for pair in line.places().windows(2) {
        let class = if pair[1].stretched {
            r#" class="stretched""#
        } else {
            ""
        };
        let _ = write!(
            axis,
            r#"<path{class} d="M{AXIS} {:.1}V{:.1}"/>"#,
            pair[0].y, pair[1].y
        );
    }
    for Place { at, y, .. } in line
        .places()
        .iter()
        .filter(|place| place.item == Item::Tick)
    {
        let _ = write!(
            axis,
            r#"<g class="tick" data-us="{}"><path d="M{AXIS} {y:.2}h-7"/><text x="{}" y="{:.1}">{} s</text></g>"#,
            at.0,
            AXIS - 12.0,
            y + 5.0,
            at.0 / 1_000_000
        );
    }
    axis + "</g>"
}

/// Bars on the server's lifeline, for as long as the attempt was kept waiting.
fn waits(
    line: &Timeline,
    arrows: &[Arrow],
    index: usize,
    attempt: &AttemptRecord,
    now: Micros,
) -> String {
    let own = arrows
        .iter()
        .enumerate()
        .filter(|(_, beat)| beat.attempt == Some(index));
    let arrows: Vec<_> = own
        .map(|(number, beat)| (number, beat, line.of(Item::Arrow(number))))
        .collect();
    let x = SERVERS[attempt.server as usize];
    let bars = arrows
        .iter()
        .enumerate()
        .filter(|(_, (_, beat, _))| matches!(beat.mark, ArrowKind::Sent | ArrowKind::Lost));
    let bar = |(position, (number, beat, top)): (usize, &(usize, &Arrow, f64))| {
        let (until, bottom, mark) = match arrows.get(position + 1) {
            Some((_, next, y)) => (next.at, *y, Some(next.mark)),
            None if attempt.ended_ms.is_none() => (now, line.y_at(now), None),
            None => return None,
        };
        let (kind, words) = match (mark, attempt.outcome) {
            (Some(ArrowKind::Accepted), _) | (None, Outcome::Dropped) => {
                ("connecting", "not accepting")
            }
            (Some(ArrowKind::Success | ArrowKind::Error), _) => ("silence", "slow"),
            _ => ("silence", "silent"),
        };
        let (side, anchor) = if attempt.server == Server::Primary {
            (x + 16.0, "start")
        } else {
            (x - 16.0, "end")
        };
        (until - beat.at > Micros::millis(200) && bottom > *top).then(|| {
            let label = if bottom - top > 60.0 { format!(r#"<text x="{side}" y="{:.1}" text-anchor="{anchor}">{words}</text>"#, top.midpoint(bottom) + 6.0) } else { String::new() };
            format!(r#"<g class="wait {kind}" data-beat="{number}"><path d="M{x} {top:.1}V{bottom:.1}"/>{label}</g>"#)
        })
    };
    bars.filter_map(bar).collect()
}

/// Each mark has its own line, head and sign, so that none is told apart by colour alone.
fn arrow(beat: &Arrow, y: f64) -> String {
    let (x, y) = (SERVERS[beat.server as usize], y.round());
    let cross = |x: f64| {
        format!(
            r#"<path class="sign" d="M{} {}l18 18m0-18l-18 18"/>"#,
            x - 9.0,
            y - 9.0
        )
    };
    let line = |to: f64| format!(r#"<path class="line" d="M{} {y}H{to}"/>"#, GMLC + 2.0);
    let back = format!(
        r#"{}<path class="head" d="M{GMLC} {y}l16-8v16z"/>"#,
        line(x)
    );
    let shapes = match beat.mark {
        ArrowKind::Sent => format!(
            r#"{}<path class="head" d="M{x} {y}l-16-8v16z"/>"#,
            line(x - 4.0)
        ),
        ArrowKind::Lost => line(x - 34.0) + &cross(x - 26.0),
        ArrowKind::Accepted => format!(r#"{back}<circle class="sign" cx="{x}" cy="{y}" r="9"/>"#),
        ArrowKind::Success => format!(
            r#"{back}<path class="sign" d="M{} {y}l7 8l14-17"/>"#,
            x + 10.0
        ),
        ArrowKind::Error => format!(
            r#"{back}<path class="sign" d="M{} {}l13 23h-26z m0 9v5m0 4v1"/>"#,
            x + 22.0,
            y - 13.0
        ),
        ArrowKind::Refusal => format!(
            r#"{back}<rect class="head" x="{}" y="{}" width="12" height="{}"/>"#,
            x - 6.0,
            y - ROW - 12.0,
            ROW + 24.0
        ),
        ArrowKind::Broken => back + &cross(x),
        ArrowKind::GaveUp => cross(GMLC),
    };
    let baseline = if beat.mark == ArrowKind::GaveUp {
        y + 4.0
    } else {
        y - 9.0
    };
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
