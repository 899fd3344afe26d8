//! Where each moment of a call goes on a diagram's one time axis.
//!
//! Marks, limits and ticks all take their height from here, so whatever is later is lower. Time runs
//! at one scale, except where marks are too close to read: there the axis is stretched, and says so.

use crate::micros::Micros;

/// What has a place on the axis. At one moment, a mark is still in time for a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Item {
    /// The beat with this index.
    ArrowKind(usize),
    /// The limit with this index, and the end of its tolerance.
    Limit(usize),
    Grace(usize),
    Tick,
}

impl Item {
    /// The room that it needs below the item above. A mark has its label over it.
    fn room_after(self, above: Self) -> f64 {
        match (above, self) {
            (Self::ArrowKind(_), Self::ArrowKind(_)) => 38.0,
            (Self::Limit(_), Self::ArrowKind(_)) => 34.0,
            (_, Self::ArrowKind(_)) => 30.0,
            (Self::ArrowKind(_) | Self::Limit(_), Self::Grace(_)) => 12.0,
            _ => 21.0,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Place {
    pub at: Micros,
    pub item: Item,
    pub y: f64,
    /// Whether the axis is stretched on the way here.
    pub stretched: bool,
}

pub struct Timeline(Vec<Place>);

impl Timeline {
    /// The height that the time from 0 to `span` has where nothing is stretched.
    const HEIGHT: f64 = 320.0;

    pub fn new(mut items: Vec<(Micros, Item)>, span: Micros, top: f64) -> Self {
        items.sort();
        let scale = Self::HEIGHT / span.max(Micros::secs(6)).as_ms();
        let mut places: Vec<Place> = Vec::new();
        for (at, item) in items {
            let (y, stretched) = places
                .last()
                .map_or((top + scale * at.as_ms(), false), |above| {
                    let (to_scale, needed) =
                        (scale * (at - above.at).as_ms(), item.room_after(above.item));
                    (above.y + to_scale.max(needed), needed > to_scale + 2.0)
                });
            places.push(Place {
                at,
                item,
                y,
                stretched,
            });
        }
        Self(places)
    }

    pub fn places(&self) -> &[Place] {
        &self.0
    }

    pub fn of(&self, item: Item) -> f64 {
        self.0
            .iter()
            .find(|place| place.item == item)
            .map_or(0.0, |place| place.y)
    }

    pub fn foot(&self) -> f64 {
        self.0.last().map_or(0.0, |place| place.y)
    }

    /// The height of a moment that has no item of its own.
    pub fn height_at(&self, at: Micros) -> f64 {
        let next = self.0.partition_point(|place| place.at <= at);
        match (
            next.checked_sub(1).map(|index| self.0[index]),
            self.0.get(next),
        ) {
            (Some(above), Some(below)) => {
                above.y
                    + (below.y - above.y) * (at - above.at).as_ms() / (below.at - above.at).as_ms()
            }
            _ => self.foot(),
        }
    }
}
