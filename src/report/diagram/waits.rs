//! The bars that show for how long a server kept an attempt waiting.

use std::ops::Range;

use super::{
    layout::DiagramLayout,
    timeline::{Item, Timeline},
};
use crate::{
    journal::{FaultKind, Outcome},
    micros::Micros,
    pair::Server,
    verdict::{Arrow, ArrowKind, AttemptRecord, HeadRecord},
};

/// A wait must be longer than this to get a bar.
const SHORTEST_WAIT: Micros = Micros::millis(200);
/// A wait's bar must be taller than this to get a label.
const MIN_LABELLED_HEIGHT: f64 = 60.0;

/// The room that a line of text takes up.
const TEXT_HEIGHT: f64 = 24.0;
/// The distance between the small arrows that stand for the bytes of a `drip`.
const DRIP_PITCH: f64 = 18.0;

/// A bar on a server's lifeline.
pub struct WaitBar {
    /// The index of the arrow that began the wait.
    pub arrow: usize,
    pub class: &'static str,
    pub path: String,
    pub label: &'static str,
    pub label_x: f64,
    /// `None` if there is no room for the label.
    pub label_y: Option<f64>,
    pub anchor: &'static str,
}

pub fn wait_bars(
    layout: &DiagramLayout,
    timeline: &Timeline,
    arrows: &[Arrow],
    attempt_index: usize,
    attempt: &AttemptRecord,
    now: Micros,
) -> Vec<WaitBar> {
    let x = layout.server_x[attempt.server];
    let is_drip = attempt.fault == Some(FaultKind::Drip);
    let (label_x, anchor) = match attempt.server {
        Server::Primary => (x + 16.0, "start"),
        Server::Secondary if is_drip => (x - 34.0, "end"),
        Server::Secondary => (x - 16.0, "end"),
    };
    let mut own_arrows = arrows
        .iter()
        .enumerate()
        .filter(|(_, arrow)| arrow.attempt == Some(attempt_index))
        .peekable();
    let mut bars = Vec::new();
    while let Some((index, arrow)) = own_arrows.next() {
        let is_head = |head: Option<HeadRecord>| {
            head.is_some_and(|head| Micros::from_ms(head.at_ms) == arrow.at)
        };
        let (is_partial_answer, is_interim) =
            (is_head(attempt.partial_answer), is_head(attempt.interim));
        if !matches!(arrow.kind, ArrowKind::Sent | ArrowKind::Lost)
            && !is_partial_answer
            && !is_interim
        {
            continue;
        }
        // A wait lasts until the attempt's next arrow, or until now if the attempt is still open.
        let y_of = |index| timeline.place(Item::Arrow(index)).y;
        let top = y_of(index);
        let (until, bottom, ended_by) = match own_arrows.peek() {
            Some(&(next_index, next)) => (next.at, y_of(next_index), Some(next.kind)),
            None if attempt.ended_ms.is_none() => (now, timeline.y_at(now), None),
            None => continue,
        };
        if until - arrow.at <= SHORTEST_WAIT || bottom <= top {
            continue;
        }
        let is_before_accept =
            attempt.accepted_ms.is_some() && arrow.at == Micros::from_ms(attempt.at_ms);
        let (class, label) = match (ended_by, attempt.outcome) {
            _ if is_before_accept => ("connecting", "not accepting"),
            (None, Outcome::Dropped) => ("connecting", "not accepting"),
            _ if attempt.forgotten => ("connecting", "forgotten"),
            _ if is_partial_answer => ("silence", "body stalls"),
            _ if is_drip => ("drip", "a byte at a time"),
            (Some(ArrowKind::Accepted | ArrowKind::Success | ArrowKind::Error), _) => {
                ("silence", "slow")
            }
            _ => ("silence", "silent"),
        };
        let path = if is_drip {
            drips(x, top, bottom)
        } else {
            format!("M{x} {top:.1}V{bottom:.1}")
        };
        bars.push(WaitBar {
            arrow: index,
            class,
            path,
            label,
            label_x,
            label_y: label_y(timeline, top, bottom),
            anchor,
        });
    }
    bars
}

/// Where to label a bar: in the middle of its longest part that is clear of the limits' labels.
fn label_y(timeline: &Timeline, top: f64, bottom: f64) -> Option<f64> {
    if bottom - top <= MIN_LABELLED_HEIGHT {
        return None;
    }
    let mut clear_parts = Vec::new();
    let mut from = top;
    for place in timeline.places() {
        if matches!(place.item, Item::Limit(_)) && (top..bottom).contains(&place.y) {
            clear_parts.push(from..place.y - TEXT_HEIGHT);
            from = place.y + TEXT_HEIGHT / 2.0;
        }
    }
    clear_parts.push(from..bottom);
    let height = |part: &Range<f64>| part.end - part.start;
    let longest = clear_parts
        .into_iter()
        .max_by(|a, b| height(a).total_cmp(&height(b)))?;
    (height(&longest) >= TEXT_HEIGHT).then(|| longest.start.midpoint(longest.end))
}

/// The path data for a column of small arrows, from the lifeline at `x` towards the sender.
fn drips(x: f64, top: f64, bottom: f64) -> String {
    let mut data = String::new();
    let mut y = top + DRIP_PITCH;
    while y < bottom - DRIP_PITCH / 2.0 {
        data += &format!("M{x} {y:.1}h-26m6-5l-6 5l6 5");
        y += DRIP_PITCH;
    }
    data
}
