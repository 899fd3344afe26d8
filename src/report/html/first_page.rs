//! The report's first page, which stands alone when printed. It has no flags and none of this tool's
//! own terms, and each of its lists is bounded so that it fits on one sheet.

use askama::Template;

use super::{
    asked::Asked,
    placed_by::PlacedBy,
    problems::Problem,
    requirements::{Table, citation},
    scenario::{Listed, label},
};
use crate::{
    micros::Micros,
    report::{figures, provenance::Provenance, scope},
    services::{self, common::Wording},
    text::{clip, count, escape_controls},
    verdict::{Grade, Level, Verdict},
};

const MAX_PROBLEMS: usize = 3;
const MAX_SCENARIOS_OF_PROBLEM: usize = 3;
const MAX_TITLE_CHARS: usize = 75;
const MAX_EXAMPLE_CHARS: usize = 200;
const MAX_UNDELIVERABLE_ROWS: usize = 11;
const MAX_ROW_TITLE_CHARS: usize = 40;
const MAX_REASON_CHARS: usize = 140;
const MAX_JOURNALS: usize = 2;
/// With more scenarios than this, the strip that has a box for each is left out.
const MAX_BOXES: usize = 80;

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
    scenarios: &'a [Listed<'a>],
    problems: &'a [Problem<'a>],
    pub asked: Asked<'a>,
    placed_by: PlacedBy,
    /// The wording of the service that the verdict is mainly about.
    wording: &'static dyn Wording,
}

impl<'a> FirstPage<'a> {
    pub fn new(
        verdict: &'a Verdict,
        provenance: &'a Provenance,
        scenarios: &'a [Listed<'a>],
        problems: &'a [Problem<'a>],
    ) -> Self {
        Self {
            verdict,
            provenance,
            scenarios,
            problems,
            asked: Asked::of(verdict),
            placed_by: PlacedBy::of(verdict, provenance),
            wording: services::wording(verdict.coverage.service),
        }
    }

    fn subject(&self) -> String {
        match &self.verdict.subject {
            Some(subject) => escape_controls(subject),
            None if self.placed_by == PlacedBy::BuiltIn => {
                self.placed_by.words(self.wording.sender())
            }
            None => format!("{} that the tester did not name", self.wording.a_sender()),
        }
    }

    fn scenario_results(&self) -> String {
        let with_grade = |grade| {
            let scenarios = self.scenarios.iter();
            scenarios.filter(|it| it.result.verdict == grade).count()
        };
        let mut results = Vec::new();
        for (grade, words) in [
            (Grade::Fail, "failed"),
            (Grade::Inconclusive, "could not be decided"),
            (Grade::Pass, "passed"),
        ] {
            if with_grade(grade) > 0 {
                results.push(format!("{} {words}", with_grade(grade)));
            }
        }
        let run = count(self.scenarios.len() as u64, "scenario");
        match results.split_last() {
            None => "No scenario was run.".to_owned(),
            Some((only, [])) => format!("Of {run} run, {only}."),
            Some((last, others)) => format!("Of {run} run, {} and {last}.", others.join(", ")),
        }
    }

    fn call_results(&self) -> String {
        let totals = &self.verdict.summary.totals;
        let noun = self.wording.call_noun().to_lowercase();
        let calls = count(totals.deliverable, &noun);
        match totals.deliverable {
            _ if totals.calls == 0 => format!("No {noun} arrived."),
            0 => format!("The scenarios made every {noun} undeliverable."),
            all if all != totals.delivered => {
                let mut counts = vec![format!("{} delivered", count(totals.delivered, &noun))];
                if totals.lost > 0 {
                    counts.push(format!("{} lost", totals.lost));
                }
                if totals.undecided > 0 {
                    counts.push(format!("{} undecided", totals.undecided));
                }
                counts.join(", ") + "."
            }
            1 => format!("The one {noun} that could be delivered was delivered."),
            _ => format!("All {calls} that could be delivered were delivered."),
        }
    }

    /// The scenarios that had undeliverable calls. They give way to any findings.
    fn with_undeliverable_calls(&self) -> Vec<&Listed<'a>> {
        if !self.problems.is_empty() {
            return Vec::new();
        }
        let scenarios = self.scenarios.iter();
        scenarios
            .filter(|it| it.result.summary.totals.undeliverable > 0)
            .collect()
    }

    /// The rule and its clause. A rule about the test itself has neither to show.
    fn heading(&self, problem: &Problem<'_>) -> String {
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
    fn example(&self, problem: &Problem<'_>) -> Option<String> {
        let seen = problem.example?.what_was_seen();
        Some(escape_controls(&clip(seen, MAX_EXAMPLE_CHARS)))
    }

    fn requirement_counts(&self) -> String {
        Table::of_requirements(self.verdict, self.problems).counts()
    }

    fn advisory_counts(&self) -> String {
        Table::of_advisories(self.verdict, self.problems).counts()
    }

    /// The clauses that no call put to the test.
    fn untested_clauses(&self) -> Vec<String> {
        let untested = scope::clauses(self.verdict).filter(|clause| clause.tested == 0);
        untested
            .map(|clause| format!("{} ({})", clause.name, clause.topic))
            .collect()
    }
}
