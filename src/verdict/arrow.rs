//! The arrows and the time limits of a call's sequence diagram.

use super::Level;
use crate::{micros::Micros, pair::Server};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArrowKind {
    /// From the GMLC, and it arrives.
    Sent,
    /// From the GMLC, and nothing answers it.
    Lost,
    Accepted,
    Success,
    Error,
    Refusal,
    Broken,
    /// The GMLC stopped waiting. This is drawn at the GMLC, and reaches no server.
    GaveUp,
}

impl ArrowKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sent => "sent",
            Self::Lost => "lost",
            Self::Accepted => "accepted",
            Self::Success => "success",
            Self::Error => "error",
            Self::Refusal => "refusal",
            Self::Broken => "broken",
            Self::GaveUp => "gave-up",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Arrow {
    pub at: Micros,
    /// The index of its attempt, or `None` for an event on an SMPP link.
    pub attempt: Option<usize>,
    pub server: Server,
    pub kind: ArrowKind,
    /// The simulator always writes this text. It never comes from a sender.
    pub label: String,
}

/// A time limit, which a diagram draws as a line where its tolerance ends.
#[derive(Clone, Debug)]
pub struct TimeLimit {
    /// The limit itself, without the tolerance.
    pub at: Micros,
    pub label: &'static str,
    /// False if a sender may cross it without failing, because a later line decides.
    pub decides: bool,
    /// Present only if the call has a finding for crossing this line.
    pub overrun: Option<Overrun>,
}

impl TimeLimit {
    pub fn new(at: Micros, label: &'static str) -> Self {
        Self {
            at,
            label,
            decides: true,
            overrun: None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Overrun {
    /// When the sender did what was due, or was last known to be waiting.
    pub until: Micros,
    /// The level of the finding.
    pub level: Level,
}
