//! The verdict on a GMLC's answers to pull, for a terminal and as JUnit XML.

use std::io;

use super::judged::{JudgedAnswer, Pulled};
use crate::{
    micros::Micros,
    operator::cards::describe_age,
    report::{
        junit::{self, CaseResult, TestCase, TestSuite},
        terminal::{self, BOLD, paint},
    },
    text::count,
    verdict::Grade,
};

/// One answer as terminal text: its grade, each location that it gave with its age, and its
/// findings.
fn describe(answer: &JudgedAnswer) -> String {
    let mut location = String::new();
    for (position, shape) in answer.locations() {
        let age = describe_age(position.time, answer.ended);
        location += &terminal::wrap(&format!("{shape}. {age}"), 2);
    }
    if !answer.located {
        location = terminal::wrap(&answer.describe_no_location(), 2);
    }
    let grade = terminal::grade(answer.grade(), 0);
    let subscriber = paint(BOLD, &answer.asked);
    let elapsed = Micros::from_ms(answer.ms);
    let findings: String = answer.findings.iter().map(terminal::finding).collect();
    format!("{grade}  {subscriber}, after {elapsed}\n{location}{findings}")
}

pub fn terminal(pulled: &Pulled) -> String {
    let answers = &pulled.answers;
    let details: String = answers.iter().map(describe).collect();
    let verdict = terminal::grade(pulled.verdict, 0);
    let total = count(answers.len() as u64, "answer");
    let how_many = |has: fn(&JudgedAnswer) -> bool| answers.iter().filter(|it| has(it)).count();
    let passed = how_many(|answer| answer.grade() == Grade::Pass);
    let located = how_many(|answer| answer.located);
    let refused = match how_many(JudgedAnswer::was_refused) {
        0 => String::new(),
        refused => format!("; {refused} refused the request"),
    };
    format!(
        "{details}\n{verdict}  {passed} of {total} conformed to ETSI TS 102 164; {located} gave a \
         location{refused}\n"
    )
}

pub fn junit(pulled: &Pulled) -> io::Result<Vec<u8>> {
    junit::document(&TestSuite {
        name: "ETSI TS 102 164 pull".into(),
        started: None,
        properties: vec![("version", env!("CARGO_PKG_VERSION").into())],
        cases: pulled.answers.iter().map(junit_case).collect(),
    })
}

fn junit_case(answer: &JudgedAnswer) -> TestCase {
    TestCase {
        name: answer.asked.clone(),
        result: CaseResult::Graded(answer.grade()),
        message: junit::deciding_message(&answer.findings, answer.grade(), true)
            .unwrap_or_default(),
        text: terminal::plain(&describe(answer)),
        time: Micros::from_ms(answer.ms),
        output: String::new(),
    }
}
