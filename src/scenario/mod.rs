//! Scenarios: YAML to a validated script, and which step a call meets next. No I/O.

pub mod builtin;
mod error;
mod parse;
mod parse_step;
mod step;
#[cfg(test)]
mod tests;
mod yaml;

use std::{fmt, ops};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

pub use self::{
    error::ScenarioError,
    step::{Answer, Connect, Reply, Step, TlsFault},
};
use crate::micros::Micros;

/// The largest scenario that is read.
pub const MAX_BYTES: usize = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Server {
    Primary,
    Secondary,
}

impl Server {
    pub const BOTH: [Self; 2] = [Self::Primary, Self::Secondary];

    pub fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }

    pub fn name(self) -> &'static str {
        ["primary", "secondary"][self as usize]
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One value for each server.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pair<T> {
    pub primary: T,
    pub secondary: T,
}

impl<T> Pair<T> {
    pub fn from_fn(mut value: impl FnMut(Server) -> T) -> Self {
        Self { primary: value(Server::Primary), secondary: value(Server::Secondary) }
    }

    pub fn try_from_fn<E>(mut value: impl FnMut(Server) -> Result<T, E>) -> Result<Self, E> {
        Ok(Self { primary: value(Server::Primary)?, secondary: value(Server::Secondary)? })
    }
}

impl<T> ops::Index<Server> for Pair<T> {
    type Output = T;
    fn index(&self, server: Server) -> &T {
        if server == Server::Primary { &self.primary } else { &self.secondary }
    }
}

impl<T> ops::IndexMut<Server> for Pair<T> {
    fn index_mut(&mut self, server: Server) -> &mut T {
        if server == Server::Primary { &mut self.primary } else { &mut self.secondary }
    }
}

/// The failover process that a GMLC claims to follow.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    clap::ValueEnum,
    utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Failover {
    /// The second attempt goes to the other server (3.3)
    Recommended,
    /// The second attempt goes to the same server (3.4)
    Alternate,
    /// Both are accepted
    #[default]
    Either,
}

impl Failover {
    /// Whether a call that began at `first` may be retried at `second`.
    pub fn allows(self, first: Server, second: Server) -> bool {
        match self {
            Self::Recommended => first != second,
            Self::Alternate => first == second,
            Self::Either => true,
        }
    }

    /// The clause of G557.5 that describes it.
    pub fn clause(self) -> &'static str {
        ["3.3.2", "3.4.2", "3.3.2, 3.4.2"][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["recommended", "alternate", "either"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub name: String,
    pub title: Option<String>,
    pub failover: Failover,
    pub seed: Option<u64>,
    pub scripts: Pair<Script>,
    /// The YAML that this was read from.
    pub source: String,
}

impl Scenario {
    /// Reads a scenario. `origin` is where it came from, for errors; its stem is the default name.
    pub fn parse(bytes: &[u8], origin: &str) -> Result<Self, Box<ScenarioError>> {
        parse::scenario(bytes, origin)
    }

    /// Every step that a call could meet.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.scripts.primary.steps().chain(self.scripts.secondary.steps())
    }

    pub fn has_faults(&self) -> bool {
        self.steps().any(Step::is_fault)
    }

    /// Whether a fault acts before any report can be read.
    pub fn hides_subscriber(&self) -> bool {
        self.steps().any(Step::hides_subscriber)
    }

    /// Where a call must begin to meet the faults as they were written, if that matters.
    pub fn begin_at(&self) -> Option<Server> {
        let faulty = |server: &Server| self.scripts[*server].steps().any(Step::is_fault);
        Server::BOTH
            .into_iter()
            .find(faulty)
            .filter(|_| self.scripts.primary != self.scripts.secondary)
    }

    /// Whether the seed makes a difference.
    pub fn is_random(&self) -> bool {
        let phases = Server::BOTH.into_iter().flat_map(|server| &self.scripts[server].phases);
        phases.flat_map(|phase| &phase.attempts).any(|choice| choice.0.len() > 1)
            || self.steps().any(Step::is_random)
    }

    /// About how long a correct GMLC spends on a call.
    pub fn usual_length(&self) -> Micros {
        let length = |server: Server, earlier| {
            self.scripts[server].choice(Micros::ZERO, earlier).0[0].1.usual_length()
        };
        let (first, retries) = length(Server::Primary, 0);
        let (second, _) = match self.failover {
            Failover::Alternate => length(Server::Primary, 1),
            _ => length(Server::Secondary, 0),
        };
        if retries { first + second } else { first }
    }

    pub fn needs_https(&self) -> bool {
        self.steps().any(|step| step.tls.is_some())
    }
}

/// What one server does, from the moment that the scenario is armed.
#[derive(Clone, Debug, PartialEq)]
pub struct Script {
    /// Never empty. A script without timing is one phase without a length.
    phases: Vec<Phase>,
    looping: bool,
}

#[derive(Clone, Debug, PartialEq)]
struct Phase {
    length: Option<Micros>,
    /// What a call's 1st, 2nd... attempt at this server meets. Never empty; the last repeats.
    attempts: Vec<Choice>,
}

/// Steps with their weights, none of them zero. Never empty.
#[derive(Clone, Debug, PartialEq)]
struct Choice(Vec<(u64, Step)>);

/// One of a seed's random numbers. Each attempt at a server takes the next.
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    pub seed: u64,
    pub server: Server,
    pub index: u64,
}

