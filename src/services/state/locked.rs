//! The state under the servers' lock.

use std::{any::Any, sync::Arc};

use super::{
    loaded::{LoadOptions, LoadedScenario},
    marking::Marking,
    player::{LinkState, Player},
};
use crate::{
    journal::{
        AttemptId, ConnectionId, Ended, Ending, Event, EventKind, GroupReached, HttpRequest,
        Intercepted, Outcome, Party, ScenarioLoaded, ServiceId, Settings,
    },
    micros::Micros,
    net::server::{Admission, InterceptedAttempt},
    pair::{Pair, Server},
    scenario::{Scenario, Step},
    verdict::location::Reading,
};

/// An event, and the report in it if that has been read already.
pub type Recorded = (Event, Option<Arc<Reading>>);

pub struct State {
    pub loaded: LoadedScenario,
    players: Vec<(ServiceId, Box<dyn Player>)>,
    seed_override: Option<u64>,
    sessions: u32,
    /// The events that have yet to go to the journal, which will number them.
    pub(super) unwritten: Vec<Recorded>,
    stopped: bool,
    pub(super) has_panicked: bool,
    pub marking: Marking,

    now: Micros,
    /// When the servers' thread last showed that it was running.
    last_heartbeat: Micros,
    /// A longer gap between heartbeats is recorded as lag.
    longest_gap: Micros,
    last_loss: Option<Micros>,
    /// When a launch last began, or an attempt began, ended or sent its SYN again.
    pub last_attempt: Micros,

    /// Why the gate has stopped holding SYNs, if it has.
    gate_failure: Option<String>,
    connections: u64,
    attempts: u64,
    /// How many attempts have ended in each of [`Outcome::ALL`].
    pub outcomes: Pair<[u64; Outcome::ALL.len()]>,
}

impl State {
    /// `scenario` is only a placeholder, until [`Self::load`] is called.
    pub fn new(
        settings: &Settings,
        players: Vec<(ServiceId, Box<dyn Player>)>,
        scenario: Scenario,
        seed_override: Option<u64>,
        now: Micros,
    ) -> Self {
        Self {
            loaded: LoadedScenario::new(scenario, settings.roles),
            players,
            seed_override,
            sessions: settings.sessions(),
            unwritten: Vec::new(),
            stopped: false,
            has_panicked: false,
            marking: Marking::Nothing,
            now,
            last_heartbeat: now,
            longest_gap: settings
                .tolerance
                .clamp(Micros::millis(50), Micros::millis(100)),
            last_loss: None,
            last_attempt: Micros::ZERO,
            gate_failure: None,
            connections: 0,
            attempts: 0,
            outcomes: Pair::default(),
        }
    }

    /// When the state was last locked. Everything done under one lock happens at one time.
    pub fn now(&self) -> Micros {
        self.now
    }

    /// Moves the time on to `now`. If the servers' thread has missed its heartbeat, that is
    /// recorded as lag.
    pub(super) fn advance(&mut self, now: Micros) {
        self.now = now;
        if self.has_panicked {
            return;
        }
        for (_, player) in &mut self.players {
            player.advance(now);
        }
        if now - self.last_heartbeat > self.longest_gap {
            let since_us = std::mem::replace(&mut self.last_heartbeat, now);
            self.record(EventKind::Lagged { since_us });
        }
    }

    /// Ends the journal with an event that prevents a pass. The players are not shown it, because
    /// the panic may have left them half changed.
    pub(super) fn note_panic(&mut self) {
        self.has_panicked = true;
        if !self.stopped {
            self.stopped = true;
            let lost = EventKind::Lost {
                since_us: self.now,
                cause: "the simulator stopped on a bug of its own".into(),
            };
            self.unwritten.push((Event::new(self.now, lost), None));
        }
    }

    pub fn heartbeat(&mut self) {
        self.last_heartbeat = self.now;
    }

    /// A service's player, as its own type, and the scenario that it plays.
    pub fn player<P: Player>(&mut self) -> (&mut P, &mut LoadedScenario) {
        let mut players = self.players.iter_mut();
        let player =
            players.find_map(|(_, player)| (player.as_mut() as &mut dyn Any).downcast_mut());
        (
            player.expect("a service's servers run only with its player"),
            &mut self.loaded,
        )
    }

    /// The player of a service that is running, and the scenario that it plays.
    pub fn player_of(&mut self, service: ServiceId) -> (&mut dyn Player, &mut LoadedScenario) {
        let found = self.players.iter_mut().find(|(id, _)| *id == service);
        let (_, player) = found.expect("a service's servers run only with its player");
        (player.as_mut(), &mut self.loaded)
    }

    /// Every service's standing links.
    pub fn links(&self) -> Vec<LinkState> {
        let players = self.players.iter();
        players
            .flat_map(|(_, player)| player.links(&self.loaded))
            .collect()
    }

    pub fn scenario(&self) -> &Arc<Scenario> {
        &self.loaded.scenario
    }

