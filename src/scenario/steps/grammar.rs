//! All that differs between a push scenario and an AML scenario.

use super::{Step, aml, push};
use crate::{
    journal::ServiceId,
    scenario::yaml::{Node, Parsed},
};

/// How to read one service's steps, and the phrases that errors and descriptions of a script use
/// for that service.
pub struct Grammar {
    pub read_step: fn(&Node) -> Parsed<Step>,
    /// Names a first attempt, in the description of a script.
    pub first_attempt: &'static str,
    /// Why no step can follow a success in a list.
    pub success_is_final: &'static str,
    /// Names one of this service's steps, for when it is found in another service's scenario.
    pub own_step: &'static str,
    /// Why a scenario may not have the key `failover`. `None` if it may.
    pub no_failover_process: Option<&'static str>,
}

impl Grammar {
    pub fn of(service: ServiceId) -> Self {
        match service {
            ServiceId::Push => Self {
                read_step: push::read_step,
                first_attempt: "a call's first attempt",
                success_is_final: "the 200 before it ends the call",
                own_step: "a step for an ECLIPS server",
                no_failover_process: None,
            },
            ServiceId::Aml => Self {
                read_step: aml::read_step,
                first_attempt: "a message's first attempt",
                success_is_final: "the `ok` before it accepts the message",
                own_step: "a step for an SMPP link",
                no_failover_process: Some(
                    "AML has no failover process, because the sender may use either link and make \
                     any number of attempts",
                ),
            },
        }
    }
}
