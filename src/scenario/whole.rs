//! A scenario: what each of the two servers does.

use super::{script::Script, step::Step};
use crate::{
    journal::{Armed, Failover, ServiceId},
    micros::Micros,
    pair::{Pair, Server},
};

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
            || self.steps().any(|step| step.reply.is_random())
    }

    /// About how long a correct sender spends on a call.
    pub fn usual_length(&self) -> Micros {
        let attempt = |server: Server, earlier| {
            let (_, step) = &self.scripts[server].choice(Micros::ZERO, earlier).0[0];
            step.usual_attempt()
        };
        let first = attempt(Server::Primary, 0);
        let second = match self.failover {
            Failover::Alternate => attempt(Server::Primary, 1),
            _ => attempt(Server::Secondary, 0),
        };
        if first.is_retried {
            first.length + second.length
        } else {
            first.length
        }
    }

    pub fn needs_https(&self) -> bool {
        self.steps().any(|step| step.tls.is_some())
    }
}

impl From<&Scenario> for Armed {
    fn from(scenario: &Scenario) -> Self {
        Self {
            name: scenario.name.as_str().into(),
            title: scenario.title.clone(),
            service: scenario.service,
            failover: scenario.failover,
            has_faults: scenario.has_faults(),
            needs_https: scenario.needs_https(),
            source: scenario.source.clone(),
            begin_at: scenario.begin_at(),
            hides_subscriber: scenario.hides_subscriber(),
            ..Self::default()
        }
    }
}
