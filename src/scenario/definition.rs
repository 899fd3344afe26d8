//! A scenario: what each of the two servers does.

use super::{group::Group, script::Script, steps::Step};
use crate::{
    journal::{Failover, ScenarioLoaded, ServiceId},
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
    /// Empty in a scenario of one call.
    pub groups: Vec<Group>,
    /// The YAML that this was read from.
    pub source: String,
}

impl Scenario {
    /// The server's script for each group of calls, or for the one call.
    pub fn scripts_at(&self, server: Server) -> impl Iterator<Item = &Script> {
        (0..self.groups.len().max(1)).map(move |group| self.script(group, server))
    }

    /// The script that a call of that group gets at the server.
    pub fn script(&self, group: usize, server: Server) -> &Script {
        let own = self.groups.get(group).and_then(|it| it.script(server));
        own.unwrap_or(&self.scripts[server])
    }

    /// Every step that a call could get at the server.
    pub fn steps_at(&self, server: Server) -> impl Iterator<Item = &Step> {
        self.scripts_at(server).flat_map(Script::steps)
    }

    /// Every step that a call could get.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.steps_at(Server::Primary)
            .chain(self.steps_at(Server::Secondary))
    }

    /// Every step that a call of that group could get.
    fn steps_of_group(&self, group: usize) -> impl Iterator<Item = &Step> {
        Server::BOTH
            .into_iter()
            .flat_map(move |server| self.script(group, server).steps())
    }

    /// Whether the two differ at most in their names, titles, comments and layout.
    pub fn is_same_test_as(&self, other: &Self) -> bool {
        self.service == other.service
            && self.failover == other.failover
            && self.seed == other.seed
            && self.scripts == other.scripts
            && self.groups == other.groups
    }

    pub fn has_groups(&self) -> bool {
        !self.groups.is_empty()
    }

    /// What the scenario does: a sentence for each server, or a paragraph for each group.
    pub fn describe(&self) -> Vec<String> {
        let servers = |group| {
            Server::BOTH.map(|server| format!("The {server} {}.", self.script(group, server)))
        };
        if !self.has_groups() {
            return servers(0).into();
        }
        let paragraph = |(index, group): (usize, &Group)| {
            format!("Group {}: {group}. {}", index + 1, servers(index).join(" "))
        };
        self.groups.iter().enumerate().map(paragraph).collect()
    }

    pub fn has_faults(&self) -> bool {
        self.steps().any(Step::is_fault)
    }

    /// Whether a fault acts before any report can be read.
    pub fn hides_subscriber(&self) -> bool {
        self.steps().any(Step::hides_subscriber)
    }

    /// Whether a fault for a call of that group acts before any report can be read.
    pub fn group_hides_subscriber(&self, group: usize) -> bool {
        self.steps_of_group(group).any(Step::hides_subscriber)
    }

    /// The server that a call must try first in order to meet the faults as they were written.
    /// `None` if either will do.
    pub fn begin_at(&self) -> Option<Server> {
        if self.has_groups() || self.scripts.primary == self.scripts.secondary {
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
            .flat_map(|server| self.scripts_at(server))
            .flat_map(|script| &script.phases)
            .flat_map(|phase| &phase.attempts)
            .any(|choice| choice.options.len() > 1);
        has_random_choice
            || self
                .steps()
                .any(|step| step.reply.answer_with_random_delay().is_some())
    }

    /// About how long a correct sender takes over the scenario's calls.
    pub fn usual_duration(&self, sessions: u32) -> Micros {
        if !self.has_groups() {
            return self.usual_call_duration(0);
        }
        let mut total = Micros::ZERO;
        for (index, group) in self.groups.iter().enumerate() {
            let call = self.usual_call_duration(index);
            let gap = match group.every {
                Some(every) => every.max(call / sessions.into()),
                None => call,
            };
            total = total + group.after + gap * u64::from(group.calls(sessions) - 1) + call;
        }
        total
    }

    /// About how long a correct sender spends on a call of that group.
    fn usual_call_duration(&self, group: usize) -> Micros {
        let attempt = |server: Server, earlier| {
            let choice = self.script(group, server).at(Micros::ZERO).choice(earlier);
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

    /// Whether neither SMPP link can be bound while that group is in force, so that no message can
    /// arrive.
    pub fn always_prevents_binding(&self, group: usize, tls: bool) -> bool {
        self.steps_of_group(group)
            .all(|step| step.prevents_binding(tls))
    }

    pub fn needs_https(&self) -> bool {
        self.steps().any(Step::needs_https)
    }

    pub fn needs_renewal(&self) -> bool {
        self.steps().any(|step| step.renewed)
    }
}

impl From<&Scenario> for ScenarioLoaded {
    fn from(scenario: &Scenario) -> Self {
        Self {
            name: scenario.name.as_str().into(),
            title: scenario.title.clone(),
            service: scenario.service,
            failover: scenario.failover,
            has_faults: scenario.has_faults(),
            needs_https: scenario.needs_https(),
            needs_renewal: scenario.needs_renewal(),
            source: scenario.source.clone(),
            begin_at: scenario.begin_at(),
            hides_subscriber: scenario.hides_subscriber(),
            has_groups: scenario.has_groups(),
            ..Self::default()
        }
    }
}
