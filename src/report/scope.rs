//! What a verdict covers, in words that every report shares.

use crate::{
    journal::Failover,
    scenario::builtin::Suite,
    text::inert,
    verdict::{Coverage, Omitted, Rule, Standard, Verdict},
};

/// "3 of the 38 scenarios in the recommended suite".
pub fn extent(coverage: &Coverage) -> String {
    let Coverage {
        suite,
        size,
        played,
        whole,
        ..
    } = *coverage;
    match (whole, played == size) {
        (true, _) => format!("all {size} scenarios of the {} suite", suite.name()),
        (false, true) => format!(
            "all {size} scenarios of the {} suite, but not all held to its process",
            suite.name()
        ),
        (false, false) => format!(
            "{played} of the {size} scenarios in the {} suite",
            suite.name()
        ),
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
                    inert(&names.join(", "))
                )
            })
        })
}

/// Whether anything in the verdict was held to that standard.
pub fn covers(verdict: &Verdict, standard: Standard) -> bool {
    match standard {
        Standard::Push => verdict.coverage.suite != Suite::Aml,
        Standard::Aml => verdict.deliver_within_ms.is_some(),
        Standard::Pull | Standard::Dialled => false,
    }
}

/// The editions that it was held to.
pub fn editions(verdict: &Verdict) -> &'static str {
    match (
        covers(verdict, Standard::Push),
        covers(verdict, Standard::Aml),
    ) {
        (_, false) => "G557.5:2014",
        (false, _) => "G557.6:2019",
        _ => "G557.5:2014 and G557.6:2019",
    }
}

pub fn processes(verdict: &Verdict) -> String {
    let words = [
        (Failover::Recommended, "recommended (3.3)"),
        (Failover::Alternate, "alternate (3.4)"),
        (
            Failover::Either,
            if verdict.coverage.suite == Suite::Aml {
                "either link, and any number of tries"
            } else {
                "a retry at either server accepted"
            },
        ),
    ];
    let used = words
        .into_iter()
        .filter(|(process, _)| verdict.scenarios.iter().any(|it| it.failover == *process));
    used.map(|(_, words)| words).collect::<Vec<_>>().join("; ")
}

pub fn transport(verdict: &Verdict) -> &'static str {
    match (
        verdict.summary.http_attempts > 0,
        verdict.summary.https_attempts > 0,
    ) {
        (false, false) => "No attempt came",
        (plain, tls) if verdict.coverage.suite == Suite::Aml => match (plain, tls) {
            (_, false) => "SMPP 3.4",
            (false, _) => "SMPP 3.4 over TLS",
            _ => "SMPP 3.4, both plain and over TLS",
        },
        (true, false) => "HTTP",
        (false, true) => "HTTPS, with a certificate on each side",
        (true, true) => "Both HTTP and HTTPS",
    }
}

/// A part of the standard, and how many of the rules that rest on it a call put to the test.
pub struct Clause {
    pub name: &'static str,
    pub topic: &'static str,
    pub tested: usize,
    pub rules: usize,
}

pub fn clauses(verdict: &Verdict) -> impl Iterator<Item = Clause> {
    let failover = if verdict.coverage.suite == Suite::Alternate {
        "3.4.2"
    } else {
        "3.3.2"
    };
    // With each, the ways in which the rule table cites it.
    let parts: [(_, _, &[&str]); 6] = [
        (failover, "failover", &["3.3.2"]),
        ("Tables 1-6", "the report", &["Tables 1-6", "Table 1,"]),
        ("Table 7", "sessions", &["Table 7", "Tables 7"]),
        ("Table 8", "attempts", &["Table 8", "Tables 7, 8"]),
        ("Table 10", "transport", &["Table 10"]),
        ("D.1.2", "timeouts", &["D.1.2"]),
    ];
    let aml: [(_, _, &[&str]); 2] = [
        ("G557.6 3.1.4", "redundancy", &["3.1.4"]),
        ("G557.6 3.2", "the message", &["3.2."]),
    ];
    let parts = parts
        .map(|it| (Standard::Push, it))
        .into_iter()
        .chain(aml.map(|it| (Standard::Aml, it)));
    parts
        .filter(|(standard, _)| covers(verdict, *standard))
        .map(|(standard, (name, topic, citations))| {
            let cites = |rule: &&Rule| {
                citations
                    .iter()
                    .any(|it| format!("{},", rule.clause()).contains(it))
            };
            let rules = || {
                Rule::ALL
                    .iter()
                    .filter(|rule| rule.standard() == standard)
                    .filter(cites)
            };
            let tested = rules().filter(|rule| {
                verdict.summary.tested.contains(**rule) || verdict.summary.rules.contains_key(rule)
            });
            Clause {
                name,
                topic,
                tested: tested.count(),
                rules: rules().count(),
            }
        })
}
