//! A model of a GMLC whose calls may overlap under `serve`. Each attempt meets the step that the
//! real servers would choose for it. Times are milliseconds.

use std::collections::BTreeMap;

use super::*;
use crate::{
    scenario,
    scenario::{Connect, Draw, HttpReply, Scenario, Step},
};

/// How long after its first SYN the server records the end of a dropped attempt.
const DROPPED_ATTEMPT_ENDS_AFTER: u64 = 3400;
const LATE_RETRY_PAUSE: u64 = 3300;
const LONG_SECOND_TIMEOUT: u64 = 7000;
const RELEASE_DELAY: u64 = 700;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Defect {
    NoRetry,
    WrongServer,
    LateRetry,
    ThirdAttempt,
    RetryAfter200,
    LongSecondTimeout,
}

/// How the GMLC behaves during one call.
#[derive(Clone, Copy, Debug)]
pub struct CallPlan {
    /// The time since the previous call began.
    pub gap: u64,
    pub timeout: u64,
    pub connect_timeout: u64,
    pub pause_before_retry: u64,
    pub sends_release: bool,
    /// Whether a health check of each server comes just before the call.
    pub probes_first: bool,
    pub defect: Option<Defect>,
}

#[derive(Clone, Copy)]
struct PlannedAttempt {
    call_index: usize,
    trigger: Trigger,
    /// A report's first attempt is number 1.
    number: u8,
    server: Server,
}

enum Action {
    Begin(PlannedAttempt),
    /// A slow accept's delay is over, so the connection gets in.
    Admit {
        planned: PlannedAttempt,
        began: u64,
        attempt: AttemptId,
        step: Step,
    },
    Record(Box<EventKind>),
    ProbeBothServers,
}

/// The GMLC follows `process`, while the judge is told to expect `judged_as`.
pub fn play_calls(
    process: Failover,
    judged_as: Failover,
    [primary_script, secondary_script]: [&str; 2],
    calls: Vec<CallPlan>,
) -> History {
    let yaml = format!(
        "failover: {}\nprimary: {primary_script}\nsecondary: {secondary_script}",
        process.name()
    );
    let mut model = Model {
        history: History::serve(judged_as),
        scenario: scenario::parse(yaml.as_bytes(), "model").unwrap(),
        calls: calls.clone(),
        queue: BTreeMap::new(),
        scheduled_count: 0,
    };
    let mut t = 0;
    for (call_index, call) in calls.into_iter().enumerate() {
        t += call.gap;
        if call.probes_first {
            model.schedule(t, Action::ProbeBothServers);
        }
        let first = PlannedAttempt {
            call_index,
            trigger: Trigger::Origination,
            number: 1,
            server: Primary,
        };
        model.schedule(t, Action::Begin(first));
    }
    while let Some(((t, _), action)) = model.queue.pop_first() {
        model.perform(t, action);
    }
    model.history
}

struct Model {
    history: History,
    scenario: Scenario,
    calls: Vec<CallPlan>,
    /// Ordered by the time that each action is due, and then by the order of scheduling.
    queue: BTreeMap<(u64, usize), Action>,
    scheduled_count: usize,
}

impl Model {
    fn perform(&mut self, t: u64, action: Action) {
        match action {
            Action::Begin(planned) => self.begin_attempt(t, planned),
            Action::Admit {
                planned,
                began,
                attempt,
                mut step,
            } => {
                self.history.at(t, EventKind::Admitted { attempt });
                step.connect = Connect::Accept;
                self.send_report(t, began, planned, attempt, step);
            }
            Action::Record(kind) => {
                self.history.at(t, *kind);
            }
            Action::ProbeBothServers => {
                for server in Server::BOTH {
                    self.probe(t, server);
                }
            }
        }
    }

    fn schedule(&mut self, t: u64, action: Action) {
        self.scheduled_count += 1;
        self.queue.insert((t, self.scheduled_count), action);
    }

    fn schedule_end(&mut self, t: u64, attempt: AttemptId, ending: Ending) {
        let ended = EventKind::Ended(Ended { attempt, ending });
        self.schedule(t, Action::Record(Box::new(ended)));
    }

    /// The step that the server would play for this request, or for a SYN if there is none.
    fn step(&mut self, t: u64, server: Server, request: Option<&HttpRequest>) -> Step {
        self.history.advance(ms(t));
        let position = self.history.position(server, request);
        let draw = Draw {
            seed: 1,
            server,
            index: self.history.attempts,
        };
        self.scenario.scripts[position.script]
            .at(ms(t))
            .step(position.earlier, draw)
    }

