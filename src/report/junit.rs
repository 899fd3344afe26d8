//! The verdict as JUnit XML: a case for each scenario. Inconclusive is an error, never a skip, so
//! that no CI system shows it as green.

use std::{collections::HashSet, io};

use quick_xml::{
    Writer,
    events::{BytesDecl, BytesText, Event},
};

use super::{network, raised, scope, terminal};
use crate::{
    text::inert,
    verdict::{Grade, Omitted, Verdict},
};

pub struct Case {
    pub name: String,
    /// `None` if it was not played.
    pub grade: Option<Grade>,
    /// Why it did not pass, in a few words.
    pub message: String,
    pub text: String,
}

pub fn render(verdict: &Verdict) -> io::Result<Vec<u8>> {
    let played = verdict.scenarios.iter().map(|it| Case {
        name: it.name.clone(),
        grade: Some(it.verdict),
        message: raised(&it.summary),
        text: terminal::plain(
            &(terminal::title(&it.name, it.title.as_deref()) + &terminal::scenario(it)),
        ),
    });
    let left_out = verdict
        .coverage
        .not_played
        .iter()
        .filter(|it| matches!(it.why, Omitted::Skipped | Omitted::NotReached));
    let left_out = left_out.map(|it| Case {
        name: it.name.clone(),
        grade: None,
        message: it.why.words().into(),
        text: String::new(),
    });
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
    let facts = network(&verdict.network).into_iter();
    let network = facts.map(|(label, value)| ("network", format!("{label}: {value}")));
    let properties = subject.into_iter().chain(properties).chain(network);
    let properties = Vec::from_iter(properties.chain(omissions));
    let name = format!("{} failover", scope::editions(verdict));
    document(&name, &properties, &Vec::from_iter(played.chain(left_out)))
}

pub fn document(name: &str, properties: &[(&str, String)], cases: &[Case]) -> io::Result<Vec<u8>> {
    let [failures, errors, skipped] =
        [Some(Grade::Fail), Some(Grade::Inconclusive), None].map(|grade| {
            cases
                .iter()
                .filter(|it| it.grade == grade)
                .count()
                .to_string()
        });
    let tests = cases.len().to_string();
    let totals = [
        ("name", name),
        ("tests", &tests),
        ("failures", &failures),
        ("errors", &errors),
    ];
    let totals = totals
        .into_iter()
        .chain((skipped != "0").then_some(("skipped", &*skipped)));
    let write_properties = |xml: &mut Writer<Vec<u8>>| {
        properties.iter().try_for_each(|(name, value)| {
            let property = xml
                .create_element("property")
                .with_attributes([("name", *name), ("value", &inert(value))]);
            property.write_empty().map(drop)
        })
    };
    let write_suite = |xml: &mut Writer<Vec<u8>>| {
        xml.create_element("properties")
            .write_inner_content(write_properties)?;
        let mut names = Names::default();
        cases
            .iter()
            .try_for_each(|case| case.write(xml, &names.distinct(&case.name)))
    };
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites")
        .with_attributes(totals.clone())
        .write_inner_content(|xml| {
            xml.create_element("testsuite")
                .with_attributes(totals)
                .write_inner_content(write_suite)
                .map(drop)
        })?;
    Ok([xml.into_inner(), b"\n".into()].concat())
}

impl Case {
    fn write(&self, xml: &mut Writer<Vec<u8>>, name: &str) -> io::Result<()> {
        let case = xml
            .create_element("testcase")
            .with_attributes([("classname", "eclips-sim"), ("name", name)]);
        let written = case.write_inner_content(|xml| {
            let Some(grade) = self.grade else {
                return xml
                    .create_element("skipped")
                    .with_attribute(("message", &*self.message))
                    .write_empty()
                    .map(drop);
            };
            let message = format!("{}: {}", grade.name(), self.message);
            let why = [("type", grade.name()), ("message", &message)];
            let element = match grade {
                Grade::Pass => xml.create_element("system-out"),
                Grade::Inconclusive => xml.create_element("error").with_attributes(why),
                Grade::Fail => xml.create_element("failure").with_attributes(why),
            };
            element
                .write_text_content(BytesText::new(&self.text))
                .map(drop)
        });
        written.map(drop)
    }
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
