//! Chooses the step that each attempt on an SMPP link meets, and says when a link is to be dropped.

use std::sync::Arc;

use super::{messages::MessageTracker, sms::Aml};
use crate::{
    journal::{
        AttemptId, Event, EventKind, FaultKind, Header, LinkSetup, Origin, Roles, ScenarioLoaded,
        ServiceId,
    },
    micros::Micros,
    net::server::{Admission, GateMode},
    pair::{Pair, Server},
    scenario::{Connect, ScenarioClock, Script, ScriptAt, SmppReply, Step},
    services::state::{LinkState, LoadedScenario, Occasion, Player},
    verdict::{
        attempts::{CallIds, Cutoff},
        location::Reading,
    },
};

pub struct AmlPlayer {
    tracker: MessageTracker,
    /// Whether any step depends on the messages that come outside a launch.
    tracks_unlaunched_messages: bool,
    now: Micros,
    /// Whether we bind to the SMSC, rather than the SMSC to us.
    binds_out: bool,
    tls: bool,
    /// What the links play while the scenario is for another service.
    healthy: Script,
    /// The group and the phase that each link was in, when it was last asked whether to drop it.
    phases: Pair<(usize, usize)>,
    /// The group whose steps connections and binds meet.
    group_of_links: usize,
    /// For each group, whether it keeps both links from being bound.
    prevents_binding: Vec<bool>,
    /// How many connections and binds each link has turned away since the group in force began.
    turned_away: Pair<u64>,
    /// Goes up whenever a scenario is loaded, or a launch or a group ends. A link that went dead in
    /// an earlier generation is then closed.
    pub generation: u64,
    /// Why the latest bind to the SMSC failed on each link, if it did.
    pub bind_error: Pair<Option<String>>,
}

impl AmlPlayer {
    pub fn new(header: &Header) -> Self {
        Self {
            tracker: MessageTracker::new(header, CallIds::default()),
            tracks_unlaunched_messages: true,
            now: Micros::ZERO,
            binds_out: matches!(header.aml, Some(LinkSetup::Smsc(_))),
            tls: header.https,
            healthy: Script::healthy(ServiceId::Aml),
            phases: Pair::default(),
            group_of_links: 0,
            prevents_binding: Vec::new(),
            turned_away: Pair::default(),
            generation: 0,
            bind_error: Pair::default(),
        }
    }

    /// The link's script for the group that `clock` has in force.
    fn script<'a>(
        &'a self,
        loaded: &'a LoadedScenario,
        clock: &ScenarioClock,
        server: Server,
    ) -> ScriptAt<'a> {
        match loaded.scenario.service {
            ServiceId::Aml => clock.script(&loaded.scenario, clock.group(), server, self.now),
            _ => self.healthy.at(Micros::ZERO),
        }
    }

    /// Begins a new generation if the links have moved on to another group.
    fn follow_group(&mut self) {
        let group = self.tracker.store.position_of_links(self.now).clock.group();
        if group != self.group_of_links {
            self.group_of_links = group;
            self.generation += 1;
        }
    }

    /// The step that an attempt meets. `aml` is its message, if that has been read. Asking does not
    /// advance the script.
    pub fn step(
        &self,
        scenario: &mut LoadedScenario,
        admission: &mut Admission,
        aml: Option<&Aml>,
    ) -> Step {
        let Origin { server, https, .. } = admission.origin;
        if scenario.down[server] {
            return Step::healthy(ServiceId::Aml).with_connect(Connect::Refuse);
        }
        let Some(position) = self.tracker.store.position(aml, self.now) else {
            return Step::healthy(ServiceId::Aml);
        };
        let role = if !follows_first_link(scenario) {
            server
        } else if self
            .tracker
            .store
            .first_link(aml, self.now)
            .is_none_or(|first| first == server)
        {
            Server::Primary
        } else {
            Server::Secondary
        };
        let draw = scenario.draw(admission);
        let script = self.script(scenario, position.clock, role);
        script
            .step(position.steps_used[server], draw)
            .on_port(https)
    }

    /// Whether a bound link leaves even an `enquire_link` unanswered. That PDU is not an attempt,
    /// so it does not decide which link a message has reached first.
    pub fn is_link_dead(&self, scenario: &mut LoadedScenario, admission: &mut Admission) -> bool {
        let has_role = !follows_first_link(scenario)
            || self.tracker.store.first_link(None, self.now).is_some();
        has_role && self.step(scenario, admission, None).smpp_reply() == SmppReply::Dead
    }

    /// The fault that keeps a link from being bound just now, if its next attempt is sure to meet
    /// one. If we bind to the SMSC, the fault applies between launches too.
    pub fn link_fault(
        &self,
        scenario: &LoadedScenario,
        server: Server,
        tls: bool,
    ) -> Option<FaultKind> {
        if scenario.down[server] {
            return Some(FaultKind::Refuse);
        }
        if !self.binds_out && self.tracker.store.is_between_launches() {
            return None;
        }
        let position = self.tracker.store.position_of_links(self.now);
        let script = self.script(scenario, position.clock, server);
        let mut steps = script.possible_steps(position.steps_used[server]);
        if steps.clone().all(|step| step.acts_on_link(tls)) {
            steps.next()?.fault()
        } else {
            None
        }
    }

    /// Whether the attempt still counts in the scenario or launch in progress.
    pub fn is_attempt_open(&self, attempt: AttemptId) -> bool {
        self.tracker.store.open.has_open_attempt(attempt)
    }
}

