//! Puts the services' servers, the journal and the judge together, and starts and stops them.

pub mod judge;
mod pressure;
pub mod replay;
mod servers;
mod simulation;
#[cfg(test)]
mod tests;
mod threads;

pub use self::{
    servers::{Options, Servers},
    simulation::{ManualRunPlan, Simulation},
};
