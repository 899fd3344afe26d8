//! Whatever makes the GMLC place a call.

use super::messages::Settle;
use crate::{
    Error,
    service::{CommandKind, Variables},
};

/// What follows a scenario.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Then {
    Next,
    Repeat,
    Stop,
}

pub trait Caller {
    /// Whether it is a person, who cannot say when the call was placed. Their `place` returns only
    /// if they give up, and is dropped once the call has come.
    const IS_PERSON: bool = false;

    /// Places a call with each set of variables, all at once. Returns when it has done its part.
    async fn place(&mut self, calls: &[Variables], kind: CommandKind) -> Result<Settle, Error>;

    /// The watch is over.
    async fn hang_up(&mut self) {}

    /// The scenario has been judged, or skipped.
    async fn review(&mut self) -> Then {
        Then::Next
    }
}
