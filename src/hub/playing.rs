//! The scenario in play, and which of its steps an attempt meets.

use std::{collections::BTreeSet, sync::Arc};

use crate::{
    calls::{Calls, Identity, Meets},
    journal::{Origin, Roles},
    micros::Micros,
    scenario::{Connect, Draw, Pair, Scenario, Server, Step},
    wire::{Admission, Ticket},
};

pub struct Playing {
    pub scenario: Arc<Scenario>,
    pub seed: u64,
    /// Which servers have been taken down by hand.
    pub down: Pair<bool>,
    pub(super) on_launch: bool,
    /// Until when each server turns new connections away, ahead of a launch.
    pub(super) draining: Pair<Micros>,
    roles: Roles,
    /// How many scenarios were armed before this one.
    play: u64,
    armed_at: Micros,
    tickets: Pair<Tickets>,
}

#[derive(Default)]
struct Tickets {
    next: u64,
    returned: BTreeSet<u64>,
}

impl Playing {
    pub(super) fn new(scenario: Scenario, roles: Roles) -> Self {
        Self {
            scenario: Arc::new(scenario),
            seed: 0,
            down: Pair::default(),
            on_launch: false,
            draining: Pair::default(),
            roles,
            play: 0,
            armed_at: Micros::ZERO,
            tickets: Pair::default(),
        }
    }

    pub(super) fn replace(&mut self, scenario: Scenario, seed: u64, on_launch: bool, now: Micros) {
        *self = Self {
            seed,
            on_launch,
            play: self.play + 1,
            armed_at: now,
            ..Self::new(scenario, self.roles)
        };
    }

    /// Whether any step that this server might play is of that kind.
    pub(super) fn may_play(&self, server: Server, kind: impl Fn(&Step) -> bool) -> bool {
        Server::BOTH
            .into_iter()
            .filter(|script| self.roles != Roles::Fixed || *script == server)
            .flat_map(|script| self.scenario.scripts[script].steps())
            .any(kind)
    }

    /// Whether the server looks down to every new call.
    pub fn is_refusing(&self, server: Server, now: Micros) -> bool {
        let first = if self.roles == Roles::Fixed {
            server
        } else {
            Server::Primary
        };
        self.down[server]
            || (!self.on_launch && self.scenario.scripts[first].refuses_at(now - self.armed_at))
    }

    /// Whether a connection that a call has used should be closed, so that its retry has to connect.
    pub(super) fn wants_new_connections(&self, calls: &Calls) -> bool {
        self.on_launch && calls.in_launch() && self.scenario.hides_subscriber()
    }

    /// Whether an attempt that has to connect is about to come to the server.
    pub(super) fn is_draining(&self, server: Server, calls: &Calls) -> bool {
        calls.now < self.draining[server]
            || calls.imminent_turn(server).is_some_and(|turn| {
                self.scenario.scripts[turn.script]
                    .may_hide_subscriber(calls.now - self.armed_at, turn.earlier)
            })
    }

    /// What the server is doing, in words.
    pub fn doing(&self, server: Server, now: Micros) -> String {
        if self.down[server] {
            return "taken down: refuses every connection".into();
        }
        self.scenario.scripts[server].describe_at(now - self.armed_at)
    }

    /// The step that this connection's next attempt meets, as far as can be told with or without
    /// its report. Asking uses no step.
    pub(super) fn step(
        &mut self,
        admission: &mut Admission,
        calls: &Calls,
        report: Option<Option<&Identity>>,
    ) -> Step {
        let Origin {
            server,
            peer,
            https,
            ..
        } = admission.origin;
        if self.down[server] {
            return Step::connecting(Connect::Refuse);
        }
        let turn = calls.turn(peer, server, report);
        if turn.meets == Meets::Nothing {
            return Step::default();
        }
        let draw = self.draw(admission);
        let step =
            self.scenario.scripts[turn.script].step(calls.now - self.armed_at, turn.earlier, draw);
        match turn.meets {
            Meets::Reply => Step::replying(step.reply),
            _ => Step {
                tls: step.tls.filter(|_| https),
                ..step
            },
        }
    }

    fn draw(&mut self, admission: &mut Admission) -> Draw {
        let server = admission.origin.server;
        let held = admission
            .ticket
            .take()
            .filter(|ticket| ticket.play == self.play);
        let ticket = held.unwrap_or_else(|| {
            let tickets = &mut self.tickets[server];
            let index = tickets.returned.pop_first().unwrap_or(tickets.next);
            tickets.next = tickets.next.max(index + 1);
            Ticket {
                play: self.play,
                index,
            }
        });
        Draw {
            seed: self.seed,
            server,
            index: admission.ticket.insert(ticket).index,
        }
    }

    pub(super) fn return_ticket(&mut self, admission: &mut Admission) {
        if let Some(ticket) = admission
            .ticket
            .take()
            .filter(|ticket| ticket.play == self.play)
        {
            self.tickets[admission.origin.server]
                .returned
                .insert(ticket.index);
        }
    }
}
