//! The engine of `run` and `demo`. It loads a scenario, lets the GMLC recover, has a call placed,
//! waits for the attempts, and repeats the call while the result is undecided.

mod attach;
mod caller;
pub mod catalogue;
mod command;
mod event;
mod groups;
mod jobs;
mod lingering;
pub mod messages;
mod numbers;
mod options;
mod output;
pub mod pacing;
pub mod person;
pub mod plan;
mod play;
mod prepare;
mod remote;
mod round;
mod shards;
mod target;
mod transcript;
mod watch;

pub use self::{
    attach::Attached,
    caller::{Caller, NextAction},
    command::{Before, Command},
    event::RunEvent,
    jobs::Jobs,
    options::{ExpectedNumber, RunOptions},
    play::Runner,
    shards::JoinedShards,
    target::Target,
};
