//! The judge on literal histories. Times are milliseconds, and nothing sleeps.

mod calls;
mod content;
mod daemon;
mod diagrams;
mod experiments;
mod network;
mod properties;
mod rules;
mod suites;

use jiff::{SignedDuration, Timestamp};

use super::{PushPlayer, ReportSeen, ScriptPosition, mlp};
use crate::{
    calls::Identity,
    journal::{
        Failover::{self, *},
        ServiceId, *,
    },
    judge::Judge,
    location::{Coordinate, Shape, Trigger},
    micros::Micros,
    pair::{
        Pair,
        Server::{self, Primary as P, Secondary as S},
    },
    state::Player,
    verdict::{Grade, Verdict},
};

pub const ALICE: &str = "61491570156";
pub const BOB: &str = "61491570157";

pub fn ms(n: u64) -> Micros {
    Micros::millis(n)
}

pub fn wall(t: u64) -> Timestamp {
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

pub fn message(body: &str) -> HttpRequest {
    HttpRequest {
        line: "POST / HTTP/1.1".into(),
        body: Body(body.into()),
        ..HttpRequest::default()
    }
}

/// Events, in the order given, fed to a judge as they come.
pub struct History {
    pub judge: Judge,
    /// Follows the same events, as it does in the servers.
    player: PushPlayer,
    events: Vec<Event>,
    /// Who the next attempts come from.
    host: u8,
    /// Present if that is another host.
    round_trip: Option<u64>,
    msid: String,
    pub attempts: u64,
}

impl History {
    pub fn with(failover: Failover, adjust: impl FnOnce(&mut Header)) -> Self {
        let mut history = Self::unarmed(adjust);
        history.arm(0, failover);
        history
    }

    pub fn unarmed(adjust: impl FnOnce(&mut Header)) -> Self {
        let endpoint = Endpoint {
            http: ([127, 0, 0, 1], 50005).into(),
            https: ([127, 0, 0, 1], 50006).into(),
        };
        let mut header = Header {
            format: FORMAT,
            version: "test".into(),
            wall: wall(0),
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

    pub fn serve(failover: Failover) -> Self {
        Self::with(failover, |_| {})
    }

    pub fn run(failover: Failover) -> Self {
        let mut history = Self::serve(failover);
        history.launch(0, ALICE);
        history
    }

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

    pub fn arm(&mut self, t: u64, failover: Failover) -> &mut Self {
        self.at(
            t,
            EventKind::Armed(Armed {
                name: "test".into(),
                failover,
                ..Armed::default()
            }),
        )
    }

    pub fn launch(&mut self, t: u64, msid: &str) -> &mut Self {
        self.subscriber(msid).at(
            t,
            EventKind::Launched {
                msid: msid.into(),
                play: None,
            },
        )
    }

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

    pub fn subscriber(&mut self, msid: &str) -> &mut Self {
        self.msid = msid.into();
        self
    }

    pub fn host(&mut self, host: u8) -> &mut Self {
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

    pub fn position(&self, server: Server, message: Option<&HttpRequest>) -> ScriptPosition {
        let identity = message.map(|it| Identity::of(it, &mlp::read_posted(it)));
        self.player.calls().position(
            self.origin(0, server).peer,
            server,
            identity
                .as_ref()
                .map_or(ReportSeen::NotYet, |it| ReportSeen::of(it.as_ref())),
        )
    }

    pub fn intercept(&mut self, t: u64, server: Server, fault: Option<FaultKind>) -> &mut Self {
        self.attempts += 1;
        let (attempt, origin) = (self.attempts, self.origin(t, server));
        self.at(
            t,
            EventKind::Intercepted(Intercepted {
                attempt,
                origin,
                fault,
                received: None,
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
            attempt: self.attempts + 1,
            origin: self.origin(t, server),
            usable: Some(ms(t)),
            first_byte: ms(t),
            arrived: None,
            wall: wall(t),
            message: message(&report(Trigger::Origination, &self.msid, wall(t))),
            fault: Some(FaultKind::Silent),
            ok_in: None,
            bad_certificate: None,
            handshake_at: None,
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

    pub fn send(&mut self, t: u64, server: Server, status: u16, body: &str) -> &mut Self {
        self.request(t, server, |it| {
            (it.fault, it.ok_in) = if status == 200 {
                (None, Some(ms(0)))
            } else {
                (Some(FaultKind::Status), None)
            };
            it.message = message(body);
        });
        self.end(t, Ending::answered(status))
    }

    pub fn answered(&mut self, t: u64, server: Server, status: u16) -> &mut Self {
        self.send(
            t,
            server,
            status,
            &report(Trigger::Origination, &self.msid, wall(t)),
        )
    }

    pub fn released(&mut self, t: u64, server: Server, status: u16) -> &mut Self {
        self.send(
            t,
            server,
            status,
            &report(Trigger::Release, &self.msid, wall(t)),
        )
    }

    pub fn refused(&mut self, t: u64, server: Server) -> &mut Self {
        self.intercept(t, server, Some(FaultKind::Refuse))
            .end(t, Ending::new(Outcome::Refused, Party::Server))
    }

    pub fn hangs(&mut self, t: u64, server: Server) -> &mut Self {
        self.request(t, server, |_| {})
    }

    pub fn ok_due(&mut self, t: u64, server: Server, after: u64) -> &mut Self {
        self.request(t, server, |it| {
            (it.fault, it.ok_in) = (Some(FaultKind::Status), Some(ms(after)))
        })
    }

    pub fn leaves(&mut self, t: u64) -> &mut Self {
        self.end(t, Ending::new(Outcome::Silent, Party::Sender))
    }

    pub fn probe(&mut self, t: u64, server: Server) -> &mut Self {
        self.at(t, EventKind::Probe(Probe::check(self.origin(t, server))))
    }

    pub fn stop(&mut self, t: u64) -> Verdict {
        self.at(t, EventKind::Stopped { early: false })
            .judge
            .verdict()
    }

    /// The verdict once everything has long been quiet.
    pub fn end_of_day(&mut self) -> Verdict {
        let t = self.events.last().unwrap().t.0 / 1000 + 60_000;
        self.settle(t).stop(t)
    }

    /// Asserts the verdict and every rule raised, as "fail no-failover".
    #[track_caller]
    pub fn gives(&mut self, expected: &str) -> Verdict {
        let verdict = self.end_of_day();
        assert_eq!(gist(&verdict), expected, "{verdict:#?}");
        verdict
    }
}

pub fn gist(verdict: &Verdict) -> String {
    let rules = verdict.summary.rules.keys().map(|rule| rule.id());
    [verdict.verdict.name()]
        .into_iter()
        .chain(rules)
        .collect::<Vec<_>>()
        .join(" ")
}

pub fn first_message(verdict: &Verdict) -> &str {
    let scenario = &verdict.scenarios[0];
    &scenario
        .calls
        .iter()
        .flat_map(|call| &call.findings)
        .chain(&scenario.findings)
        .next()
        .unwrap()
        .message
}
