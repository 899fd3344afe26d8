//! The verdict as JUnit XML: a case for each scenario. Inconclusive is an error, never a skip, so
//! that no CI system shows it as green.

use std::{collections::HashSet, io};

use quick_xml::{
    Writer,
    events::{BytesDecl, BytesText, Event},
};

use super::{raised, scope, terminal};
use crate::{
    judge::{Grade, Omitted, ScenarioVerdict, Verdict},
    text::inert,
};

pub fn render(verdict: &Verdict) -> io::Result<Vec<u8>> {
    let count = |grade| {
        verdict
            .scenarios
            .iter()
            .filter(|scenario| scenario.verdict == grade)
            .count()
            .to_string()
    };
    let left_out = verdict.coverage.not_played.iter();
    let left_out: Vec<_> = left_out
        .filter(|it| matches!(it.why, Omitted::Skipped | Omitted::NotReached))
        .collect();
    let (tests, failures, errors) = (
        (verdict.scenarios.len() + left_out.len()).to_string(),
        count(Grade::Fail),
        count(Grade::Inconclusive),
    );
    let name = format!("{} failover", scope::editions(verdict));
    let totals = [
        ("name", &*name),
        ("tests", &tests),
        ("failures", &failures),
        ("errors", &errors),
    ];
    let skipped = left_out.len().to_string();
    let totals = totals
        .into_iter()
        .chain((!left_out.is_empty()).then_some(("skipped", &*skipped)));
    let properties = [
        ("version", verdict.version.clone()),
        ("tolerance_ms", verdict.tolerance_ms.to_string()),
        (
            "substitution",
            verdict.substitution.clone().unwrap_or("none".into()),
        ),
        ("coverage", scope::extent(&verdict.coverage)),
    ];
    let subject = verdict.subject.clone().map(|subject| ("subject", subject));
    let omissions = scope::omissions(&verdict.coverage).map(|words| ("not_played", words));
    let properties: Vec<_> = subject
        .into_iter()
        .chain(properties)
        .chain(omissions)
        .collect();
    let mut names = Names::default();
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites")
        .with_attributes(totals.clone())
        .write_inner_content(|xml| {
            let suite = xml
                .create_element("testsuite")
                .with_attributes(totals)
                .write_inner_content(|xml| {
                    xml.create_element("properties")
                        .write_inner_content(|xml| {
                            properties.iter().try_for_each(|(name, value)| {
                                xml.create_element("property")
                                    .with_attributes([("name", *name), ("value", &inert(value))])
                                    .write_empty()
                                    .map(drop)
                            })
                        })?;
                    verdict
                        .scenarios
                        .iter()
                        .try_for_each(|it| case(xml, &names.distinct(&it.name), it))?;
                    left_out
                        .iter()
                        .try_for_each(|it| unplayed(xml, &names.distinct(&it.name), it.why))
                });
            suite.map(drop)
        })?;
    Ok([xml.into_inner(), b"\n".into()].concat())
}

/// CI systems merge cases of one name, which can hide a failure.
#[derive(Default)]
struct Names(HashSet<String>);

impl Names {
    /// `name` the first time, and then `name (2)`, `name (3)`...
    fn distinct(&mut self, name: &str) -> String {
        let name = inert(name);
        let numbered = (2..self.0.len() + 2).map(|turn| format!("{name} ({turn})"));
        let mut candidates = std::iter::once(name.clone()).chain(numbered);
        let free = candidates
            .find(|it| !self.0.contains(it))
            .unwrap_or_default();
        self.0.insert(free.clone());
        free
    }
}

fn case(xml: &mut Writer<Vec<u8>>, name: &str, scenario: &ScenarioVerdict) -> io::Result<()> {
    let styled =
        terminal::title(&scenario.name, scenario.title.as_deref()) + &terminal::scenario(scenario);
    let text = terminal::plain(&styled);
    let names = [("classname", "eclips-sim"), ("name", name)];
    let case = xml
        .create_element("testcase")
        .with_attributes(names)
        .write_inner_content(|xml| {
            let message = format!("{}: {}", scenario.verdict.name(), raised(&scenario.summary));
            let why = [("type", scenario.verdict.name()), ("message", &message)];
            let element = match scenario.verdict {
                Grade::Pass => xml.create_element("system-out"),
                Grade::Inconclusive => xml.create_element("error").with_attributes(why),
                Grade::Fail => xml.create_element("failure").with_attributes(why),
            };
            element.write_text_content(BytesText::new(&text)).map(drop)
        });
    case.map(drop)
}

fn unplayed(xml: &mut Writer<Vec<u8>>, name: &str, why: Omitted) -> io::Result<()> {
    let names = [("classname", "eclips-sim"), ("name", name)];
    let case = xml
        .create_element("testcase")
        .with_attributes(names)
        .write_inner_content(|xml| {
            xml.create_element("skipped")
                .with_attribute(("message", why.words()))
                .write_empty()
                .map(drop)
        });
    case.map(drop)
}
