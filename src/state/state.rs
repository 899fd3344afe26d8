//! The state that both servers share: the journal, its judge, and the scenario in play.

use std::{net::SocketAddr, sync::Arc};

use tokio::sync::watch;

use super::playing::Playing;
use crate::{
    Error,
    aml::sms::Aml,
    calls::Identity,
    journal::{
        Armed, AttemptId, Ended, Ending, EventKind, Header, HttpRequest, Intercepted, LinkSetup,
        Origin, Outcome, Party, Probe, ProbeKind, ServiceId, Writer,
    },
    judge::Judge,
    location::Reading,
    micros::Micros,
    pair::{Pair, Server},
    scenario::{Scenario, SmppReply, Step},
    wire::{Admission, Interception},
};

/// How often the servers' thread shows that it is running.
pub const BEAT: Micros = Micros::millis(10);

/// On what terms a scenario is put in play.
#[derive(Clone, Copy, Default)]
pub struct ArmOptions {
    /// Nobody asked for it: it is left out of the verdict if no call meets it.
    pub standby: bool,
    /// The servers are healthy except during a launch.
    pub on_launch: bool,
}

pub struct State {
    pub judge: Judge,
    journal: Writer,
    failure: watch::Sender<Option<Error>>,
    stopped: bool,

    now: Micros,
    last_beat: Micros,
    last_loss: Option<Micros>,
    /// When an attempt last began or ended.
    pub last_attempt: Micros,

    pub playing: Playing,
    seed_override: Option<u64>,

    /// Goes up whenever a scenario is armed or a launch ends, which is the end of a dead link.
    pub round: u64,
    /// Why each link that we bind out could not be bound, the last time that it could not.
    pub bind_trouble: Pair<Option<String>>,
    /// Why the gate has stopped holding SYNs, if it has.
    gate_failure: Option<String>,
    connections: u64,
    attempts: u64,
    /// How many attempts have ended in each of [`Outcome::ALL`].
    pub outcomes: Pair<[u64; Outcome::ALL.len()]>,
}

impl State {
    pub fn new(
        mut journal: Writer,
        header: Header,
        scenario: Scenario,
        seed_override: Option<u64>,
    ) -> Self {
        journal.append(Micros::ZERO, EventKind::Started(header.clone().into()));
        Self {
            playing: Playing::new(scenario, header.settings.roles),
            judge: Judge::new(header),
            journal,
            failure: watch::Sender::new(None),
            stopped: false,
            now: Micros::ZERO,
            last_beat: Micros::ZERO,
            last_loss: None,
            last_attempt: Micros::ZERO,
            seed_override,
            round: 0,
            bind_trouble: Pair::default(),
            gate_failure: None,
            connections: 0,
            attempts: 0,
            outcomes: Pair::default(),
        }
    }

    /// When this was last locked. Everything done under one lock happens at one time.
    pub fn now(&self) -> Micros {
        self.now
    }

    /// Starts the heartbeat at `now`, so that the time spent starting up is not recorded as lag.
    pub(super) fn start_at(&mut self, now: Micros) {
        self.now = now;
        self.last_beat = now;
    }

    /// Moves on to `now`, first owning up to any time for which the servers stood still.
    pub(super) fn tick(&mut self, now: Micros) {
        self.now = now;
        let worth_noting = self
            .judge
            .header()
            .settings
            .tolerance
            .clamp(Micros::millis(50), Micros::millis(100));
        if self.now - self.last_beat > worth_noting {
            let since_us = std::mem::replace(&mut self.last_beat, self.now);
            self.record(EventKind::Lagged { since_us });
        }
        self.judge.advance(self.now);
    }

    pub(super) fn beat(&mut self) {
        self.last_beat = self.now;
        // A failure reaches whoever waits on `failures`.
        let _ = self.flush();
    }

    /// Records an event, and returns where its line starts.
    pub fn record(&mut self, kind: EventKind) -> u64 {
        self.record_read(kind, None)
    }

    /// The same, where a request's report may have been read already.
    pub fn record_read(&mut self, kind: EventKind, reading: Option<Arc<Reading>>) -> u64 {
        if self.stopped {
            return 0;
        }
        self.stopped = matches!(kind, EventKind::Stopped { .. });
        match &kind {
            EventKind::Launched { play, .. } => {
                self.last_attempt = self.now;
                self.playing.draining = Pair::default();
                self.playing.first_contact |= play.as_ref().is_some_and(|it| it.first_contact);
            }
            EventKind::Armed(_) | EventKind::Settled { .. } => self.round += 1,
            EventKind::Intercepted(Intercepted { origin, .. })
                if origin.service == ServiceId::Aml => {}
            // Its SYNs stopped a while ago.
            EventKind::Ended(Ended {
                ending:
                    Ending {
                        outcome: Outcome::Dropped,
                        by: Party::Unseen,
                        ..
                    },
                ..
            }) => {}
            EventKind::Intercepted(_)
            | EventKind::SynRepeated { .. }
            | EventKind::Request(_)
            | EventKind::Ended(_) => {
                self.last_attempt = self.now;
            }
            _ => {}
        }
        let event = self.journal.append(self.now, kind);
        tracing::debug!("{:?}", event.kind);
        self.judge.observe_read(&event, reading);
        event.offset
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        self.journal
            .flush()
            .inspect_err(|error| drop(self.failure.send_replace(Some(error.clone()))))
    }

    pub(super) fn failures(&self) -> watch::Receiver<Option<Error>> {
        self.failure.subscribe()
    }

