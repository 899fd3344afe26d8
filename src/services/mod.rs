//! The list of services. Shared code reaches them through here, and names none of them.

pub mod aml;
pub mod common;
pub mod push;
pub mod state;

use std::{collections::BTreeSet, sync::Arc};

use self::{
    aml::AmlService,
    common::{Service, Setup, Wording},
    push::PushService,
};
use crate::{
    journal::ServiceId,
    scenario::{self, Builtin, Parsed, Scenario, Suite},
};

/// A scenario is for this service unless it says otherwise, and its servers always run.
pub static MAIN: &dyn Service = &PushService;
/// [`MAIN`] comes first.
pub static ALL: [&dyn Service; ServiceId::ALL.len()] = [&PushService, &AmlService];

pub fn get(id: ServiceId) -> &'static dyn Service {
    match id {
        ServiceId::Push => &PushService,
        ServiceId::Aml => &AmlService,
    }
}

/// Reads a scenario. `origin` is where it came from, for errors; its stem is the default name.
pub fn parse_scenario(bytes: &[u8], origin: &str) -> Parsed<Scenario> {
    scenario::parse(bytes, origin, &ALL.map(|service| service.grammar()))
}

pub fn builtins() -> impl Iterator<Item = Builtin> {
    ALL.iter().flat_map(|service| service.builtins())
}

/// Whether this is the built-in scenario of that name. Titles and comments are not compared, because
/// a journal from an earlier release holds that release's wording.
pub fn is_builtin(name: &str, scenario: &Scenario) -> bool {
    builtins().any(|builtin| builtin.name == name && builtin.scenario().is_same_test_as(scenario))
}

pub fn find_builtin(name: &str) -> Option<Builtin> {
    let is_named = |known: &str| known.eq_ignore_ascii_case(name);
    builtins().find(|builtin| is_named(builtin.name) || is_named(builtin.short_name()))
}

pub fn suites() -> impl Iterator<Item = &'static Suite> {
    ALL.iter().flat_map(|service| service.suites())
}

pub fn find_suite(name: &str) -> Option<&'static Suite> {
    suites().find(|suite| suite.name.eq_ignore_ascii_case(name))
}

/// Default options for each service besides [`MAIN`] that these scenarios need.
pub fn setups_for<'a>(scenarios: impl IntoIterator<Item = &'a Scenario>) -> Vec<Arc<dyn Setup>> {
    let needed: BTreeSet<_> = scenarios
        .into_iter()
        .map(|scenario| scenario.service)
        .collect();
    let others = needed.into_iter().filter(|id| *id != MAIN.id());
    others.map(|id| get(id).default_setup()).collect()
}

pub fn wording(id: ServiceId) -> &'static dyn Wording {
    get(id).wording()
}
