//! The verdict as one self-contained report, for someone who has never seen this tool.

mod first_page;
pub mod provenance;
mod rules;
mod scenario;

use std::cmp::Reverse;

use askama::Template;

use self::{
    first_page::FirstPage,
    provenance::Provenance,
    rules::RaisedRule,
    scenario::{Bodies, NumberedScenario, ScenarioSection},
};
use super::{
    diagram, outage,
    words::{figures, scope, search},
};
use crate::{
    scenario::builtin,
    text::{escape_controls, shell_quote},
    verdict::{Grade, Verdict},
};

const STYLE: &str = include_str!("report.css");

#[derive(Template)]
#[template(path = "report.html")]
struct HtmlReport<'a> {
    verdict: &'a Verdict,
    provenance: &'a Provenance,
    first_page: FirstPage<'a>,
    scenarios: &'a [NumberedScenario<'a>],
    not_passed: Vec<ScenarioSection<'a>>,
    passed: Vec<ScenarioSection<'a>>,
}

pub fn render(verdict: &Verdict, provenance: &Provenance) -> std::io::Result<String> {
    let mut scenarios: Vec<_> = (1..)
        .zip(&verdict.scenarios)
        .map(|(number, result)| NumberedScenario { number, result })
        .collect();
    scenarios.sort_by_key(|it| Reverse((it.result.verdict, !it.result.summary.rules.is_empty())));
    let problems = RaisedRule::all(&scenarios);
    let bodies = Bodies::new(provenance);
    let (passed, not_passed) = ScenarioSection::all(verdict, &scenarios, &bodies)
        .partition(|section| section.scenario.result.verdict == Grade::Pass);
    let report = HtmlReport {
        verdict,
        provenance,
        first_page: FirstPage::new(verdict, provenance, &scenarios, &problems),
        scenarios: &scenarios,
        not_passed,
        passed,
    };
    report.render().map_err(std::io::Error::other)
}

impl HtmlReport<'_> {
    /// The title of each scenario that was asked for but not run, and why it was not.
    fn left_out(&self) -> impl Iterator<Item = (String, &'static str)> {
        scope::not_run(&self.verdict.coverage)
            .filter_map(|(name, why)| Some((title_of(name), first_page::reason(why)?)))
    }
}

/// The title of the built-in scenario of that name. Any other scenario is shown by its name.
fn title_of(name: &str) -> String {
    let builtin = builtin::all().find(|builtin| builtin.name == name);
    let title = builtin.and_then(|builtin| builtin.scenario().title);
    escape_controls(title.as_deref().unwrap_or(name))
}
