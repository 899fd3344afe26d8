//! The state that both servers share: the scenario in play, the clock, the journal and its judge.

use std::{collections::BTreeSet, net::SocketAddr, sync::Arc, time::Instant};

use tokio::sync::watch;

use super::connection::Admission;
use crate::{
    Error,
    journal::{
        Armed, AttemptId, Ended, Ending, Header, Intercepted, Kind, Message, Origin, Outcome,
        Party, Probe, ProbeKind, Roles, Writer,
    },
    judge::{Judge, Meets},
    micros::Micros,
    scenario::{Connect, Draw, Pair, Scenario, Script, Server, Step},
};

/// How often the servers' thread shows that it is running.
pub const BEAT: Micros = Micros::millis(10);

/// A connection's place in its server's sequence of random draws. It holds one from its SYN on, so
/// that every stage sees the same step, and hands it back if it turns out to be a probe.
pub struct Ticket {
    /// Which arming it belongs to.
    play: u64,
    index: u64,
}

/// On what terms a scenario is put in play.
#[derive(Clone, Copy, Default)]
pub struct Arming {
    /// Nobody asked for it: it is left out of the verdict if no call meets it.
    pub standby: bool,
    /// The servers are healthy except during a launch.
    pub on_launch: bool,
}

#[derive(Default)]
struct Tickets {
    next: u64,
    returned: BTreeSet<u64>,
}

pub struct Stage {
    pub judge: Judge,
    journal: Writer,
    failure: watch::Sender<Option<Error>>,
    stopped: bool,

    epoch: Instant,
    now: Micros,
    last_beat: Micros,
    last_loss: Option<Micros>,
    /// When an attempt last began or ended.
    pub last_attempt: Micros,

    scenario: Arc<Scenario>,
    pub(super) on_launch: bool,
    /// Until when each server turns new connections away, ahead of a launch.
    pub(super) draining: Pair<Micros>,
    play: u64,
    armed_at: Micros,
    seed: u64,
    seed_override: Option<u64>,
    tickets: Pair<Tickets>,
    pub down: Pair<bool>,

    connections: u64,
    attempts: u64,
    /// How many attempts have ended in each of [`Outcome::ALL`].
    pub outcomes: Pair<[u64; Outcome::ALL.len()]>,
}

impl Stage {
    pub fn new(
        mut journal: Writer,
        header: Header,
        scenario: Scenario,
        seed_override: Option<u64>,
    ) -> Self {
        journal.append(Micros::ZERO, Kind::Started(header.clone()));
        Self {
            judge: Judge::new(header),
            journal,
            failure: watch::Sender::new(None),
            stopped: false,
            epoch: Instant::now(),
            now: Micros::ZERO,
            last_beat: Micros::ZERO,
            last_loss: None,
            last_attempt: Micros::ZERO,
            scenario: Arc::new(scenario),
            on_launch: false,
            draining: Pair::default(),
            play: 0,
            armed_at: Micros::ZERO,
            seed: 0,
            seed_override,
            tickets: Pair::default(),
            down: Pair::default(),
            connections: 0,
            attempts: 0,
            outcomes: Pair::default(),
        }
    }

    pub(super) fn epoch(&self) -> Instant {
        self.epoch
    }

    /// When the stage was last locked. Everything done under one lock happens at one time.
    pub fn now(&self) -> Micros {
        self.now
    }

    /// Reads the clock, first owning up to any time for which the servers stood still.
    pub(super) fn tick(&mut self) {
        self.now = self.epoch.elapsed().into();
        let worth_noting =
            self.judge.header().settings.tolerance.clamp(Micros::millis(50), Micros::millis(100));
        if self.now - self.last_beat > worth_noting {
            let since_us = std::mem::replace(&mut self.last_beat, self.now);
            self.record(Kind::Lagged { since_us });
        }
        self.judge.advance(self.now);
    }

    pub(super) fn beat(&mut self) {
        self.last_beat = self.now;
        // A failure reaches whoever waits on `failures`.
        let _ = self.flush();
    }

