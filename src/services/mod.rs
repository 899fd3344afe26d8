//! The two services, push and AML, and what they share. The rest of the code reaches them through
//! this list, and names neither of them.

pub mod aml;
pub mod common;
mod launcher;
pub mod push;
pub mod state;

use std::{collections::BTreeSet, sync::Arc};

use self::common::{Service, Setup, Wording};
pub use self::launcher::Launcher;
use crate::{journal::ServiceId, scenario::Scenario};

/// A scenario is for this service unless it says otherwise, and its servers always run.
pub static MAIN: &Service = &push::SERVICE;
/// [`MAIN`] comes first.
pub static ALL: [&Service; ServiceId::ALL.len()] = [&push::SERVICE, &aml::SERVICE];

pub fn get(id: ServiceId) -> &'static Service {
    match id {
        ServiceId::Push => &push::SERVICE,
        ServiceId::Aml => &aml::SERVICE,
    }
}

pub fn wording(id: ServiceId) -> &'static Wording {
    &get(id).wording
}

/// Default options for each service besides [`MAIN`] that these scenarios need.
pub fn setups_for<'a>(scenarios: impl IntoIterator<Item = &'a Scenario>) -> Vec<Arc<dyn Setup>> {
    let needed: BTreeSet<_> = scenarios
        .into_iter()
        .map(|scenario| scenario.service)
        .collect();
    let others = needed.into_iter().filter(|id| *id != MAIN.id);
    others.map(|id| (get(id).default_setup)()).collect()
}

#[cfg(test)]
mod tests {
    use crate::{journal::Failover, verdict::Rule};

    /// Whether a rule's citation, such as "Tables 7, 8", names the clause or a part of it.
    fn cites(citation: &str, clause: &str) -> bool {
        let citation = citation.replace("Tables 7, 8", "Table 7, Table 8");
        citation.split(", ").any(|cited| match clause {
            "Tables 1-6" => cited == clause || cited == "Table 1",
            _ => match clause.strip_prefix("G557.6 ") {
                Some(number) => cited.starts_with(number),
                None => cited == clause,
            },
        })
    }

    #[test]
    fn each_clause_lists_the_rules_that_cite_it() {
        for wording in super::ALL.map(|service| &service.wording) {
            for clause in (wording.clauses)(Failover::Recommended) {
                let own = Rule::ALL.iter().copied();
                let citing = own.filter(|rule| {
                    rule.standard() == wording.standard && cites(rule.clause(), clause.name)
                });
                assert_eq!(Vec::from_iter(citing), clause.rules, "{}", clause.name);
            }
        }
    }
}
