//! The diagram as SVG, for the live page and the HTML report. `diagram.css` styles it.

use askama::Template;
use quick_xml::escape::escape;
use std::collections::BTreeSet;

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
    verdict::{Arrow, ArrowKind, CallRecord, Level, Overrun, TimeLimit},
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
        substituted: call.map(substituted_faults).unwrap_or_default(),
    })
}

fn substituted_faults(call: &CallRecord) -> Vec<String> {
    let faults = call.attempts.iter().filter_map(|it| it.scripted);
    let names: BTreeSet<_> = faults.map(|fault| fault.to_string()).collect();
    names.into_iter().collect()
}

#[derive(Template)]
#[template(path = "svg/diagram.svg")]
struct DiagramSvg {
    layout: DiagramLayout,
    timeline: Timeline,
    sender: &'static str,
    arrows: Vec<Arrow>,
    waits: Vec<WaitBar>,
    limits: Vec<TimeLimit>,
    tolerance: Micros,
    /// The scripted faults that the call did not really meet.
    substituted: Vec<String>,
}

struct PlacedLimit<'a> {
    limit: &'a TimeLimit,
    label: String,
    place: &'a PlacedItem,
    overrun: Option<PlacedOverrun>,
}

struct PlacedOverrun {
    level: Level,
    /// How far past the line it goes.
    label: String,
    height: f64,
    /// The index of the first arrow past the line. A replay shows the overrun with that arrow.
    arrow: Option<usize>,
}

struct PlacedArrow<'a> {
    arrow: &'a Arrow,
    place: &'a PlacedItem,
    /// The lifeline of its server.
    x: f64,
    refusal_height: f64,
    /// Present if it is what the sender did too late.
    late: Option<Level>,
}

impl DiagramSvg {
    fn placed_limits(&self) -> impl Iterator<Item = PlacedLimit<'_>> {
        self.limits.iter().enumerate().map(|(index, limit)| {
            let place = self.timeline.place(Item::Limit(index));
            let overrun = limit.overrun.map(|Overrun { until, level }| PlacedOverrun {
                level,
                label: if self.begins_attempt(until) {
                    format!("{} late", until - place.at)
                } else {
                    format!("{} too long", until - place.at)
                },
                height: self.timeline.y_at(until) - place.y,
                arrow: self.arrows.iter().position(|arrow| arrow.at > place.at),
            });
            let label = match self.tolerance {
                Micros::ZERO => limit.label.to_owned(),
                tolerance => format!("{} + {tolerance} tolerance", limit.label),
            };
            PlacedLimit {
                limit,
                label,
                place,
                overrun,
            }
        })
    }

    fn begins_attempt(&self, at: Micros) -> bool {
        let mut then = self.arrows.iter().filter(|arrow| arrow.at == at);
        then.any(|arrow| matches!(arrow.kind, ArrowKind::Sent | ArrowKind::Lost))
    }

    /// The level of the overrun that this arrow ends, if it is the sender's own.
    fn lateness(&self, arrow: &Arrow) -> Option<Level> {
        let is_senders = matches!(
            arrow.kind,
            ArrowKind::Sent | ArrowKind::Lost | ArrowKind::GaveUp
        );
        let mut overruns = self.limits.iter().filter_map(|limit| limit.overrun);
        let ended = overruns.rfind(|it| is_senders && it.until == arrow.at)?;
        Some(ended.level)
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
                late: self.lateness(arrow),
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
    limits: &[TimeLimit],
    last: Micros,
    tolerance: Micros,
) -> Timeline {
    let mut span = last.max(SHORTEST_AXIS);
    let mut items = Vec::new();
    for (index, arrow) in arrows.iter().enumerate() {
        items.push((arrow.at, Item::Arrow(index)));
    }
    for (index, limit) in limits.iter().enumerate() {
        items.push((limit.at + tolerance, Item::Limit(index)));
        span = span.max(limit.at + tolerance);
        if let Some(Overrun { until, .. }) = limit.overrun
            && arrows.iter().all(|arrow| arrow.at != until)
        {
            items.push((until, Item::OverrunEnd));
            span = span.max(until);
        }
    }
    let labels: Vec<_> = items
        .iter()
        .filter(|(_, item)| *item != Item::OverrunEnd)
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
