//! The diagram as SVG, for the live page and the HTML report. `diagram.css` styles it.

use askama::Template;
use quick_xml::escape::escape;

use super::{
    layout::{DiagramLayout, Frame},
    sequence,
    timeline::{Item, PlacedItem, Timeline},
    waits::{WaitBar, wait_bars},
};
use crate::{
    journal::ServiceId,
    micros::Micros,
    report::svg::render,
    services,
    verdict::{Arrow, ArrowKind, CallRecord},
};

/// The time axis is at least this long, so that a prompt call looks prompt.
const SHORTEST_AXIS: Micros = Micros::secs(3);
/// The most intervals that the ticks divide the time axis into.
const MAX_TICK_INTERVALS: u64 = 7;
const MICROS_PER_SECOND: u64 = 1_000_000;
/// The y coordinate of time 0.
const TOP: f64 = 84.0;
/// The room below the time axis, for the ends of the lifelines and the key.
const BOTTOM_MARGIN: f64 = 40.0;
/// The most that a refusal's bar reaches up, to meet the arrow that it refuses.
const LONGEST_REFUSAL: f64 = 54.0;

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
    let layout = DiagramLayout::of(frame);
    let wording = services::wording(call.map_or(service, |call| call.service));
    let arrows = call.map(sequence::arrows).unwrap_or_default();
    let now = call.map_or(Micros::ZERO, |call| call.watched);
    let last = arrows.last().map_or(now, |arrow| arrow.at.max(now));
    let limits = (wording.limits)(call, last, tolerance);
    let timeline = lay_out(&layout, &arrows, &limits, last, tolerance);
    let mut waits = Vec::new();
    for (index, attempt) in call.iter().flat_map(|call| &call.attempts).enumerate() {
        waits.extend(wait_bars(&layout, &timeline, &arrows, index, attempt, now));
    }
    render(&DiagramSvg {
        layout,
        timeline,
        sender: wording.sender,
        arrows,
        waits,
        limits,
        tolerance,
    })
}

#[derive(Template)]
#[template(path = "svg/diagram.svg")]
struct DiagramSvg {
    layout: DiagramLayout,
    timeline: Timeline,
    sender: &'static str,
    arrows: Vec<Arrow>,
    waits: Vec<WaitBar>,
    limits: Vec<(Micros, &'static str)>,
    tolerance: Micros,
}

struct PlacedArrow<'a> {
    arrow: &'a Arrow,
    place: &'a PlacedItem,
    /// The lifeline of its server.
    x: f64,
    refusal_height: f64,
}

impl DiagramSvg {
    /// Each limit's label, its place, and the place where its tolerance ends.
    fn placed_limits(&self) -> impl Iterator<Item = (&str, &PlacedItem, &PlacedItem)> {
        self.limits.iter().enumerate().map(|(index, (_, label))| {
            let limit = self.timeline.place(Item::Limit(index));
            let tolerance_end = self.timeline.place(Item::ToleranceEnd(index));
            (*label, limit, tolerance_end)
        })
    }

    fn placed_arrows(&self) -> impl Iterator<Item = PlacedArrow<'_>> {
        self.arrows.iter().enumerate().map(|(index, arrow)| {
            let place = self.timeline.place(Item::Arrow(index));
            let above = self.timeline.place(Item::Arrow(index.saturating_sub(1)));
            PlacedArrow {
                arrow,
                place,
                x: self.layout.server_x[arrow.server],
                refusal_height: (place.y - above.y).min(LONGEST_REFUSAL).round(),
            }
        })
    }

    /// Who an arrow goes from and to, for its tooltip.
    fn direction(&self, arrow: &Arrow) -> String {
        let (sender, server) = (self.sender, arrow.server);
        match arrow.kind {
            ArrowKind::Sent | ArrowKind::Lost => format!("{sender} to {server}"),
            ArrowKind::GaveUp => sender.to_owned(),
            _ => format!("{server} to {sender}"),
        }
    }
}

/// Places the arrows, limits and ticks on the time axis, which reaches at least to `last`.
fn lay_out(
    layout: &DiagramLayout,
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
