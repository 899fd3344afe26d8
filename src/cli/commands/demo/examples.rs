//! What the demo plays, and with which bug.

use crate::{
    Error,
    journal::Failover,
    runner::{catalogue, search::opening_scenario},
    scenario::Scenario,
    services::{self, common::BugSummary},
    text::{clip, closest_spelling},
};

const FIGURES: [&str; 6] = ["fig09", "fig10", "fig11", "fig12", "fig13", "fig14"];
/// The most of a wrong name that an error repeats.
const MAX_NAME_LENGTH: usize = 60;

/// A scenario, and the bug that the reference sender has while it is played.
pub struct Example {
    pub scenario: Scenario,
    pub bug: Option<BugSummary>,
}

impl Example {
    /// The title names the bug, so that a saved report cannot be taken for a real sender's.
    fn broken(mut scenario: Scenario, bug: BugSummary) -> Self {
        let service = services::get(scenario.service);
        // A retry at the wrong server passes if either process is accepted.
        if service.id.has_failover_process() && scenario.failover == Failover::Either {
            scenario.failover = Failover::Recommended;
        }
        let sender = service.wording.sender;
        let title = scenario.title.as_ref().unwrap_or(&scenario.name);
        scenario.title = Some(format!(
            "{title}, with a DELIBERATELY BROKEN {sender} ({})",
            bug.name
        ));
        Self {
            scenario,
            bug: Some(bug),
        }
    }

    fn correct(scenario: Scenario) -> Self {
        Self {
            scenario,
            bug: None,
        }
    }
}

pub fn choose(names: &[String], bug: Option<&str>) -> Result<Vec<Example>, Error> {
    match (names, bug) {
        ([], None) => figures_then_broken_gmlc(),
        ([], Some(bug)) => Ok(vec![example_that_catches(bug)?]),
        (_, None) => with_correct_sender(names),
        (_, Some(bug)) => with_bug(names, bug),
    }
}

/// The reference GMLC with that bug, and the scenario that a search of it begins with.
pub fn for_search(bug: &str) -> Result<Example, Error> {
    let sender = &services::MAIN.reference_sender;
    match sender.find_bug(bug) {
        Some(found) => Ok(Example::broken(opening_scenario(), found)),
        None => Err(unknown_bug(
            services::MAIN.wording.sender,
            bug,
            &(sender.bugs)(),
        )),
    }
}

fn with_correct_sender(names: &[String]) -> Result<Vec<Example>, Error> {
    let scenarios = catalogue::select(names, true)?.scenarios;
    Ok(scenarios.into_iter().map(Example::correct).collect())
}

fn figures_then_broken_gmlc() -> Result<Vec<Example>, Error> {
    let mut examples = with_correct_sender(&FIGURES.map(String::from))?;
    let title = "Figure 11 again, with a DELIBERATELY BROKEN GMLC that never retries";
    examples.push(Example {
        scenario: Scenario {
            name: "fig11-broken-gmlc".into(),
            title: Some(title.into()),
            ..catalogue::one("fig11")?
        },
        bug: services::MAIN.reference_sender.find_bug("no-retry"),
    });
    Ok(examples)
}

fn example_that_catches(name: &str) -> Result<Example, Error> {
    let senders = services::ALL.map(|service| &service.reference_sender);
    let Some(bug) = senders.iter().find_map(|sender| sender.find_bug(name)) else {
        let known: Vec<_> = senders.iter().flat_map(|sender| (sender.bugs)()).collect();
        return Err(unknown_bug("sender", name, &known));
    };
    Ok(Example::broken(catalogue::one(bug.scenario)?, bug))
}

/// It is an error if the sender of any of the scenarios has no such bug.
fn with_bug(names: &[String], name: &str) -> Result<Vec<Example>, Error> {
    let mut examples = Vec::new();
    for scenario in catalogue::select(names, true)?.scenarios {
        let service = services::get(scenario.service);
        let sender = &service.reference_sender;
        let Some(bug) = sender.find_bug(name) else {
            return Err(unknown_bug(service.wording.sender, name, &(sender.bugs)()));
        };
        examples.push(Example::broken(scenario, bug));
    }
    Ok(examples)
}

fn unknown_bug(sender: &str, name: &str, known: &[BugSummary]) -> Error {
    let mut names: Vec<_> = known.iter().map(|bug| bug.name).collect();
    names.sort_unstable();
    names.dedup();
    let guess = closest_spelling(name, names.iter().copied())
        .map(|guess| format!("did you mean `{guess}`? "))
        .unwrap_or_default();
    Error::new(
        format!(
            "the reference {sender} has no bug named `{}`",
            clip(name, MAX_NAME_LENGTH)
        ),
        format!("{guess}--bug takes one of: {}", names.join(", ")),
    )
}
