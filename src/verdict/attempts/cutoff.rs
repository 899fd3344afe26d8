//! After one of these events no more attempts can come, so every open call is judged.

use crate::journal::EventKind;

#[derive(Clone, Copy)]
pub enum Cutoff<'a> {
    /// Another scenario or launch has begun, or the simulator was reset or stopped.
    Interrupted,
    /// The wait for the launch's attempts is over. The text says how the user's command ended.
    Settled(&'a str),
    /// The user's command had to be stopped.
    TimedOut(&'a str),
    /// The person who was to place the call chose not to.
    Skipped(&'a str),
}

impl<'a> Cutoff<'a> {
    /// The cutoff that the event is, if it is one.
    pub fn of(event: &'a EventKind) -> Option<Self> {
        match event {
            EventKind::ScenarioLoaded(_)
            | EventKind::Launched { .. }
            | EventKind::Reset { .. }
            | EventKind::Stopped { .. } => Some(Self::Interrupted),
            EventKind::Settled {
                command,
                skipped: true,
                ..
            } => Some(Self::Skipped(command)),
            EventKind::Settled {
                command,
                timed_out: true,
                ..
            } => Some(Self::TimedOut(command)),
            EventKind::Settled { command, .. } => Some(Self::Settled(command)),
            _ => None,
        }
    }

    /// Whether the sender was given all of its time.
    pub fn is_complete(self) -> bool {
        matches!(self, Self::Settled(_) | Self::Skipped(_))
    }

    /// How the user's command ended, unless the wait was interrupted.
    pub fn command(self) -> Option<&'a str> {
        match self {
            Self::Interrupted => None,
            Self::Settled(command) | Self::TimedOut(command) | Self::Skipped(command) => {
                Some(command)
            }
        }
    }
}
