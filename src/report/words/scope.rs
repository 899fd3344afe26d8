//! What a run was asked to test, how much of that it tested, and what it left out.

use std::borrow::Borrow;

use crate::{
    journal::FaultKind,
    scenario::Suite,
    services::{self, common::Wording},
    text::{count, escape_controls},
    verdict::{Coverage, Omitted, SuiteCoverage, SuiteName, Verdict},
};

/// What a run was asked to play.
pub struct Scope {
    /// The suites that were asked for as a whole, and not only some of their scenarios.
    pub suites: Vec<SuiteCoverage>,
    /// How many scenarios outside those suites were run.
    pub others_run: u64,
    /// How many scenarios outside those suites were asked for, but not run.
    pub others_not_run: u64,
}

impl Scope {
    pub fn of(verdict: &Verdict) -> Self {
        let coverage = &verdict.coverage;
        let scenarios = || verdict.scenarios.iter();
        let was_asked_for =
            |name: &String| match coverage.not_played.iter().find(|it| it.name == *name) {
                Some(omission) => omission.why != Omitted::NotAsked,
                None => scenarios().any(|it| it.built_in && it.name == *name),
            };
        let suites: Vec<_> = coverage
            .suites()
            .filter(|suite| members(suite).iter().all(was_asked_for))
            .collect();
        let is_other = |name: &str| suites.iter().flat_map(members).all(|it| it != name);
        let others_run = scenarios().filter(|it| !it.built_in || is_other(&it.name));
        Self {
            others_run: others_run.count() as u64,
            others_not_run: not_run(coverage).filter(|(name, _)| is_other(name)).count() as u64,
            suites,
        }
    }

    /// What the run played, as "32 of the 38 scenarios in the recommended suite". There is a phrase
    /// for each suite, and one for any other scenarios.
    pub fn extents(&self) -> Vec<String> {
        if self.suites.is_empty() {
            let scenarios = count(self.others_run, "scenario");
            return vec![format!("only the {scenarios} listed")];
        }
        let mut extents: Vec<_> = self.suites.iter().copied().map(extent_of_suite).collect();
        if self.others_run > 0 {
            extents.push(count(self.others_run, "other scenario"));
        }
        extents
    }
}

fn members(suite: &SuiteCoverage) -> &'static [String] {
    Suite::find(suite.suite.0).map_or(&[], |suite| suite.members())
}

fn extent_of_suite(coverage: SuiteCoverage) -> String {
    let SuiteCoverage {
        suite: SuiteName(suite),
        size,
        played,
        judged_as_either,
        whole,
        ..
    } = coverage;
    if whole {
        format!("all {size} scenarios of the {suite} suite")
    } else if played == 0 && judged_as_either > 0 {
        "no suite, because a retry at either server was accepted".to_owned()
    } else if played < size {
        format!("{played} of the {size} scenarios in the {suite} suite")
    } else {
        format!("all {size} scenarios of the {suite} suite, but not all of their calls")
    }
}

/// The groups of calls that were left out, with one line for each scenario and reason.
pub fn groups_left_out(coverage: &Coverage) -> impl Iterator<Item = String> {
    let alike = coverage
        .groups_left_out
        .chunk_by(|a, b| a.scenario == b.scenario && a.why == b.why && a.group < b.group);
    alike.map(|omissions| {
        let numbers: Vec<_> = omissions
            .iter()
            .map(|omission| (omission.group + 1).to_string())
            .collect();
        let (noun, each) = match numbers.len() {
            1 => ("group", ""),
            _ => ("groups", "each "),
        };
        format!(
            "{noun} {} of {}, {each}because {}",
            numbers.join(", "),
            escape_controls(&omissions[0].scenario),
            omissions[0].why.reason()
        )
    })
}

/// The name of each scenario that was asked for but has no verdict, and the reason.
pub fn not_run(coverage: &Coverage) -> impl Iterator<Item = (&str, Omitted)> {
    let omissions = coverage.not_played.iter();
    omissions
        .filter(|it| !matches!(it.why, Omitted::NotAsked | Omitted::NoCall))
        .map(|it| (it.name.as_str(), it.why))
}

/// The scenarios that were asked for but not run, with one line for each reason.
pub fn omissions(coverage: &Coverage) -> impl Iterator<Item = String> {
    Omitted::ALL.into_iter().filter_map(|reason| {
        let alike = not_run(coverage).filter(|(_, why)| *why == reason);
        let names: Vec<_> = alike.map(|(name, _)| name).collect();
        if names.is_empty() {
            return None;
        }
        let list = escape_controls(&names.join(", "));
        Some(format!("{} {}: {list}", names.len(), reason.words()))
    })
}

/// A sentence that names the faults for which some scenario had only substitutes.
pub fn untested_faults(verdict: &Verdict) -> Option<String> {
    let mut never = Vec::new();
    let mut in_part = Vec::new();
    for (fault, name) in [
        (FaultKind::Refuse, "refusals"),
        (FaultKind::Blackhole, "dropped connections"),
        (FaultKind::SlowAccept, "slow connections"),
        (FaultKind::Tls, "TLS faults"),
        (FaultKind::ResetOnAccept, "resets on accepting"),
        (FaultKind::CloseOnAccept, "closes on accepting"),
        (FaultKind::ForgetAfter, "forgotten connections"),
    ] {
        let mut scenarios = verdict.scenarios.iter();
        if !scenarios.any(|it| it.summary.faults_met.was_only_substituted(fault)) {
            continue;
        }
        if verdict.summary.faults_met.was_real(fault) {
            in_part.push(name);
        } else {
            never.push(name);
        }
    }
    let mut clauses = Vec::new();
    clauses.extend(list(&never).map(|names| format!("{names} were not tested")));
    clauses
        .extend(list(&in_part).map(|names| format!("{names} were not tested in every scenario")));
    if clauses.is_empty() {
        return None;
    }
    Some(format!(
        "Similar faults were substituted, so {}.",
        clauses.join(", and ")
    ))
}

/// Joins the items as "a, b and c", if there are any.
pub fn list(items: &[impl Borrow<str>]) -> Option<String> {
    let (last, others) = items.split_last()?;
    Some(match others {
        [] => last.borrow().to_owned(),
        _ => format!("{} and {}", others.join(", "), last.borrow()),
    })
}

/// The wording of each service that the verdict judges.
pub fn wordings(verdict: &Verdict) -> impl Iterator<Item = &'static Wording> {
    verdict
        .services
        .iter()
        .map(|service| services::wording(*service))
}

/// The editions of the standards that the verdict was judged against.
pub fn editions(verdict: &Verdict) -> String {
    let editions: Vec<_> = wordings(verdict).map(|wording| wording.edition).collect();
    editions.join(" and ")
}
