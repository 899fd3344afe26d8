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

impl Coverage {
    pub fn of(
        service: ServiceId,
        suites: &[Suite],
        scenarios: &[ScenarioVerdict],
        skipped: &[&str],
        programme: Option<&Programme>,
    ) -> Self {
        let held = scenarios
            .iter()
            .map(|it| it.failover)
            .find(|it| *it != Failover::Either);
        let suite = suites
            .iter()
            .find(|suite| Some(suite.failover) == held)
            .unwrap_or(&suites[0]);
        let none = Programme::default();
        let Programme {
            planned,
            need_https,
        } = programme.unwrap_or(&none);
        let played = |counts: fn(&ScenarioVerdict, Failover) -> bool| -> HashSet<&str> {
            scenarios
                .iter()
                .filter(|it| it.built_in && it.summary.calls > 0 && counts(it, suite.failover))
                .map(|it| &*it.name)
                .collect()
        };
        let loosely = played(|it, suite| [suite, Failover::Either].contains(&it.failover));
        let strictly = played(|it, suite| it.failover == suite);

        let without_call = scenarios
            .iter()
            .filter(|it| it.summary.calls == 0 && !loosely.contains(&*it.name));
        // A run goes in order, so those that it did not reach are the last.
        let unreached = planned.iter().skip(scenarios.len() + skipped.len());
        let omitted = (skipped.iter().map(|name| (*name, Omitted::Skipped)))
            .chain(without_call.map(|it| (it.name.as_str(), Omitted::NoCall)))
            .chain(unreached.map(|name| (name.as_str(), Omitted::NotReached)))
            .chain(
                need_https
                    .iter()
                    .map(|name| (name.as_str(), Omitted::NeedsHttps)),
            );
        let mut omitted: Vec<_> = omitted.collect();
        let explained: HashSet<_> = omitted.iter().map(|(name, _)| *name).collect();
        let names = || suite.members().iter().map(String::as_str);
        let unasked = names().filter(|name| !loosely.contains(name) && !explained.contains(name));
        omitted.extend(unasked.map(|name| (name, Omitted::NotAsked)));
        Self {
            suite: SuiteName(suite.name),
            service,
            failover: suite.failover,
            size: names().count(),
            played: names().filter(|name| loosely.contains(name)).count(),
            whole: names().all(|name| strictly.contains(name)),
            not_played: omitted
                .into_iter()
                .map(|(name, why)| Omission {
                    name: name.into(),
                    why,
                })
                .collect(),
        }
    }

    /// The names of those left out for that reason.
    pub fn omitted(&self, why: Omitted) -> Vec<&str> {
        self.not_played
            .iter()
            .filter(|it| it.why == why)
            .map(|it| it.name.as_str())
            .collect()
    }
}
