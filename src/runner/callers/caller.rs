//! Whatever makes the GMLC place a call.

use crate::runner::messages::Settle;
use crate::{
    Error,
    services::common::{CommandKind, Variables},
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

    /// Whatever is at work on one call of a scenario of many.
    type Started;

    /// Places one call for each set of variables, all at once. Returns how the caller ended.
    async fn place(&mut self, calls: &[Variables], kind: CommandKind) -> Result<Settle, Error>;

    /// Starts to place one call, which may overlap others.
    fn start(&mut self, call: &Variables, kind: CommandKind) -> Result<Self::Started, Error>;

    /// How the caller ended, if it has, or that it has run for too long and must be stopped.
    fn ending(&mut self, started: &mut Self::Started) -> Option<Settle>;

    fn stop(&mut self, _: &Self::Started) {}

    /// Takes back what was started for a call that is over.
    fn retire(&mut self, _: Self::Started) {}

    /// Whether anything that `place` started is still running.
    fn has_left_work_running(&self) -> bool {
        false
    }

    /// Stops whatever `place` or `start` left running. This is called when the launch is over.
    async fn stop_commands(&mut self) {}

    /// What was printed since this was last asked, if that is being kept.
    async fn take_output(&mut self) -> Option<String> {
        None
    }

    /// Chooses what to do next, once the scenario has been judged or skipped.
    async fn review(&mut self) -> NextAction {
        NextAction::Next
    }
}
