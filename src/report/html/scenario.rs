//! One scenario in the report: its row in the list, and its section of diagrams and findings.

use std::{cell::Cell, collections::HashSet};

use askama::Template;

use super::provenance::Provenance;
use crate::{
    journal::secrets::mask_within,
    micros::Micros,
    report::{
        diagram, outage,
        words::{
            call::{
                departures, fate, heading, log_heading, log_lines, operator_view, timing,
                why_undeliverable,
            },
            scenario::{DrawnCalls, calls_with, reasons_for_repeats},
        },
    },
    services,
    text::{clip, escape_controls},
    verdict::{CallRecord, Grade, Level, Rule, ScenarioVerdict, Verdict},
};

/// The most calls of one scenario that are drawn. Those that passed have a separate limit.
const MAX_PROBLEMS_DRAWN: usize = 50;
const MAX_PASSES_DRAWN: usize = 10;
/// The most calls that get a diagram which opens from a mark in the picture, in one scenario and in
/// the whole report.
const MAX_OPENED_IN_SCENARIO: usize = 150;
const MAX_OPENED_IN_REPORT: usize = 1500;
/// The most reasons for undeliverable calls that a scenario's row gives.
const MAX_REASONS: usize = 4;
/// The most characters that are shown of one body.
const MAX_BODY_CHARS: usize = 8000;
const MAX_NUMBER_CHARS: usize = 80;
/// Once the report holds this many bytes of bodies, it takes no more.
const MAX_REPORT_BYTES: usize = 4 << 20;

/// A scenario, with its number in the order in which the scenarios were run.
#[derive(Clone, Copy)]
pub struct NumberedScenario<'a> {
    pub number: usize,
    pub result: &'a ScenarioVerdict,
}

impl NumberedScenario<'_> {
    pub fn title(&self) -> String {
        escape_controls(self.result.title.as_ref().unwrap_or(&self.result.name))
    }

    /// The rules that it raised. If it passed, an inconclusive one is left out, because a repeat
    /// has settled the doubt.
    pub fn rules(&self) -> impl Iterator<Item = Rule> {
        let has_passed = self.result.verdict == Grade::Pass;
        let rules = self.result.summary.rules.keys().copied();
        rules.filter(move |rule| !has_passed || rule.level() != Level::Inconclusive)
    }

    pub fn has_advisory(&self) -> bool {
        self.result.verdict == Grade::Pass && self.rules().next().is_some()
    }

    /// Why its calls were undeliverable. Each reason is given once.
    pub fn reasons(&self) -> Vec<String> {
        let mut reasons = Vec::new();
        let calls = self.result.calls.iter();
        for reason in calls.filter_map(|call| why_undeliverable(call)) {
            if reasons.contains(&reason) {
                continue;
            }
            if reasons.len() == MAX_REASONS {
                reasons.push("Other faults stopped the remaining calls.".to_owned());
                break;
            }
            reasons.push(reason);
        }
        reasons
    }
}

#[derive(Template)]
#[template(path = "report/scenario.html")]
pub struct ScenarioSection<'a> {
    pub scenario: NumberedScenario<'a>,
    drawn_calls: DrawnCalls<'a>,
    picture: Option<OutageSection<'a>>,
    tolerance: Micros,
    bodies: &'a Bodies<'a>,
}

/// The picture of an outage, with what goes below it.
struct OutageSection<'a> {
    svg: String,
    table: outage::TotalsTable,
    sentences: Vec<String>,
    /// The calls whose diagrams are hidden until their marks are clicked.
    hidden_calls: Vec<&'a CallRecord>,
    /// How many marks have no diagram to open.
    unlinked: usize,
}