    /// Records an event, and returns where its line starts.
    pub fn record(&mut self, kind: Kind) -> u64 {
        if self.stopped {
            return 0;
        }
        self.stopped = matches!(kind, Kind::Stopped { .. });
        match &kind {
            Kind::Launched { .. } => {
                (self.last_attempt, self.draining) = (self.now, Pair::default())
            }
            // Its SYNs stopped a while ago.
            Kind::Ended(Ended {
                ending: Ending { outcome: Outcome::Dropped, by: Party::Unseen, .. },
                ..
            }) => {}
            Kind::Intercepted(_) | Kind::SynRepeated { .. } | Kind::Request(_) | Kind::Ended(_) => {
                self.last_attempt = self.now;
            }
            _ => {}
        }
        let event = self.journal.append(self.now, kind);
        tracing::debug!("{:?}", event.kind);
        self.judge.observe(&event);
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
    pub(super) fn lose(&mut self, since_us: Micros, cause: &str) {
        if self.last_loss.is_none_or(|last| self.now - last >= Micros::secs(1)) {
            self.last_loss = Some(self.now);
            self.record(Kind::Lost { since_us, cause: cause.to_owned() });
        }
    }

    pub fn scenario(&self) -> &Arc<Scenario> {
        &self.scenario
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    pub(super) fn arm(&mut self, scenario: Scenario, Arming { standby, on_launch }: Arming) {
        // A made-up seed stays short enough to type, and to survive JavaScript's numbers.
        self.seed =
            self.seed_override.or(scenario.seed).unwrap_or_else(|| rand::random::<u32>().into());
        self.record(Kind::Armed(Armed {
            seed: self.seed,
            standby,
            on_launch,
            ..Armed::of(&scenario)
        }));
        (self.scenario, self.armed_at, self.play) = (Arc::new(scenario), self.now, self.play + 1);
        (self.tickets, self.down, self.draining) = Default::default();
        self.on_launch = on_launch;
    }

    /// The script that a call meets if it comes to this server first.
    fn first_script(&self, server: Server) -> &Script {
        let fixed = self.judge.header().settings.roles == Roles::Fixed;
        &self.scenario.scripts[if fixed { server } else { Server::Primary }]
    }

    /// Whether any step that this server might play is of that kind.
    pub(super) fn may_play(&self, server: Server, kind: impl Fn(&Step) -> bool) -> bool {
        let fixed = self.judge.header().settings.roles == Roles::Fixed;
        Server::BOTH
            .into_iter()
            .filter(|script| !fixed || *script == server)
            .flat_map(|script| self.scenario.scripts[script].steps())
            .any(kind)
    }

    /// Whether the server looks down to every new call.
    pub fn is_refusing(&self, server: Server) -> bool {
        self.down[server]
            || (!self.on_launch && self.first_script(server).refuses_at(self.now - self.armed_at))
    }

    /// Whether a connection that a call has used should be closed, so that its retry has to connect.
    pub(super) fn wants_new_connections(&self) -> bool {
        self.on_launch && self.judge.in_launch() && self.scenario.hides_subscriber()
    }

    /// Whether an attempt that has to connect is about to come to the server.
    pub(super) fn is_draining(&self, server: Server) -> bool {
        self.now < self.draining[server]
            || self.judge.imminent_turn(server).is_some_and(|turn| {
                self.scenario.scripts[turn.script]
                    .may_hide_subscriber(self.now - self.armed_at, turn.earlier)
            })
    }

    /// Whether a new connection is to be refused, to keep a pool empty. If so, that is recorded.
    pub(super) fn turns_away(&mut self, origin: Origin) -> bool {
        let away = self.is_draining(origin.server) && !self.judge.is_check_due(origin.server);
        if away {
            self.record(Kind::Probe(Probe { kind: ProbeKind::TurnedAway, ..Probe::check(origin) }));
        }
        away
    }

    /// What the server is doing now, in words.
    pub fn doing(&self, server: Server) -> String {
        if self.down[server] {
            return "taken down: refuses every connection".into();
        }
        self.scenario.scripts[server].describe_at(self.now - self.armed_at)
    }

    pub(super) fn origin(&mut self, server: Server, https: bool, peer: SocketAddr) -> Origin {
        self.connections += 1;
        Origin { connection: self.connections, server, https, peer, opened: self.now }
    }

    /// The step that this connection's next attempt meets, as far as can be told with or without
    /// its report. Asking uses no step.
    pub(super) fn step(&mut self, admission: &mut Admission, message: Option<&Message>) -> Step {
        let Origin { server, peer, https, .. } = admission.origin;
        if self.down[server] {
            return Step::connecting(Connect::Refuse);
        }
        let turn = self.judge.turn(peer, server, message);
        if turn.meets == Meets::Nothing {
            return Step::default();
        }
        let ticket =
            admission.ticket.take().filter(|ticket| ticket.play == self.play).unwrap_or_else(
                || {
                    let tickets = &mut self.tickets[server];
                    let index = tickets.returned.pop_first().unwrap_or(tickets.next);
                    tickets.next = tickets.next.max(index + 1);
                    Ticket { play: self.play, index }
                },
            );
        let draw = Draw { seed: self.seed, server, index: admission.ticket.insert(ticket).index };
        let step =
            self.scenario.scripts[turn.script].step(self.now - self.armed_at, turn.earlier, draw);
        match turn.meets {
            Meets::Reply => Step::replying(step.reply),
            _ => Step { tls: step.tls.filter(|_| https), ..step },
        }
    }

    pub(super) fn return_ticket(&mut self, admission: &mut Admission) {
        if let Some(ticket) = admission.ticket.take().filter(|ticket| ticket.play == self.play) {
            self.tickets[admission.origin.server].returned.insert(ticket.index);
        }
    }

    /// Numbers a new attempt, which uses up its connection's draw.
    pub(super) fn new_attempt(&mut self, admission: &mut Admission) -> AttemptId {
        admission.ticket = None;
        self.attempts += 1;
        self.attempts
    }

    /// Records an attempt that has no report: it met `step`, or failed by itself.
    pub(super) fn intercept(
        &mut self,
        admission: &mut Admission,
        step: Option<&Step>,
        received: Option<Message>,
    ) -> AttemptId {
        let (attempt, fault) = (self.new_attempt(admission), step.map(|step| step.name().into()));
        self.record(Kind::Intercepted(Intercepted {
            attempt,
            origin: admission.origin,
            fault,
            received,
        }));
        attempt
    }

    pub(super) fn end(&mut self, attempt: AttemptId, server: Server, ending: Ending) {
        self.outcomes[server][ending.outcome as usize] += 1;
        self.record(Kind::Ended(Ended { attempt, ending }));
    }
}
