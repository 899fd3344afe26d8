//! The steps that generated histories are made of, and which of them a search has covered.

use std::collections::HashSet;

use super::history::healthy;
use crate::{
    micros::Micros,
    pair::{Pair, Server},
    scenario::{self, Step},
    text::{count, with_commas},
    verdict::CallRecord,
};

pub const SLOW_200: &str = "{status: 200, after: 2400ms}";

/// Each step, with its weight. The faults that real servers have most often weigh most.
const FAULTS: &[(&str, usize)] = &[
    ("503", 2),
    ("{status: 500, body: Internal error}", 1),
    (
        "{status: 503, headers: {Retry-After: 5, Connection: close}}",
        1,
    ),
    ("429", 1),
    ("{status: 307, headers: {Location: /moved}}", 1),
    ("refuse", 3),
    ("reset", 2),
    ("close", 2),
    ("garbage", 1),
    ("truncated", 1),
    ("reset-on-accept", 1),
    ("close-on-accept", 1),
    ("{status: 503, partial-body: close}", 1),
    ("{status: 503, partial-body: reset}", 1),
    ("{status: 200, interim: 100}", 1),
    ("{status: 200, body: OK, headers: {Connection: close}}", 1),
    ("{tls: expired}", 1),
    ("{tls: wrong-host}", 1),
    ("{tls: untrusted}", 1),
    ("{tls: alert}", 1),
    ("{tls: renewed}", 1),
    // These take seconds, so a search has time for only a few dozen.
    ("silent", 5),
    (SLOW_200, 3),
    ("blackhole", 2),
    ("{status: 503, after: 1500ms}", 1),
    ("{status: 200, after: 3500ms}", 1),
    ("{status: 503, partial-body: stall}", 1),
    ("{slow-accept: 1500ms}", 1),
    ("{drip: 400ms}", 1),
    ("{status: 200, close-after: 100ms}", 2),
    ("{status: 200, forget-after: 100ms}", 1),
    ("{tls: stall}", 1),
];

/// How long a GMLC is given to notice that its idle connection has been closed.
const TIME_TO_NOTICE_CLOSE: Micros = Micros::millis(300);

/// What the servers and the user's command are able to play.
#[derive(Clone, Copy)]
pub struct Abilities {
    pub https: bool,
    pub renewal: bool,
    /// The most calls that may overlap. It is 1 if calls cannot be told apart by their numbers.
    pub sessions: usize,
}

/// Reads a step that this program wrote.
pub fn step(yaml: &str) -> Step {
    let scenario = scenario::parse(format!("primary: {yaml}").as_bytes(), "step");
    let scenario = scenario.expect("the search's own steps are valid");
    let first = scenario.steps_at(Server::Primary).next();
    first.cloned().unwrap_or_else(healthy)
}

/// The steps that can be played, with their weights.
pub fn playable(abilities: Abilities) -> Vec<(Step, usize)> {
    let all = FAULTS.iter().map(|(yaml, weight)| (step(yaml), *weight));
    all.filter(|(step, _)| step.tls.is_none() || abilities.https)
        .filter(|(step, _)| !step.renewed || (abilities.https && abilities.renewal))
        .collect()
}

/// How long the next call must wait, for the step to have acted on its idle connection.
pub fn idle_time(step: &Step) -> Micros {
    match step.http_reply() {
        scenario::HttpReply::Answer(answer) => {
            let when_idle = answer.when_idle;
            when_idle.map_or(Micros::ZERO, |(idle, _)| idle + TIME_TO_NOTICE_CLOSE)
        }
        _ => Micros::ZERO,
    }
}

/// Whether the step is `ok`, or a fault that real servers often have.
pub fn is_common(step: &Step) -> bool {
    let yaml = step.to_yaml();
    *step == healthy()
        || FAULTS
            .iter()
            .any(|(other, weight)| *other == yaml && *weight > 1)
}

pub fn is_slow(step: &Step) -> bool {
    step.usual_attempt().length + idle_time(step) > Micros::ZERO
}

/// What the GMLC's attempts have really met, which depends on the servers that it chose.
#[derive(Default)]
pub struct Covered {
    /// The faults that have been met, in the order in which they first were.
    faults: Vec<Step>,
    /// Two faults of which one came straight after the other at a server, as indexes of `faults`.
    pairs: HashSet<(usize, usize)>,
    /// The fault of each server's latest attempt, and how many attempts in a row have met it.
    latest: Pair<Option<(usize, u64)>>,
    longest_run: u64,
    pub calls: u64,
}

impl Covered {
    pub fn add(&mut self, call: &CallRecord) {
        self.calls += 1;
        for (attempt, step) in call.attempts_with_steps() {
            let latest = self.latest[attempt.server].take();
            if *step == healthy() || attempt.stale || attempt.scripted.is_some() {
                continue;
            }
            let known = self.faults.iter().position(|it| it == step);
            let fault = known.unwrap_or_else(|| {
                self.faults.push(step.clone());
                self.faults.len() - 1
            });
            self.pairs.extend(latest.map(|(before, _)| (before, fault)));
            let run = match latest {
                Some((before, run)) if before == fault => run + 1,
                _ => 1,
            };
            self.longest_run = self.longest_run.max(run);
            self.latest[attempt.server] = Some((fault, run));
        }
    }

    /// As "6,200 calls, 26 faults in 402 ordered pairs, runs of up to 32".
    pub fn describe(&self) -> String {
        let faults = self.faults.len() as u64;
        let pairs = match self.pairs.len() as u64 {
            all if all == faults * faults && all > 0 => "every ordered pair".into(),
            some => count(some, "ordered pair"),
        };
        format!(
            "{} calls, {} in {pairs}, runs of up to {}",
            with_commas(&self.calls.to_string()),
            count(faults, "fault"),
            self.longest_run
        )
    }
}
