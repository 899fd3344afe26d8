//! Whether an AML scenario tested what it set out to.

use crate::{
    journal::{Roles, Settings},
    verdict::{Certificate, ScenarioResults},
};

pub fn why_not_exercised(scenario: &ScenarioResults, settings: &Settings) -> Option<&'static str> {
    let reason = if scenario.own_calls == 0 {
        "No AML message came. Check that the sender binds to the two links, with the system id \
         and password that the simulator has."
    } else if scenario.certificate == Certificate::Due && !scenario.has_failed() {
        "A link was dropped for its bad certificate, and the sender did not come back to be shown \
         it. Shorten its delay before reconnecting, or raise --deliver-within."
    } else if scenario.has_tested_its_faults() {
        return None;
    } else if scenario.missed_the_tls_port() {
        "No message met the fault, which acts on the TLS port only. Use --https."
    } else if settings.roles == Roles::FirstContact {
        "No message met the fault, so redundancy was not tested. The sender never tried the link \
         that has it: have it bind both, or use --repeat."
    } else {
        "No message met the fault, so redundancy was not tested. If the sender may use either \
         link first, have it bind both, or use --repeat. For a fault that leaves the link \
         bound, --roles first-contact will do."
    };
    Some(reason)
}
