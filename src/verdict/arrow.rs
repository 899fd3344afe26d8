//! One arrow of a call's sequence diagram.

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
    /// At the GMLC alone.
    GaveUp,
}

impl ArrowKind {
    pub fn name(self) -> &'static str {
        [
            "sent", "lost", "accepted", "success", "error", "refusal", "broken", "gave-up",
        ][self as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Arrow {
    pub at: Micros,
    /// The index of its attempt, unless it is only news of an SMPP link.
    pub attempt: Option<usize>,
    pub server: Server,
    pub mark: ArrowKind,
    /// Our own words, never a sender's.
    pub label: String,
}
