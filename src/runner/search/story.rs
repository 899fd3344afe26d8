//! Tells a failing history in words.

use super::{
    history::{CallStart, History, healthy},
    recall::FailedCalls,
};
use crate::{
    journal::FaultKind,
    micros::Micros,
    scenario::{HttpReply, Step},
    text::count,
    verdict::{CallRecord, Rule},
};

/// A longer story gives only this many lines, from its end.
const MOST_LINES: usize = 20;
const MOST_FAULTS_IN_TITLE: usize = 3;

/// A numbered line for each call, or for each run of calls to which the same thing happened.
/// `failure` holds the results of the history's calls.
pub fn lines(history: &History, failure: &FailedCalls) -> Vec<String> {
    let mut told = Vec::new();
    for (index, (planned, call)) in history.calls.iter().zip(&failure.calls).enumerate() {
        let mut sentences = Vec::new();
        match planned.start {
            CallStart::NEXT => {}
            CallStart::After(pause) => sentences.push(format!("There is a pause of {pause}.")),
            CallStart::Overlapping(Micros::ZERO) => {
                sentences.push("The call starts together with the one before.".into());
            }
            CallStart::Overlapping(gap) => {
                sentences.push(format!("The call starts {gap} after the one before began."));
            }
        }
        if planned.same_caller {
            sentences.push("The same caller rings again.".into());
        }
        sentences.extend(what_the_servers_did(call));
        if index == failure.failed {
            sentences.push(match failure.finding.rule {
                Rule::NoFailover => "The GMLC makes no second attempt.".into(),
                Rule::NeedlessRetry => "The GMLC should have stopped at the first 200.".into(),
                Rule::NoAttempt => "The GMLC makes no attempt.".into(),
                _ => format!("{}.", failure.finding.what_was_seen()),
            });
        }
        told.push((index + 1, sentences.join(" ")));
    }
    let runs = Vec::from_iter(told.chunk_by(|a, b| a.1 == b.1));
    let recent = &runs[runs.len().saturating_sub(MOST_LINES)..];
    let line = |run: &&[(usize, String)]| match run {
        [(first, text), .., (last, _)] => format!("{first}-{last}. {text}"),
        _ => format!("{}. {}", run[0].0, run[0].1),
    };
    recent.iter().map(line).collect()
}

fn what_the_servers_did(call: &CallRecord) -> impl Iterator<Item = String> {
    call.attempts_with_steps().take(3).map(|(attempt, step)| {
        let server = attempt.server;
        if attempt.stale {
            format!("The GMLC sends on a connection that the {server} no longer serves.")
        } else if *step == healthy() {
            format!("The {server} takes the call.")
        } else {
            format!("The {server} {step}.")
        }
    })
}

/// A title for the saved scenario, as "Regression test for no-failover after silent, then reset".
pub fn title(history: &History, rule: Rule) -> String {
    let mut names: Vec<String> = Vec::new();
    for call in &history.calls {
        let steps = call.steps.primary.iter().chain(&call.steps.secondary);
        for name in steps.filter_map(short_name) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
    }
    let faults = if (1..=MOST_FAULTS_IN_TITLE).contains(&names.len()) {
        names.join(", then ")
    } else {
        count(history.len() as u64, "call")
    };
    format!("Regression test for {} after {faults}", rule.id())
}

fn short_name(step: &Step) -> Option<String> {
    let fault = step.fault()?;
    Some(match step.http_reply() {
        HttpReply::Answer(answer) if fault == FaultKind::Status => {
            let slow = if answer.after > Micros::ZERO {
                "a slow "
            } else {
                ""
            };
            format!("{slow}{}", answer.status)
        }
        _ => fault.to_string(),
    })
}