    /// How many bytes of the journal can be read.
    pub fn journal_length(&self) -> u64 {
        self.journal.written()
    }

    /// Records that evidence was lost. A loss that goes on is recorded once a second.
    pub fn lose(&mut self, since_us: Micros, cause: &str) {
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

    pub fn scenario(&self) -> &Arc<Scenario> {
        &self.playing.scenario
    }

    pub(super) fn arm(
        &mut self,
        scenario: Scenario,
        ArmOptions { standby, on_launch }: ArmOptions,
    ) {
        // A made-up seed stays short enough to type, and to survive JavaScript's numbers.
        let seed = self
            .seed_override
            .or(scenario.seed)
            .unwrap_or_else(|| rand::random::<u32>().into());
        self.record(EventKind::Armed(Armed {
            seed,
            standby,
            on_launch,
            bound: self
                .judge
                .header()
                .aml
                .as_ref()
                .map(|_| self.judge.calls().messages.bound),
            ..Armed::of(&scenario)
        }));
        self.playing.replace(scenario, seed, on_launch, self.now);
        // A runner that has attached reads the journal only from here on.
        if self.gate_failure.is_some() {
            let reason = self.gate_failure.clone();
            self.record(EventKind::Substituting { reason });
        }
    }

    /// Records it if the gate has stopped holding SYNs, or has begun again.
    pub(super) fn note_gate_failure(&mut self, reason: Option<String>) {
        if self.gate_failure != reason {
            self.gate_failure.clone_from(&reason);
            self.record(EventKind::Substituting { reason });
        }
    }

    /// Whether a connection that a call has used should be closed, so that its retry has to connect.
    pub fn wants_new_connections(&self) -> bool {
        self.playing.wants_new_connections(self.judge.calls())
    }

    /// Whether a new connection is to be refused, to keep a pool empty. If so, that is recorded.
    pub(super) fn turns_away(&mut self, origin: Origin) -> bool {
        let calls = self.judge.calls();
        let away =
            self.playing.is_draining(origin.server, calls) && !calls.is_check_due(origin.server);
        if away {
            self.record(EventKind::Probe(Probe {
                kind: ProbeKind::TurnedAway,
                ..Probe::check(origin)
            }));
        }
        away
    }

    pub(super) fn admit(
        &mut self,
        service: ServiceId,
        server: Server,
        https: bool,
        peer: SocketAddr,
        opened: Micros,
    ) -> Admission {
        self.connections += 1;
        Admission::new(Origin {
            connection: self.connections,
            server,
            https,
            peer,
            opened,
            service,
            remote: false,
            round_trip: None,
        })
    }

    /// The step that this connection's next attempt meets. `report` is absent until one has been
    /// read, and holds nothing if that showed no subscriber. Asking uses no step.
    pub fn step(&mut self, admission: &mut Admission, report: Option<Option<&Identity>>) -> Step {
        self.playing.step(admission, self.judge.calls(), report)
    }

    /// The same for a try on an SMPP link.
    pub fn aml_step(&mut self, admission: &mut Admission, aml: Option<&Aml>) -> Step {
        self.playing.aml_step(admission, self.judge.calls(), aml)
    }

    /// Whether a bound link leaves even an `enquire_link` unanswered, which chooses no link.
    pub fn is_link_dead(&mut self, admission: &mut Admission) -> bool {
        let is_chosen = self.judge.calls().messages.first_link(None).is_some();
        (is_chosen || !self.playing.follows_first_link())
            && self.aml_step(admission, None).smpp() == SmppReply::Dead
    }

    /// The fault that a link is to be unbound for. One that we bind out keeps to it between launches.
    pub fn link_fault(&self, server: Server, tls: bool) -> Option<&'static str> {
        let calls = self.judge.calls();
        let binds_out = matches!(self.judge.header().aml, Some(LinkSetup::Smsc(_)));
        let is_playing = binds_out || calls.messages.is_watching() || self.playing.down[server];
        self.playing
            .link_fault(server, tls, calls)
            .filter(|_| is_playing)
    }

    /// Which links have a connection bound.
    pub fn bound_links(&self) -> Pair<bool> {
        Pair::from_fn(|server| !self.judge.calls().messages.is_unbound(server))
    }

    /// Numbers a new attempt, which uses up its connection's draw.
    pub fn new_attempt(&mut self, admission: &mut Admission) -> AttemptId {
        admission.ticket = None;
        self.attempts += 1;
        self.attempts
    }

    /// Records an attempt that has met `step` before it could show a report.
    pub fn intercept(
        &mut self,
        admission: &mut Admission,
        step: Step,
        received: Option<HttpRequest>,
    ) -> Interception {
        Interception {
            attempt: self.begin_unread(admission, Some(&step), received),
            step,
        }
    }

    /// Records an attempt that has no report: it met `step`, or failed by itself.
    pub fn begin_unread(
        &mut self,
        admission: &mut Admission,
        step: Option<&Step>,
        received: Option<HttpRequest>,
    ) -> AttemptId {
        let (attempt, fault) = (
            self.new_attempt(admission),
            step.map(|step| step.name().into()),
        );
        self.record(EventKind::Intercepted(Intercepted {
            attempt,
            origin: admission.origin,
            fault,
            received,
        }));
        attempt
    }

    pub fn end(&mut self, attempt: AttemptId, server: Server, ending: Ending) {
        self.outcomes[server][ending.outcome as usize] += 1;
        self.record(EventKind::Ended(Ended { attempt, ending }));
    }
}
