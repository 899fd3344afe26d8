//! A model of a GMLC that stays up between launches, on a simulated clock. Times are milliseconds.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};

use super::{
    gmlc_design::{Defect, FirstServer, GmlcDesign, Pool},
    model_servers::{Connection, SeenAttempt, answer_of, disconnected, reply_to, when_idle},
    *,
};
use crate::scenario::{Connect, Disconnect, IdleEnd, PartialBody, Scenario, ScenarioClock, Step};

const TIMEOUT: u64 = 3000;
const CIRCUIT_OPEN_FOR: u64 = 10_000;
const REQUEUE_DELAY: u64 = 5000;
const RELEASE_DELAY: u64 = 1000;
/// How long after its first attempt a GMLC with the defect `LateRetry` makes its second.
const LATE_RETRY: u64 = 4000;

#[derive(Clone)]
struct PlannedAttempt {
    msid: String,
    trigger: Trigger,
    /// A report's first attempt is number 1.
    number: u8,
    server: Server,
    /// When the report's first attempt began.
    first_began: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum AttemptResult {
    Delivered,
    Refused,
    Failed,
}

type Action = Box<dyn FnOnce(&mut Simulation)>;

pub struct Simulation {
    pub history: History,
    pub now: u64,
    pub random: ChaCha8Rng,
    /// When an attempt last began or ended.
    pub last_attempt_at: u64,
    pub scenario: Scenario,
    pub clock: ScenarioClock,
    pub https: bool,
    pub draining: Pair<bool>,
    /// The seed for the scenario's random steps, and how many of its numbers have been drawn.
    pub seed: u64,
    pub draws: u64,
    /// The number of each call, and when it was placed.
    pub placed: Vec<(String, u64)>,
    pub attempts: BTreeMap<AttemptId, SeenAttempt>,
    pub gmlc: GmlcDesign,
    /// If given, the GMLC's defect shows only in the call from this number.
    pub defect_only_for: Option<String>,
    /// Whether the command is the GMLC itself, and exits with an error if its call is lost.
    pub exits_with_error: bool,
    /// Ordered by the time that each action is due, and then by the order of scheduling.
    queue: BTreeMap<(u64, u64), Action>,
    scheduled_count: u64,
    pub idle: Pair<Option<Connection>>,
    /// When and how the server stopped serving a connection that is still in the pool.
    pub stale: Pair<Option<(u64, IdleEnd)>>,
    /// For a call that comes from an earlier call's number, that number.
    pub redialled_from: BTreeMap<String, String>,
    pub last_probe_failed: Pair<bool>,
    failed_at: Pair<Option<u64>>,
    pub is_pinging: Pair<bool>,
    last_server: Server,
}

impl Simulation {
    pub fn new(gmlc: GmlcDesign, seed: u64, scenario: Scenario, launches: u64) -> Self {
        let mut sim = Self {
            history: History::without_scenario(|header| header.planned_launches = launches),
            now: 0,
            random: ChaCha8Rng::seed_from_u64(seed),
            last_attempt_at: 0,
            scenario,
            clock: ScenarioClock::default(),
            https: false,
            seed,
            draws: 0,
            placed: Vec::new(),
            attempts: BTreeMap::new(),
            defect_only_for: None,
            exits_with_error: false,
            is_pinging: Pair::default(),
            draining: Pair::default(),
            gmlc,
            queue: BTreeMap::new(),
            scheduled_count: 0,
            idle: Pair::default(),
            stale: Pair::default(),
            redialled_from: BTreeMap::new(),
            last_probe_failed: Pair::default(),
            failed_at: Pair::default(),
            // Both a sticky and a round-robin GMLC begin their first call at the primary.
            last_server: if gmlc.first_server == FirstServer::Sticky {
                Primary
            } else {
                Secondary
            },
        };
        for server in Server::BOTH {
            if let Some(interval) = gmlc.health_checks {
                let delay = sim.random.random_range(0..interval.max);
                sim.after(delay, move |sim| sim.health_check(server));
            }
            if let Pool::Warm { interval } | Pool::Eager { backoff: interval } = gmlc.pool {
                let delay = sim.random.random_range(0..interval);
                sim.after(delay, move |sim| sim.refill_pool(server));
            }
        }
        sim
    }

    pub fn after(&mut self, delay: u64, action: impl FnOnce(&mut Self) + 'static) {
        self.scheduled_count += 1;
        self.queue
            .insert((self.now + delay, self.scheduled_count), Box::new(action));
    }

