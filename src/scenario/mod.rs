//! Scenarios: YAML to a validated script, and which step a call meets next. No I/O.

pub mod builtin;
mod error;
mod parse;
mod parse_smpp;
mod parse_step;
mod script;
mod smpp_reply;
mod step;
#[cfg(test)]
mod tests;
mod yaml;

use self::script::{Choice, Phase};
pub use self::{
    error::ScenarioError,
    script::{Draw, Script},
    smpp_reply::SmppReply,
    step::{Answer, Connect, Reply, Step, TlsFault},
};
use crate::{
    journal::{Failover, ServiceId},
    micros::Micros,
    pair::{Pair, Server},
};

/// The largest scenario that is read.
pub const MAX_BYTES: usize = 256 << 10;

#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub service: ServiceId,
    pub name: String,
    pub title: Option<String>,
    pub failover: Failover,
    pub seed: Option<u64>,
    pub scripts: Pair<Script>,
    /// The YAML that this was read from.
    pub source: String,
}

impl Scenario {
    /// Every step that a call could meet.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.scripts
            .primary
            .steps()
            .chain(self.scripts.secondary.steps())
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
        let phases = Server::BOTH
            .into_iter()
            .flat_map(|server| &self.scripts[server].phases);
        phases
            .flat_map(|phase| &phase.attempts)
            .any(|choice| choice.0.len() > 1)
            || self.steps().any(Step::is_random)
    }

    /// About how long a correct GMLC spends on a call.
    pub fn usual_length(&self) -> Micros {
        let length = |server: Server, earlier| {
            self.scripts[server].choice(Micros::ZERO, earlier).0[0]
                .1
                .usual_length()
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
