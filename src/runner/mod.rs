//! The engine of `run` and `demo`. It loads a scenario, lets the GMLC recover, has a call placed,
//! waits for the attempts, and repeats the call while the result is undecided.
//!
//! Start at [`Runner::play`], which plays one scenario. [`Runner::play_all`] plays a list of them in
//! turn, and [`Jobs`] plays several side by side.
//!
//! | Folder | Job |
//! |---|---|
//! | `catalogue/` | Finds the scenarios that the user named |
//! | `callers/` | Who places a call: the user's command, or a person |
//! | `target/` | Where the servers are: in this process, or in a simulator elsewhere |
//! | `placing/` | When and how a scenario's calls are placed: one at a time, or many |
//! | `search/` | `explore` and `shrink`, which make their own scenarios |
//! | `journals/` | Copies several journals into one |

mod callers;
pub mod catalogue;
mod gmlc_log;
mod in_turn;
mod journals;
mod options;
mod placing;
mod progress;
pub mod search;
mod side_by_side;
mod target;

#[cfg(test)]
pub use self::placing::{pacing, plan};
pub use self::{
    callers::{Caller, NextAction, before::Before, command::Command, person},
    in_turn::Runner,
    journals::shards::JoinedShards,
    options::{ExpectedNumber, RunOptions},
    progress::RunEvent,
    side_by_side::Jobs,
    target::{Target, attached::Attached, messages},
};
