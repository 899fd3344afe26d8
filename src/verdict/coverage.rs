//! How much of a suite a verdict rests on, and what was left out.
//!
//! A scenario counts towards a suite if it has the name and the steps of the built-in one, had a
//! call, and was held to the suite's failover process.

use std::collections::{HashMap, HashSet};

use serde::Serialize;

use super::scenario_results::ScenarioVerdict;
use crate::{
    journal::{Failover, LeftOut, Programme, ServiceId},
    scenario::Suite,
};

#[derive(Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Coverage {
    /// The suite that the verdict is measured against. It is the suite for the failover process
    /// that the GMLC was judged by, or `recommended` if no process was fixed. It is `aml` if every
    /// scenario was for AML, and `outages` if only that suite's scenarios were asked for.
    pub suite: SuiteName,
    /// The service and the process that the suite is for.
    #[serde(skip)]
    pub service: ServiceId,
    #[serde(skip)]
    pub failover: Failover,
    /// How many scenarios the suite has in this release.
    pub size: usize,
    /// How many of the suite's scenarios received a call, were played unchanged, and were judged by
    /// the suite's failover process.
    pub played: usize,
    /// How many more of its scenarios were played, but do not count towards the suite because
    /// either failover process was accepted.
    #[serde(skip_serializing_if = "is_zero")]
    #[cfg_attr(test, schema(required = false))]
    pub judged_as_either: usize,
    /// Whether every scenario of the suite was played, with every group of its calls.
    pub whole: bool,
    /// The scenarios that were not played, although they are in the suite or were asked for.
    pub not_played: Vec<Omission>,
    /// The other suites that some of the scenarios belong to, such as `outages` beside `recommended`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(test, schema(required = false))]
    pub other_suites: Vec<SuiteCoverage>,
    /// The groups of calls that `run` did not place, or placed only in part.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(test, schema(required = false))]
    pub groups_left_out: Vec<GroupOmission>,
}

/// How much of one more suite was played. The fields mean the same as in `Coverage`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct SuiteCoverage {
    pub suite: SuiteName,
    pub size: usize,
    pub played: usize,
    #[serde(skip)]
    pub judged_as_either: usize,
    pub whole: bool,
}

#[derive(Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct GroupOmission {
    pub scenario: String,
    /// The group's index, from 0.
    pub group: usize,
    pub why: LeftOut,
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
    NeedsRenewal,
    NotAsked,
}

impl Omitted {
    pub const ALL: [Self; 6] = [
        Self::Skipped,
        Self::NoCall,
        Self::NotReached,
        Self::NeedsHttps,
        Self::NeedsRenewal,
        Self::NotAsked,
    ];

    pub fn words(self) -> &'static str {
        match self {
            Self::Skipped => "skipped by the tester",
            Self::NoCall => "received no call",
            Self::NotReached => "not reached before the run ended",
            Self::NeedsHttps => "skipped because --https was not given",
            Self::NeedsRenewal => "skipped because the servers have no renewed certificates",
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

impl SuiteCoverage {
    fn of(suite: &Suite, scenarios: &[ScenarioVerdict]) -> Self {
        let played = played_in(suite, scenarios);
        let count = |is_counted: &dyn Fn(&ScenarioVerdict) -> bool| {
            let counted = played.iter().filter(|scenario| is_counted(scenario));
            let names: HashSet<_> = counted.map(|scenario| &scenario.name).collect();
            names.len()
        };
        let is_held_to_process = |scenario: &ScenarioVerdict| {
            [Failover::Either, scenario.failover].contains(&suite.failover)
        };
        let credited = count(&is_held_to_process);
        let complete = count(&|it| is_held_to_process(it) && has_played_every_group(it));
        let size = suite.members().len();
        Self {
            suite: SuiteName(suite.name),
            size,
            played: credited,
            judged_as_either: count(&|_| true) - credited,
            whole: complete == size,
        }
    }
}

/// The suite's scenarios that had a call, were played unchanged, and were not judged by another
/// failover process.
fn played_in<'a>(suite: &Suite, scenarios: &'a [ScenarioVerdict]) -> Vec<&'a ScenarioVerdict> {
    let fits = |failover| {
        suite.failover == Failover::Either || [suite.failover, Failover::Either].contains(&failover)
    };
    scenarios
        .iter()
        .filter(|scenario| scenario.built_in && scenario.summary.calls > 0)
        .filter(|scenario| fits(scenario.failover) && suite.members().contains(&scenario.name))
        .collect()
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// The planned scenarios that were neither loaded nor skipped. They need not be the last, since any
/// shard of a run can be cut short.
fn not_reached<'a>(
    planned: &'a [String],
    scenarios: &[ScenarioVerdict],
    skipped: &[&str],
) -> Vec<&'a str> {
    let mut times_reached: HashMap<&str, usize> = HashMap::new();
    let names = scenarios.iter().map(|scenario| scenario.name.as_str());
    for name in names.chain(skipped.iter().copied()) {
        *times_reached.entry(name).or_default() += 1;
    }
    let mut not_reached = Vec::new();
    for name in planned {
        match times_reached.get_mut(name.as_str()) {
            Some(times) if *times > 0 => *times -= 1,
            _ => not_reached.push(name.as_str()),
        }
    }
    not_reached
}

