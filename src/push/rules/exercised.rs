//! Whether a push scenario tested what it set out to.

use crate::{
    journal::{Roles, Settings},
    pair::Server,
    verdict::ScenarioResults,
};

pub fn why_not_exercised(scenario: &ScenarioResults, settings: &Settings) -> Option<&'static str> {
    let reason = if scenario.calls() == 0 {
        "No call came. Check that the GMLC POSTs its report to the URLs that the simulator \
             gave."
    } else if scenario.has_tested_its_faults() {
        return None;
    } else if scenario.missed_the_tls_port() {
        "No call met the fault, which acts on the HTTPS port only. Use --https."
    } else if scenario.armed.begin_at == Some(Server::Secondary) && !scenario.began_at_secondary {
        "No call met the fault: it is at the secondary, and the primary gave no reason to go \
             there."
    } else if scenario.armed.begin_at != Some(Server::Secondary)
        && scenario.began_at_secondary
        && settings.roles == Roles::Fixed
    {
        "No call met the fault, because calls began at the secondary. Check that the GMLC's \
             two addresses are not swapped. If it may start at either server (3.3.3 note 4), use \
             --roles first-contact."
    } else {
        "No call met the fault, so failover was not tested. `eclips-sim check` says which \
             attempts would meet it."
    };
    Some(reason)
}
