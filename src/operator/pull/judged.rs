//! Judges a GMLC's answer by the rules `no-answer`, `invalid-answer` and `wrong-subscriber`.
//! No I/O and no clock.

use serde::Serialize;

use crate::{
    journal::HttpRequest,
    location::Position,
    micros::Micros,
    push::mlp::Answer,
    verdict::{Finding, Grade, Rule, Standard},
};

/// An HTTP response from the GMLC.
pub struct Response {
    /// The status is quoted in findings, but only the body decides the grade.
    pub status: u16,
    /// The headers and the body. They are held as a request because the MLP reader takes one.
    pub content: HttpRequest,
}

/// Why a request got no response that can be read.
pub enum Failure {
    /// What came back cannot be taken for an answer.
    Unusable { cause: String },
    /// The GMLC took the connection, but sent no whole answer. `when` continues the sentence
    /// "no whole answer came".
    NoAnswer { when: String },
    /// The connection or its TLS handshake failed.
    Unreachable { cause: String },
}

impl Failure {
    fn finding(&self) -> Finding {
        match self {
            Self::Unusable { cause } => {
                Rule::InvalidAnswer.finding(format!("The answer cannot be used, because {cause}."))
            }
            Self::NoAnswer { when } => Rule::NoAnswer.finding(format!(
                "The GMLC took the connection, and no whole answer came {when}. Expected one, \
                 even if only to say that it has no position."
            )),
            Self::Unreachable { cause } => {
                Rule::Ambiguous.finding(format!("The GMLC could not be reached: {cause}."))
            }
        }
    }
}

/// The verdict on every answer. Serialised, it is `pull`'s JSON.
#[derive(Serialize)]
pub struct Pulled {
    format: u32,
    pub verdict: Grade,
    pub answers: Vec<Judged>,
}

impl Pulled {
    pub fn new(answers: Vec<Judged>) -> Self {
        let verdict = answers.iter().map(Judged::grade).max().unwrap_or_default();
        Self {
            format: 1,
            verdict,
            answers,
        }
    }
}

/// The outcome of asking for one subscriber's location, with its findings.
#[derive(Serialize)]
pub struct Judged {
    /// The subscriber whose location was asked for.
    pub asked: String,
    /// Whether the answer has a readable position for that subscriber.
    pub located: bool,
    /// How long the request took, in milliseconds.
    pub ms: f64,
    /// The `resid` of a `poserr`, `result` or `gem`.
    pub result: Option<u32>,
    pub positions: Vec<Position>,
    pub findings: Vec<Finding>,
    /// The text that the GMLC gave with `result`.
    #[serde(skip)]
    pub result_text: String,
    /// Why the GMLC could not be reached, if it could not.
    #[serde(skip)]
    pub unreachable: Option<String>,
}

impl Judged {
    /// Judges `outcome`, and removes `password` from any of the GMLC's text that is kept.
    pub fn new(
        asked: &str,
        outcome: Result<Response, Failure>,
        elapsed: Micros,
        password: &str,
    ) -> Self {
        let mut judged = Self {
            asked: asked.into(),
            located: false,
            ms: elapsed.as_ms(),
            result: None,
            positions: Vec::new(),
            findings: Vec::new(),
            result_text: String::new(),
            unreachable: None,
        };
        match outcome {
            Ok(response) => {
                let answer = Answer::read(&response.content);
                judged.findings = check(asked, response.status, &answer);
                judged.positions = answer.positions;
                judged.located = judged.position().is_some();
                if let Some((id, words)) = answer.result {
                    judged.result = Some(id);
                    judged.result_text = words;
                }
            }
            Err(failure) => {
                judged.findings.push(failure.finding());
                if let Failure::Unreachable { cause } = failure {
                    judged.unreachable = Some(cause);
                }
            }
        }
        judged.redact(password);
        judged
    }

    /// Replaces the password with asterisks, because a GMLC may quote the request in its answer.
    fn redact(&mut self, password: &str) {
        if password.is_empty() {
            return;
        }
        let redact = |text: &mut String| *text = text.replace(password, "***");
        for position in &mut self.positions {
            for (_, value) in &mut position.details {
                // A number is a measurement, even if the password's digits occur in it.
                if value.parse::<f64>().is_err() {
                    redact(value);
                }
            }
        }
        for finding in &mut self.findings {
            redact(&mut finding.message);
        }
        redact(&mut self.result_text);
    }

