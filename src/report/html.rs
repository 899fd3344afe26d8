//! The verdict as one self-contained, printable page.

use askama::Template;

use super::{
    Sample, departures, diagram, empty_plays, figures, heading, network, operator_view, raised,
    scope,
};
use crate::{
    micros::Micros,
    text::{count, escape_controls},
    verdict::{
        CallRecord, Grade, Level, Omitted, Rule, ScenarioVerdict, Standard, Summary, Verdict,
    },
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
        Rule::ALL.iter().copied().filter(move |rule| {
            let is_listed = !rule.clause().is_empty() || rule.standard() == Standard::Aml;
            (is_listed && scope::covers(self.verdict, rule.standard())) || raised(rule)
        })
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

    /// The scenarios of which `count` counts any, as "fig09 (2), fig10 (1)".
    fn those_with(&self, count: fn(&Summary) -> u64) -> String {
        let those = self
            .verdict
            .scenarios
            .iter()
            .filter(|it| count(&it.summary) > 0);
        let those: Vec<_> = those
            .map(|it| format!("{} ({})", escape_controls(&it.name), count(&it.summary)))
            .collect();
        match those.len() {
            0 => "None".into(),
            1..=4 => those.join(", "),
            all => format!("{}, and {} more", those[..3].join(", "), all - 3),
        }
    }

    fn substituted(&self) -> String {
        self.those_with(|summary| summary.substituted)
    }

    fn played_again(&self) -> String {
        self.those_with(|summary| summary.played_again)
    }

    /// How many were left out for each reason.
    fn not_played(&self) -> String {
        let counts =
            Omitted::ALL.map(|why| (self.verdict.coverage.omitted(why).len(), why.words()));
        let counts: Vec<_> = counts
            .iter()
            .filter(|it| it.0 > 0)
            .map(|(count, why)| format!("{count} {why}"))
            .collect();
        if counts.is_empty() {
            "None".into()
        } else {
            counts.join("; ")
        }
    }

    fn played(&self) -> String {
        count(self.verdict.scenarios.len() as u64, "scenario")
    }

    fn passed(&self) -> usize {
        self.verdict
            .scenarios
            .iter()
            .filter(|it| it.verdict == Grade::Pass)
            .count()
    }

    fn sample<'a>(&self, scenario: &'a ScenarioVerdict) -> Sample<'a> {
        Sample::of(scenario, 50, 10)
    }

    fn is_aml(&self) -> bool {
        !scope::covers(self.verdict, Standard::Push)
    }

    /// With its standard, where there is more than one.
    fn clause(&self, rule: &Rule) -> String {
        match rule.standard() {
            _ if rule.clause().is_empty() || !scope::covers(self.verdict, Standard::Aml) => {
                rule.clause().into()
            }
            standard => format!("{} {}", standard.name(), rule.clause()),
        }
    }

    fn tolerance(&self) -> Micros {
        Micros::from_ms(self.verdict.tolerance_ms)
    }

    fn diagram(&self, call: &CallRecord) -> String {
        diagram::svg(Some(call), call.service, self.tolerance())
    }
}
