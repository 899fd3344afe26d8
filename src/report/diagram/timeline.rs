//! Where each moment of a call goes on a diagram's one time axis.
//!
//! Arrows, limits and ticks all get their y coordinate from here, so a later one is always lower.
//! The axis has one scale, except where items would be too close to read. There it is stretched,
//! and the diagram shows that it is.

use std::ops::Range;

use crate::micros::Micros;

/// Something that is drawn on the axis. Items at the same moment are drawn in the order of these
/// variants, so that an event exactly at a limit appears to be in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Item {
    /// The arrow with this index.
    Arrow(usize),
    /// The line of the time limit with this index, which is where its tolerance ends.
    Limit(usize),
    /// The end of an overrun, if no arrow is there.
    OverrunEnd,
    /// A labelled whole second.
    Tick,
}

impl Item {
    /// The least distance between this item and the one above it. Arrows and limits need the most,
    /// because their labels are drawn over them.
    fn min_gap_below(self, above: Self) -> f64 {
        match (above, self) {
            (Self::Arrow(_), Self::Arrow(_)) => 38.0,
            (Self::Limit(_), Self::Arrow(_) | Self::OverrunEnd) => 34.0,
            (Self::Arrow(_), Self::Limit(_)) => 34.0,
            (_, Self::Arrow(_)) | (Self::Limit(_), Self::Limit(_)) => 30.0,
            _ => 21.0,
        }
    }
}

/// An item and its position on the axis.
pub struct PlacedItem {
    pub at: Micros,
    pub item: Item,
    pub y: f64,
    /// Whether the axis is stretched between the item above and this one.
    pub stretched: bool,
    /// Whether an arrow or a limit is labelled with its time. Of several times that read the same,
    /// only the first is shown.
    pub shows_time: bool,
}

pub struct Timeline(Vec<PlacedItem>);

impl Timeline {
    /// The height that the time from 0 to `span` has where nothing is stretched.
    const HEIGHT: f64 = 320.0;
    /// A shorter call is drawn at the scale of one that is this long.
    const MIN_SPAN: Micros = Micros::secs(6);
    /// A gap that is widened by no more than this is not shown as stretched.
    const UNNOTICEABLE_STRETCH: f64 = 2.0;
    /// The minimum gaps are multiplied by this where there is room.
    const ROOMY_GAP_FACTOR: f64 = 1.4;
    /// The minimum gaps are widened only if they then take up no more than this part of the room.
    const MAX_SHARE_OF_ROOMY_GAPS: f64 = 0.85;
    /// How many times the search for the scale that fills the room halves its range.
    const SEARCH_STEPS: usize = 16;

    /// Lays out the items of a call that lasts for `span`. `top` is the y coordinate of time 0.
    pub fn new(mut items: Vec<(Micros, Item)>, span: Micros, top: f64) -> Self {
        items.sort();
        let height_per_ms = Self::HEIGHT / span.max(Self::MIN_SPAN).as_ms();
        Self::at_scale(&items, top, height_per_ms, 1.0).with_times()
    }

    /// Lays out the items at the scale at which they fill `room`, which is a range of y coordinates.
    /// If they cannot fit, the ticks are left out, and the rest reach past its end as they need to.
    pub fn filling(
        mut items: Vec<(Micros, Item)>,
        span: Micros,
        room: Range<f64>,
        least_gap_factor: f64,
    ) -> Self {
        items.sort();
        let height = room.end - room.start;
        let least_height = |factor| Self::at_scale(&items, 0.0, 0.0, factor).foot();
        let mut gap_factor = least_gap_factor;
        if least_height(Self::ROOMY_GAP_FACTOR) <= height * Self::MAX_SHARE_OF_ROOMY_GAPS {
            gap_factor = Self::ROOMY_GAP_FACTOR;
        } else if least_height(gap_factor) > height && items.iter().any(|it| it.1 != Item::Tick) {
            items.retain(|(_, item)| *item != Item::Tick);
        }
        let at_scale =
            |height_per_ms| Self::at_scale(&items, room.start, height_per_ms, gap_factor);
        let mut fits = 0.0;
        let mut too_large = height.max(0.0) / span.as_ms();
        for _ in 0..Self::SEARCH_STEPS {
            let middle = f64::midpoint(fits, too_large);
            if at_scale(middle).foot() <= room.end {
                fits = middle;
            } else {
                too_large = middle;
            }
        }
        at_scale(fits).with_times()
    }

    /// Lays out items that are in order.
    fn at_scale(items: &[(Micros, Item)], top: f64, height_per_ms: f64, gap_factor: f64) -> Self {
        let mut places: Vec<PlacedItem> = Vec::new();
        for &(at, item) in items {
            let y;
            let mut stretched = false;
            if let Some(above) = places.last() {
                let gap_to_scale = height_per_ms * (at - above.at).as_ms();
                let min_gap = item.min_gap_below(above.item) * gap_factor;
                y = above.y + gap_to_scale.max(min_gap);
                stretched = min_gap > gap_to_scale + Self::UNNOTICEABLE_STRETCH;
            } else {
                y = top + height_per_ms * at.as_ms();
            }
            places.push(PlacedItem {
                at,
                item,
                y,
                stretched,
                shows_time: false,
            });
        }
        Self(places)
    }

    fn with_times(mut self) -> Self {
        let mut time_above = String::new();
        for place in &mut self.0 {
            if matches!(place.item, Item::Arrow(_) | Item::Limit(_)) {
                let time = place.at.to_string();
                place.shows_time = time != time_above;
                time_above = time;
            }
        }
        self
    }

    pub fn places(&self) -> &[PlacedItem] {
        &self.0
    }

    /// The place of an item that the timeline was made with.
    pub fn place(&self, item: Item) -> &PlacedItem {
        let place = self.0.iter().find(|place| place.item == item);
        place.expect("only ticks are ever left out")
    }

    /// The y coordinate of the last item.
    pub fn foot(&self) -> f64 {
        self.0.last().map_or(0.0, |place| place.y)
    }

    /// The y coordinate of a moment that has no item of its own, interpolated between the items on
    /// either side. Without an item on both sides, it is the end of the axis.
    pub fn y_at(&self, at: Micros) -> f64 {
        let (earlier, later) = self
            .0
            .split_at(self.0.partition_point(|place| place.at <= at));
        let (Some(above), Some(below)) = (earlier.last(), later.first()) else {
            return self.foot();
        };
        let elapsed_ms = (at - above.at).as_ms();
        let gap_ms = (below.at - above.at).as_ms();
        above.y + (below.y - above.y) * elapsed_ms / gap_ms
    }
}
