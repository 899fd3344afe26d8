//! AML messages, on literal events.

mod delivery;
mod texts;

use super::sms;
use crate::{
    journal::*,
    location::Coordinate,
    pair::{
        Pair,
        Server::{self, Primary as P, Secondary as S},
    },
    push::tests::{ALICE, BOB, History, ms, wall},
    services,
    verdict::Verdict,
};

const THROTTLED: &str = "primary: {smpp: throttled}";

fn text(serial: u32) -> String {
    sms::write(
        Coordinate {
            lat: -35.3,
            lon: 149.0 + f64::from(serial) / 10.0,
        },
        9,
        wall(0),
        serial,
    )
}

/// The history of two SMPP links. The deadline is the default, 25 s, with 250 ms of tolerance.
struct LinkHistory {
    history: History,
    source: &'static str,
    destination: &'static str,
    text: String,
}

impl LinkHistory {
    fn serve(yaml: &str) -> Self {
        Self::with(yaml, false, |_| {})
    }

    fn run(yaml: &str) -> Self {
        let mut links = Self::with(yaml, true, |_| {});
        links.launch(0, ALICE, 1);
        links
    }

    fn with(yaml: &str, on_launch: bool, adjust: impl FnOnce(&mut Header)) -> Self {
        let scenario =
            services::parse_scenario(format!("service: aml\n{yaml}").as_bytes(), "case").unwrap();
        let mut history = History::unarmed(adjust);
        history.at(
            0,
            EventKind::Armed(Armed {
                on_launch,
                ..Armed::from(&scenario)
            }),
        );
        Self {
            history,
            source: ALICE,
            destination: sms::ECP_NUMBER,
            text: text(1),
        }
    }

    fn at(&mut self, t: u64, kind: EventKind) -> &mut Self {
        self.history.at(t, kind);
        self
    }

    fn launch(&mut self, t: u64, msid: &str, serial: u32) -> &mut Self {
        let play = Some(Play {
            texts: vec![text(serial)],
            ..Play::default()
        });
        self.at(
            t,
            EventKind::Launched {
                msid: msid.into(),
                play,
            },
        )
    }

    fn settle(&mut self, t: u64) -> &mut Self {
        self.at(
            t,
            EventKind::Settled {
                command: "0".into(),
                timed_out: false,
                skipped: false,
            },
        )
    }

    fn origin(&mut self, t: u64, server: Server) -> (AttemptId, Origin) {
        self.history.attempts += 1;
        let id = self.history.attempts;
        (
            id,
            Origin {
                connection: id,
                service: ServiceId::Aml,
                ..self.history.origin(t, server)
            },
        )
    }

    fn link(
        &mut self,
        t: u64,
        server: Server,
        change: LinkChange,
        fault: Option<FaultKind>,
    ) -> &mut Self {
        let (origin, fault) = (self.origin(t, server).1, fault);
        self.at(
            t,
            EventKind::Link(LinkEvent {
                origin,
                change,
                detail: "".into(),
                fault,
            }),
        )
    }

    fn refused(&mut self, t: u64, server: Server) -> &mut Self {
        self.stopped_by(
            t,
            server,
            FaultKind::Refuse,
            Ending::new(Outcome::Refused, Party::Server),
        )
    }

    fn stopped_by(
        &mut self,
        t: u64,
        server: Server,
        fault: FaultKind,
        ending: Ending,
    ) -> &mut Self {
        let ((attempt, origin), fault) = (self.origin(t, server), Some(fault));
        self.at(
            t,
            EventKind::Intercepted(Intercepted {
                attempt,
                origin,
                fault,
                received: None,
            }),
        );
        self.at(t, EventKind::Ended(Ended { attempt, ending }))
    }

    fn answered(&mut self, t: u64, server: Server, status: u16) -> &mut Self {
        let (attempt, origin) = self.origin(t, server);
        let message = ShortMessage {
            attempt,
            origin,
            arrived: ms(t),
            wall: wall(t),
            standing: true,
            source: self.source.into(),
            destination: self.destination.into(),
            data_coding: 0,
            reference: None,
            text: self.text.clone(),
            problem: None,
            fault: (status != 0).then_some(FaultKind::Smpp),
            bad_certificate: None,
        };
        self.at(t, EventKind::ShortMessage(message)).at(
            t,
            EventKind::Ended(Ended {
                attempt,
                ending: Ending::answered(status),
            }),
        )
    }

    fn sending(&mut self, text: String) -> &mut Self {
        self.text = text;
        self
    }

    fn verdict_at(&mut self, t: u64) -> Verdict {
        self.settle(t)
            .at(t, EventKind::Stopped { early: false })
            .history
            .judge
            .verdict()
    }

    /// The verdict, how many messages there were, and every rule raised.
    fn gist_at(&mut self, t: u64) -> String {
        let Verdict {
            verdict, summary, ..
        } = self.verdict_at(t);
        let rules: String = summary
            .rules
            .keys()
            .map(|rule| format!(" {}", rule.id()))
            .collect();
        format!("{} {}{rules}", verdict.name(), summary.calls)
    }
}
