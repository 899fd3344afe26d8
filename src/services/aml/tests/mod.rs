//! Tests of the judge on histories of AML events. Times are milliseconds, and nothing sleeps.

mod delivery;
mod groups;
mod parts;
mod texts;

use super::sms;
use crate::{
    journal::*,
    pair::{
        Pair,
        Server::{self, Primary, Secondary},
    },
    scenario,
    services::push::tests::{ALICE, BOB, History, ms, seeded_config, wall_clock},
    verdict::{Verdict, location::Coordinate},
};

const PRIMARY_THROTTLES: &str = "primary: {smpp: throttled}";

// SMPP command statuses.
const ACCEPTED: u16 = 0;
const THROTTLED: u16 = 0x58;
const PERMANENT_ERROR: u16 = 0x65;

/// An AML text. Each serial number gives another handset and another position.
fn aml_text(serial: u32) -> String {
    sms::write(
        Coordinate {
            lat: -35.3,
            lon: 149.0 + f64::from(serial) / 10.0,
        },
        9,
        wall_clock(0),
        serial,
    )
}

/// The event that loads the AML scenario in `yaml`.
fn loading(yaml: &str) -> ScenarioLoaded {
    let yaml = format!("service: aml\n{yaml}");
    let scenario = scenario::parse(yaml.as_bytes(), "case").unwrap();
    ScenarioLoaded {
        on_launch: false,
        ..ScenarioLoaded::from(&scenario)
    }
}

/// The history of two SMPP links. The deadline is the default, 25 s, with 250 ms of tolerance.
struct LinkHistory {
    history: History,
    source: &'static str,
    destination: &'static str,
    text: String,
    /// The references of the lone parts that the next messages replace.
    replaces: Vec<u16>,
}

impl LinkHistory {
    fn serve(yaml: &str) -> Self {
        Self::serve_with_header(yaml, |_| {})
    }

    fn serve_with_header(yaml: &str, adjust: impl FnOnce(&mut Header)) -> Self {
        Self::new(loading(yaml), adjust)
    }

    fn run(yaml: &str) -> Self {
        let loaded = ScenarioLoaded {
            on_launch: true,
            ..loading(yaml)
        };
        let mut links = Self::new(loaded, |_| {});
        links.launch(0, ALICE, 1);
        links
    }

    fn new(loaded: ScenarioLoaded, adjust: impl FnOnce(&mut Header)) -> Self {
        let mut history = History::without_scenario(adjust);
        history.at(0, EventKind::ScenarioLoaded(loaded));
        Self {
            history,
            source: ALICE,
            destination: sms::ECP_NUMBER,
            text: aml_text(1),
            replaces: Vec::new(),
        }
    }

    fn at(&mut self, t: u64, kind: EventKind) -> &mut Self {
        self.history.at(t, kind);
        self
    }

    fn launch(&mut self, t: u64, msid: &str, serial: u32) -> &mut Self {
        let play = Some(LaunchOptions {
            texts: vec![aml_text(serial)],
            ..LaunchOptions::default()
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

    /// A new connection. An attempt on it takes the connection's number as its id.
    fn new_connection(&mut self, t: u64, server: Server) -> Origin {
        self.history.attempts += 1;
        Origin {
            connection: self.history.attempts,
            service: ServiceId::Aml,
            ..self.history.origin(t, server)
        }
    }

    fn link_changed(
        &mut self,
        t: u64,
        server: Server,
        change: LinkChange,
        fault: Option<FaultKind>,
    ) -> &mut Self {
        let origin = self.new_connection(t, server);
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
        self.intercepted(
            t,
            server,
            FaultKind::Refuse,
            Ending::new(Outcome::Refused, Party::Server),
        )
    }

    fn intercepted(
        &mut self,
        t: u64,
        server: Server,
        fault: FaultKind,
        ending: Ending,
    ) -> &mut Self {
        let origin = self.new_connection(t, server);
        let attempt = origin.connection;
        self.at(
            t,
            EventKind::Intercepted(Intercepted {
                attempt,
                origin,
                fault: Some(fault),
                received: None,
                stale: None,
            }),
        );
        self.at(t, EventKind::Ended(Ended { attempt, ending }))
    }

    fn answered(&mut self, t: u64, server: Server, status: u16) -> &mut Self {
        let origin = self.new_connection(t, server);
        let attempt = origin.connection;
        let message = ShortMessage {
            attempt,
            origin,
            arrived: ms(t),
            wall: wall_clock(t),
            standing: true,
            source: self.source.into(),
            destination: self.destination.into(),
            data_coding: 0,
            reference: None,
            replaces: self.replaces.clone(),
            text: self.text.clone(),
            problem: None,
            fault: if status == ACCEPTED {
                None
            } else {
                Some(FaultKind::Smpp)
            },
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

    fn set_text(&mut self, text: String) -> &mut Self {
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

    /// Stops at `t`, and gives the grade, the number of messages and every rule raised, such as
    /// "fail 1 aml-lost".
    fn summary_at(&mut self, t: u64) -> String {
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
