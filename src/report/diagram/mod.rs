//! The sequence diagram as SVG, for the live page and the HTML report. `diagram.css` styles it.

mod arrows;
mod axis;
mod layout;
pub mod sequence;
mod timeline;
mod waits;

use std::fmt::Write;

pub use self::layout::Frame;
use self::{
    arrows::arrow_group,
    axis::{axis, limit_band},
    layout::Layout,
    timeline::{Item, Timeline},
    waits::wait_bars,
};
use crate::{
    journal::ServiceId,
    micros::Micros,
    services,
    verdict::{Arrow, CallRecord},
};

pub const STYLE: &str = include_str!("diagram.css");

/// The time axis is at least this long, so that a prompt call looks prompt.
const SHORTEST_AXIS: Micros = Micros::secs(3);
/// The most intervals that the ticks divide the time axis into.
const MAX_TICK_INTERVALS: u64 = 7;
const MICROS_PER_SECOND: u64 = 1_000_000;
/// The y coordinate of time 0.
const TOP: f64 = 84.0;
/// The room below the time axis, for the ends of the lifelines and the key.
const BOTTOM_MARGIN: f64 = 40.0;

/// Draws a call for the report. Without a call, it draws an empty diagram for `service`.
pub fn svg(call: Option<&CallRecord>, service: ServiceId, tolerance: Micros) -> String {
    svg_in(Frame::Report, call, service, tolerance)
}

/// Draws the same as [`svg`], to fit a frame.
pub fn svg_in(
    frame: Frame,
    call: Option<&CallRecord>,
    service: ServiceId,
    tolerance: Micros,
) -> String {
    let layout = &Layout::of(frame);
    let wording = services::wording(call.map_or(service, |call| call.service));
    let arrows = call.map(sequence::arrows).unwrap_or_default();
    let watched = call.map_or(Micros::ZERO, |call| call.watched);
    let last = arrows.last().map_or(watched, |arrow| arrow.at.max(watched));
    let limits = wording.limits(call, last, tolerance);
    let timeline = lay_out(layout, &arrows, &limits, last, tolerance);

    let foot = timeline.foot() + 16.0;
    let mut svg = format!(
        concat!(
            r#"<svg class="{}" viewBox="0 0 {} {:.0}" preserveAspectRatio="xMidYMin" "#,
            r#"role="group" aria-label="Sequence diagram">"#,
        ),
        layout.class,
        layout.width,
        timeline.foot() + BOTTOM_MARGIN
    );
    svg += &lifeline(layout, wording.sender(), layout.sender_x, foot);
    svg += &lifeline(layout, "Primary", layout.server_x.primary, foot);
    svg += &lifeline(layout, "Secondary", layout.server_x.secondary, foot);
    for (index, limit) in limits.iter().enumerate() {
        svg += &limit_band(layout, &timeline, index, *limit, tolerance);
    }
    svg += &axis(layout, &timeline);
    if let Some(call) = call {
        for (index, attempt) in call.attempts.iter().enumerate() {
            svg += &wait_bars(layout, &timeline, &arrows, index, attempt, watched);
        }
    }
    for (index, arrow) in arrows.iter().enumerate() {
        svg += &arrow_group(layout, &timeline, index, arrow, wording.sender());
    }
    let _ = write!(
        svg,
        r#"<text class="key" x="{}" y="{:.0}">"#,
        layout.width,
        foot + 18.0
    );
    if !limits.is_empty() {
        let _ = write!(svg, "Shaded: {tolerance} of tolerance. ");
    }
    svg + "Dotted: not to scale.</text></svg>"
}

/// Places the arrows, limits and ticks on the time axis, which reaches at least to `last`.
fn lay_out(
    layout: &Layout,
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
    let labels: Vec<_> = items
        .iter()
        .filter(|(_, item)| !matches!(item, Item::ToleranceEnd(_)))
        .map(|(at, _)| at.to_string())
        .collect();
    let seconds = span.0 / MICROS_PER_SECOND;
    let step = seconds.div_ceil(MAX_TICK_INTERVALS).max(1) as usize;
    for tick in (0..=seconds).step_by(step).map(Micros::secs) {
        if !labels.contains(&tick.to_string()) {
            items.push((tick, Item::Tick));
        }
    }
    match layout.height {
        Some(height) => {
            let room = TOP..height - BOTTOM_MARGIN;
            Timeline::filling(items, span, room, layout.least_gap_factor)
        }
        None => Timeline::new(items, span, TOP),
    }
}

fn lifeline(layout: &Layout, name: &str, x: f64, foot: f64) -> String {
    let line = format!(r#"<path d="M{x} 46V{foot:.0}"/>"#);
    let name_box = format!(
        r#"<rect x="{}" y="4" width="{}" height="42" rx="8"/>"#,
        x - layout.name_width / 2.0,
        layout.name_width
    );
    format!(r#"<g class="actor">{line}{name_box}<text x="{x}" y="33">{name}</text></g>"#)
}
