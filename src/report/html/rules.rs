//! What became of each rule: those that were raised, the tables of requirements and advisories, and
//! how much of each clause was tested.

use std::{cmp::Reverse, collections::BTreeMap, mem::discriminant};

use super::scenario::NumberedScenario;
use crate::{
    report::words::scope,
    services,
    text::count,
    verdict::{
        CallRecord, CallResult, Finding, Grade, Level, Rule, ScenarioVerdict, Standard, Verdict,
    },
};

/// A rule that was raised, with where it was raised and an example.
pub struct RaisedRule<'a> {
    pub rule: Rule,
    /// The most serious level at which the rule was raised.
    pub level: Level,
    /// How often it was raised, which is once for each call.
    pub times: u64,
    /// How many of the listed calls were lost because of it.
    pub lost: u64,
    pub scenarios: Vec<NumberedScenario<'a>>,
    /// Its first finding at that level, unless those calls are no longer kept.
    pub example: Option<&'a Finding>,
}

impl<'a> RaisedRule<'a> {
    /// The rules that lost calls come first. Then come failures, what is undecided, and advisories.
    /// Within each of these, the largest is first.
    pub fn all(scenarios: &[NumberedScenario<'a>]) -> Vec<Self> {
        let mut raised_in: BTreeMap<Rule, Vec<NumberedScenario<'a>>> = BTreeMap::new();
        for scenario in scenarios {
            for rule in scenario.rules() {
                raised_in.entry(rule).or_default().push(*scenario);
            }
        }
        let mut raised: Vec<_> = raised_in
            .into_iter()
            .map(|(rule, scenarios)| Self::of(rule, scenarios))
            .collect();
        raised.sort_by_key(|it| (Reverse(it.lost), rank(it.level), Reverse(it.times)));
        raised
    }

    fn of(rule: Rule, scenarios: Vec<NumberedScenario<'a>>) -> Self {
        let results = || scenarios.iter().map(|scenario| scenario.result);
        let example = results()
            .flat_map(findings)
            .filter(|finding| finding.rule == rule)
            .min_by_key(|finding| rank(finding.level));
        let counts = results().filter_map(|result| result.summary.rules.get(&rule));
        let level = match example {
            Some(finding) => finding.level,
            None if results().all(|result| result.verdict == Grade::Pass) => Level::Warn,
            None => rule.level(),
        };
        let was_lost_by_it = |call: &CallRecord| {
            let mut findings = call.findings.iter();
            findings.any(|it| it.rule == rule && it.explains_a_loss())
                && !call.is_superseded()
                && !call.is_notice()
                && CallResult::of(call) == CallResult::Lost
        };
        let calls = results().flat_map(|result| &result.calls);
        Self {
            rule,
            level,
            lost: calls.filter(|call| was_lost_by_it(call)).count() as u64,
            times: counts.sum(),
            example,
            scenarios,
        }
    }
}

/// The findings of the calls whose result stands, then the scenario's, then any others.
fn findings(scenario: &ScenarioVerdict) -> impl Iterator<Item = &Finding> {
    let of_calls = |superseded| {
        let calls = scenario.calls.iter();
        calls
            .filter(move |call| call.is_superseded() == superseded)
            .flat_map(|call| &call.findings)
    };
    let own = scenario.findings.iter().filter(|it| !it.sums_up_calls());
    of_calls(false).chain(own).chain(of_calls(true))
}

fn rank(level: Level) -> u8 {
    match level {
        Level::Fail => 0,
        Level::Inconclusive => 1,
        Level::Warn => 2,
    }
}

pub struct RuleTable {
    pub rows: Vec<RuleRow>,
}

pub struct RuleRow {
    pub rule: Rule,
    pub clause: String,
    pub status: RuleStatus,
}

/// A table's rows are sorted in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RuleStatus {
    NotMet {
        calls: u64,
    },
    Advised {
        times: u64,
    },
    /// No call broke the rule, but some calls could not be judged.
    MetWhereDecided,
    Met,
    NotTested,
}

