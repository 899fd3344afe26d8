//! The three rules on a GMLC's answer. No I/O and no clock.

use serde::Serialize;

use crate::{
    journal::HttpRequest,
    location::Position,
    micros::Micros,
    push::mlp::Answer,
    verdict::{Finding, Grade, Rule, Standard},
};

/// What a request came to.
pub enum Came {
    /// With its HTTP status, which decides nothing.
    Answer(u16, HttpRequest),
    /// It cannot be taken for an answer, for this reason.
    Unusable(String),
    /// It connected, and no whole answer came by this time.
    Nothing(String),
    Unreachable(String),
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

#[derive(Serialize)]
pub struct Judged {
    pub asked: String,
    /// Whether it has a readable position for that number.
    pub located: bool,
    pub ms: f64,
    /// The `resid` of a `poserr`, `result` or `gem`.
    pub result: Option<u32>,
    pub positions: Vec<Position>,
    pub findings: Vec<Finding>,
    #[serde(skip)]
    pub result_words: String,
    /// Why the GMLC could not be reached, if it could not.
    #[serde(skip)]
    pub unreachable: Option<String>,
}

impl Judged {
    /// A GMLC may quote the request, so `password` is taken out of whatever is kept of its words.
    pub fn new(asked: &str, came: Came, took: Micros, password: &str) -> Self {
        let (mut answer, mut unreachable) = (Answer::default(), None);
        let mut findings = match came {
            Came::Answer(status, message) => {
                answer = Answer::read(&message);
                check(asked, status, &answer)
            }
            Came::Unusable(cause) => vec![
                Rule::InvalidAnswer.finding(format!("The answer cannot be used, because {cause}.")),
            ],
            Came::Nothing(when) => vec![Rule::NoAnswer.finding(format!(
                "The GMLC took the connection, and no whole answer came {when}. Expected one, \
                 even if only to say that it has no position."
            ))],
            Came::Unreachable(cause) => {
                let message = format!(
                    "The GMLC could not be reached: {}.",
                    unreachable.insert(cause)
                );
                vec![Rule::Ambiguous.finding(message)]
            }
        };
        let (result, mut result_words) = answer
            .result
            .map(|(id, words)| (Some(id), words))
            .unwrap_or_default();
        let details = answer
            .positions
            .iter_mut()
            .flat_map(|it| &mut it.details)
            .filter(|(_, value)| value.parse::<f64>().is_err());
        let words = details
            .map(|(_, value)| value)
            .chain(findings.iter_mut().map(|it| &mut it.message));
        for text in words
            .chain([&mut result_words])
            .filter(|_| !password.is_empty())
        {
            *text = text.replace(password, "***");
        }
        let mut judged = Self {
            asked: asked.into(),
            located: false,
            ms: took.as_ms(),
            result,
            positions: answer.positions,
            findings,
            result_words,
            unreachable,
        };
        judged.located = judged.position().is_some();
        judged
    }

    pub fn position(&self) -> Option<&Position> {
        self.positions
            .iter()
            .find(|it| *it.msid == self.asked && it.can_be_found())
    }

    pub fn grade(&self) -> Grade {
        Grade::of(&self.findings, false)
    }
}

fn check(asked: &str, status: u16, answer: &Answer) -> Vec<Finding> {
    let invalid =
        |remark| Rule::InvalidAnswer.finding(format!("In the answer (HTTP {status}), {remark}."));
    let other = answer
        .positions
        .iter()
        .find(|it| it.has_number && *it.msid != *asked)
        .map(|it| {
            let message = format!(
                "The answer is about {}. Expected {asked}. The GMLC may mix up requests that \
                 overlap.",
                it.msid
            );
            Rule::WrongSubscriber
                .finding(message)
                .under(Standard::Pull, "")
        });
    answer.breaches.iter().map(invalid).chain(other).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        journal::Body,
        location::{Coordinate, Shape},
        push::mlp::{write_answer, write_error},
    };

    fn gist(body: &str) -> String {
        let message = HttpRequest {
            body: Body(body.into()),
            ..HttpRequest::default()
        };
        let it = Judged::new(
            "0491570156",
            Came::Answer(500, message),
            Micros::ZERO,
            "s3cret",
        );
        assert!(!(serde_json::to_string(&it).unwrap() + &it.result_words).contains("s3cret"));
        let rules: String = it
            .findings
            .iter()
            .map(|it| format!(" {}", it.rule.id()))
            .collect();
        format!("{} {:?}{rules}", it.located, it.result)
    }

    #[test]
    fn the_body_decides() {
        let (shape, time) = (
            Shape::Point(Coordinate {
                lat: -35.3,
                lon: 149.1,
            }),
            jiff::Timestamp::UNIX_EPOCH,
        );
        let [found, unknown] =
            [Some(&shape), None].map(|shape| write_answer("61491570156", time, shape));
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
            assert_eq!(gist(&body), expected, "{body}");
        }
    }
}