impl<'a> ScenarioSection<'a> {
    pub fn all(
        verdict: &'a Verdict,
        scenarios: &'a [NumberedScenario<'a>],
        bodies: &'a Bodies<'a>,
    ) -> impl Iterator<Item = Self> {
        let pictures = scenarios.iter().filter(|it| it.result.outage.is_some());
        let max_opened = MAX_OPENED_IN_SCENARIO.min(MAX_OPENED_IN_REPORT / pictures.count().max(1));
        scenarios.iter().map(move |scenario| {
            let drawn_calls = DrawnCalls::of(scenario.result, MAX_PROBLEMS_DRAWN, MAX_PASSES_DRAWN);
            Self {
                scenario: *scenario,
                picture: OutageSection::of(scenario.result, &drawn_calls, max_opened),
                drawn_calls,
                tolerance: Micros::from_ms(verdict.tolerance_ms),
                bodies,
            }
        })
    }

    fn diagram(&self, call: &CallRecord) -> String {
        diagram::svg(Some(call), call.service, self.tolerance)
    }
}

impl<'a> OutageSection<'a> {
    fn of(
        scenario: &'a ScenarioVerdict,
        drawn_calls: &DrawnCalls<'a>,
        max_opened: usize,
    ) -> Option<Self> {
        let outage = outage::to_draw(scenario)?;
        let hidden_calls = drawn_calls.others_with_marks(scenario, max_opened);
        let drawn = hidden_calls.iter().chain(&drawn_calls.calls);
        let drawn: HashSet<_> = drawn.map(|call| call.id).collect();
        let marks = outage.marks.iter();
        Some(Self {
            svg: outage::svg(outage, scenario.service, |call| drawn.contains(&call)),
            table: outage::TotalsTable::of(outage),
            sentences: outage::sentences(outage, scenario.service),
            hidden_calls,
            unlinked: marks.filter(|mark| !drawn.contains(&mark.call)).count(),
        })
    }
}

/// What the report calls a finding of this level.
pub fn label(level: &Level) -> &'static str {
    match level {
        Level::Fail => "Requirement not met",
        Level::Inconclusive => "Not decided",
        Level::Warn => "Advisory",
    }
}

/// Reads what each call sent from the journal, up to a limit for the whole report.
pub struct Bodies<'a> {
    provenance: &'a Provenance,
    bytes_shown: Cell<usize>,
}

#[derive(Default)]
struct SentByCall {
    number: Option<String>,
    texts: Vec<ShownBody>,
}

struct ShownBody {
    label: String,
    text: String,
}

impl<'a> Bodies<'a> {
    pub fn new(provenance: &'a Provenance) -> Self {
        Self {
            provenance,
            bytes_shown: Cell::new(0),
        }
    }

    fn is_full(&self) -> bool {
        self.bytes_shown.get() >= MAX_REPORT_BYTES
    }

    /// The caller's number as it was sent, and the headers and body of each attempt. A body that
    /// repeats the one before is left out.
    fn of(&self, call: &CallRecord) -> SentByCall {
        let mut sent = SentByCall::default();
        let mut previous = String::new();
        for (attempt, number) in call.attempts.iter().zip(1..) {
            if self.is_full() {
                break;
            }
            let details = self.provenance.attempt_details(call, attempt);
            if let Some(number) = details.number {
                sent.number = Some(escape_controls(&clip(&number, MAX_NUMBER_CHARS)));
            }
            if let Some(head) = details.head {
                let masked = Vec::from_iter(head.lines().map(mask_within)).join("\n");
                sent.texts.push(self.show("headers", number, &masked));
            }
            if let Some(body) = details.body.filter(|it| !it.is_empty() && *it != previous) {
                let is_xml = body.trim_start().starts_with('<');
                let kind = if is_xml { "XML" } else { "text" };
                sent.texts.push(self.show(kind, number, &body));
                previous = body;
            }
        }
        sent
    }

    fn show(&self, kind: &str, attempt: usize, whole: &str) -> ShownBody {
        let shown = clip(whole, MAX_BODY_CHARS);
        let mut label = format!("The {kind} of attempt {attempt}");
        if shown != whole {
            label += &format!(" (its first {MAX_BODY_CHARS} characters)");
        }
        let lines: Vec<_> = shown
            .lines()
            .map(|line| escape_controls(&line.replace('\t', "  ")))
            .collect();
        let text = lines.join("\n");
        self.bytes_shown.set(self.bytes_shown.get() + text.len());
        ShownBody { label, text }
    }
}

fn held_to(result: &ScenarioVerdict) -> String {
    (services::wording(result.service).process)(result.failover).held_to
}
