//! What the servers of every service share: the armed scenario, and the order of events.
//!
//! The lock covers choosing a step and giving an event its place. The journal is written outside
//! it, and events are logged and judged on another thread.

mod armed;
mod backlog;
mod decider;
mod locked;
mod player;
mod shared;

pub use self::{
    armed::{ArmOptions, ArmedScenario},
    decider::ServiceState,
    locked::State,
    player::{LinkState, Occasion, Player},
    shared::Shared,
};
