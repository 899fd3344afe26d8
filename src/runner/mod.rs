//! The engine of `run` and `demo`. It loads a scenario, lets the GMLC recover, has a call placed,
//! waits for the attempts, and repeats the call while the result is undecided.

mod callers;
pub mod catalogue;
mod event;
mod in_turn;
mod journals;
mod options;
mod placing;
mod side_by_side;
mod target;

use self::{
    callers::{caller, output},
    journals::{lingering, transcript},
    placing::{round, wait},
};
pub use self::{
    callers::{
        caller::{Caller, NextAction},
        command::{Before, Command},
        person,
    },
    event::RunEvent,
    in_turn::Runner,
    journals::shards::JoinedShards,
    options::{ExpectedNumber, RunOptions},
    placing::{pacing, plan},
    side_by_side::Jobs,
    target::{Target, attached::Attached, messages},
};