    /// The first readable position of the subscriber who was asked for.
    pub fn position(&self) -> Option<&Position> {
        self.positions
            .iter()
            .find(|position| *position.msid == self.asked && position.can_be_found())
    }

    pub fn grade(&self) -> Grade {
        Grade::of(&self.findings, false)
    }
}

fn check(asked: &str, status: u16, answer: &Answer) -> Vec<Finding> {
    let mut findings = Vec::new();
    for breach in &answer.breaches {
        let message = format!("In the answer (HTTP {status}), {breach}.");
        findings.push(Rule::InvalidAnswer.finding(message));
    }
    let someone_else = answer
        .positions
        .iter()
        .find(|position| position.has_number && *position.msid != *asked);
    if let Some(position) = someone_else {
        let message = format!(
            "The answer is about {}. Expected {asked}. The GMLC may mix up requests that overlap.",
            position.msid
        );
        let finding = Rule::WrongSubscriber.finding(message);
        findings.push(finding.under(Standard::Pull, ""));
    }
    findings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        journal::Body,
        location::{Coordinate, Shape},
        push::mlp::{write_answer, write_error},
    };

    /// Judges an answer with this body, checks that the password is gone, and gives whether it
    /// located the subscriber, its result, and the rules that it broke.
    fn judge_and_summarise(body: &str) -> String {
        let response = Response {
            status: 500,
            content: HttpRequest {
                body: Body(body.into()),
                ..HttpRequest::default()
            },
        };
        let judged = Judged::new("0491570156", Ok(response), Micros::ZERO, "s3cret");
        assert!(!serde_json::to_string(&judged).unwrap().contains("s3cret"));
        assert!(!judged.result_text.contains("s3cret"));
        let rules: String = judged
            .findings
            .iter()
            .map(|finding| format!(" {}", finding.rule.id()))
            .collect();
        format!("{} {:?}{rules}", judged.located, judged.result)
    }

    #[test]
    fn an_answer_is_judged_by_its_body_and_not_its_status() {
        let shape = Shape::Point(Coordinate {
            lat: -35.3,
            lon: 149.1,
        });
        let time = jiff::Timestamp::UNIX_EPOCH;
        let found = write_answer("61491570156", time, Some(&shape));
        let unknown = write_answer("61491570156", time, None);
        for (body, expected) in [
            (found.clone(), "true None"),
            (
                found
                    .replace("35 18 00.000S", "S35.3")
                    .replace("61491", "0491"),
                "true None",
            ),
            (unknown.clone(), "false Some(4)"),
            (
                unknown
                    .replace("+0000", "±0100")
                    .replace("UNKNOWN", "s3cret"),
                "false Some(4)",
            ),
            (write_error("?"), "false Some(106)"),
            (
                "<svc_result><eme_lia><result resid='003'/></eme_lia></svc_result>".into(),
                "false Some(3)",
            ),
            (
                found.replace("<lev_conf>67</lev_conf>", ""),
                "true None invalid-answer",
            ),
            (
                found.replace(">67<", ">s3cret<"),
                "true None invalid-answer",
            ),
            (found.replace("MSISDN", "IMSI"), "false None invalid-answer"),
            (found.replace("35 18", "95 18"), "false None invalid-answer"),
            (
                found.replace("srsName", "srsname"),
                "false None invalid-answer",
            ),
            (
                found.replace("eme_lia", "slia"),
                "false None invalid-answer",
            ),
            (
                unknown.replace("poserr", "other"),
                "false None invalid-answer",
            ),
            (
                unknown.replace(r#"resid="4""#, ""),
                "false None invalid-answer",
            ),
            (
                "<svc_result><eme_lia/></svc_result>".into(),
                "false None invalid-answer",
            ),
            (String::new(), "false None invalid-answer"),
            (
                found.replace("70156", "70157"),
                "false None wrong-subscriber",
            ),
            (
                unknown.replace("70156", "70157"),
                "false Some(4) wrong-subscriber",
            ),
        ] {
            assert_eq!(judge_and_summarise(&body), expected, "{body}");
        }
    }
}
