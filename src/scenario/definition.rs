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
        if self.scripts.primary == self.scripts.secondary {
            return None;
        }
        Server::BOTH
            .into_iter()
            .find(|server| self.scripts[*server].steps().any(Step::is_fault))
    }

    /// Whether the seed makes a difference.
    pub fn is_random(&self) -> bool {
        let has_random_choice = Server::BOTH
            .into_iter()
            .flat_map(|server| &self.scripts[server].phases)
            .flat_map(|phase| &phase.attempts)
            .any(|choice| choice.options.len() > 1);
        has_random_choice || self.steps().any(|step| step.reply.is_random())
    }

    /// About how long a correct sender spends on a call.
    pub fn usual_call_duration(&self) -> Micros {
        let attempt = |server: Server, earlier| {
            let choice = self.scripts[server].choice(Micros::ZERO, earlier);
            choice.options[0].step.usual_attempt()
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
