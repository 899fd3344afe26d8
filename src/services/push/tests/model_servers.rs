//! The servers that the model GMLC in `simulation` calls. They ask the real player where each
//! attempt stands in its script. Times are milliseconds.

use super::{simulation::Simulation, *};
use crate::{
    scenario::{Answer, Connect, Disconnect, Draw, HttpReply, IdleEnd, Step},
    services::push::{FaultScope, calls::script},
};

const SYN_INTERVAL: u64 = 1000;
/// How long after the GMLC has given up on a dropped SYN the server records the attempt's end.
const DROPPED_ATTEMPT_ENDS_AFTER: u64 = 2000;
/// A 200 that is dripped has this many pauses.
const DRIP_PAUSES: u64 = 38;

#[derive(Clone, Copy)]
pub struct Connection {
    pub opened: u64,
    /// When it became ready for a report, or `None` once it has carried one.
    pub unused_since: Option<u64>,
    /// The random draw for its first attempt.
    pub draw: u64,
}

impl Connection {
    pub fn new(opened: u64, draw: u64) -> Self {
        Self {
            opened,
            unused_since: Some(opened),
            draw,
        }
    }
}

/// An attempt as the servers saw it, and whose it really was.
pub struct SeenAttempt {
    pub id: AttemptId,
    /// The number of its call. `None` for a probe or a release notice.
    pub call: Option<String>,
    pub server: Server,
    pub start: u64,
    pub has_report: bool,
    /// When its report was sent, if that was within 3 s of its start, and otherwise its start.
    pub clock: u64,
    /// When its 200 was due, if one was.
    pub ok_at: Option<u64>,
    /// The last time at which the GMLC was seen to be waiting on it. `None` while it still is.
    pub last_waiting: Option<u64>,
    pub status: Option<u16>,
    /// When the head of an answer was sent whose body was not complete, and its status.
    pub partial_answer: Option<(u64, u16)>,
}

impl SeenAttempt {
    pub fn new(id: AttemptId, server: Server, start: u64, call: Option<String>) -> Self {
        Self {
            id,
            call,
            server,
            start,
            has_report: false,
            clock: start,
            ok_at: None,
            last_waiting: None,
            status: None,
            partial_answer: None,
        }
    }
}

impl Simulation {
    /// The step that the server would play now for this request, or for a SYN if there is none.
    fn step(&mut self, server: Server, request: Option<&HttpRequest>, draw: u64) -> Step {
        let now = ms(self.now);
        self.history.advance(now);
        let position = self.history.position(server, request);
        let draw = Draw {
            seed: self.seed,
            server,
            index: draw,
        };
        let script = self
            .clock
            .script(&self.scenario, position.group, position.script, now);
        let step = script.step(position.earlier, draw);
        match position.scope {
            FaultScope::WholeStep => step,
            FaultScope::ReplyOnly => step.reply_only(),
            FaultScope::Healthy => Step::http(HttpReply::Ok),
        }
    }

    pub fn step_for_report(&mut self, server: Server, post: &HttpRequest, on: Connection) -> Step {
        if on.unused_since.is_some() {
            return self.step(server, Some(post), on.draw);
        }
        self.draws += 1;
        self.step(server, Some(post), self.draws)
    }

    /// Whether the server leaves a connection open after its answer.
    pub fn keeps_connections(&self, server: Server) -> bool {
        if !self.scenario.has_groups() {
            return !self.scenario.hides_subscriber();
        }
        let script = self.scenario.script(self.clock.group(), server);
        !script.steps().any(Step::hides_subscriber)
    }

    /// Returns the attempt, which has yet to end.
    pub fn receive_on_stale_connection(
        &mut self,
        server: Server,
        post: HttpRequest,
        (since, how): (u64, IdleEnd),
        call: Option<String>,
    ) -> AttemptId {
        self.draws += 1;
        let step = self.step(server, Some(&post), self.draws);
        let https = self.https;
        self.history.request(self.now, server, |request| {
            request.message = post;
            request.usable = None;
            request.origin.https = https;
            request.fault = None;
            request.stale = Some(Stale {
                since: ms(since),
                forgotten: how == IdleEnd::Forget,
                missed_fault: step.fault(),
                missed_ok_in: reply_to(&step, true).and_then(|it| it.ok_in()),
            });
        });
        let id = self.history.attempts;
        let seen = SeenAttempt {
            has_report: true,
            ..SeenAttempt::new(id, server, self.now, call)
        };
        self.attempts.insert(id, seen);
        id
    }

    pub fn is_draining(&self, server: Server) -> bool {
        if self.draining[server] {
            return true;
        }
        let Some(position) = script::imminent_position(self.history.player.calls(), server) else {
            return false;
        };
        self.clock
            .script(
                &self.scenario,
                position.group,
                position.script,
                ms(self.now),
            )
            .may_hide_subscriber(position.earlier)
    }

