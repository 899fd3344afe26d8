//! Puts the services' servers, the journal and the judge together, and starts and stops them.

mod pressure;
mod reachability;
mod servers;
mod simulation;
#[cfg(test)]
mod tests;
mod threads;

pub use self::{
    servers::{Options, Servers},
    simulation::{Simulation, WalkPlan},
};
