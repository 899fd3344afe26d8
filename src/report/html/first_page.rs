//! The report's first page, which stands alone when printed. It has no flags and none of this tool's
//! own terms, and each of its lists is bounded so that it fits on one sheet.

use askama::Template;

use super::{
    provenance::{PlacedBy, Provenance},
    rules::{RaisedRule, RuleTable, citation},
    scenario::{NumberedScenario, label},
};
use crate::{
    journal::{Failover, LeftOut},
    micros::Micros,
    report::words::{
        figures::figures,
        scope::{self, Scope},
    },
    services::{self, common::Wording},
    text::{clip, count, escape_controls},
    verdict::{Grade, Level, Omitted, SuiteCoverage, Verdict},
};

const MAX_PROBLEMS: usize = 3;
const MAX_SCENARIOS_OF_PROBLEM: usize = 3;
const MAX_TITLE_CHARS: usize = 75;
const MAX_EXAMPLE_CHARS: usize = 200;
const MAX_JOURNALS: usize = 2;

/// The full name of each sender and system that the page can be about.
const FULL_NAMES: [(&str, &str); 4] = [
    ("AML", "Advanced Mobile Location"),
    (
        "ECLIPS",
        "Enhanced Calling Line Identification Processing System",
    ),
    ("GMLC", "Gateway Mobile Location Centre"),
    ("SMSC", "Short Message Service Centre"),
];

/// An acronym after its full name, as "Advanced Mobile Location (AML)".
fn spell_out(acronym: &str) -> String {
    match FULL_NAMES.iter().find(|(known, _)| *known == acronym) {
        Some((_, name)) => format!("{name} ({acronym})"),
        None => acronym.to_owned(),
    }
}

#[derive(Template)]
#[template(path = "report/first_page.html")]
pub struct FirstPage<'a> {
    verdict: &'a Verdict,
    provenance: &'a Provenance,
    scenarios: &'a [NumberedScenario<'a>],
    problems: &'a [RaisedRule<'a>],
    pub requirements: RuleTable,
    pub advisories: RuleTable,
    scope: Scope,
    placed_by: PlacedBy,
    /// The wording of the service that the verdict is mainly about.
    wording: &'static Wording,
}