    fn probe(&mut self, t: u64, server: Server) {
        match self.step(t, server, None).connect {
            Connect::Accept => self.history.probe(t, server),
            _ => self.history.refused(t, server),
        };
    }

    fn begin_attempt(&mut self, t: u64, planned: PlannedAttempt) {
        let server = planned.server;
        let step = self.step(t, server, None);
        let connect_timeout = self.calls[planned.call_index].connect_timeout;
        let attempt = self.history.attempts + 1;
        match step.connect {
            Connect::Accept => {
                let step = self.step(t, server, Some(&post_for(t, planned)));
                self.send_report(t, t, planned, attempt, step);
            }
            Connect::Refuse => {
                self.history.refused(t, server);
                self.follow_up(t, planned, None);
            }
            Connect::Slow(delay) if delay < ms(connect_timeout) => {
                self.history.intercept(t, server, step.fault());
                let admit = Action::Admit {
                    planned,
                    began: t,
                    attempt,
                    step,
                };
                self.schedule(t + whole_ms(delay), admit);
            }
            _ => {
                self.history.intercept(t, server, step.fault());
                let dropped = Ending::new(Outcome::Dropped, Party::Unseen);
                self.schedule_end(t + DROPPED_ATTEMPT_ENDS_AFTER, attempt, dropped);
                self.follow_up(t + connect_timeout, planned, None);
            }
        }
    }

    fn send_report(
        &mut self,
        t: u64,
        began: u64,
        planned: PlannedAttempt,
        attempt: AttemptId,
        step: Step,
    ) {
        let reply = match (step.connect, step.http_reply()) {
            (Connect::Blackhole, _) | (_, HttpReply::Silent) => None,
            (Connect::Refuse, _) | (_, HttpReply::Reset) => Some(ServerReply::reset()),
            (_, HttpReply::Answer(answer)) => {
                Some(ServerReply::status(answer.status, whole_ms(answer.after)))
            }
            _ => Some(ServerReply::status(200, 0)),
        };
        self.history.request(t, planned.server, |request| {
            request.attempt = attempt;
            request.origin.opened = ms(began);
            request.message = post_for(t, planned);
            request.fault = step.fault();
            if request.fault.is_none() && began < t {
                request.fault = Some(FaultKind::SlowAccept);
            }
            request.ok_in = reply.as_ref().and_then(ServerReply::ok_in);
        });
        let call = self.calls[planned.call_index];
        let deadline = if call.defect == Some(Defect::LongSecondTimeout) && planned.number == 2 {
            began + LONG_SECOND_TIMEOUT
        } else {
            began + call.timeout
        };
        let (end, ending) = match reply {
            Some(reply) if t + reply.delay < deadline => (t + reply.delay, reply.ending),
            _ => (deadline, Ending::new(Outcome::Silent, Party::Sender)),
        };
        let status = ending.status;
        self.schedule_end(end, attempt, ending);
        self.follow_up(end, planned, status);
    }

    /// Schedules the retry or release, if any, that follows an attempt with this HTTP status.
    fn follow_up(&mut self, t: u64, ended: PlannedAttempt, status: Option<u16>) {
        let call = self.calls[ended.call_index];
        let delivered = status == Some(200);
        let max_attempts = match call.defect {
            Some(Defect::NoRetry) => 1,
            Some(Defect::ThirdAttempt) => 3,
            _ => 2,
        };
        let wants_retry = !delivered || call.defect == Some(Defect::RetryAfter200);
        if wants_retry && ended.number < max_attempts {
            let picks_wrong_server = call.defect == Some(Defect::WrongServer);
            let server = retry_server(self.scenario.failover, ended.server, picks_wrong_server);
            let pause = if call.defect == Some(Defect::LateRetry) {
                LATE_RETRY_PAUSE
            } else if delivered {
                0
            } else {
                call.pause_before_retry
            };
            let retry = PlannedAttempt {
                number: ended.number + 1,
                server,
                ..ended
            };
            self.schedule(t + pause, Action::Begin(retry));
        } else if call.sends_release && ended.trigger == Trigger::Origination {
            let release = PlannedAttempt {
                trigger: Trigger::Release,
                number: 1,
                server: Primary,
                ..ended
            };
            self.schedule(t + RELEASE_DELAY, Action::Begin(release));
        }
    }
}

fn post_for(t: u64, planned: PlannedAttempt) -> HttpRequest {
    let msid = format!("611{:08}", planned.call_index);
    http_post(&report(planned.trigger, &msid, wall_clock(t)))
}