    pub fn run_for(&mut self, duration: u64) {
        let until = self.now + duration;
        while let Some(next) = self.queue.first_entry() {
            let (due, _) = *next.key();
            if due > until {
                break;
            }
            let action = next.remove();
            self.now = due;
            action(self);
        }
        self.now = until;
        self.history.advance(ms(until));
    }

    pub fn record(&mut self, kind: EventKind) {
        self.history.at(self.now, kind);
    }

    /// The phone number that the call with that name comes from.
    pub fn number_of<'a>(&'a self, call: &'a str) -> &'a str {
        self.redialled_from.get(call).map_or(call, String::as_str)
    }

    fn defect_in(&self, planned: &PlannedAttempt) -> Option<Defect> {
        let is_spared = self
            .defect_only_for
            .as_ref()
            .is_some_and(|msid| *msid != planned.msid || planned.trigger != Trigger::Origination);
        if is_spared { None } else { self.gmlc.defect }
    }

    pub fn place_call(&mut self, given_msid: &str, command_fails: bool) {
        self.placed.push((given_msid.to_owned(), self.now));
        if command_fails {
            return self.exit_with_error(given_msid.to_owned(), 10);
        }
        let msid = if self.gmlc.uses_own_number {
            ALICE
        } else {
            given_msid
        };
        let msid = msid.to_owned();
        let (shortest, longest) = self.gmlc.latency;
        let latency = self.random.random_range(shortest..=longest);
        self.after(latency, |sim| {
            sim.last_server = sim.choose_first_server();
            let first = PlannedAttempt {
                msid,
                trigger: Trigger::Origination,
                number: 1,
                server: sim.last_server,
                first_began: sim.now,
            };
            if !sim.is_dropped(&first) {
                sim.begin_attempt(first);
            }
        });
    }

    fn exit_with_error(&mut self, msid: String, delay: u64) {
        let failed = CommandFailed {
            msid: self.number_of(&msid).to_owned(),
            command: "exit status: 1".into(),
            timed_out: false,
        };
        self.after(delay, |sim| sim.record(EventKind::CommandFailed(failed)));
    }

    fn choose_first_server(&mut self) -> Server {
        match self.gmlc.first_server {
            FirstServer::RoundRobin => self.last_server.other(),
            FirstServer::Random => Server::BOTH[self.random.random_range(0..2)],
            FirstServer::PrimaryUnlessDown if self.last_probe_failed.primary => Secondary,
            FirstServer::Sticky => self.last_server,
            FirstServer::CircuitBreaker if self.is_circuit_open(Primary) => Secondary,
            _ => Primary,
        }
    }

    /// Whether the GMLC is avoiding this server because it failed a short while ago.
    fn is_circuit_open(&self, server: Server) -> bool {
        self.failed_at[server].is_some_and(|failed_at| self.now - failed_at < CIRCUIT_OPEN_FOR)
    }

    fn is_dropped(&self, planned: &PlannedAttempt) -> bool {
        match self.defect_in(planned) {
            Some(Defect::NoAttempt) => true,
            Some(Defect::BreakerDrops) => self.is_circuit_open(planned.server),
            _ => false,
        }
    }

    fn begin_attempt(&mut self, planned: PlannedAttempt) {
        let began = self.now;
        if let Some(stale) = self.stale[planned.server].take() {
            let post = http_post(&report(
                planned.trigger,
                self.number_of(&planned.msid),
                wall_clock(began),
            ));
            let attempt =
                self.receive_on_stale_connection(planned.server, post, stale, planned.call());
            let (duration, ending) = match stale.1 {
                IdleEnd::Close => (0, disconnected(Disconnect::Close)),
                IdleEnd::Forget => (TIMEOUT, Ending::new(Outcome::Silent, Party::Unseen)),
            };
            self.after(duration, move |sim| sim.end(attempt, ending));
            return self.after(duration + 1, |sim| {
                sim.follow_up(planned, AttemptResult::Failed)
            });
        }
        if let Some(connection) = self.take_idle(planned.server) {
            self.send_report(planned, began, connection, None);
            return;
        }
        let timeout = match self.defect_in(&planned) {
            Some(Defect::NoConnectTimeout) => 20_000,
            _ => TIMEOUT,
        };
        let (step, connection) = self.connect(planned.server, planned.call());
        let attempt = self.history.attempts;
        match step.connect {
            Connect::Accept if step.on_accept.is_some() => {
                self.after(1, |sim| sim.follow_up(planned, AttemptResult::Failed))
            }
            Connect::Accept if step.tls.is_none() => {
                self.send_report(planned, began, connection, None)
            }
            Connect::Accept => {
                let attempt = self.intercept(planned.server, &step, planned.call());
                self.fail_handshake(planned, attempt, &step, timeout);
            }
            Connect::Refuse => self.after(1, |sim| sim.follow_up(planned, AttemptResult::Refused)),
            Connect::Slow(delay) if whole_ms(delay) < timeout => {
                self.after(whole_ms(delay), move |sim| {
                    sim.record(EventKind::Admitted { attempt });
                    if let Some(how) = step.on_accept {
                        sim.end(attempt, disconnected(how));
                        return sim.follow_up(planned, AttemptResult::Failed);
                    }
                    if step.tls.is_some() {
                        let time_left = timeout - whole_ms(delay);
                        return sim.fail_handshake(planned, attempt, &step, time_left);
                    }
                    let connection = Connection {
                        unused_since: Some(sim.now),
                        ..connection
                    };
                    sim.send_report(planned, began, connection, Some((attempt, step)));
                });
            }
            Connect::Slow(_) | Connect::Blackhole => {
                self.repeat_syn(timeout);
                self.after(timeout, |sim| sim.follow_up(planned, AttemptResult::Failed));
            }
        }
    }