impl<'a> FirstPage<'a> {
    pub fn new(
        verdict: &'a Verdict,
        provenance: &'a Provenance,
        scenarios: &'a [NumberedScenario<'a>],
        problems: &'a [RaisedRule<'a>],
    ) -> Self {
        Self {
            verdict,
            provenance,
            scenarios,
            problems,
            requirements: RuleTable::of(Level::Fail, verdict, problems),
            advisories: RuleTable::of(Level::Warn, verdict, problems),
            scope: Scope::of(verdict),
            placed_by: PlacedBy::of(verdict, provenance),
            wording: services::wording(verdict.coverage.service),
        }
    }

    fn subject(&self) -> String {
        match &self.verdict.subject {
            Some(subject) => escape_controls(subject),
            None if self.placed_by == PlacedBy::BuiltIn => {
                self.placed_by.words(self.wording.sender)
            }
            None => format!("{} that the tester did not name", self.wording.a_sender),
        }
    }

    fn scenario_results(&self) -> String {
        let mut results = Vec::new();
        for (grade, words) in [
            (Grade::Fail, "failed"),
            (Grade::Inconclusive, "could not be decided"),
            (Grade::Pass, "passed"),
        ] {
            if self.with_grade(grade) > 0 {
                results.push(format!("{} {words}", self.with_grade(grade)));
            }
        }
        let run = count(self.scenarios.len() as u64, "scenario");
        match scope::list(&results) {
            Some(results) => format!("Of {run} run, {results}."),
            None => "No scenario was run.".to_owned(),
        }
    }

    /// Says whether any call was lost.
    fn call_results(&self) -> String {
        let totals = &self.verdict.summary.totals;
        let noun = self.wording.call_noun.to_lowercase();
        let delivered = totals.delivered;
        let undecided = match totals.undecided {
            0 => String::new(),
            calls => format!(", {calls} undecided"),
        };
        if totals.calls == 0 {
            format!("No {noun} arrived.")
        } else if totals.deliverable == 0 {
            format!("No {noun} was lost, but none could be delivered.")
        } else if delivered == totals.deliverable {
            format!("Every {noun} that a server could take was delivered ({delivered}).")
        } else {
            format!(
                "{} lost, {delivered} delivered{undecided}.",
                count(totals.lost, &noun)
            )
        }
    }

    /// What the standard asks for, in two sentences.
    fn rule(&self) -> String {
        let second_attempt = |process| (self.wording.process)(process).retry_rule;
        let which_server = match (
            self.uses(Failover::Recommended),
            self.uses(Failover::Alternate),
        ) {
            (true, true) => {
                "The second must go to the other server or to the same one, as each scenario says."
            }
            (true, false) => second_attempt(Failover::Recommended),
            (false, true) => second_attempt(Failover::Alternate),
            (false, false) => second_attempt(Failover::Either),
        };
        format!("{} {which_server}", self.wording.rule)
    }

    fn uses(&self, process: Failover) -> bool {
        self.scenarios
            .iter()
            .any(|it| it.result.failover == process)
    }

    /// The rule and its clause. An inconclusive finding is about the test itself, so it has neither.
    fn heading(&self, problem: &RaisedRule<'_>) -> String {
        if problem.level == Level::Inconclusive {
            return String::new();
        }
        let rule = problem.rule;
        let clause = match problem.example {
            Some(finding) => citation(self.verdict, finding.standard, finding.clause),
            None => citation(self.verdict, rule.standard(), rule.clause()),
        };
        let requirement = rule.requirement().trim_end_matches('.');
        if clause.is_empty() {
            format!("{requirement}.")
        } else {
            format!("{requirement} ({clause}).")
        }
    }

    /// Only a finding's first sentence is quoted. The rest is advice for the tester.
    fn example(&self, problem: &RaisedRule<'_>) -> Option<String> {
        let seen = problem.example?.what_was_seen();
        Some(escape_controls(&clip(seen, MAX_EXAMPLE_CHARS)))
    }

    /// Each requirement that no call put to the test, and why none did.
    fn untested(&self) -> Vec<(&'static str, &'static str)> {
        let rows = self.requirements.rows.iter();
        rows.filter_map(|row| Some((row.rule.requirement(), row.why_untested()?)))
            .collect()
    }

    /// How many of those the page has room for.
    fn max_untested(&self) -> usize {
        if self.problems.len() < MAX_PROBLEMS {
            5
        } else {
            2
        }
    }

    /// Whether everything that was asked for was run.
    fn is_complete(&self) -> bool {
        self.left_out().is_empty()
    }

    /// How many scenarios got the run's grade, to stand beside it.
    pub fn stamp(&self) -> String {
        let grade = self.verdict.verdict;
        let words = match grade {
            Grade::Pass => "passed",
            Grade::Inconclusive => "undecided",
            Grade::Fail => "failed",
        };
        format!("{} {words}", count(self.with_grade(grade), "scenario"))
    }

    fn with_grade(&self, grade: Grade) -> u64 {
        let scenarios = self.scenarios.iter();
        scenarios.filter(|it| it.result.verdict == grade).count() as u64
    }

    fn asked_for(&self) -> String {
        let others = self.scope.others_run + self.scope.others_not_run;
        if self.scope.suites.is_empty() {
            return format!("{} that the tester chose.", count(others, "scenario"));
        }
        let describe = |it: &SuiteCoverage| format!("{} suite ({} scenarios)", it.suite.0, it.size);
        let suites: Vec<_> = self.scope.suites.iter().map(describe).collect();
        let mut sentence = format!("The {}", suites.join(" and the "));
        if others > 0 {
            sentence += &format!(", and {}", count(others, "other scenario"));
        }
        sentence + "."
    }

    /// A sentence for each reason that something was left out.
    fn left_out(&self) -> Vec<String> {
        let coverage = &self.verdict.coverage;
        let mut sentences = Vec::new();
        for why in Omitted::ALL {
            let scenarios = coverage.omitted(why).len() as u64;
            if scenarios > 0
                && let Some(reason) = reason(why)
            {
                let scenarios = count(scenarios, "scenario");
                sentences.push(format!("{scenarios}, because {reason}."));
            }
        }
        for why in [
            LeftOut::Manual,
            LeftOut::OwnNumber,
            LeftOut::NoAttempts,
            LeftOut::AlreadyFailed,
        ] {
            let groups = coverage.groups_left_out.iter().filter(|it| it.why == why);
            let groups = groups.count() as u64;
            if groups > 0 {
                let groups = count(groups, "group");
                let reason = reason_for_group(why);
                sentences.push(format!("{groups} of calls, because {reason}."));
            }
        }
        if sentences.is_empty() && self.scope.suites.iter().any(|suite| !suite.whole) {
            sentences.push("Some scenarios were not checked as fully as the suite asks.".into());
        }
        sentences
    }

    /// The failover processes that the scenarios were judged against.
    fn processes(&self) -> String {
        let names = [
            (Failover::Recommended, "recommended (3.3)"),
            (Failover::Alternate, "alternate (3.4)"),
            (Failover::Either, self.wording.any_process),
        ];
        let used = names.into_iter().filter(|(process, _)| self.uses(*process));
        used.map(|(_, name)| name).collect::<Vec<_>>().join("; ")
    }

    /// Says whether the attempts came with TLS, without it, or both.
    fn transport(&self) -> &'static str {
        let summary = &self.verdict.summary;
        match (summary.http_attempts, summary.https_attempts) {
            (0, 0) => "Unknown, because no attempt arrived",
            (_, 0) => self.wording.transports.plain,
            (0, _) => self.wording.transports.tls,
            _ => self.wording.transports.both,
        }
    }
}

/// Why a scenario was left out, to follow "because". One that nobody asked for needs no reason.
pub fn reason(why: Omitted) -> Option<&'static str> {
    match why {
        Omitted::Skipped => Some("the tester chose not to place the call"),
        Omitted::NoCall => Some("no call arrived"),
        Omitted::NotReached => Some("the test ended early"),
        Omitted::NeedsHttps => Some("TLS was not part of this test"),
        Omitted::NeedsRenewal => Some("the servers had no renewed certificates"),
        Omitted::NotAsked => None,
    }
}

fn reason_for_group(why: LeftOut) -> &'static str {
    match why {
        LeftOut::Manual => "calls that overlap cannot be placed by hand",
        LeftOut::OwnNumber => "calls that overlap cannot be told apart if they share one number",
        LeftOut::NoAttempts => "earlier calls were not reaching either server",
        LeftOut::AlreadyFailed => why.reason(),
    }
}
