//! Chooses the step that each push attempt meets, and says when connections are to be closed.

use std::sync::Arc;

use super::calls::{Calls, FaultScope, ReportSeen, script, tracker};
use crate::{
    journal::{Event, EventKind, Header, Roles, ScenarioLoaded, ServiceId},
    micros::Micros,
    net::server::{Admission, GateMode},
    pair::{Pair, Server},
    scenario::{Connect, Script, ScriptAt, Step},
    services::state::{LoadedScenario, Occasion, Player},
    verdict::{attempts::CallIds, location::Reading},
};

/// A drain empties the GMLC's connection pool just before a launch. It ends after this long, in
/// case the runner has died and no launch comes.
const LONGEST_DRAIN: Micros = Micros::secs(2);

pub struct PushPlayer {
    calls: Calls,
    /// What the servers play while the scenario is for another service.
    healthy: Script,
    /// Ahead of a launch, each server turns new connections away until this time.
    draining_until: Pair<Micros>,
    /// Whether each server was keeping connections out at the latest tick.
    was_keeping_out: Pair<bool>,
}

impl PushPlayer {
    pub fn new(header: &Header) -> Self {
        Self {
            calls: Calls::new(header, CallIds::default()),
            healthy: Script::healthy(ServiceId::Push),
            draining_until: Pair::default(),
            was_keeping_out: Pair::from_fn(|_| true),
        }
    }

    #[cfg(test)]
    pub fn calls(&self) -> &Calls {
        &self.calls
    }

    /// The script that a call of that group meets at the server.
    fn script<'a>(
        &'a self,
        scenario: &'a LoadedScenario,
        group: usize,
        server: Server,
    ) -> ScriptAt<'a> {
        let script = scenario.script(ServiceId::Push, group, server, self.calls.now);
        script.unwrap_or(self.healthy.at(Micros::ZERO))
    }

    /// The step that this connection's next attempt meets. Asking does not use the step up.
    pub fn step(
        &self,
        scenario: &mut LoadedScenario,
        admission: &mut Admission,
        report: ReportSeen<'_>,
    ) -> Step {
        let origin = admission.origin;
        if scenario.down[origin.server] {
            return Step::healthy(ServiceId::Push).with_connect(Connect::Refuse);
        }
        let position = script::position(&self.calls, origin.peer, origin.server, report);
        if position.scope == FaultScope::Healthy {
            return Step::healthy(ServiceId::Push);
        }
        let draw = scenario.draw(admission);
        let script = self.script(scenario, position.group, position.script);
        let step = script.step(position.earlier, draw);
        match position.scope {
            FaultScope::ReplyOnly => step.reply_only(),
            _ => step.on_port(origin.https),
        }
    }

    /// Whether a connection that a call has used should be closed, so that a retry has to connect.
    pub fn wants_new_connections(&self, scenario: &LoadedScenario, server: Server) -> bool {
        if self.calls.placed.is_playing {
            return group_has_connection_fault(scenario, server);
        }
        scenario.on_launch && self.calls.in_launch() && scenario.scenario.hides_subscriber()
    }

    /// Whether the server looks down to every new call.
    fn is_refusing(&self, scenario: &LoadedScenario, server: Server) -> bool {
        let script = match scenario.roles {
            Roles::Fixed => server,
            Roles::FirstContact => Server::Primary,
        };
        let script = self.script(scenario, scenario.clock.group(), script);
        scenario.down[server] || (!scenario.on_launch && script.refuses())
    }

    /// Whether the server shows its renewed certificate to every new call, outside `run`.
    fn is_renewed(&self, scenario: &LoadedScenario, server: Server) -> bool {
        let script = self.script(scenario, scenario.clock.group(), server);
        !scenario.on_launch && script.possible_steps(0).all(|step| step.renewed)
    }

    /// Whether the server is turning connections away, so that an attempt that is about to come
    /// will have to connect.
    fn is_draining(&self, scenario: &LoadedScenario, server: Server) -> bool {
        let now = self.calls.now;
        if now < self.draining_until[server] {
            return true;
        }
        let Some(position) = script::imminent_position(&self.calls, server) else {
            return false;
        };
        self.script(scenario, position.group, position.script)
            .may_hide_subscriber(position.earlier)
    }
}