    pub fn load(&mut self, scenario: Scenario, options: LoadOptions) {
        // A random seed has only 32 bits, so that it is easy to type and JavaScript can hold it
        // exactly.
        let seed = self
            .seed_override
            .or(scenario.seed)
            .unwrap_or_else(|| rand::random::<u32>().into());
        let mut event = ScenarioLoaded {
            seed,
            standby: options.standby,
            on_launch: options.on_launch,
            ..ScenarioLoaded::from(&scenario)
        };
        self.loaded
            .replace(scenario, seed, options.on_launch, self.now);
        for (_, player) in &mut self.players {
            player.load(&self.loaded, &mut event);
        }
        self.record(EventKind::ScenarioLoaded(event));
        // A runner that has attached reads the journal only from here on.
        if self.gate_failure.is_some() {
            let reason = self.gate_failure.clone();
            self.record(EventKind::Substituting { reason });
        }
    }

    /// Shows an event to the players, and queues it for the journal.
    pub fn record(&mut self, kind: EventKind) {
        self.record_with_reading(kind, None);
    }

    /// Records an event whose report may have been read already, so that it is not read again.
    pub fn record_with_reading(&mut self, kind: EventKind, reading: Option<Arc<Reading>>) {
        if self.stopped {
            return;
        }
        match &kind {
            EventKind::Stopped { .. } => self.stopped = true,
            EventKind::Launched {
                play: Some(play), ..
            } if play.first_contact => self.loaded.first_contact = true,
            EventKind::Group(reached) => {
                if let Some(group) = reached.in_force() {
                    self.loaded.clock.begin_group(group, self.now);
                }
            }
            _ => {}
        }
        self.marking = self.marking.after(&kind);
        if is_activity(&kind) {
            self.last_attempt = self.now;
        }
        let event = Event::new(self.now, kind);
        for (service, player) in &mut self.players {
            if event.kind.concerns(*service) {
                player.observe(&event, reading.as_ref());
            }
        }
        self.unwritten.push((event, reading));
        self.begin_next_group_if_due();
    }

    /// Under `serve`, a group ends once all of its calls have begun. The last goes on for ever.
    fn begin_next_group_if_due(&mut self) {
        let group = self.loaded.clock.group();
        let scenario = &self.loaded.scenario;
        if self.loaded.on_launch || group >= scenario.groups.len().saturating_sub(1) {
            return;
        }
        let calls = u64::from(scenario.groups[group].calls(self.sessions));
        let mut players = self.players.iter();
        let player = players.find(|(service, _)| *service == scenario.service);
        if player.is_some_and(|(_, player)| player.calls_begun_in_group() >= calls) {
            self.record(EventKind::Group(GroupReached {
                group: group + 1,
                ..GroupReached::default()
            }));
        }
    }

    /// Records that evidence was lost. A loss that goes on is recorded once a second.
    pub fn record_loss(&mut self, since_us: Micros, cause: &str) {
        if self
            .last_loss
            .is_none_or(|last| self.now - last >= Micros::secs(1))
        {
            self.last_loss = Some(self.now);
            self.record(EventKind::Lost {
                since_us,
                cause: cause.to_owned(),
            });
        }
    }

    /// Records an event if the gate has stopped working, or has begun to work again.
    pub fn note_gate_failure(&mut self, reason: Option<String>) {
        if self.gate_failure != reason {
            self.gate_failure.clone_from(&reason);
            self.record(EventKind::Substituting { reason });
        }
    }

    pub(super) fn new_connection(&mut self) -> ConnectionId {
        self.connections += 1;
        self.connections
    }

    /// The step that a connection meets, as far as can be told before it has sent a report.
    pub fn step_before_report(&mut self, admission: &mut Admission) -> Step {
        let (player, scenario) = self.player_of(admission.origin.service);
        player.step_before_report(scenario, admission)
    }

    /// Numbers a new attempt, which uses up its connection's draw.
    pub fn new_attempt(&mut self, admission: &mut Admission) -> AttemptId {
        admission.reserved_draw = None;
        self.attempts += 1;
        self.attempts
    }

    /// Records an attempt that has met `step` before it could show a report.
    pub fn intercept(
        &mut self,
        admission: &mut Admission,
        step: Step,
        received: Option<HttpRequest>,
    ) -> InterceptedAttempt {
        let attempt = self.begin_without_report(admission, Some(&step), received);
        InterceptedAttempt { attempt, step }
    }

    /// Records an attempt that has no report: it met `step`, or failed by itself.
    pub fn begin_without_report(
        &mut self,
        admission: &mut Admission,
        step: Option<&Step>,
        received: Option<HttpRequest>,
    ) -> AttemptId {
        let attempt = self.new_attempt(admission);
        self.record(EventKind::Intercepted(Intercepted {
            attempt,
            origin: admission.origin,
            fault: step.and_then(Step::fault),
            received,
            stale: None,
        }));
        attempt
    }

    pub fn end(&mut self, attempt: AttemptId, server: Server, ending: Ending) {
        self.outcomes[server][ending.outcome as usize] += 1;
        self.record(EventKind::Ended(Ended { attempt, ending }));
    }
}

/// Whether the event shows that a sender is, or should be, making attempts just now.
fn is_activity(event: &EventKind) -> bool {
    match event {
        // A dropped attempt is known to have ended only some time after its last SYN.
        EventKind::Ended(Ended { ending, .. }) => {
            !(ending.outcome == Outcome::Dropped && ending.by == Party::Unseen)
        }
        EventKind::Launched { .. }
        | EventKind::Intercepted(_)
        | EventKind::SynRepeated { .. }
        | EventKind::Request(_) => true,
        _ => false,
    }
}
