//! The signs that calls are drawn with, and the words that explain the picture.

use std::collections::BTreeSet;

use crate::verdict::{CallResult, Grade, Mark, Outage};

/// What a legend says if the time axis is not to scale.
pub const STRETCHED: &str = "Short periods are drawn wider.";

/// Ordered from best to worst. Where marks fall on one another, the worst is the one that shows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sign {
    Delivered,
    Undeliverable,
    Undecided,
    /// The call broke a rule, but was not lost.
    Failed,
    Lost,
}

impl Sign {
    pub fn of(mark: &Mark) -> Self {
        match (mark.result, mark.verdict) {
            (CallResult::Lost, _) => Self::Lost,
            (_, Grade::Fail) => Self::Failed,
            (CallResult::Undecided, _) | (_, Grade::Inconclusive) => Self::Undecided,
            (CallResult::Undeliverable, _) => Self::Undeliverable,
            (CallResult::Primary | CallResult::Secondary, _) => Self::Delivered,
        }
    }

    /// The signs that the picture uses.
    pub fn used_in(outage: &Outage) -> BTreeSet<Self> {
        outage.marks.iter().map(Self::of).collect()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Delivered => "delivered",
            Self::Undeliverable => "undeliverable",
            Self::Undecided => "undecided",
            Self::Failed => "failed",
            Self::Lost => "lost",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Undeliverable => "undeliverable (expected)",
            Self::Failed => "broke a rule",
            Self::Delivered | Self::Undecided | Self::Lost => self.name(),
        }
    }
}
