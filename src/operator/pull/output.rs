//! The verdict on a GMLC's answers to pull, for a terminal and as JUnit XML.

use std::io;

use super::judged::{Judged, Pulled};
use crate::{
    micros::Micros,
    report::{
        junit::{Case, document},
        terminal::{self, BOLD, paint},
    },
    text::count,
    verdict::Grade,
};

fn answer(answer: &Judged) -> String {
    let said = match (
        answer.position().and_then(|it| it.shape.as_ref()),
        answer.result,
    ) {
        (Some(shape), _) => shape.to_string(),
        (None, Some(id)) => format!("no location: result {id} {}", answer.result_words),
        (None, None) => "no location".into(),
    };
    let findings: String = answer.findings.iter().map(terminal::finding).collect();
    let (grade, took) = (
        terminal::grade(answer.grade(), 0),
        Micros::from_ms(answer.ms),
    );
    format!(
        "{grade}  {}, after {took}\n{}{findings}",
        paint(BOLD, &answer.asked),
        terminal::wrap(said.trim_end(), 2)
    )
}

pub fn terminal(pulled: &Pulled) -> String {
    let passed = pulled
        .answers
        .iter()
        .filter(|it| it.grade() == Grade::Pass)
        .count();
    let located = pulled.answers.iter().filter(|it| it.located).count();
    format!(
        "{}\n{}  {passed} of {} kept to ETSI TS 102 164; {located} gave a location\n",
        pulled.answers.iter().map(answer).collect::<String>(),
        terminal::grade(pulled.verdict, 0),
        count(pulled.answers.len() as u64, "answer")
    )
}

pub fn junit(pulled: &Pulled) -> io::Result<Vec<u8>> {
    let case = |it: &Judged| Case {
        name: it.asked.clone(),
        grade: Some(it.grade()),
        message: it
            .findings
            .iter()
            .map(|it| it.rule.id())
            .collect::<Vec<_>>()
            .join(", "),
        text: terminal::plain(&answer(it)),
    };
    let properties = [("version", env!("CARGO_PKG_VERSION").into())];
    document(
        "ETSI TS 102 164 pull",
        &properties,
        &Vec::from_iter(pulled.answers.iter().map(case)),
    )
}
