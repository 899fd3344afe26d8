//! Whatever makes the GMLC place a call.

use super::messages::Settle;
use crate::{
    Error,
    service::{CommandKind, Variables},
};

/// What to do after a scenario has been played.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NextAction {
    Next,
    Repeat,
    Stop,
}

pub trait Caller {
    /// Whether the caller is a person, who cannot say when the call was placed. A person's `place`
    /// returns only if they skip the call or stop, and is dropped once the call has arrived.
    const IS_PERSON: bool = false;

    /// Places one call for each set of variables, all at once. Returns how the caller ended.
    async fn place(&mut self, calls: &[Variables], kind: CommandKind) -> Result<Settle, Error>;

    /// Stops whatever `place` left running. This is called when the launch is over.
    async fn stop_commands(&mut self) {}

    /// Chooses what to do next, once the scenario has been judged or skipped.
    async fn review(&mut self) -> NextAction {
        NextAction::Next
    }
}
