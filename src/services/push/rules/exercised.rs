//! Whether a push scenario tested what it set out to.

use crate::{
    journal::{Roles, Settings},
    pair::Server,
    verdict::{ScenarioResults, Statement},
};

pub fn why_not_exercised(scenario: &ScenarioResults, settings: &Settings) -> Option<Statement> {
    let reason = if scenario.calls() == 0 {
        Statement::new("No call arrived").advice(
            "Check that the GMLC POSTs its location report to the URLs that the simulator gave.",
        )
    } else if scenario.has_tested_its_faults() && !is_renewal_missed(scenario) {
        return None;
    } else if scenario.missed_the_tls_port() {
        Statement::new("No call hit the fault, because it applies only to the HTTPS port")
            .advice("Add --https, and send to the https:// URLs.")
    } else if scenario.loaded.begin_at == Some(Server::Secondary) && !scenario.began_at_secondary {
        Statement::new(
            "No call hit the fault, because it is at the secondary and nothing at the primary \
             made the GMLC go there",
        )
        .advice("To make the GMLC fail over to it, give the primary a fault too.")
    } else if scenario.loaded.begin_at != Some(Server::Secondary)
        && scenario.began_at_secondary
        && settings.roles == Roles::Fixed
    {
        if scenario.has_begun_at_primary() {
            Statement::new("No call hit the fault, because calls began at the secondary")
                .because(
                    "The GMLC has begun other calls at the primary, so it may stay at the \
                     secondary after a failover, which 3.3.3 note 4 allows.",
                )
                .advice("Add --roles first-contact, or restart the GMLC before this scenario.")
        } else {
            Statement::new("No call hit the fault, because calls began at the secondary").advice(
                "Check that the GMLC's two addresses are not swapped. If the GMLC may start at \
                 either server (3.3.3 note 4), add --roles first-contact.",
            )
        }
    } else {
        Statement::new("No call hit the fault, so failover was not tested")
            .advice("Run `eclips-sim check` on the scenario to see which attempts would hit it.")
    };
    Some(reason)
}

/// A renewed certificate is not a fault, so a call can meet every fault without being shown it.
fn is_renewal_missed(scenario: &ScenarioResults) -> bool {
    scenario.loaded.needs_renewal && scenario.missed_the_tls_port() && !scenario.has_failed()
}