    fn fail_handshake(
        &mut self,
        planned: PlannedAttempt,
        attempt: AttemptId,
        step: &Step,
        time_left: u64,
    ) {
        let (duration, by) = match step.tls {
            Some(TlsFault::Stall) => (time_left, Party::Sender),
            _ => (2, Party::Server),
        };
        self.after(duration, move |sim| {
            sim.end(attempt, Ending::new(Outcome::TlsFailed, by));
            sim.follow_up(planned, AttemptResult::Failed);
        });
    }

    /// `intercepted` is the attempt and its step if the gate has already chosen them. Otherwise the
    /// step is chosen now, when it is too late for a connection fault, so a substitute is played.
    fn send_report(
        &mut self,
        planned: PlannedAttempt,
        began: u64,
        connection: Connection,
        intercepted: Option<(AttemptId, Step)>,
    ) {
        let server = planned.server;
        let changes_number =
            planned.number > 1 && self.defect_in(&planned) == Some(Defect::OtherNumberOnRetry);
        let msid = if changes_number {
            BOB
        } else {
            self.number_of(&planned.msid)
        };
        let post = http_post(&report(
            planned.trigger,
            msid,
            wall_clock(planned.first_began),
        ));
        let needs_substitute = intercepted.is_none();
        let (attempt, step) = match intercepted {
            Some(chosen) => chosen,
            None => (
                self.history.attempts + 1,
                self.step_for_report(server, &post, connection),
            ),
        };
        let reply = reply_to(&step, needs_substitute);
        let ok_in = reply.as_ref().and_then(ServerReply::ok_in);
        self.last_attempt_at = self.now;
        let https = self.https;
        self.history.request(self.now, server, |request| {
            request.attempt = attempt;
            request.message = post;
            request.origin.opened = ms(connection.opened);
            request.origin.https = https;
            request.usable = connection.unused_since.map(ms);
            request.fault = step.fault();
            request.renewed = step.renewed;
            request.ok_in = ok_in;
        });
        let seen = SeenAttempt {
            has_report: true,
            clock: if self.now - began <= TIMEOUT {
                self.now
            } else {
                began
            },
            ok_at: ok_in.map(|wait| self.now + whole_ms(wait)),
            ..SeenAttempt::new(attempt, server, began, planned.call())
        };
        self.attempts.insert(attempt, seen);

        let time_left = self.time_left_for_reply(&planned, began);
        let answer = answer_of(&step);
        if let Some(status) = answer.and_then(|it| it.interim) {
            self.record(EventKind::HeadSent { attempt, status });
        }
        let (duration, mut ending) = match (reply, answer.and_then(|it| it.partial_body)) {
            (Some(reply), None) if reply.delay < time_left => (reply.delay, reply.ending),
            (Some(reply), Some(partial)) if reply.delay < time_left => {
                let status = reply.ending.status.unwrap();
                self.after(reply.delay, move |sim| {
                    sim.send_partial_answer(attempt, status)
                });
                match partial {
                    PartialBody::Then(how) => (reply.delay, disconnected(how)),
                    PartialBody::Stall => (time_left, Ending::new(Outcome::Silent, Party::Sender)),
                }
            }
            _ => (time_left, Ending::new(Outcome::Silent, Party::Sender)),
        };
        if needs_substitute && step.hides_subscriber() {
            ending.scripted = step.fault();
        }
        self.after(duration + 1, move |sim| {
            let stays_open = ending.status.is_some() && sim.keeps_connections(server);
            if stays_open && sim.gmlc.pool != Pool::None {
                sim.idle[server].get_or_insert(Connection {
                    unused_since: None,
                    ..connection
                });
                if let Some((idle, end)) = when_idle(&step) {
                    sim.after(whole_ms(idle), move |sim| match end {
                        IdleEnd::Close => {
                            sim.close_idle(server);
                        }
                        IdleEnd::Forget => sim.forget_idle(server),
                    });
                }
            }
            // After a 200 with a partial body, some GMLCs stop and others retry.
            let stops = sim.seed % 2 == 0
                && sim.attempts[&attempt]
                    .partial_answer
                    .is_some_and(|(_, it)| it == 200);
            let result = if ending.status == Some(200) || stops {
                AttemptResult::Delivered
            } else {
                AttemptResult::Failed
            };
            sim.end(attempt, ending);
            sim.follow_up(planned, result);
        });
    }

