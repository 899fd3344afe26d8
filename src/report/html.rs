//! The verdict as one self-contained, printable page.

use askama::Template;

use super::{
    Sample, departures, diagram, empty_plays, figures, heading, operator_view, raised,
    sequence::expectation,
};
use crate::{
    judge::{CallRecord, Level, Rule, ScenarioVerdict, Verdict},
    micros::Micros,
    text::{count, inert},
};

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    verdict: &'a Verdict,
}

pub fn render(verdict: &Verdict) -> std::io::Result<String> {
    Page { verdict }.render().map_err(std::io::Error::other)
}

impl Page<'_> {
    fn rules(&self) -> impl Iterator<Item = Rule> {
        let raised = |rule: &Rule| self.verdict.summary.rules.contains_key(rule);
        Rule::ALL.iter().copied().filter(move |rule| !rule.clause().is_empty() || raised(rule))
    }

    /// A rule's class and result. One that nothing put to the test is not shown as met.
    fn result(&self, rule: &Rule) -> (&'static str, String) {
        let summary = &self.verdict.summary;
        match summary.rules.get(rule) {
            Some(times) if rule.level() == Level::Fail => {
                ("fail", format!("✘ Not met ({})", count(*times, "call")))
            }
            Some(times) => ("warn", format!("! Raised ({times})")),
            None if !summary.tested.contains(*rule) => ("untested", "– Not tested".into()),
            None if summary.rules.contains_key(&Rule::Ambiguous) => {
                ("warn", "? Met where the evidence decides".into())
            }
            None => ("pass", "✔ Met".into()),
        }
    }

    fn sample<'a>(&self, scenario: &'a ScenarioVerdict) -> Sample<'a> {
        Sample::of(scenario, 50, 10)
    }

    fn tolerance(&self) -> Micros {
        Micros::from_ms(self.verdict.tolerance_ms)
    }

    fn diagram(&self, call: &CallRecord) -> String {
        diagram::svg(Some(call), self.tolerance())
    }
}
