//! A model of a GMLC that stays up, and of the servers that it calls, on a clock that never sleeps.

use std::collections::BTreeMap;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::{
    push::{FaultScope, steps::HttpReply},
    scenario::{Connect, Draw, Scenario, Step},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Defect {
    NoRetry,
    NoRetryOnRefusal,
    NoConnectTimeout,
    WrongServer,
    ThirdAttempt,
    ThirdAttemptOnRefusal,
    Requeue,
    ShortTimeout,
    ShortSecondTimeout,
    OtherNumberOnRetry,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pool {
    None,
    KeepAlive,
    /// It looks for an empty pool on this beat.
    Warm(u64),
    /// It connects again at once, and after a failure backs off for this long.
    Eager(u64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Start {
    Primary,
    InTurn,
    AtRandom,
    /// At the secondary while the primary's last check has failed.
    AvoidsDown,
    /// Wherever the last call ended.
    Sticky,
    /// It makes no attempt at a server that has failed within this long.
    Shuns(u64),
}

/// Times are milliseconds.
#[derive(Clone, Copy, Debug)]
pub struct Daemon {
    pub process: Failover,
    /// The least and the most between two health checks.
    pub checks: Option<(u64, u64)>,
    pub pool: Pool,
    pub start: Start,
    /// The least from a launch to its call, which may take half as long again.
    pub latency: u64,
    pub releases: bool,
    pub own_number: bool,
    pub clock_from_sending: bool,
    pub defect: Option<Defect>,
}

#[derive(Clone)]
struct Try {
    msid: String,
    trigger: Trigger,
    number: u8,
    server: Server,
}

#[derive(Clone, Copy, PartialEq)]
enum Seen {
    Ok,
    Refused,
    Failed,
}

type Action = Box<dyn FnOnce(&mut World)>;

pub struct World {
    pub history: History,
    pub now: u64,
    pub random: ChaCha8Rng,
    /// When an attempt last began or ended.
    pub last_attempt: u64,
    pub scenario: Scenario,
    pub draining: Pair<bool>,
    gmlc: Daemon,
    agenda: BTreeMap<(u64, u64), Action>,
    planned: u64,
    /// When each server's idle connection was opened, and whether it has been used.
    idle: Pair<Option<(u64, bool)>>,
    down: Pair<bool>,
    failed_at: Pair<Option<u64>>,
    last_server: Server,
}

impl World {
    pub fn new(gmlc: Daemon, seed: u64, scenario: Scenario, launches: u64) -> Self {
        let mut world = Self {
            history: History::unarmed(|header| header.planned_launches = launches),
            now: 0,
            random: ChaCha8Rng::seed_from_u64(seed),
            last_attempt: 0,
            scenario,
            draining: Pair::default(),
            gmlc,
            agenda: BTreeMap::new(),
            planned: 0,
            idle: Pair::default(),
            down: Pair::default(),
            failed_at: Pair::default(),
            last_server: S,
        };
        world.last_server = if gmlc.start == Start::Sticky { P } else { S };
        for server in Server::BOTH {
            if let Some((_, most)) = gmlc.checks {
                let phase = world.random.random_range(0..most);
                world.after(phase, move |world| world.check(server));
            }
            if let Pool::Warm(beat) | Pool::Eager(beat) = gmlc.pool {
                let phase = world.random.random_range(0..beat);
                world.after(phase, move |world| world.refill(server));
            }
        }
        world
    }

    fn after(&mut self, delay: u64, action: impl FnOnce(&mut Self) + 'static) {
        self.planned += 1;
        self.agenda
            .insert((self.now + delay, self.planned), Box::new(action));
    }

    pub fn pass(&mut self, time: u64) {
        let until = self.now + time;
        while let Some(next) = self
            .agenda
            .first_entry()
            .filter(|next| next.key().0 <= until)
        {
            let ((t, _), action) = next.remove_entry();
            self.now = t;
            action(self);
        }
        self.now = until;
        self.history.advance(ms(until));
    }

    pub fn record(&mut self, kind: EventKind) {
        self.history.at(self.now, kind);
    }

    fn has(&self, defect: Defect) -> bool {
        self.gmlc.defect == Some(defect)
    }

    fn step(&mut self, server: Server, message: Option<&HttpRequest>) -> Step {
        self.history.advance(ms(self.now));
        let position = self.history.position(server, message);
        let draw = Draw {
            seed: 1,
            server,
            index: 0,
        };
        let step =
            self.scenario.scripts[position.script].step(Micros::ZERO, position.earlier, draw);
        match position.scope {
            FaultScope::Whole => step,
            FaultScope::Reply => step.reply_only(),
            FaultScope::Nothing => Step::replying(HttpReply::Ok),
        }
    }

    pub fn is_draining(&self, server: Server) -> bool {
        self.draining[server]
            || self
                .history
                .player
                .calls()
                .imminent_position(server)
                .is_some_and(|position| {
                    self.scenario.scripts[position.script]
                        .may_hide_subscriber(Micros::ZERO, position.earlier)
                })
    }

    /// Sends a SYN. A connection that meets a fault is an attempt, whoever made it.
    fn connect(&mut self, server: Server) -> Step {
        let (step, origin) = (
            self.step(server, None),
            self.history.origin(self.now, server),
        );
        if self.is_draining(server) && !self.history.player.calls().is_check_due(server) {
            self.record(EventKind::Probe(Probe {
                kind: ProbeKind::TurnedAway,
                ..Probe::check(origin)
            }));
            return Step::replying(HttpReply::Ok).with_connect(Connect::Refuse);
        }
        match step.connect {
            Connect::Accept => return step,
            Connect::Refuse => self.history.refused(self.now, server),
            _ => self.history.intercept(self.now, server, step.fault()),
        };
        self.last_attempt = self.now;
        step
    }

    /// Repeats the latest attempt's SYN each second, until it gives up.
    fn hang(&mut self, patience: u64) {
        let attempt = self.history.attempts;
        for second in 1..patience.div_ceil(1000) {
            self.after(second * 1000, move |world| {
                world.record(EventKind::SynRepeated { attempt });
                world.last_attempt = world.now;
            });
        }
        let ending = Ending::new(Outcome::Dropped, Party::Unseen);
        self.after(patience + 2000, move |world| {
            world.record(EventKind::Ended(Ended { attempt, ending }))
        });
    }

    /// Connects for the background, and says whether that worked.
    fn probe(&mut self, server: Server, kind: ProbeKind, shows_after: u64) -> bool {
        let probe = Probe {
            kind,
            ..Probe::check(self.history.origin(self.now, server))
        };
        let connect = self.connect(server).connect;
        match connect {
            Connect::Accept => {
                self.after(shows_after, |world| world.record(EventKind::Probe(probe)))
            }
            Connect::Refuse => {}
            _ => self.hang(1000),
        }
        self.down[server] = connect != Connect::Accept;
        !self.down[server]
    }

    fn check(&mut self, server: Server) {
        let Some((least, most)) = self.gmlc.checks else {
            return;
        };
        self.probe(server, ProbeKind::Check, 1);
        let interval = self.random.random_range(least..=most);
        self.after(interval, move |world| world.check(server));
    }

    fn refill(&mut self, server: Server) {
        if self.idle[server].is_none() && self.probe(server, ProbeKind::Pooled, 1000) {
            self.idle[server] = Some((self.now, false));
        }
        match self.gmlc.pool {
            Pool::Warm(beat) => self.after(beat, move |world| world.refill(server)),
            Pool::Eager(backoff) if self.idle[server].is_none() => {
                self.after(backoff, move |world| world.refill(server));
            }
            _ => {}
        }
    }

    /// Takes the server's idle connection from the pool, if there is one.
    pub fn take_idle(&mut self, server: Server) -> Option<(u64, bool)> {
        let idle = self.idle[server].take()?;
        if let Pool::Eager(_) = self.gmlc.pool {
            self.after(1, move |world| world.refill(server));
        }
        Some(idle)
    }

    pub fn dial(&mut self, given: &str) {
        let msid = if self.gmlc.own_number { ALICE } else { given }.to_owned();
        let latency = self
            .random
            .random_range(self.gmlc.latency..=self.gmlc.latency * 3 / 2);
        self.after(latency, |world| {
            let server = match world.gmlc.start {
                Start::InTurn => world.last_server.other(),
                Start::AtRandom => Server::BOTH[world.random.random_range(0..2)],
                Start::AvoidsDown if world.down.primary => S,
                Start::Sticky => world.last_server,
                Start::Shuns(_) if world.shuns(P) => S,
                _ => P,
            };
            world.last_server = server;
            if !world.shuns(server) {
                world.attempt(Try {
                    msid,
                    trigger: Trigger::Origination,
                    number: 1,
                    server,
                });
            }
        });
    }

    fn shuns(&self, server: Server) -> bool {
        let since = self.failed_at[server].map(|at| self.now - at);
        matches!((self.gmlc.start, since), (Start::Shuns(time), Some(since)) if since < time)
    }

    fn attempt(&mut self, it: Try) {
        let began = self.now;
        if let Some((opened, used)) = self.take_idle(it.server) {
            return self.send(it, began, (opened, (!used).then_some(opened)), None);
        }
        let patience = if self.has(Defect::NoConnectTimeout) {
            20_000
        } else {
            3000
        };
        let step = self.connect(it.server);
        match step.connect {
            Connect::Accept => self.send(it, began, (began, Some(began)), None),
            Connect::Refuse => self.after(1, |world| world.react(it, Seen::Refused)),
            Connect::Slow(delay) => {
                let attempt = self.history.attempts;
                self.after(delay.0 / 1000, move |world| {
                    world.record(EventKind::Admitted { attempt });
                    world.send(it, began, (began, Some(world.now)), Some((attempt, step)));
                });
            }
            Connect::Blackhole => {
                self.hang(patience);
                self.after(patience, |world| world.react(it, Seen::Failed));
            }
        }
    }

    /// `link` is when the connection was opened, and since when it has been ready and unused.
    fn send(
        &mut self,
        it: Try,
        began: u64,
        link: (u64, Option<u64>),
        begun: Option<(AttemptId, Step)>,
    ) {
        let renamed = it.number > 1 && self.has(Defect::OtherNumberOnRetry);
        let body = message(&report(
            it.trigger,
            if renamed { BOB } else { &it.msid },
            wall(self.now),
        ));
        let substituted = begun.is_none();
        let (attempt, step) =
            begun.unwrap_or_else(|| (self.history.attempts + 1, self.step(it.server, Some(&body))));
        let slow = if let (Connect::Slow(delay), true) = (step.connect, substituted) {
            delay.0 / 1000
        } else {
            0
        };
        let reply = match (step.connect, HttpReply::of(&step)) {
            (Connect::Blackhole, _) | (_, HttpReply::Silent | HttpReply::Drip(_)) => None,
            (Connect::Refuse, _) => Some((0, Ending::new(Outcome::Reset, Party::Server))),
            (_, HttpReply::Ok) => Some((slow, Ending::answered(200))),
            (_, HttpReply::Answer(it)) => {
                Some((slow + it.after.0 / 1000, Ending::answered(it.status)))
            }
            _ => Some((0, Ending::new(Outcome::Reset, Party::Server))),
        };
        self.last_attempt = self.now;
        self.history.request(self.now, it.server, |request| {
            (request.attempt, request.message) = (attempt, body);
            (request.origin.opened, request.usable) = (ms(link.0), link.1.map(ms));
            request.fault = step.fault();
            let ok = reply
                .as_ref()
                .filter(|(_, ending)| ending.status == Some(200));
            request.ok_in = ok.map(|(after, _)| ms(*after));
        });
        let timeout = match (self.gmlc.defect, it.number) {
            (Some(Defect::ShortTimeout), _) => 2300,
            (Some(Defect::ShortSecondTimeout), 2) => 1000,
            _ => 3000,
        };
        let patience = if self.gmlc.clock_from_sending {
            timeout
        } else {
            (began + timeout).saturating_sub(self.now)
        };
        let timely = reply.filter(|(after, _)| *after < patience);
        let (after, ending) =
            timely.unwrap_or((patience, Ending::new(Outcome::Silent, Party::Sender)));
        let scripted = if substituted && step.hides_subscriber() {
            step.fault()
        } else {
            None
        };
        self.after(after + 1, move |world| {
            let kept = ending.status.is_some() && !world.scenario.hides_subscriber();
            if kept && world.gmlc.pool != Pool::None {
                world.idle[it.server].get_or_insert((link.0, true));
            }
            let seen = if ending.status == Some(200) {
                Seen::Ok
            } else {
                Seen::Failed
            };
            world.record(EventKind::Ended(Ended {
                attempt,
                ending: Ending { scripted, ..ending },
            }));
            world.last_attempt = world.now;
            world.react(it, seen);
        });
    }

    fn react(&mut self, it: Try, seen: Seen) {
        let attempts = match (self.gmlc.defect, seen) {
            (_, Seen::Ok)
            | (Some(Defect::NoRetry), _)
            | (Some(Defect::NoRetryOnRefusal), Seen::Refused) => 1,
            (Some(Defect::ThirdAttempt), _)
            | (Some(Defect::ThirdAttemptOnRefusal), Seen::Refused) => 3,
            _ => 2,
        };
        let moves = (self.gmlc.process == Recommended) != self.has(Defect::WrongServer);
        let server = if moves { it.server.other() } else { it.server };
        let (next, willing) = (
            Try {
                number: it.number + 1,
                server,
                ..it.clone()
            },
            it.number > 1 || !self.shuns(server),
        );
        if seen != Seen::Ok {
            self.failed_at[it.server] = Some(self.now);
        }
        if it.number < attempts && willing {
            self.last_server = if self.gmlc.start == Start::Sticky {
                server
            } else {
                self.last_server
            };
            self.attempt(next);
        } else if seen != Seen::Ok && it.number == 2 && self.has(Defect::Requeue) {
            self.after(5000, |world| world.attempt(next));
        } else if self.gmlc.releases && it.trigger == Trigger::Origination {
            self.after(1000, move |world| {
                world.attempt(Try {
                    trigger: Trigger::Release,
                    number: 1,
                    ..it
                })
            });
        }
    }
}
