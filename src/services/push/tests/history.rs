//! Builds a journal event by event, and asks the judge for its verdict on it.
//! Times are milliseconds.

use super::*;
use crate::{
    services::{
        push::{PushPlayer, ReportSeen, ScriptPosition, calls::script, mlp},
        state::Player,
    },
    simulator::{judge::Judge, replay::replay},
    verdict::{
        attempts::Identity,
        location::{Coordinate, Shape},
    },
};

pub const ALICE: &str = "61491570156";
pub const BOB: &str = "61491570157";

pub fn ms(n: u64) -> Micros {
    Micros::millis(n)
}

pub fn whole_ms(time: Micros) -> u64 {
    time.0 / 1000
}

/// The date and time at `t` milliseconds into a history.
pub fn wall_clock(t: u64) -> Timestamp {
    Timestamp::constant(1_790_000_000, 0) + SignedDuration::from_millis(t as i64)
}

pub fn report(trigger: Trigger, msid: &str, stamped: Timestamp) -> String {
    let shape = Shape::CircularArea {
        centre: Coordinate {
            lat: -35.3,
            lon: 149.1,
        },
        radius_m: 500.0,
    };
    mlp::write(trigger, msid, stamped, Some(&shape))
}

pub fn http_post(body: &str) -> HttpRequest {
    HttpRequest {
        line: "POST / HTTP/1.1".into(),
        body: Body(body.into()),
        ..HttpRequest::default()
    }
}

/// A list of events. Each is shown to the judge as soon as it is added.
pub struct History {
    pub judge: Judge,
    /// The player sees the same events as the judge, as it does in the real servers.
    pub(super) player: PushPlayer,
    pub(super) events: Vec<Event>,
    /// The last byte of the address that the next attempts come from.
    host: u8,
    /// The round-trip time to the sender, or `None` if the sender is on this host.
    pub(super) round_trip: Option<u64>,
    /// The subscriber that the next reports name.
    msid: String,
    /// How many attempts there have been, which is also the id of the latest.
    pub attempts: u64,
}

impl History {
    pub fn with_header(failover: Failover, adjust: impl FnOnce(&mut Header)) -> Self {
        let mut history = Self::without_scenario(adjust);
        history.load(0, failover);
        history
    }

    pub fn without_scenario(adjust: impl FnOnce(&mut Header)) -> Self {
        let endpoint = Endpoint {
            http: ([127, 0, 0, 1], 50005).into(),
            https: ([127, 0, 0, 1], 50006).into(),
        };
        let mut header = Header {
            no_renewal: None,
            format: FORMAT,
            version: "test".into(),
            wall: wall_clock(0),
            settings: Settings::default(),
            servers: Pair::from_fn(|_| endpoint),
            advertised: None,
            substitution: None,
            planned_launches: 0,
            subject: None,
            https: false,
            programme: None,
            certificate_doubt: None,
            aml: None,
            invocation: None,
        };
        adjust(&mut header);
        let mut history = Self {
            judge: Judge::new(header.clone()),
            player: PushPlayer::new(&header),
            events: Vec::new(),
            host: 1,
            round_trip: None,
            msid: ALICE.into(),
            attempts: 0,
        };
        history.at(0, EventKind::Started(header.into()));
        history
    }

    /// A history under `serve`: a scenario is loaded, and nothing is launched.
    pub fn serve(failover: Failover) -> Self {
        Self::with_header(failover, |_| {})
    }

    /// A history under `run`: a scenario is loaded, and a call from `ALICE` is launched at 0.
    pub fn run(failover: Failover) -> Self {
        let mut history = Self::serve(failover);
        history.launch(0, ALICE);
        history
    }

    /// Records an event at time `t`.
    pub fn at(&mut self, t: u64, kind: EventKind) -> &mut Self {
        assert!(
            self.events.last().is_none_or(|last| last.t <= ms(t)),
            "events out of order at {t}"
        );
        let event = Event {
            seq: self.events.len() as u64 + 1,
            t: ms(t),
            kind,
            offset: 0,
        };
        self.judge.observe(&event);
        self.player.advance(event.t);
        if event.kind.concerns(ServiceId::Push) {
            self.player.observe(&event, None);
        }
        self.events.push(event);
        self
    }

    pub fn advance(&mut self, now: Micros) {
        self.judge.advance(now);
        self.player.advance(now);
    }

