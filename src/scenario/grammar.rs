//! What the scenario parser needs to know of a service.

use super::{
    steps::Step,
    yaml::{Node, Parsed},
};
use crate::journal::ServiceId;

/// Reads one service's steps. The rest of a scenario is the same for every service.
pub trait Grammar: Sync {
    fn service(&self) -> ServiceId;

    fn step(&self, node: &Node) -> Parsed<Step>;

    /// The step that `ok` stands for.
    fn healthy_step(&self) -> Step;

    fn phrases(&self) -> &'static Phrases;
}

/// The service's own words, for errors and for descriptions of a script.
pub struct Phrases {
    /// "a call's first attempt".
    pub first_attempt: &'static str,
    /// Why no step can follow a success in a list: "the 200 before it ends the call".
    pub success_is_final: &'static str,
    /// "a step for an SMPP link".
    pub own_step: &'static str,
    /// Why a scenario may not have the key `failover`. `None` if it may.
    pub no_failover_process: Option<&'static str>,
}
