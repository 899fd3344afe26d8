//! What a verdict covers, in words that every report shares.

use crate::{
    journal::{Failover, FaultKind},
    services::{
        self,
        common::{Transports, Wording},
    },
    text::{count, escape_controls},
    verdict::{Coverage, Omitted, Rule, SuiteCoverage, SuiteName, Verdict},
};

/// The suites that were asked for as a whole. Naming some of a suite's scenarios does not name it.
pub fn named_suites(verdict: &Verdict) -> Vec<SuiteCoverage> {
    let omissions = &verdict.coverage.not_played;
    let was_asked_for = |name: &String| match omissions.iter().find(|it| it.name == *name) {
        Some(omission) => omission.why != Omitted::NotAsked,
        None => verdict
            .scenarios
            .iter()
            .any(|it| it.built_in && it.name == *name),
    };
    let suites = verdict.coverage.suites();
    suites
        .filter(|suite| members(suite).iter().all(was_asked_for))
        .collect()
}

fn members(suite: &SuiteCoverage) -> &'static [String] {
    services::find_suite(suite.suite.0).map_or(&[], |suite| suite.members())
}

pub fn is_in_any(suites: &[SuiteCoverage], name: &str) -> bool {
    let mut members = suites.iter().flat_map(members);
    members.any(|member| member == name)
}

/// How many of the verdict's scenarios belong to none of these suites.
pub fn scenarios_outside(verdict: &Verdict, suites: &[SuiteCoverage]) -> u64 {
    let scenarios = verdict.scenarios.iter();
    let outside = scenarios.filter(|it| !it.built_in || !is_in_any(suites, &it.name));
    outside.count() as u64
}

/// What a run played, as "32 of the 38 scenarios in the recommended suite".
pub fn extent(verdict: &Verdict) -> String {
    extents(verdict).join(", and ")
}

/// The parts of [`extent`]: one for each suite that was named, and one for any other scenarios.
pub fn extents(verdict: &Verdict) -> Vec<String> {
    let suites = named_suites(verdict);
    let others = scenarios_outside(verdict, &suites);
    if suites.is_empty() {
        return vec![format!("only the {} listed", count(others, "scenario"))];
    }
    let mut extents: Vec<_> = suites.into_iter().map(extent_of_suite).collect();
    if others > 0 {
        extents.push(count(others, "other scenario"));
    }
    extents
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

/// The scenarios that were asked for but not played, with one line for each reason.
pub fn omissions(coverage: &Coverage) -> impl Iterator<Item = String> {
    Omitted::ALL
        .into_iter()
        .filter(|reason| !matches!(reason, Omitted::NotAsked | Omitted::NoCall))
        .filter_map(|reason| {
            let names = coverage.omitted(reason);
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
    let clause = |(names, extent): (Vec<&str>, &str)| match names.split_last()? {
        (only, []) => Some(format!("{only} were {extent}")),
        (last, others) => Some(format!("{} and {last} were {extent}", others.join(", "))),
    };
    let extents = [
        (never, "not tested"),
        (in_part, "not tested in every scenario"),
    ];
    let clauses: Vec<_> = extents.into_iter().filter_map(clause).collect();
    if clauses.is_empty() {
        return None;
    }
    Some(format!(
        "Similar faults were substituted, so {}.",
        clauses.join(", and ")
    ))
}

/// The wording of each service that the verdict judges.
fn wordings(verdict: &Verdict) -> impl Iterator<Item = &'static dyn Wording> {
    verdict
        .services
        .iter()
        .map(|service| services::wording(*service))
}

/// Whether a report lists the rule even where it was not raised.
pub fn always_lists(verdict: &Verdict, rule: Rule) -> bool {
    wordings(verdict)
        .any(|wording| wording.standard() == rule.standard() && wording.always_lists(rule))
}

/// The editions of the standards that the verdict was judged against.
pub fn editions(verdict: &Verdict) -> String {
    let editions: Vec<_> = wordings(verdict).map(Wording::edition).collect();
    editions.join(" and ")
}

/// The failover processes that the scenarios were judged against.
pub fn processes(verdict: &Verdict) -> String {
    let words = [
        (Failover::Recommended, "recommended (3.3)"),
        (Failover::Alternate, "alternate (3.4)"),
        (
            Failover::Either,
            services::wording(verdict.coverage.service).any_process(),
        ),
    ];
    let used = words
        .into_iter()
        .filter(|(process, _)| verdict.scenarios.iter().any(|it| it.failover == *process));
    used.map(|(_, words)| words).collect::<Vec<_>>().join("; ")
}

/// Says whether the attempts came with TLS, without it, or both.
pub fn transport(verdict: &Verdict) -> &'static str {
    let used = match (
        verdict.summary.http_attempts,
        verdict.summary.https_attempts,
    ) {
        (0, 0) => return "Unknown, because no attempt arrived",
        (_, 0) => Transports::Plain,
        (0, _) => Transports::Tls,
        _ => Transports::Both,
    };
    services::wording(verdict.coverage.service).transport(used)
}

/// A part of the standard, with the number of its rules and how many of them a call tested.
pub struct ClauseCoverage {
    pub name: &'static str,
    pub topic: &'static str,
    pub tested: usize,
    pub rules: usize,
}

pub fn clauses(verdict: &Verdict) -> impl Iterator<Item = ClauseCoverage> {
    let summary = &verdict.summary;
    let was_tested =
        |rule: &&Rule| summary.tested.contains(**rule) || summary.rules.contains_key(rule);
    let clauses = wordings(verdict).flat_map(|wording| wording.clauses(verdict.coverage.failover));
    clauses.map(move |clause| ClauseCoverage {
        name: clause.name,
        topic: clause.topic,
        tested: clause.rules.iter().filter(was_tested).count(),
        rules: clause.rules.len(),
    })
}