    pub fn load(&mut self, t: u64, failover: Failover) -> &mut Self {
        self.at(
            t,
            EventKind::ScenarioLoaded(ScenarioLoaded {
                name: "test".into(),
                failover,
                ..ScenarioLoaded::default()
            }),
        )
    }

    pub fn launch(&mut self, t: u64, msid: &str) -> &mut Self {
        self.set_subscriber(msid).at(
            t,
            EventKind::Launched {
                msid: msid.into(),
                play: None,
            },
        )
    }

    /// Ends the current launch.
    pub fn settle(&mut self, t: u64) -> &mut Self {
        self.at(
            t,
            EventKind::Settled {
                command: "exit status: 0".into(),
                timed_out: false,
                skipped: false,
            },
        )
    }

    pub fn set_subscriber(&mut self, msid: &str) -> &mut Self {
        self.msid = msid.into();
        self
    }

    pub fn set_host(&mut self, host: u8) -> &mut Self {
        self.host = host;
        self
    }

    pub fn origin(&self, t: u64, server: Server) -> Origin {
        Origin {
            connection: 0,
            server,
            https: false,
            peer: ([127, 0, 0, self.host], 40000).into(),
            opened: ms(t),
            service: ServiceId::Push,
            remote: self.round_trip.is_some(),
            round_trip: self.round_trip.map(ms),
        }
    }

    /// Where in its script the server would be for this request, or for a SYN if there is none.
    pub fn position(&self, server: Server, request: Option<&HttpRequest>) -> ScriptPosition {
        let identity = request.map(|request| Identity::of(&mlp::read_posted(request)));
        let seen = match &identity {
            Some(identity) => ReportSeen::of(identity.as_ref()),
            None => ReportSeen::NotYet,
        };
        let peer = self.origin(0, server).peer;
        script::position(self.player.calls(), peer, server, seen)
    }

    /// Begins an attempt that has sent no report yet.
    pub fn intercept(&mut self, t: u64, server: Server, fault: Option<FaultKind>) -> &mut Self {
        self.attempts += 1;
        let attempt = self.attempts;
        let origin = self.origin(t, server);
        self.at(
            t,
            EventKind::Intercepted(Intercepted {
                attempt,
                origin,
                fault,
                received: None,
                stale: None,
            }),
        )
    }

    /// A report that meets silence, unless `adjust` says otherwise.
    pub fn request(
        &mut self,
        t: u64,
        server: Server,
        adjust: impl FnOnce(&mut Request),
    ) -> &mut Self {
        let mut request = Request {
            renewed: false,
            attempt: self.attempts + 1,
            origin: self.origin(t, server),
            usable: Some(ms(t)),
            first_byte: ms(t),
            arrived: None,
            wall: wall_clock(t),
            message: http_post(&report(Trigger::Origination, &self.msid, wall_clock(t))),
            fault: Some(FaultKind::Silent),
            ok_in: None,
            bad_certificate: None,
            handshake_at: None,
            stale: None,
        };
        adjust(&mut request);
        self.attempts = self.attempts.max(request.attempt);
        self.at(t, EventKind::Request(request))
    }

    /// Ends the latest attempt.
    pub fn end(&mut self, t: u64, ending: Ending) -> &mut Self {
        self.at(
            t,
            EventKind::Ended(Ended {
                attempt: self.attempts,
                ending,
            }),
        )
    }

    pub fn answered_with_body(
        &mut self,
        t: u64,
        server: Server,
        status: u16,
        body: &str,
    ) -> &mut Self {
        self.request(t, server, |request| {
            if status == 200 {
                request.fault = None;
                request.ok_in = Some(ms(0));
            } else {
                request.fault = Some(FaultKind::Status);
            }
            request.message = http_post(body);
        });
        self.end(t, Ending::answered(status))
    }

    /// A report of a new call, answered at once with `status`.
    pub fn answered(&mut self, t: u64, server: Server, status: u16) -> &mut Self {
        self.answered_with_body(
            t,
            server,
            status,
            &report(Trigger::Origination, &self.msid, wall_clock(t)),
        )
    }

    pub fn release_answered(&mut self, t: u64, server: Server, status: u16) -> &mut Self {
        self.answered_with_body(
            t,
            server,
            status,
            &report(Trigger::Release, &self.msid, wall_clock(t)),
        )
    }

    pub fn refused(&mut self, t: u64, server: Server) -> &mut Self {
        self.intercept(t, server, Some(FaultKind::Refuse))
            .end(t, Ending::new(Outcome::Refused, Party::Server))
    }

