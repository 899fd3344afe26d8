//! Whether an AML scenario tested what it set out to.
//!
//! A link that is disconnected, dead or unbound counts as a fault that the sender hit. A bad
//! certificate counts only once the sender has reconnected and seen it.

use crate::{
    journal::{Roles, Settings},
    verdict::{Certificate, ScenarioResults, Statement},
};

pub fn why_not_exercised(scenario: &ScenarioResults, settings: &Settings) -> Option<Statement> {
    let reason = if scenario.own_calls == 0 {
        Statement::new("No AML message arrived, so nothing was tested").advice(
            "Check that the sender binds (logs in) to the two links with the simulator's system id \
             and password.",
        )
    } else if scenario.certificate == Certificate::Due && !scenario.has_failed() {
        Statement::new(
            "The simulator closed a link so that it could show a bad certificate on the next \
             connection, but the sender did not reconnect in time",
        )
        .advice("Shorten the sender's delay before reconnecting, or raise --deliver-within.")
    } else if scenario.has_tested_its_faults() {
        return None;
    } else if scenario.missed_the_tls_port() {
        Statement::new(
            "No message hit the scenario's fault, because that fault affects only the TLS port",
        )
        .advice("Add --https.")
    } else if settings.roles == Roles::FirstContact {
        Statement::new(
            "No message hit the scenario's fault, so failover between the links was not tested",
        )
        .because("The sender never tried the link that has the fault.")
        .advice("Make it bind to both links, or use --repeat to run the scenario several times.")
    } else {
        Statement::new(
            "No message hit the scenario's fault, so failover between the links was not tested",
        )
        .advice(
            "If the sender may use either link first, make it bind to both, or use --repeat to run \
             the scenario several times. If the fault leaves the link bound, you can instead add \
             --roles first-contact, which gives the primary's steps to the link that the sender \
             tries first.",
        )
    };
    Some(reason)
}