/// Whether the link that a message reaches first plays the primary's script. That is impossible if
/// the scenario keeps a link unbound, because the link must be down before any message comes.
fn follows_first_link(scenario: &LoadedScenario) -> bool {
    scenario.roles == Roles::FirstContact
        && !scenario
            .scenario
            .steps()
            .any(|step| step.acts_on_link(true))
}

impl Player for AmlPlayer {
    fn load(&mut self, scenario: &LoadedScenario, event: &mut ScenarioLoaded) {
        // Under `run`, a message between launches may be one that an earlier launch left pending.
        self.tracks_unlaunched_messages =
            scenario.on_launch || scenario.depends_on_earlier_attempts(ServiceId::Aml);
        self.prevents_binding = (0..scenario.scenario.groups.len())
            .map(|group| scenario.scenario.always_prevents_binding(group, self.tls))
            .collect();
        event.bound = Some(self.tracker.links.bound);
    }

    fn advance(&mut self, now: Micros) {
        self.now = now;
        // The servers do not judge, so a message that has gone quiet is simply dropped.
        while self.tracker.take_quiet(now).is_some() {}
        self.follow_group();
    }

    fn observe(&mut self, event: &Event, _: Option<&Arc<Reading>>) {
        if let Some(end) = Cutoff::of(&event.kind) {
            self.tracker.cut_off(end);
        }
        if matches!(
            event.kind,
            EventKind::ScenarioLoaded(_) | EventKind::Settled { .. }
        ) {
            self.generation += 1;
        }
        match &event.kind {
            EventKind::ScenarioLoaded(_) | EventKind::Group(_) => {
                self.turned_away = Pair::default()
            }
            EventKind::Intercepted(attempt) => self.turned_away[attempt.origin.server] += 1,
            _ => {}
        }
        let bears_on_steps = match event.kind {
            EventKind::Part(_) => false,
            EventKind::ShortMessage(_) => {
                self.tracks_unlaunched_messages || self.tracker.store.launch.is_some()
            }
            _ => true,
        };
        if bears_on_steps {
            self.tracker.observe(event, self.now);
            self.follow_group();
        }
    }

    fn step_before_report(&self, scenario: &mut LoadedScenario, admission: &mut Admission) -> Step {
        self.step(scenario, admission, None)
    }

    /// If neither link can be bound, no message can arrive. One failed attempt on each link then
    /// counts as a message.
    fn calls_begun_in_group(&self) -> u64 {
        let groups = &self.tracker.store.groups;
        if self.prevents_binding.get(groups.group) == Some(&true) {
            groups.calls_in_group + self.turned_away.primary.min(self.turned_away.secondary)
        } else {
            groups.calls_in_group
        }
    }

    fn gate_mode(&self, scenario: &LoadedScenario, server: Server) -> GateMode {
        if scenario.may_play(ServiceId::Aml, server, |step| {
            step.connect != Connect::Accept
        }) {
            GateMode::Hold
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
        let clock = self.tracker.store.position_of_links(self.now).clock;
        let phase = (clock.group(), self.script(scenario, clock, server).phase);
        let previous_phase = std::mem::replace(&mut self.phases[server], phase);
        if occasion == Occasion::Tick && phase == previous_phase {
            return false;
        }
        self.link_fault(scenario, server, true).is_some()
    }

    fn links(&self, scenario: &LoadedScenario) -> Vec<LinkState> {
        let link = |server| LinkState {
            server,
            bound: self.tracker.links.is_bound(server),
            wanted: self
                .binds_out
                .then(|| self.link_fault(scenario, server, self.tls).is_none()),
            trouble: self.bind_error[server].clone(),
        };
        Server::BOTH.map(link).into()
    }
}