    pub fn unanswered(&mut self, t: u64, server: Server) -> &mut Self {
        self.request(t, server, |_| {})
    }

    /// A report whose 200 is due after a delay. The attempt stays open.
    pub fn ok_due_after(&mut self, t: u64, server: Server, after: u64) -> &mut Self {
        self.request(t, server, |request| {
            request.fault = Some(FaultKind::Status);
            request.ok_in = Some(ms(after));
        })
    }

    /// The sender closes the latest attempt without having had an answer.
    pub fn sender_gives_up(&mut self, t: u64) -> &mut Self {
        self.end(t, Ending::new(Outcome::Silent, Party::Sender))
    }

    /// An attempt that connects from `start` until `sent`, and whose report then meets silence.
    pub fn slowly_accepted(&mut self, start: u64, sent: u64, server: Server) -> &mut Self {
        self.intercept(start, server, Some(FaultKind::SlowAccept));
        let attempt = self.attempts;
        self.at(sent, EventKind::Admitted { attempt });
        self.request(sent, server, |request| {
            request.attempt = attempt;
            request.origin.opened = ms(start);
        })
    }

    /// A report on a pooled connection that the server closed at `closed`. On a new connection it
    /// would have met `missed_fault`, or else got a 200 at once.
    pub fn on_closed_connection(
        &mut self,
        t: u64,
        server: Server,
        closed: u64,
        missed_fault: Option<FaultKind>,
    ) -> &mut Self {
        self.request(t, server, |request| {
            request.usable = None;
            request.fault = None;
            request.stale = Some(Stale {
                forgotten: false,
                since: ms(closed),
                missed_fault,
                missed_ok_in: missed_fault.is_none().then_some(ms(0)),
            });
        });
        self.end(t, Ending::new(Outcome::Closed, Party::Server))
    }

    pub fn probe(&mut self, t: u64, server: Server) -> &mut Self {
        self.at(t, EventKind::Probe(Probe::check(self.origin(t, server))))
    }

    pub fn stop(&mut self, t: u64) -> Verdict {
        self.at(t, EventKind::Stopped { early: false });
        let verdict = self.judge.verdict();
        assert_findings_begin_plainly(&verdict);
        verdict
    }

    pub fn last_event_time(&self) -> u64 {
        whole_ms(self.events.last().unwrap().t)
    }

    /// Stops a minute after the last event, when every deadline has passed, and gives the verdict.
    pub fn final_verdict(&mut self) -> Verdict {
        let t = self.last_event_time() + 60_000;
        self.settle(t).stop(t)
    }

    /// Asserts the final verdict's grade and every rule raised, such as "fail no-failover".
    #[track_caller]
    pub fn assert_verdict(&mut self, expected: &str) -> Verdict {
        let verdict = self.final_verdict();
        assert_eq!(grade_and_rules(&verdict), expected, "{verdict:#?}");
        verdict
    }
}

/// The HTML report's first page quotes a finding's first sentence, so that must have no flag and none
/// of this tool's own terms.
fn assert_findings_begin_plainly(verdict: &Verdict) {
    for scenario in &verdict.scenarios {
        let of_calls = scenario.calls.iter().flat_map(|call| &call.findings);
        for finding in of_calls.chain(&scenario.findings) {
            let seen = finding.what_was_seen();
            for term in [" --", "COMMAND", "ECLIPS_", "launch", " play", " arm"] {
                assert!(!seen.contains(term), "{term}: {seen}");
            }
        }
    }
}

/// The grade and then every rule that was raised, such as "fail no-failover".
pub fn grade_and_rules(verdict: &Verdict) -> String {
    let mut words = vec![verdict.verdict.name()];
    words.extend(verdict.summary.rules.keys().map(|rule| rule.id()));
    words.join(" ")
}

/// Writes the events as a journal, and judges what is read back from it.
pub fn verdict_from_saved_journal(events: &[Event]) -> Verdict {
    let lines: String = events
        .iter()
        .map(|event| serde_json::to_string(event).unwrap() + "\n")
        .collect();
    let reader = Reader::new(lines.as_bytes(), "saved");
    replay(reader, |_| {}, |_| Ok(())).unwrap().verdict()
}

pub fn first_finding_message(verdict: &Verdict) -> String {
    let scenario = &verdict.scenarios[0];
    scenario
        .calls
        .iter()
        .flat_map(|call| &call.findings)
        .chain(&scenario.findings)
        .next()
        .unwrap()
        .message()
}