    /// Takes a SYN. A connection that meets a fault is an attempt, whoever made it.
    pub fn connect(&mut self, server: Server, call: Option<String>) -> (Step, Connection) {
        self.draws += 1;
        let connection = Connection::new(self.now, self.draws);
        let step = self.step(server, None, connection.draw);
        let calls = self.history.player.calls();
        if self.is_draining(server) && !calls.profile.probes.is_check_due(server, calls.now) {
            let origin = self.history.origin(self.now, server);
            self.record(EventKind::Probe(Probe {
                kind: ProbeKind::TurnedAway,
                ..Probe::check(origin)
            }));
            return (step.with_connect(Connect::Refuse), connection);
        }
        if step.connect != Connect::Accept {
            let attempt = self.intercept(server, &step, call);
            if step.connect == Connect::Refuse {
                self.end(attempt, Ending::new(Outcome::Refused, Party::Server));
            }
        } else if let Some(how) = step.on_accept {
            let attempt = self.intercept(server, &step, call);
            self.end(attempt, disconnected(how));
        }
        (step, connection)
    }

    /// Records an attempt that meets a fault before it can send its report.
    pub fn intercept(&mut self, server: Server, step: &Step, call: Option<String>) -> AttemptId {
        self.history.intercept(self.now, server, step.fault());
        self.last_attempt_at = self.now;
        let id = self.history.attempts;
        self.attempts
            .insert(id, SeenAttempt::new(id, server, self.now, call));
        id
    }

    pub fn end(&mut self, attempt: AttemptId, ending: Ending) {
        self.note_waiting(attempt).status = ending.status;
        self.record(EventKind::Ended(Ended { attempt, ending }));
    }

    /// Sends the head of an answer, whose body will not be complete.
    pub fn send_partial_answer(&mut self, attempt: AttemptId, status: u16) {
        self.attempts.get_mut(&attempt).unwrap().partial_answer = Some((self.now, status));
        self.record(EventKind::HeadSent { attempt, status });
    }

    fn note_waiting(&mut self, attempt: AttemptId) -> &mut SeenAttempt {
        self.last_attempt_at = self.now;
        let seen = self.attempts.get_mut(&attempt).unwrap();
        seen.last_waiting = Some(self.now);
        seen
    }

    /// Repeats the latest attempt's SYN each second, until the GMLC gives up at `timeout`.
    pub fn repeat_syn(&mut self, timeout: u64) {
        let attempt = self.history.attempts;
        self.note_waiting(attempt);
        for repeat in 1..timeout.div_ceil(SYN_INTERVAL) {
            self.after(repeat * SYN_INTERVAL, move |sim| {
                sim.record(EventKind::SynRepeated { attempt });
                sim.note_waiting(attempt);
            });
        }
        let ending = Ending::new(Outcome::Dropped, Party::Unseen);
        self.after(timeout + DROPPED_ATTEMPT_ENDS_AFTER, move |sim| {
            sim.record(EventKind::Ended(Ended { attempt, ending }))
        });
    }
}

/// What becomes of a connection that is left idle after this step's answer, and when.
pub fn when_idle(step: &Step) -> Option<(Micros, IdleEnd)> {
    answer_of(step)?.when_idle
}

pub fn answer_of(step: &Step) -> Option<&Answer> {
    match step.http_reply() {
        HttpReply::Answer(answer) => Some(answer),
        _ => None,
    }
}

/// How an attempt ends if its server disconnects in that way.
pub fn disconnected(how: Disconnect) -> Ending {
    let outcome = match how {
        Disconnect::Reset => Outcome::Reset,
        Disconnect::Close => Outcome::Closed,
    };
    Ending::new(outcome, Party::Server)
}

/// What the server does with a report under this step, or `None` if it never finishes a reply.
pub fn reply_to(step: &Step, needs_substitute: bool) -> Option<ServerReply> {
    // The substitute for a slow accept is a reply that is late by as much.
    let delay = if needs_substitute {
        whole_ms(step.accept_delay())
    } else {
        0
    };
    let broken = |outcome| {
        let ending = Ending::new(outcome, Party::Server);
        Some(ServerReply { delay, ending })
    };
    if let Some(how) = step.on_accept {
        return Some(ServerReply {
            delay,
            ending: disconnected(how),
        });
    }
    match (step.connect, step.tls, step.http_reply()) {
        (Connect::Blackhole, ..) | (_, Some(TlsFault::Stall), _) | (.., HttpReply::Silent) => None,
        (Connect::Refuse, ..) | (_, Some(_), _) | (.., HttpReply::Reset) => broken(Outcome::Reset),
        (.., HttpReply::Close) => broken(Outcome::Closed),
        (.., HttpReply::Garbage | HttpReply::Truncated) => broken(Outcome::Garbled),
        (.., HttpReply::Ok) => Some(ServerReply::status(200, delay)),
        (.., HttpReply::Drip(gap)) => Some(ServerReply::status(
            200,
            delay + whole_ms(*gap) * DRIP_PAUSES,
        )),
        (.., HttpReply::Answer(answer)) => Some(ServerReply::status(
            answer.status,
            delay + whole_ms(answer.after),
        )),
    }
}