impl RuleTable {
    /// Lists the rules of this level that belong to the standards under test, and any other that was
    /// raised. Requirements have the level `Fail`, and advisories `Warn`.
    pub fn of(level: Level, verdict: &Verdict, raised: &[RaisedRule<'_>]) -> Self {
        let has_doubt = raised.iter().any(|it| it.rule == Rule::Ambiguous);
        let mut rows = Vec::new();
        for &rule in Rule::ALL.iter().filter(|rule| rule.level() == level) {
            let status = match raised.iter().find(|it| it.rule == rule) {
                Some(it) if it.level == Level::Fail => RuleStatus::NotMet { calls: it.times },
                Some(it) => RuleStatus::Advised { times: it.times },
                None if !always_lists(verdict, rule) => continue,
                None if !verdict.summary.tested.contains(rule) => RuleStatus::NotTested,
                None if has_doubt => RuleStatus::MetWhereDecided,
                None => RuleStatus::Met,
            };
            rows.push(RuleRow {
                rule,
                clause: citation(verdict, rule.standard(), rule.clause()),
                status,
            });
        }
        rows.sort_by_key(|row| row.status);
        Self { rows }
    }

    /// How many rules have each result, as "1 not met, 9 met, 3 not tested".
    pub fn counts(&self) -> String {
        let alike = self
            .rows
            .chunk_by(|a, b| discriminant(&a.status) == discriminant(&b.status));
        let counts: Vec<_> = alike
            .map(|rows| format!("{} {}", rows.len(), rows[0].status.name()))
            .collect();
        counts.join(", ")
    }
}

impl RuleRow {
    /// Why no call put this requirement to the test, to follow "because". `None` if one did.
    pub fn why_untested(&self) -> Option<&'static str> {
        if self.status != RuleStatus::NotTested || self.rule.level() != Level::Fail {
            return None;
        }
        Some(match self.rule {
            Rule::NoFailover => "no first attempt failed",
            Rule::WrongServer => "no second attempt was held to one failover process",
            Rule::LateFailover => "no second attempt was made",
            Rule::TooManyAttempts => "no call failed twice",
            Rule::NeedlessRetry => "no call was delivered",
            Rule::SessionTooLong => "no server kept an attempt waiting",
            Rule::AbandonedAttempt => "no server sent a slow 200",
            Rule::TlsRejected => "no location report was sent over TLS",
            Rule::AcceptedBadCertificate => "no server showed a bad TLS certificate",
            Rule::WrongSubscriber => "there was no second number to compare with",
            Rule::NoAttempt => "the simulator was not told when calls were placed",
            Rule::TooFewSessions => "no scenario placed overlapping calls",
            Rule::AmlLost => "no message was delivered past a fault",
            Rule::AmlAltered => "no message could be compared with the handset's text",
            _ => "nothing arrived that it applies to",
        })
    }
}

impl RuleStatus {
    fn name(self) -> &'static str {
        match self {
            Self::NotMet { .. } => "not met",
            Self::Advised { .. } => "noted",
            Self::MetWhereDecided => "met by the calls that could be judged",
            Self::Met => "met",
            Self::NotTested => "not tested",
        }
    }

    pub fn words(self) -> String {
        match self {
            Self::NotMet { calls } => format!("✘ Not met ({})", count(calls, "call")),
            Self::Advised { times } => format!("! Noted ({})", count(times, "time")),
            Self::MetWhereDecided => "? Met by the calls that could be judged".into(),
            Self::Met => "✔ Met".into(),
            Self::NotTested => "– Not tested".into(),
        }
    }

    pub fn class(self) -> &'static str {
        match self {
            Self::NotMet { .. } => "fail",
            Self::Advised { .. } | Self::MetWhereDecided => "warn",
            Self::Met => "pass",
            Self::NotTested => "untested",
        }
    }
}

/// A clause. Its standard is named too, unless only the main service was tested.
pub fn citation(verdict: &Verdict, standard: Standard, clause: &str) -> String {
    if clause.is_empty() || verdict.services == [services::MAIN.id] {
        clause.into()
    } else {
        format!("{} {clause}", standard.name())
    }
}

/// Whether a report lists the rule even where it was not raised.
fn always_lists(verdict: &Verdict, rule: Rule) -> bool {
    scope::wordings(verdict).any(|wording| {
        wording.standard == rule.standard() && !wording.rules_about_the_test.contains(&rule)
    })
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
    let clauses =
        scope::wordings(verdict).flat_map(|wording| (wording.clauses)(verdict.coverage.failover));
    clauses.map(move |clause| ClauseCoverage {
        name: clause.name,
        topic: clause.topic,
        tested: clause.rules.iter().filter(was_tested).count(),
        rules: clause.rules.len(),
    })
}
