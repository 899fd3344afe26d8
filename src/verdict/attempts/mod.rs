//! What every service needs to group attempts into calls.

mod attempt;
mod cutoff;
mod groups;
mod ids;
mod launch;
mod open;

pub use self::{
    attempt::{Attempt, CallKey, Identity, Reception, Report, SentHead},
    cutoff::Cutoff,
    groups::{GroupCounter, PlaceInScenario, call_number},
    ids::{CallId, CallIds},
    launch::{CommandFailure, Launch},
    open::{OpenCall, OpenCalls},
};
