//! The scenario in play, and which of its steps an attempt meets.

use std::{collections::BTreeSet, sync::Arc};

use crate::{
    aml::sms::Aml,
    calls::Identity,
    journal::{Origin, Roles, ServiceId},
    micros::Micros,
    pair::{Pair, Server},
    push::{Calls, FaultScope},
    scenario::{Connect, Draw, Scenario, Script, Step},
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
    /// Whether a launch has had the server that its call reaches first play the primary's script.
    pub(super) first_contact: bool,
    roles: Roles,
    /// What the service that the scenario is not for does.
    healthy: Pair<Script>,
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
            first_contact: false,
            roles,
            healthy: Pair::default(),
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

    fn scripts(&self, service: ServiceId) -> &Pair<Script> {
        if service == self.scenario.service {
            &self.scenario.scripts
        } else {
            &self.healthy
        }
    }

    /// Whether any step that this server might play is of that kind.
    pub(super) fn may_play(
        &self,
        service: ServiceId,
        server: Server,
        kind: impl Fn(&Step) -> bool,
    ) -> bool {
        let plays_either = self.roles != Roles::Fixed || self.first_contact;
        Server::BOTH
            .into_iter()
            .filter(|script| plays_either || *script == server)
            .flat_map(|script| self.scripts(service)[script].steps())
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
            || (!self.on_launch
                && self.scripts(ServiceId::Push)[first].refuses_at(now - self.armed_at))
    }

    /// Whether a connection that a call has used should be closed, so that its retry has to connect.
    pub(super) fn wants_new_connections(&self, calls: &Calls) -> bool {
        self.on_launch && calls.in_launch() && self.scenario.hides_subscriber()
    }

    /// Whether an attempt that has to connect is about to come to the server.
    pub(super) fn is_draining(&self, server: Server, calls: &Calls) -> bool {
        calls.now < self.draining[server]
            || calls.imminent_turn(server).is_some_and(|turn| {
                self.scripts(ServiceId::Push)[turn.script]
                    .may_hide_subscriber(calls.now - self.armed_at, turn.earlier)
            })
    }

    pub(super) fn phase(&self, server: Server, now: Micros) -> usize {
        self.scenario.scripts[server].phase_at(now - self.armed_at)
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
        if turn.meets == FaultScope::Nothing {
            return Step::default();
        }
        let draw = self.draw(admission);
        let step = self.scripts(ServiceId::Push)[turn.script].step(
            calls.now - self.armed_at,
            turn.earlier,
            draw,
        );
        match turn.meets {
            FaultScope::Reply => Step::replying(step.reply),
            _ => Step {
                tls: step.tls.filter(|_| https),
                ..step
            },
        }
    }

    /// Whether the link that a message tries first plays the primary's script. A link that is down
    /// is so before any message can choose it.
    pub(super) fn follows_first_link(&self) -> bool {
        self.roles == Roles::FirstContact && !self.scenario.steps().any(|it| it.acts_on_link(true))
    }

    /// Which script a link plays for a message that has `used` so many steps of each, and how far in.
    fn link_script(
        &self,
        server: Server,
        used: Pair<usize>,
        calls: &Calls,
        aml: Option<&Aml>,
    ) -> (&Script, usize) {
        let role = match calls.messages.first_link(aml).unwrap_or(server) {
            _ if !self.follows_first_link() => server,
            first if first == server => Server::Primary,
            _ => Server::Secondary,
        };
        (&self.scripts(ServiceId::Aml)[role], used[server])
    }

    /// The step that a try on an SMPP link meets, with or without its message. Asking uses no step.
    pub(super) fn aml_step(
        &mut self,
        admission: &mut Admission,
        calls: &Calls,
        aml: Option<&Aml>,
    ) -> Step {
        let Origin { server, https, .. } = admission.origin;
        if self.down[server] {
            return Step::connecting(Connect::Refuse);
        }
        let Some(used) = calls.messages.used(aml) else {
            return Step::default();
        };
        let draw = self.draw(admission);
        let (script, earlier) = self.link_script(server, used, calls, aml);
        let step = script.step(calls.now - self.armed_at, earlier, draw);
        Step {
            tls: step.tls.filter(|_| https),
            ..step
        }
    }

    /// The fault that keeps a link from being bound just now, if its next try is sure to meet one.
    pub(super) fn link_fault(
        &self,
        server: Server,
        tls: bool,
        calls: &Calls,
    ) -> Option<&'static str> {
        if self.down[server] {
            return Some("refuse");
        }
        let earlier = calls.messages.used(None).unwrap_or_default()[server];
        let mut steps =
            self.scripts(ServiceId::Aml)[server].choice_at(calls.now - self.armed_at, earlier);
        let first = steps.clone().next()?;
        steps
            .all(|step| step.acts_on_link(tls))
            .then(|| first.name())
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