/// Whether a call of the group in force may meet a fault at the server before its report.
fn group_has_connection_fault(scenario: &LoadedScenario, server: Server) -> bool {
    let group = scenario.clock.group();
    match scenario.roles {
        Roles::Fixed => scenario
            .scenario
            .script(group, server)
            .steps()
            .any(Step::hides_subscriber),
        Roles::FirstContact => scenario.scenario.group_hides_subscriber(group),
    }
}

impl Player for PushPlayer {
    fn load(&mut self, scenario: &LoadedScenario, _: &mut ScenarioLoaded) {
        self.calls.tracks_unlaunched_calls = scenario.depends_on_earlier_attempts(ServiceId::Push);
        self.draining_until = Pair::default();
    }

    fn advance(&mut self, now: Micros) {
        // The servers do not judge, so a call that has gone quiet is simply dropped.
        tracker::advance(&mut self.calls, now, |_, _| {});
    }

    fn observe(&mut self, event: &Event, reading: Option<&Arc<Reading>>) {
        if let EventKind::Launched { .. } = event.kind {
            self.draining_until = Pair::default();
        }
        tracker::follow(&mut self.calls, event, reading);
    }

    fn step_before_report(&self, scenario: &mut LoadedScenario, admission: &mut Admission) -> Step {
        self.step(scenario, admission, ReportSeen::NotYet)
    }

    fn calls_begun_in_group(&self) -> u64 {
        self.calls.store.groups.calls_in_group
    }

    fn gate_mode(&self, scenario: &LoadedScenario, server: Server) -> GateMode {
        // Under `run`, a drain may turn a SYN away ahead of a TLS fault too.
        let needs_hold = |step: &Step| {
            step.connect != Connect::Accept || (scenario.on_launch && step.hides_subscriber())
        };
        if scenario.may_play(ServiceId::Push, server, needs_hold) {
            GateMode::Hold
        } else if scenario.on_launch {
            // Some health checks are never accepted, so only the gate sees them.
            GateMode::Observe
        } else {
            GateMode::Off
        }
    }

    fn closes_connections(
        &mut self,
        scenario: &LoadedScenario,
        server: Server,
        occasion: Occasion,
    ) -> bool {
        match occasion {
            Occasion::LoadedOrSwitched => {
                let has_new_certificate = !scenario.on_launch
                    && scenario.may_play(ServiceId::Push, server, Step::needs_https);
                has_new_certificate || self.is_refusing(scenario, server)
            }
            Occasion::Launch => false,
            Occasion::Group => {
                self.calls.placed.is_playing && group_has_connection_fault(scenario, server)
            }
            Occasion::Tick => {
                // A timed phase can take a server down, and a pool can refill during a call.
                let is_keeping_out = self.is_refusing(scenario, server)
                    || self.is_renewed(scenario, server)
                    || (self.calls.in_launch() && self.is_draining(scenario, server));
                let was_keeping_out =
                    std::mem::replace(&mut self.was_keeping_out[server], is_keeping_out);
                is_keeping_out && !was_keeping_out
            }
        }
    }

    fn drain(&mut self, scenario: &LoadedScenario, server: Server, has_connections: bool) -> bool {
        let is_needed = scenario.may_play(ServiceId::Push, server, Step::hides_subscriber)
            && (has_connections || self.calls.profile.probes.has_pool(server));
        if is_needed {
            self.draining_until[server] = self.calls.now + LONGEST_DRAIN;
        }
        is_needed
    }

    fn turns_away(&self, scenario: &LoadedScenario, server: Server) -> bool {
        let probes = &self.calls.profile.probes;
        self.is_draining(scenario, server) && !probes.is_check_due(server, self.calls.now)
    }

    fn was_failed_check(&self, server: Server) -> bool {
        let calls = &self.calls;
        let may_be_attempt = if calls.placed.is_playing {
            !calls.profile.has_sent()
        } else {
            calls.awaited().is_some()
        };
        calls.loaded.on_launch
            && (!may_be_attempt || calls.profile.expects_failed_check(server, calls.now))
    }
}
