//! Whether a runner has begun a launch or a group of calls. That decides which events it may record
//! next.

use crate::{journal::EventKind, verdict::attempts::Cutoff};

#[derive(Clone, Copy, PartialEq)]
pub enum Marking {
    Nothing,
    /// A launch has begun, and has yet to be settled.
    Launch,
    /// A group has begun, and has had this many calls placed.
    Group {
        placed: u32,
    },
}

impl Marking {
    pub(super) fn after(self, event: &EventKind) -> Self {
        match (self, event) {
            (_, EventKind::Launched { .. }) => Self::Launch,
            _ if Cutoff::of(event).is_some() => Self::Nothing,
            (Self::Nothing | Self::Group { .. }, EventKind::Group(reached))
                if reached.in_force().is_some() =>
            {
                Self::Group { placed: 0 }
            }
            (Self::Group { placed }, EventKind::Placed { .. }) => Self::Group {
                placed: placed.saturating_add(1),
            },
            _ => self,
        }
    }
}