    fn time_left_for_reply(&self, planned: &PlannedAttempt, began: u64) -> u64 {
        let timeout = match self.defect_in(planned) {
            Some(Defect::ShortTimeout) => 2300,
            Some(Defect::ShortSecondTimeout) if planned.number == 2 => 1000,
            _ => TIMEOUT,
        };
        if self.gmlc.timeout_excludes_connect {
            timeout
        } else {
            (began + timeout).saturating_sub(self.now)
        }
    }

    /// Does what the GMLC does when an attempt has ended: retry, requeue, release or nothing.
    fn follow_up(&mut self, ended: PlannedAttempt, result: AttemptResult) {
        let defect = self.defect_in(&ended);
        let failed = result != AttemptResult::Delivered;
        let refused = result == AttemptResult::Refused;
        let max_attempts = match defect {
            Some(Defect::NoRetry) => 1,
            Some(Defect::NoRetryOnRefusal) if refused => 1,
            Some(Defect::ThirdAttempt) => 3,
            Some(Defect::ThirdAttemptOnRefusal) if refused => 3,
            _ => 2,
        };
        let is_misdirected = defect == Some(Defect::WrongServer);
        let retry = PlannedAttempt {
            number: ended.number + 1,
            server: retry_server(self.gmlc.process, ended.server, is_misdirected),
            ..ended.clone()
        };
        // Decided before the failure is noted, so that a failure cannot block its own retry.
        let is_blocked = ended.number == 1 && self.is_dropped(&retry);
        if failed {
            self.note_failure(ended.server);
        }
        let wants_retry = failed || defect == Some(Defect::NeedlessRetry);
        if wants_retry && ended.number < max_attempts && !is_blocked {
            if self.gmlc.first_server == FirstServer::Sticky {
                self.last_server = retry.server;
            }
            match self.pause_before(&retry) {
                0 => self.begin_attempt(retry),
                pause => self.after(pause, |sim| sim.begin_attempt(retry)),
            }
        } else if failed && ended.number == 2 && defect == Some(Defect::Requeue) {
            self.after(REQUEUE_DELAY, |sim| sim.begin_attempt(retry));
        } else if failed && self.exits_with_error {
            self.exit_with_error(ended.msid, 0);
        } else if self.gmlc.sends_releases && ended.trigger == Trigger::Origination {
            let release = PlannedAttempt {
                trigger: Trigger::Release,
                number: 1,
                first_began: self.now + RELEASE_DELAY,
                ..ended
            };
            self.after(RELEASE_DELAY, |sim| sim.begin_attempt(release));
        }
    }

    fn note_failure(&mut self, server: Server) {
        self.failed_at[server] = Some(self.now);
        self.start_pinging(server);
    }

    fn pause_before(&mut self, retry: &PlannedAttempt) -> u64 {
        let since_first = match (self.defect_in(retry), self.gmlc.max_pause) {
            (Some(Defect::LateRetry), _) => LATE_RETRY,
            (_, 0) => 0,
            (_, longest) => self.random.random_range(0..=longest),
        };
        (retry.first_began + since_first).saturating_sub(self.now)
    }
}

impl PlannedAttempt {
    /// The number of its call, unless it is a release notice.
    fn call(&self) -> Option<String> {
        (self.trigger == Trigger::Origination).then(|| self.msid.clone())
    }
}
