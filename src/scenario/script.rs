//! One server's script, and which of its steps comes next.

use std::{fmt, ops};

use rand::{Rng, SeedableRng, rngs::ChaCha8Rng};

use super::{
    Connect, Step,
    steps::{Grammar, HttpReply, Reply},
};
use crate::{journal::ServiceId, micros::Micros, pair::Server};

/// What one server does, from the moment that the scenario is loaded.
#[derive(Clone, Debug, PartialEq)]
pub struct Script {
    /// Never empty. A script without timing is one phase without a length.
    pub(super) phases: Vec<Phase>,
    pub(super) looping: bool,
    pub(super) service: ServiceId,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Phase {
    pub length: Option<Micros>,
    /// The step for each of a call's attempts at this server. It is never empty, and the last repeats.
    pub attempts: Vec<Choice>,
}

/// The steps from which one is picked at random for an attempt.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Choice {
    /// Never empty.
    pub options: Vec<WeightedStep>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct WeightedStep {
    /// Never zero.
    pub weight: u64,
    pub step: Step,
}

/// Identifies one number in the random sequence of a seed. Each attempt at a server takes the next
/// number.
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    pub seed: u64,
    pub server: Server,
    pub index: u64,
}

impl Draw {
    /// Each server has one ChaCha stream for picking steps and another for picking delays. These
    /// are the primary's stream numbers, and the secondary's are one higher.
    const STEP_STREAM: u64 = 0;
    const DELAY_STREAM: u64 = 2;

    /// ChaCha8's raw output never changes, so a recorded seed gives the same steps in every
    /// release.
    fn number(self, primary_stream: u64) -> u64 {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(primary_stream + self.server as u64);
        // Each draw takes two 32-bit words.
        random.set_word_pos(u128::from(self.index) * 2);
        random.next_u64()
    }
}

impl Script {
    /// The script that is always `ok`.
    pub fn healthy(service: ServiceId) -> Self {
        Self::untimed(service, vec![Choice::only(Step::healthy(service))])
    }

    pub(super) fn untimed(service: ServiceId, attempts: Vec<Choice>) -> Self {
        Self {
            phases: vec![Phase {
                length: None,
                attempts,
            }],
            looping: false,
            service,
        }
    }

    /// Whether a call's later attempts at this server get other steps than its first.
    pub fn depends_on_earlier_attempts(&self) -> bool {
        self.phases.iter().any(|phase| phase.attempts.len() > 1)
    }

    /// The script as it stands once it has been played for that long.
    pub fn at(&self, elapsed: Micros) -> ScriptAt<'_> {
        let lengths = self
            .phases
            .iter()
            .map(|phase| phase.length.unwrap_or(Micros::MAX));
        let mut remaining = elapsed;
        if self.looping {
            let cycle = lengths.clone().fold(Micros::ZERO, ops::Add::add);
            remaining = Micros(elapsed.0 % cycle.0);
        }
        let last = self.phases.len() - 1;
        for (phase, length) in lengths.enumerate() {
            // Without looping, the last phase goes on for ever.
            if remaining < length && (self.looping || phase < last) {
                return ScriptAt {
                    script: self,
                    phase,
                    time_left: length - remaining,
                };
            }
            remaining = remaining - length;
        }
        ScriptAt {
            script: self,
            phase: last,
            time_left: Micros::MAX,
        }
    }

    pub fn has_phases(&self) -> bool {
        self.phases.len() > 1
    }

    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.phases
            .iter()
            .flat_map(|phase| &phase.attempts)
            .flat_map(Choice::steps)
    }
}

/// A script at one moment.
#[derive(Clone, Copy)]
pub struct ScriptAt<'a> {
    script: &'a Script,
    /// The index of the phase in force.
    pub phase: usize,
    /// How long that phase has still to run.
    pub time_left: Micros,
}

impl<'a> ScriptAt<'a> {
    fn attempts(self) -> &'a [Choice] {
        &self.script.phases[self.phase].attempts
    }

    pub(super) fn choice(self, earlier: usize) -> &'a Choice {
        let attempts = self.attempts();
        &attempts[earlier.min(attempts.len() - 1)]
    }

    /// The steps that a call could get on its first attempt, then on its second, and so on.
    pub fn steps_by_attempt(self) -> impl Iterator<Item = impl Iterator<Item = &'a Step> + Clone> {
        self.attempts().iter().map(Choice::steps)
    }

    /// The steps that a call's attempt could get, after `earlier` attempts at this server.
    pub fn possible_steps(self, earlier: usize) -> impl Iterator<Item = &'a Step> + Clone {
        self.choice(earlier).steps()
    }

    /// Picks the step for a call that has already made `earlier` attempts at this server.
    pub fn step(self, earlier: usize, draw: Draw) -> Step {
        let mut step = self.choice(earlier).pick(draw).clone();
        if let Some(answer) = step.reply.answer_with_random_delay() {
            let answer = answer.with_random_delay(draw.number(Draw::DELAY_STREAM));
            step.reply = Reply::Http(HttpReply::Answer(answer.into()));
        }
        step
    }

    /// Whether a call that has already made `earlier` attempts here may get a fault before its
    /// report can be read.
    pub fn may_hide_subscriber(self, earlier: usize) -> bool {
        self.possible_steps(earlier).any(Step::hides_subscriber)
    }

    /// Whether the server looks down to every new call.
    pub fn refuses(self) -> bool {
        self.possible_steps(0)
            .all(|step| step.connect == Connect::Refuse)
    }

    /// What the server is doing, in words.
    pub fn describe(self) -> String {
        self.script.phases[self.phase].describe(self.script.service)
    }
}

impl Choice {
    pub fn only(step: Step) -> Self {
        Self {
            options: vec![WeightedStep { weight: 1, step }],
        }
    }

    pub fn steps(&self) -> impl Iterator<Item = &Step> + Clone {
        self.options.iter().map(|option| &option.step)
    }

    fn total_weight(&self) -> u64 {
        self.options.iter().map(|option| option.weight).sum()
    }

    fn pick(&self, draw: Draw) -> &Step {
        if let [only] = self.options.as_slice() {
            return &only.step;
        }
        let mut remaining = draw.number(Draw::STEP_STREAM) % self.total_weight();
        for option in &self.options {
            if remaining < option.weight {
                return &option.step;
            }
            remaining -= option.weight;
        }
        &self.options[0].step
    }
}

impl fmt::Display for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, phase) in self.phases.iter().enumerate() {
            if index > 0 {
                f.write_str("; then ")?;
            }
            f.write_str(&phase.describe(self.service))?;
            let ends = self.looping || index + 1 < self.phases.len();
            if ends && let Some(length) = phase.length {
                write!(f, " (for {length})")?;
            }
        }
        if self.looping {
            f.write_str("; then starts over")?;
        }
        Ok(())
    }
}

impl Phase {
    fn describe(&self, service: ServiceId) -> String {
        let mut choices: Vec<_> = self.attempts.iter().map(Choice::to_string).collect();
        if let [first, _, ..] = choices.as_mut_slice() {
            *first += &format!(" on {}", Grammar::of(service).first_attempt);
        }
        choices.join(", then ")
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [only] = self.options.as_slice() {
            return only.step.fmt(f);
        }
        let total = self.total_weight() as f64;
        let percent = |weight: u64| (weight as f64 * 1000.0 / total).round() / 10.0;
        let options: Vec<_> = self
            .options
            .iter()
            .map(|option| format!("{} ({}%)", option.step, percent(option.weight)))
            .collect();
        write!(f, "chooses at random: it {}", options.join(" or "))
    }
}
