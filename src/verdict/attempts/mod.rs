//! What every service needs to group attempts into calls.

mod attempt;
mod groups;
mod ids;
mod launch;
mod open;
mod watch_end;

pub use self::{
    attempt::{Attempt, CallKey, Identity, Reception, Report},
    groups::{GroupCounter, PlaceInScenario},
    ids::{CallId, CallIds},
    launch::{CommandFailure, Launch},
    open::{OpenCall, OpenCalls},
    watch_end::WatchEnd,
};
