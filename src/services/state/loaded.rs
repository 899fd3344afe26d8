//! The scenario that is in force.

use std::{collections::BTreeSet, sync::Arc};

use crate::{
    journal::{Roles, ServiceId},
    micros::Micros,
    net::server::{Admission, ReservedDraw},
    pair::{Pair, Server},
    scenario::{Draw, Scenario, ScenarioClock, Script, ScriptAt, Step},
};

/// How a scenario is loaded.
#[derive(Clone, Copy, Default)]
pub struct LoadOptions {
    /// Whether the scenario only fills the time until the user loads one. It is then left out of the
    /// verdict if no call meets it.
    pub standby: bool,
    /// The servers are healthy except during a launch.
    pub on_launch: bool,
}

pub struct LoadedScenario {
    pub scenario: Arc<Scenario>,
    pub seed: u64,
    pub roles: Roles,
    /// Whether the servers are healthy except during a launch.
    pub on_launch: bool,
    /// Which servers have been taken down by hand.
    pub down: Pair<bool>,
    /// Whether a launch has asked for the primary's script to be played by whichever server its
    /// call reaches first.
    pub first_contact: bool,
    /// How many scenarios were loaded before this one.
    serial: u64,
    pub clock: ScenarioClock,
    draws: Pair<DrawSequence>,
}

/// Which of one server's random draws have not been given to a connection yet.
#[derive(Default)]
struct DrawSequence {
    next: u64,
    returned: BTreeSet<u64>,
}

impl LoadedScenario {
    pub(super) fn new(scenario: Scenario, roles: Roles) -> Self {
        Self {
            scenario: Arc::new(scenario),
            seed: 0,
            roles,
            on_launch: false,
            down: Pair::default(),
            first_contact: false,
            serial: 0,
            clock: ScenarioClock::default(),
            draws: Pair::default(),
        }
    }

    pub(super) fn replace(&mut self, scenario: Scenario, seed: u64, on_launch: bool, now: Micros) {
        *self = Self {
            seed,
            on_launch,
            serial: self.serial + 1,
            clock: ScenarioClock::new(now),
            ..Self::new(scenario, self.roles)
        };
    }

    /// The script that a call of that group meets at the server, if the scenario is for that
    /// service.
    pub fn script(
        &self,
        service: ServiceId,
        group: usize,
        server: Server,
        now: Micros,
    ) -> Option<ScriptAt<'_>> {
        if self.scenario.service != service {
            return None;
        }
        Some(self.clock.script(&self.scenario, group, server, now))
    }

    /// Whether the step that one of that service's attempts meets depends on its call's earlier
    /// attempts. If not, the servers need no record of the calls.
    pub fn depends_on_earlier_attempts(&self, service: ServiceId) -> bool {
        let scenario = &self.scenario;
        let mut scripts = Server::BOTH
            .into_iter()
            .flat_map(|it| scenario.scripts_at(it));
        scenario.service == service
            && (self.roles == Roles::FirstContact
                || scenario.has_groups()
                || scripts.any(Script::depends_on_earlier_attempts))
    }

    /// Whether that service's server might play a step that is `wanted`.
    pub fn may_play(
        &self,
        service: ServiceId,
        server: Server,
        wanted: impl Fn(&Step) -> bool,
    ) -> bool {
        let may_swap_roles = self.roles == Roles::FirstContact || self.first_contact;
        let plays = |server| self.scenario.steps_at(server).any(&wanted);
        self.scenario.service == service
            && (plays(server) || (may_swap_roles && plays(server.other())))
    }

    /// What the server is doing, in words.
    pub fn describe(&self, server: Server, now: Micros) -> String {
        if self.down[server] {
            return "taken down: refuses every connection".into();
        }
        let group = self.clock.group();
        self.clock
            .script(&self.scenario, group, server, now)
            .describe()
    }

    /// The connection's random draw. It keeps the same one until it makes an attempt.
    pub fn draw(&mut self, admission: &mut Admission) -> Draw {
        let server = admission.origin.server;
        let index = self.take_reserved_draw(admission).unwrap_or_else(|| {
            let draws = &mut self.draws[server];
            let index = draws.returned.pop_first().unwrap_or(draws.next);
            draws.next = draws.next.max(index + 1);
            index
        });
        admission.reserved_draw = Some(ReservedDraw {
            scenario: self.serial,
            index,
        });
        Draw {
            seed: self.seed,
            server,
            index,
        }
    }

    /// Lets another connection have the draw that this one has not used.
    pub(super) fn return_reserved_draw(&mut self, admission: &mut Admission) {
        if let Some(index) = self.take_reserved_draw(admission) {
            self.draws[admission.origin.server].returned.insert(index);
        }
    }

    /// Takes the connection's reserved draw from it. Returns its index, unless it was reserved
    /// under an earlier scenario.
    fn take_reserved_draw(&self, admission: &mut Admission) -> Option<u64> {
        let reserved_draw = admission.reserved_draw.take()?;
        (reserved_draw.scenario == self.serial).then_some(reserved_draw.index)
    }
}
