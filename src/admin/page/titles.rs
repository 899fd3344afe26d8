//! The live page's titles for calls and outages. A scenario's own title would mislead for a call
//! of the other service, or where a server was taken down by hand.

use crate::{
    journal::ScenarioLoaded,
    pair::Pair,
    services,
    text::escape_controls,
    verdict::{CallRecord, OutageLog, ScenarioResults},
};

/// A scenario's title, or else its name.
pub fn of_scenario(loaded: &ScenarioLoaded) -> String {
    escape_controls(loaded.title.as_deref().unwrap_or(&loaded.name))
}

/// The heading over a scenario's diagram while those servers are `down`.
pub fn of_scenario_with(loaded: &ScenarioLoaded, down: Pair<bool>) -> String {
    let title = of_scenario(loaded);
    match which_are_down(down) {
        None => title,
        Some(which) if loaded.has_faults => format!("With {which} taken down: {title}"),
        Some(which) => format!("With {which} taken down"),
    }
}

/// The heading over a call's diagram. `bug` is the one that was chosen for it.
pub fn of_call(call: &CallRecord, scenario: &ScenarioResults, bug: Option<&str>) -> String {
    let down = scenario.down_for(call);
    let title = match (of_other_service(call, scenario), which_are_down(down)) {
        (Some(kind), Some(which)) => format!("{kind}, with {which} taken down"),
        (Some(kind), None) => format!("{kind}, which the scenario does not affect"),
        (None, _) => of_scenario_with(&scenario.loaded, down),
    };
    match bug {
        Some(bug) => format!("{title} (bug {bug})"),
        None => title,
    }
}

/// A call's label in the list of calls.
pub fn in_list(call: &CallRecord, scenario: &ScenarioResults) -> String {
    if let Some(kind) = of_other_service(call, scenario) {
        return kind;
    }
    let down = scenario.down_for(call);
    match (down.primary, down.secondary) {
        (true, true) => "both servers down".into(),
        (true, false) => "primary down".into(),
        (false, true) => "secondary down".into(),
        (false, false) => escape_controls(&call.scenario),
    }
}

/// The heading over the picture of an outage.
pub fn of_outage(scenario: &ScenarioResults) -> String {
    let title = of_scenario(&scenario.loaded);
    let log = scenario.outage.as_ref();
    if !log.is_some_and(OutageLog::has_take_downs) {
        title
    } else if scenario.loaded.has_faults {
        format!("With a server taken down: {title}")
    } else {
        "With a server taken down".into()
    }
}

/// What kind of call it is, such as "AML message", if the scenario is for another service.
fn of_other_service(call: &CallRecord, scenario: &ScenarioResults) -> Option<String> {
    if call.service == scenario.loaded.service {
        return None;
    }
    let wording = services::wording(call.service);
    let noun = wording.call_noun.to_lowercase();
    Some(format!("{} {noun}", wording.system))
}

fn which_are_down(down: Pair<bool>) -> Option<&'static str> {
    match (down.primary, down.secondary) {
        (true, true) => Some("both servers"),
        (true, false) => Some("the primary"),
        (false, true) => Some("the secondary"),
        (false, false) => None,
    }
}
