//! What a verdict covers, in words that every report shares.

use crate::{
    journal::Failover,
    service::{Transports, Wording},
    services,
    text::escape_controls,
    verdict::{Coverage, Omitted, Rule, Standard, Verdict, coverage::SuiteName},
};

/// "3 of the 38 scenarios in the recommended suite".
pub fn extent(coverage: &Coverage) -> String {
    let Coverage {
        suite: SuiteName(suite),
        size,
        played,
        whole,
        ..
    } = *coverage;
    match (whole, played == size) {
        (true, _) => format!("all {size} scenarios of the {} suite", suite),
        (false, true) => format!(
            "all {size} scenarios of the {} suite, but not all held to its process",
            suite
        ),
        (false, false) => format!("{played} of the {size} scenarios in the {} suite", suite),
    }
}

/// Each reason for which scenarios that were asked for were not played, with their names.
pub fn omissions(coverage: &Coverage) -> impl Iterator<Item = String> {
    Omitted::ALL
        .into_iter()
        .filter(|why| !matches!(why, Omitted::NotAsked | Omitted::NoCall))
        .filter_map(|why| {
            let names = coverage.omitted(why);
            (!names.is_empty()).then(|| {
                format!(
                    "{} {}: {}",
                    names.len(),
                    why.words(),
                    escape_controls(&names.join(", "))
                )
            })
        })
}

/// The wording of each service whose standard anything in the verdict was held to.
fn wordings(verdict: &Verdict) -> impl Iterator<Item = &'static dyn Wording> {
    verdict
        .services
        .iter()
        .map(|service| services::wording(*service))
}

/// Whether anything in the verdict was held to that standard.
pub fn covers(verdict: &Verdict, standard: Standard) -> bool {
    wordings(verdict).any(|wording| wording.standard() == standard)
}

/// The editions that it was held to.
pub fn editions(verdict: &Verdict) -> String {
    let editions: Vec<_> = wordings(verdict).map(Wording::edition).collect();
    editions.join(" and ")
}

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

pub fn transport(verdict: &Verdict) -> &'static str {
    let used = match (
        verdict.summary.http_attempts,
        verdict.summary.https_attempts,
    ) {
        (0, 0) => return "No attempt came",
        (_, 0) => Transports::Plain,
        (0, _) => Transports::Tls,
        _ => Transports::Both,
    };
    services::wording(verdict.coverage.service).transport(used)
}

/// A part of the standard, and how many of the rules that rest on it a call put to the test.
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