fn has_played_every_group(scenario: &ScenarioVerdict) -> bool {
    let mut groups = scenario.outage.iter().flat_map(|outage| &outage.groups);
    groups.all(|group| group.left_out.is_none() && group.totals.calls > 0)
}

fn groups_left_out(scenarios: &[ScenarioVerdict]) -> Vec<GroupOmission> {
    let mut omissions = Vec::new();
    for scenario in scenarios {
        let groups = scenario.outage.iter().flat_map(|outage| &outage.groups);
        for (index, group) in groups.enumerate() {
            omissions.extend(group.left_out.map(|why| GroupOmission {
                scenario: scenario.name.clone(),
                group: index,
                why,
            }));
        }
    }
    omissions
}

/// The suite to measure against, and the others to report. A suite that has no process of its own
/// counts only if one of its scenarios was `asked` for.
fn choose_suites(
    service: ServiceId,
    process: Option<Failover>,
    asked: &HashSet<&str>,
) -> (&'static Suite, Vec<&'static Suite>) {
    let suites = Vec::from_iter(Suite::of(service));
    let was_asked = |suite: &Suite| suite.members().iter().any(|it| asked.contains(it.as_str()));
    let of_process = suites
        .iter()
        .copied()
        .find(|suite| Some(suite.failover) == process)
        .unwrap_or(suites[0]);
    let mut others: Vec<_> = suites
        .into_iter()
        .filter(|suite| suite.failover == Failover::Either && suite.name != of_process.name)
        .filter(|suite| was_asked(suite))
        .collect();
    if others.is_empty() || was_asked(of_process) {
        (of_process, others)
    } else {
        (others.remove(0), others)
    }
}

impl Coverage {
    pub fn of(
        service: ServiceId,
        scenarios: &[ScenarioVerdict],
        skipped: &[&str],
        programme: Option<&Programme>,
    ) -> Self {
        let no_programme = Programme::default();
        let programme = programme.unwrap_or(&no_programme);
        let not_reached = not_reached(&programme.planned, scenarios, skipped);
        let built_in = scenarios.iter().filter(|scenario| scenario.built_in);
        let asked: HashSet<&str> = built_in
            .map(|scenario| scenario.name.as_str())
            .chain(not_reached.iter().copied())
            .chain(skipped.iter().copied())
            .collect();
        let process = scenarios
            .iter()
            .map(|scenario| scenario.failover)
            .find(|failover| *failover != Failover::Either);
        let (suite, others) = choose_suites(service, process, &asked);
        let played: HashSet<&str> = [suite]
            .iter()
            .chain(&others)
            .flat_map(|suite| played_in(suite, scenarios))
            .map(|scenario| scenario.name.as_str())
            .collect();

        let mut not_played = Vec::new();
        for name in skipped {
            not_played.push(Omission::new(name, Omitted::Skipped));
        }
        for name in &programme.skipped {
            not_played.push(Omission::new(name, Omitted::Skipped));
        }
        for scenario in scenarios {
            if scenario.summary.calls == 0 && !played.contains(scenario.name.as_str()) {
                not_played.push(Omission::new(&scenario.name, Omitted::NoCall));
            }
        }
        for name in not_reached {
            not_played.push(Omission::new(name, Omitted::NotReached));
        }
        for name in &programme.need_https {
            not_played.push(Omission::new(name, Omitted::NeedsHttps));
        }
        for name in &programme.need_renewal {
            not_played.push(Omission::new(name, Omitted::NeedsRenewal));
        }
        let explained: HashSet<&str> = not_played.iter().map(|it| it.name.as_str()).collect();
        let not_asked: Vec<_> = suite
            .members()
            .iter()
            .filter(|name| !played.contains(name.as_str()) && !explained.contains(name.as_str()))
            .map(|name| Omission::new(name, Omitted::NotAsked))
            .collect();
        not_played.extend(not_asked);

        let measured = SuiteCoverage::of(suite, scenarios);
        Self {
            suite: measured.suite,
            service,
            failover: process.unwrap_or(suite.failover),
            size: measured.size,
            played: measured.played,
            judged_as_either: measured.judged_as_either,
            whole: measured.whole,
            not_played,
            other_suites: others
                .iter()
                .map(|suite| SuiteCoverage::of(suite, scenarios))
                .collect(),
            groups_left_out: groups_left_out(scenarios),
        }
    }

    /// The suite that the verdict is measured against, and then the others.
    pub fn suites(&self) -> impl Iterator<Item = SuiteCoverage> {
        let first = SuiteCoverage {
            suite: self.suite,
            size: self.size,
            played: self.played,
            judged_as_either: self.judged_as_either,
            whole: self.whole,
        };
        [first].into_iter().chain(self.other_suites.iter().copied())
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
