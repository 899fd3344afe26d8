//! Whatever makes the GMLC place a call: the user's command, a person, or the demo's reference sender.

pub mod before;
pub mod command;
mod output;
pub mod person;
mod process;

use crate::{
    Error,
    runner::messages::Settle,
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

    /// Whether the caller is itself the GMLC, so that [`Self::restart`] restarts that.
    const IS_GMLC: bool = false;

    /// The process or task that is placing one call, in a scenario of many calls.
    type Started;

    /// Places one call for each set of variables, all at once. Returns how the caller ended.
    async fn place(&mut self, calls: &[Variables], kind: CommandKind) -> Result<Settle, Error>;

    /// Starts to place one call, which may overlap others.
    fn start(&mut self, call: &Variables, kind: CommandKind) -> Result<Self::Started, Error>;

    /// How the caller ended, if it has, or that it has run for too long and must be stopped.
    fn ending(&mut self, started: &mut Self::Started) -> Option<Settle>;

    fn stop(&mut self, _: &Self::Started) {}

    fn restart(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Takes over the process or task of a call that is over, to clean it up later.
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
