//! What the servers of every service share: the armed scenario, and the order of events.
//!
//! The lock covers choosing a step, giving an event its place, and arming a scenario. Writing the
//! journal, logging and judging happen outside it.

mod armed;
mod backlog;
mod decider;
mod locked;
mod marking;
mod player;
mod shared;

pub use self::{
    armed::{ArmOptions, ArmedScenario},
    decider::ServiceState,
    locked::State,
    marking::Marking,
    player::{LinkState, Occasion, Player},
    shared::Shared,
};