impl Draw {
    /// The first of the two streams, one for each server, that each use has.
    const STEPS: u64 = 0;
    const DELAYS: u64 = 2;

    /// ChaCha8's raw output is fixed for good, so a recorded seed replays in every release.
    fn number(self, streams: u64) -> u64 {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(streams + self.server as u64);
        random.set_word_pos(u128::from(self.index) * 2);
        random.next_u64()
    }
}

impl Script {
    /// The step for a call's attempt at this server after `earlier` others.
    pub fn step(&self, elapsed: Micros, earlier: usize, draw: Draw) -> Step {
        self.choice(elapsed, earlier).pick(draw).settled(|| draw.number(Draw::DELAYS))
    }

    /// Whether a call's attempt after `earlier` others may meet a fault before its report.
    pub fn may_hide_subscriber(&self, elapsed: Micros, earlier: usize) -> bool {
        self.choice(elapsed, earlier).0.iter().any(|(_, step)| step.hides_subscriber())
    }

    fn choice(&self, elapsed: Micros, earlier: usize) -> &Choice {
        let attempts = &self.phases[self.phase_at(elapsed)].attempts;
        &attempts[earlier.min(attempts.len() - 1)]
    }

    /// The index of the phase in force. Without looping, the last one goes on for ever.
    pub fn phase_at(&self, elapsed: Micros) -> usize {
        let lengths = || self.phases.iter().map(|phase| phase.length.unwrap_or(Micros::MAX));
        let mut left = if self.looping {
            elapsed.0 % lengths().fold(Micros::ZERO, ops::Add::add).0
        } else {
            elapsed.0
        };
        let current = lengths().position(|length| {
            let inside = left < length.0;
            left = left.saturating_sub(length.0);
            inside
        });
        current.unwrap_or(self.phases.len() - 1)
    }

    /// Whether the server looks down to every new call.
    pub fn refuses_at(&self, elapsed: Micros) -> bool {
        let first = &self.phases[self.phase_at(elapsed)].attempts[0];
        first.0.iter().all(|(_, step)| step.connect == Connect::Refuse)
    }

    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.phases
            .iter()
            .flat_map(|phase| &phase.attempts)
            .flat_map(|choice| &choice.0)
            .map(|(_, step)| step)
    }

    /// What the server is doing at that moment, in words.
    pub fn describe_at(&self, elapsed: Micros) -> String {
        self.phases[self.phase_at(elapsed)].to_string()
    }
}

impl Choice {
    fn total(&self) -> u64 {
        self.0.iter().map(|(weight, _)| *weight).sum()
    }

    fn pick(&self, draw: Draw) -> &Step {
        if let [(_, only)] = self.0.as_slice() {
            return only;
        }
        let mut left = draw.number(Draw::STEPS) % self.total();
        let chosen = self.0.iter().find(|(weight, _)| {
            let inside = left < *weight;
            left = left.saturating_sub(*weight);
            inside
        });
        &chosen.unwrap_or(&self.0[0]).1
    }
}

impl fmt::Display for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, phase) in self.phases.iter().enumerate() {
            let then = if index == 0 { "" } else { "; then " };
            match phase.length.filter(|_| self.looping || index + 1 < self.phases.len()) {
                Some(length) => write!(f, "{then}for {length} {phase}")?,
                None => write!(f, "{then}{phase}")?,
            }
        }
        f.write_str(if self.looping { "; then starts over" } else { "" })
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let last = self.attempts.len() - 1;
        for (index, choice) in self.attempts[..last].iter().enumerate() {
            match index {
                0 => write!(f, "{choice} on a call's first attempt, ")?,
                _ => write!(f, "then {choice}, ")?,
            }
        }
        write!(f, "{}{}", if last > 0 { "then " } else { "" }, self.attempts[last])
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [(_, only)] = self.0.as_slice() {
            return only.fmt(f);
        }
        let percent = |weight: u64| (weight as f64 * 1000.0 / self.total() as f64).round() / 10.0;
        let options: Vec<_> =
            self.0.iter().map(|(weight, step)| format!("{step} ({}%)", percent(*weight))).collect();
        write!(f, "at random {}", options.join(" or "))
    }
}
