//! The scenario that is in force.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::{
    journal::{Roles, ServiceId},
    micros::Micros,
    pair::{Pair, Server},
    scenario::{Draw, Scenario, Script, Step},
    wire::{Admission, Ticket},
};

/// How a scenario is armed.
#[derive(Clone, Copy, Default)]
pub struct ArmOptions {
    /// Whether the scenario only fills the time until the user arms one. It is then left out of the
    /// verdict if no call meets it.
    pub standby: bool,
    /// The servers are healthy except during a launch.
    pub on_launch: bool,
}

pub struct ArmedScenario {
    pub scenario: Arc<Scenario>,
    pub seed: u64,
    pub roles: Roles,
    /// Whether the servers are healthy except during a launch.
    pub on_launch: bool,
    /// Which servers have been taken down by hand.
    pub down: Pair<bool>,
    /// Whether a launch has had the server that its call reaches first play the primary's script.
    pub first_contact: bool,
    /// How many scenarios were armed before this one.
    serial: u64,
    armed_at: Micros,
    tickets: Pair<Tickets>,
}

/// The places in one server's sequence of random draws that are free.
#[derive(Default)]
struct Tickets {
    next: u64,
    returned: BTreeSet<u64>,
}

impl ArmedScenario {
    pub(super) fn new(scenario: Scenario, roles: Roles) -> Self {
        Self {
            scenario: Arc::new(scenario),
            seed: 0,
            roles,
            on_launch: false,
            down: Pair::default(),
            first_contact: false,
            serial: 0,
            armed_at: Micros::ZERO,
            tickets: Pair::default(),
        }
    }

    pub(super) fn replace(&mut self, scenario: Scenario, seed: u64, on_launch: bool, now: Micros) {
        *self = Self {
            seed,
            on_launch,
            serial: self.serial + 1,
            armed_at: now,
            ..Self::new(scenario, self.roles)
        };
    }

    /// The time since it was armed, which its phases run on.
    pub fn elapsed(&self, now: Micros) -> Micros {
        now - self.armed_at
    }

    /// The two scripts, if the scenario is for that service.
    pub fn scripts_of(&self, service: ServiceId) -> Option<&Pair<Script>> {
        (self.scenario.service == service).then_some(&self.scenario.scripts)
    }

    /// Whether the step that one of that service's attempts meets depends on its call's earlier
    /// attempts. If not, the servers need no record of the calls.
    pub fn depends_on_earlier_attempts(&self, service: ServiceId) -> bool {
        let Some(scripts) = self.scripts_of(service) else {
            return false;
        };
        self.roles == Roles::FirstContact
            || scripts.primary.depends_on_earlier_attempts()
            || scripts.secondary.depends_on_earlier_attempts()
    }

    /// Whether that service's server might play a step that is `wanted`.
    pub fn may_play(
        &self,
        service: ServiceId,
        server: Server,
        wanted: impl Fn(&Step) -> bool,
    ) -> bool {
        let Some(scripts) = self.scripts_of(service) else {
            return false;
        };
        let may_swap_roles = self.roles == Roles::FirstContact || self.first_contact;
        scripts[server].steps().any(&wanted)
            || (may_swap_roles && scripts[server.other()].steps().any(&wanted))
    }

    /// What the server is doing, in words.
    pub fn describe(&self, server: Server, now: Micros) -> String {
        if self.down[server] {
            return "taken down: refuses every connection".into();
        }
        self.scenario.scripts[server].describe_at(self.elapsed(now))
    }

    /// The connection's random draw. It keeps the same one until it makes an attempt.
    pub fn draw(&mut self, admission: &mut Admission) -> Draw {
        let server = admission.origin.server;
        let index = self.take_ticket(admission).unwrap_or_else(|| {
            let tickets = &mut self.tickets[server];
            let index = tickets.returned.pop_first().unwrap_or(tickets.next);
            tickets.next = tickets.next.max(index + 1);
            index
        });
        admission.ticket = Some(Ticket {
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
    pub(super) fn return_ticket(&mut self, admission: &mut Admission) {
        if let Some(index) = self.take_ticket(admission) {
            self.tickets[admission.origin.server].returned.insert(index);
        }
    }

    /// A ticket from an earlier scenario is worth nothing.
    fn take_ticket(&self, admission: &mut Admission) -> Option<u64> {
        let ticket = admission.ticket.take()?;
        (ticket.scenario == self.serial).then_some(ticket.index)
    }
}
