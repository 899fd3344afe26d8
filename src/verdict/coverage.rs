//! How much of a suite a verdict rests on, and what was left out.

use std::collections::HashSet;

use serde::Serialize;

use super::scenario_results::ScenarioVerdict;
use crate::{
    journal::{Failover, Programme, ServiceId},
    scenario::Suite,
};

#[derive(Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Coverage {
    /// The suite of the process that the GMLC was held to; without one, the recommended. `aml`
    /// if every scenario was for AML.
    pub suite: SuiteName,
    /// The service and the process that the suite is for.
    #[serde(skip)]
    pub service: ServiceId,
    #[serde(skip)]
    pub failover: Failover,
    /// How many scenarios that has in this release.
    pub size: usize,
    /// How many of them had a call, and were played as they are built in.
    pub played: usize,
    /// Whether all were, and each was held to the process.
    pub whole: bool,
    /// Each scenario, of the suite or of those asked for, that was not played.
    pub not_played: Vec<Omission>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct SuiteName(pub &'static str);

#[derive(Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Omission {
    pub name: String,
    pub why: Omitted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Omitted {
    Skipped,
    NoCall,
    NotReached,
    NeedsHttps,
    NotAsked,
}

impl Omitted {
    pub const ALL: [Self; 5] = [
        Self::Skipped,
        Self::NoCall,
        Self::NotReached,
        Self::NeedsHttps,
        Self::NotAsked,
    ];

    pub fn words(self) -> &'static str {
        match self {
            Self::Skipped => "skipped by the tester",
            Self::NoCall => "with no call",
            Self::NotReached => "not reached",
            Self::NeedsHttps => "skipped for want of --https",
            Self::NotAsked => "not asked for",
        }
    }
}

impl Omission {
    fn new(name: &str, why: Omitted) -> Self {
        Self {
            name: name.into(),
            why,
        }
    }
}

impl Coverage {
    pub fn of(
        service: ServiceId,
        suites: &[Suite],
        scenarios: &[ScenarioVerdict],
        skipped: &[&str],
        programme: Option<&Programme>,
    ) -> Self {
        let process = scenarios
            .iter()
            .map(|scenario| scenario.failover)
            .find(|failover| *failover != Failover::Either);
        let suite = suites
            .iter()
            .find(|suite| Some(suite.failover) == process)
            .unwrap_or(&suites[0]);
        let no_programme = Programme::default();
        let Programme {
            planned,
            need_https,
        } = programme.unwrap_or(&no_programme);
        // The names of the built-in scenarios that had a call, and were held to one of `processes`.
        let played_under = |processes: &[Failover]| -> HashSet<&str> {
            scenarios
                .iter()
                .filter(|scenario| scenario.built_in && scenario.summary.calls > 0)
                .filter(|scenario| processes.contains(&scenario.failover))
                .map(|scenario| scenario.name.as_str())
                .collect()
        };
        let played = played_under(&[suite.failover, Failover::Either]);
        let held_to_process = played_under(&[suite.failover]);

        let mut not_played = Vec::new();
        for name in skipped {
            not_played.push(Omission::new(name, Omitted::Skipped));
        }
        for scenario in scenarios {
            if scenario.summary.calls == 0 && !played.contains(scenario.name.as_str()) {
                not_played.push(Omission::new(&scenario.name, Omitted::NoCall));
            }
        }
        // A run goes in order, so the scenarios that it did not reach are the last.
        for name in planned.iter().skip(scenarios.len() + skipped.len()) {
            not_played.push(Omission::new(name, Omitted::NotReached));
        }
        for name in need_https {
            not_played.push(Omission::new(name, Omitted::NeedsHttps));
        }
        let names = || suite.members().iter().map(String::as_str);
        let explained: HashSet<&str> = not_played.iter().map(|it| it.name.as_str()).collect();
        let not_asked: Vec<_> = names()
            .filter(|name| !played.contains(name) && !explained.contains(name))
            .map(|name| Omission::new(name, Omitted::NotAsked))
            .collect();
        not_played.extend(not_asked);
        Self {
            suite: SuiteName(suite.name),
            service,
            failover: suite.failover,
            size: names().count(),
            played: names().filter(|name| played.contains(name)).count(),
            whole: names().all(|name| held_to_process.contains(name)),
            not_played,
        }
    }

    /// The names of the scenarios that were left out for that reason.
    pub fn omitted(&self, why: Omitted) -> Vec<&str> {
        self.not_played
            .iter()
            .filter(|it| it.why == why)
            .map(|it| it.name.as_str())
            .collect()
    }
}
