//! The verdict as JUnit XML: a case for each scenario. Inconclusive is an error, never a skip, so
//! that no CI system shows it as green.

use std::{collections::HashSet, io};

use jiff::Timestamp;
use quick_xml::{
    Writer,
    events::{BytesDecl, BytesText, Event},
};

use self::CaseResult::{Graded, Skipped};
use super::{
    terminal,
    words::{
        figures::network,
        scenario::raised,
        scope::{self, Scope},
    },
};
use crate::{
    micros::Micros,
    text::escape_controls,
    verdict::{Finding, Grade, ScenarioVerdict, Verdict},
};

pub struct TestCase {
    pub name: String,
    pub result: CaseResult,
    /// Why the case did not pass.
    pub message: String,
    pub text: String,
    pub time: Micros,
    /// What the user's command printed.
    pub output: String,
}

impl TestCase {
    fn not_run(name: String, result: CaseResult, message: &str) -> Self {
        Self {
            name,
            result,
            message: message.to_owned(),
            text: String::new(),
            time: Micros::ZERO,
            output: String::new(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum CaseResult {
    Graded(Grade),
    Skipped,
}

pub struct TestSuite {
    pub name: String,
    pub started: Option<Timestamp>,
    pub properties: Vec<(&'static str, String)>,
    pub cases: Vec<TestCase>,
}

type XmlWriter = Writer<Vec<u8>>;

pub fn render(verdict: &Verdict) -> io::Result<Vec<u8>> {
    document(&TestSuite {
        name: format!("{} failover", scope::editions(verdict)),
        started: Some(verdict.started),
        properties: properties(verdict),
        cases: cases(verdict),
    })
}

fn cases(verdict: &Verdict) -> Vec<TestCase> {
    let played = verdict.scenarios.iter();
    let mut cases: Vec<_> = played.map(|it| case(it, verdict.strict)).collect();
    if let Some(outcome) = &verdict.explore {
        let mut story = terminal::plain(&terminal::exploration(verdict.verdict, outcome));
        story.extend(
            outcome
                .found
                .iter()
                .map(|it| format!("\n{}", legible(&it.scenario))),
        );
        for case in &mut cases {
            case.text = format!("{}\n{}", story.trim_start(), case.text);
        }
    }
    for (name, why) in scope::not_run(&verdict.coverage) {
        cases.push(TestCase::not_run(name.into(), Skipped, why.words()));
    }
    for number in &verdict.missing_shards {
        cases.push(TestCase::not_run(
            format!("shard {number}"),
            Graded(Grade::Inconclusive),
            "This shard's journal is missing, so its scenarios are not judged.",
        ));
    }
    cases
}

fn case(scenario: &ScenarioVerdict, strict: bool) -> TestCase {
    let reason = |grade| {
        // A call that was repeated decides nothing, unless it failed.
        let calls = scenario.calls.iter();
        let counted = calls.filter(|it| it.played_again.is_none() || it.verdict == Grade::Fail);
        let of_calls = counted.flat_map(|call| &call.findings);
        let findings = scenario.findings.iter().chain(of_calls);
        deciding_message(findings, grade, strict).unwrap_or_else(|| raised(&scenario.summary))
    };
    let (result, message) = match (scenario.verdict, scenario.exit_grade()) {
        (Grade::Fail, Grade::Pass) => (Skipped, format!("Known to fail. {}", reason(Grade::Fail))),
        (Grade::Pass, Grade::Fail) => (
            Graded(Grade::Fail),
            "This scenario passed, but --known-failing lists it. Take it off that list.".to_owned(),
        ),
        (_, grade) => (Graded(grade), reason(grade)),
    };
    let title = terminal::title(&scenario.name, scenario.title.as_deref());
    TestCase {
        name: scenario.name.clone(),
        result,
        message,
        text: terminal::plain(&(title + &terminal::scenario(scenario))),
        time: scenario.duration,
        output: scenario.output.to_string(),
    }
}

/// The message of the first finding that would give that grade by itself.
pub fn deciding_message<'a>(
    findings: impl IntoIterator<Item = &'a Finding>,
    grade: Grade,
    strict: bool,
) -> Option<String> {
    let findings: Vec<_> = findings.into_iter().collect();
    let first = |strict| {
        let mut findings = findings.iter();
        findings.find(|finding| Grade::of(std::slice::from_ref(finding), strict) == grade)
    };
    // Even under `--strict`, where a warning fails the case, a broken requirement is the better
    // message.
    let finding = first(false).or_else(|| first(strict))?;
    Some(finding.message())
}

fn properties(verdict: &Verdict) -> Vec<(&'static str, String)> {
    let mut properties = Vec::new();
    if let Some(subject) = &verdict.subject {
        properties.push(("subject", subject.clone()));
    }
    let substitution = verdict.substitution.as_deref().unwrap_or("none");
    properties.extend([
        ("version", verdict.version.clone()),
        ("tolerance_ms", verdict.tolerance_ms.to_string()),
        ("substitution", substitution.to_owned()),
        ("coverage", Scope::of(verdict).extents().join(", and ")),
    ]);
    for (label, value) in network(&verdict.network) {
        properties.push(("network", format!("{label}: {value}")));
    }
    for note in &verdict.notes {
        properties.push(("note", note.clone()));
    }
    for omission in scope::omissions(&verdict.coverage) {
        properties.push(("not_played", omission));
    }
    for omission in scope::groups_left_out(&verdict.coverage) {
        properties.push(("left_out", omission));
    }
    properties
}

/// Writes a JUnit document that holds one test suite.
pub fn document(suite: &TestSuite) -> io::Result<Vec<u8>> {
    let cases = &suite.cases;
    let count = |result| cases.iter().filter(|case| case.result == result).count();
    let mut totals = vec![
        ("name", suite.name.clone()),
        ("tests", cases.len().to_string()),
        ("failures", count(Graded(Grade::Fail)).to_string()),
        ("errors", count(Graded(Grade::Inconclusive)).to_string()),
    ];
    let skipped = count(Skipped);
    if skipped > 0 {
        totals.push(("skipped", skipped.to_string()));
    }
    let time = cases.iter().fold(Micros::ZERO, |sum, case| sum + case.time);
    totals.push(("time", seconds(time)));
    if let Some(started) = suite.started {
        // JUnit's schema allows no zone. The time is UTC.
        totals.push(("timestamp", started.strftime("%FT%T").to_string()));
    }
    let attributes = || totals.iter().map(|(key, value)| (*key, value.as_str()));

    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    // The schema of Jenkins's xUnit plugin allows these two only on a `testsuite`.
    xml.create_element("testsuites")
        .with_attributes(attributes().filter(|(key, _)| !matches!(*key, "skipped" | "timestamp")))
        .write_inner_content(|xml| {
            xml.create_element("testsuite")
                .with_attributes(attributes())
                .write_inner_content(|xml| {
                    write_properties(xml, &suite.properties)?;
                    write_cases(xml, cases)
                })?;
            Ok(())
        })?;
    let mut bytes = xml.into_inner();
    bytes.push(b'\n');
    Ok(bytes)
}

fn seconds(time: Micros) -> String {
    format!("{:.3}", time.as_ms() / 1000.0)
}

fn write_properties(xml: &mut XmlWriter, properties: &[(&str, String)]) -> io::Result<()> {
    xml.create_element("properties")
        .write_inner_content(|xml| {
            for (name, value) in properties {
                xml.create_element("property")
                    .with_attributes([("name", *name), ("value", &escape_controls(value))])
                    .write_empty()?;
            }
            Ok(())
        })?;
    Ok(())
}

fn write_cases(xml: &mut XmlWriter, cases: &[TestCase]) -> io::Result<()> {
    let mut used_names = HashSet::new();
    for case in cases {
        let name = unique_name(&escape_controls(&case.name), &mut used_names);
        xml.create_element("testcase")
            .with_attributes([("classname", "eclips-sim"), ("name", &name)])
            .with_attribute(("time", seconds(case.time).as_str()))
            .write_inner_content(|xml| {
                write_result(xml, case)?;
                write_text(xml, "system-err", &legible(&case.output))
            })?;
    }
    Ok(())
}

/// Writes the elements inside a `testcase` that say how the case ended.
fn write_result(xml: &mut XmlWriter, case: &TestCase) -> io::Result<()> {
    let message = escape_controls(&case.message);
    let (element, grade) = match case.result {
        Skipped => {
            xml.create_element("skipped")
                .with_attribute(("message", message.as_str()))
                .write_empty()?;
            return write_text(xml, "system-out", &case.text);
        }
        Graded(Grade::Pass) => return write_text(xml, "system-out", &case.text),
        Graded(grade @ Grade::Inconclusive) => ("error", grade),
        Graded(grade @ Grade::Fail) => ("failure", grade),
    };
    xml.create_element(element)
        .with_attributes([("type", grade.name()), ("message", &message)])
        .write_text_content(BytesText::new(&case.text))?;
    Ok(())
}

fn write_text(xml: &mut XmlWriter, element: &str, text: &str) -> io::Result<()> {
    if !text.is_empty() {
        xml.create_element(element)
            .write_text_content(BytesText::new(text))?;
    }
    Ok(())
}

/// A program's output with its lines and tabs, but without its colours or any character that XML
/// forbids.
fn legible(output: &str) -> String {
    let mut text = String::new();
    for line in output.lines() {
        let line = terminal::plain(line);
        let cells: Vec<_> = line.split('\t').map(escape_controls).collect();
        text += &cells.join("\t");
        text.push('\n');
    }
    text
}

/// Returns `name` the first time, and then `name (2)`, `name (3)` and so on. CI systems merge cases
/// that have the same name, which can hide a failure.
fn unique_name(name: &str, used: &mut HashSet<String>) -> String {
    let mut candidate = name.to_owned();
    let mut number = 1;
    while !used.insert(candidate.clone()) {
        number += 1;
        candidate = format!("{name} ({number})");
    }
    candidate
}
