//! A GMLC's answers with their findings, as `pull` reports them.

use jiff::Timestamp;
use serde::Serialize;

use super::{
    mask::PasswordMask,
    rules::{self, PullFailure, PullResponse},
};
use crate::{
    micros::Micros,
    services::push::mlp::PullAnswer,
    verdict::{
        Finding, Grade, Rule,
        location::{Position, Shape},
    },
};

/// The verdict on every answer. Serialised, it is `pull`'s JSON.
#[derive(Serialize)]
pub struct Pulled {
    format: u32,
    pub verdict: Grade,
    pub answers: Vec<JudgedAnswer>,
}

impl Pulled {
    pub fn new(answers: Vec<JudgedAnswer>) -> Self {
        let verdict = answers
            .iter()
            .map(JudgedAnswer::grade)
            .max()
            .unwrap_or_default();
        Self {
            format: 1,
            verdict,
            answers,
        }
    }
}

/// The outcome of asking for one subscriber's location, with its findings.
#[derive(Serialize)]
pub struct JudgedAnswer {
    /// The subscriber whose location was asked for.
    pub asked: String,
    /// Whether the answer has a readable position for that subscriber, other than 0, 0.
    pub located: bool,
    /// How long the request took, in milliseconds.
    pub ms: f64,
    /// The `resid` of a `poserr`, `result` or `gem`.
    pub result: Option<u32>,
    pub positions: Vec<Position>,
    pub findings: Vec<Finding>,
    /// When the request ended. A position's age is measured at that time.
    #[serde(skip)]
    pub ended: Timestamp,
    /// The text that the GMLC gave with `result`.
    #[serde(skip)]
    pub result_text: String,
    /// Why the GMLC could not be reached, if it could not.
    #[serde(skip)]
    pub unreachable: Option<String>,
}

impl JudgedAnswer {
    /// Judges `outcome`, and removes `password` from any of the GMLC's text that is kept.
    pub fn new(
        asked: &str,
        outcome: Result<PullResponse, PullFailure>,
        elapsed: Micros,
        ended: Timestamp,
        password: &str,
    ) -> Self {
        let mut judged = Self {
            asked: asked.into(),
            located: false,
            ms: elapsed.as_ms(),
            result: None,
            positions: Vec::new(),
            findings: Vec::new(),
            ended,
            result_text: String::new(),
            unreachable: None,
        };
        match outcome {
            Ok(response) => {
                let mask = PasswordMask(password);
                let mut answer = PullAnswer::read(&response.content);
                mask.hide_in_answer(&mut answer);
                judged.findings = rules::check_answer(asked, &response, &answer, mask);
                judged.positions = answer.positions;
                judged.located = judged.position().is_some();
                if let Some((id, words)) = answer.result {
                    judged.result = Some(id);
                    judged.result_text = words;
                }
            }
            Err(failure) => {
                judged.findings.push(rules::check_failure(&failure));
                if let PullFailure::Unreachable { cause } = failure {
                    judged.unreachable = Some(cause);
                }
            }
        }
        judged
    }

    /// Fails an answer that has no location, unless it has a finding that already says why.
    pub fn expect_location(&mut self) {
        if !self.located && self.findings.is_empty() {
            self.findings
                .push(rules::no_location(&self.describe_no_location()));
        }
    }

    /// Each readable position of the subscriber who was asked for, with its shape.
    fn shapes(&self) -> impl Iterator<Item = (&Position, &Shape)> {
        self.positions
            .iter()
            .filter(|position| position.has_number && *position.msid == self.asked)
            .filter_map(|position| Some((position, position.shape.as_ref()?)))
    }

    /// The positions of the subscriber who was asked for, except any at 0, 0, which is no location.
    pub fn locations(&self) -> impl Iterator<Item = (&Position, &Shape)> {
        self.shapes().filter(|(_, shape)| !shape.is_at_zero())
    }

    /// The first position that locates the subscriber who was asked for.
    pub fn position(&self) -> Option<&Position> {
        self.locations().map(|(position, _)| position).next()
    }

    /// Says that there is no location, and what the GMLC gave instead.
    pub fn describe_no_location(&self) -> String {
        match self.result {
            Some(code) => format!(
                "no location, only {}",
                rules::describe_result(code, &self.result_text)
            ),
            None if self.shapes().next().is_some() => "no location, only the position 0, 0".into(),
            None => "no location".into(),
        }
    }

    /// Whether the GMLC turned the request away, so that nothing was tested.
    pub fn was_refused(&self) -> bool {
        self.findings
            .iter()
            .any(|it| it.rule == Rule::RequestRefused)
    }

    pub fn grade(&self) -> Grade {
        Grade::of(&self.findings, false)
    }
}
