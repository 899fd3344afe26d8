//! What the servers of every service share: the loaded scenario, and the order of events.
//!
//! The lock covers choosing a step, giving an event its place, and loading a scenario. Writing the
//! journal, logging and judging happen outside it.

mod backlog;
mod decider;
mod loaded;
mod locked;
mod marking;
mod player;
mod recorder;

pub use self::{
    decider::ServiceState,
    loaded::{LoadOptions, LoadedScenario},
    locked::{Recorded, State},
    marking::Marking,
    player::{LinkState, Occasion, Player},
    recorder::Recorder,
};
