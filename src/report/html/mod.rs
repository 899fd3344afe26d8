//! The verdict as one self-contained report, for someone who has never seen this tool.

mod asked;
mod first_page;
mod placed_by;
mod problems;
pub mod provenance;
mod requirements;
mod scenario;
mod sent;

use std::cmp::Reverse;

use askama::Template;

use self::{
    first_page::FirstPage,
    problems::Problem,
    provenance::Provenance,
    requirements::Table,
    scenario::{Listed, Section},
    sent::Bodies,
};
use super::{deliverable, diagram, network, outage, scope};
use crate::{
    text::{escape_controls, shell_quote},
    verdict::{Grade, Omitted, Verdict},
};

const STYLE: &str = include_str!("report.css");

#[derive(Template)]
#[template(path = "report.html")]
struct Report<'a> {
    verdict: &'a Verdict,
    provenance: &'a Provenance,
    first_page: FirstPage<'a>,
    requirements: Table,
    advisories: Table,
    scenarios: &'a [Listed<'a>],
    not_passed: Vec<Section<'a>>,
    passed: Vec<Section<'a>>,
}

pub fn render(verdict: &Verdict, provenance: &Provenance) -> std::io::Result<String> {
    let mut scenarios: Vec<_> = (1..)
        .zip(&verdict.scenarios)
        .map(|(number, result)| Listed { number, result })
        .collect();
    scenarios.sort_by_key(|it| Reverse((it.result.verdict, !it.result.summary.rules.is_empty())));
    let problems = Problem::all(&scenarios);
    let bodies = Bodies::new(provenance);
    let (passed, not_passed) = Section::all(verdict, &scenarios, &bodies)
        .partition(|section| section.scenario.result.verdict == Grade::Pass);
    let report = Report {
        verdict,
        provenance,
        first_page: FirstPage::new(verdict, provenance, &scenarios, &problems),
        requirements: Table::of_requirements(verdict, &problems),
        advisories: Table::of_advisories(verdict, &problems),
        scenarios: &scenarios,
        not_passed,
        passed,
    };
    report.render().map_err(std::io::Error::other)
}

impl Report<'_> {
    /// The title of each scenario that was asked for but not run, and why it was not.
    fn left_out(&self) -> Vec<(String, &'static str)> {
        let omissions = self.verdict.coverage.not_played.iter();
        omissions
            .filter(|omission| omission.why != Omitted::NoCall)
            .filter_map(|it| Some((asked::title_of(&it.name), asked::reason(it.why)?)))
            .collect()
    }
}
