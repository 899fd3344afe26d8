//! AML messages, on literal events.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::{scenario::Scenario, sms};

const THROTTLED: &str = "primary: {smpp: throttled}";

fn text(serial: u32) -> String {
    sms::write(
        Coordinate {
            lat: -35.3,
            lon: 149.1,
        },
        9,
        wall(0),
        serial,
    )
}

/// The history of two SMPP links. The deadline is the default, 25 s, with 250 ms of tolerance.
struct Links {
    history: History,
    source: &'static str,
    destination: &'static str,
    text: String,
}

impl Links {
    fn serve(yaml: &str) -> Self {
        Self::with(yaml, false, |_| {})
    }

    fn run(yaml: &str) -> Self {
        let mut links = Self::with(yaml, true, |_| {});
        links.launch(0, ALICE, 1);
        links
    }

    fn with(yaml: &str, on_launch: bool, adjust: impl FnOnce(&mut Header)) -> Self {
        let scenario = Scenario::parse(format!("service: aml\n{yaml}").as_bytes(), "case").unwrap();
        let mut history = History::unarmed(adjust);
        history.at(
            0,
            Kind::Armed(Armed {
                on_launch,
                ..Armed::of(&scenario)
            }),
        );
        Self {
            history,
            source: ALICE,
            destination: sms::ECP,
            text: text(1),
        }
    }

    fn at(&mut self, t: u64, kind: Kind) -> &mut Self {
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
            Kind::Launched {
                msid: msid.into(),
                play,
            },
        )
    }

    fn settle(&mut self, t: u64) -> &mut Self {
        self.at(
            t,
            Kind::Settled {
                command: "0".into(),
                timed_out: false,
                skipped: false,
            },
        )
    }

    fn origin(&mut self, t: u64, server: Server) -> (AttemptId, Origin) {
        self.history.attempts += 1;
        let (id, peer) = (self.history.attempts, ([127, 0, 0, 1], 40_000).into());
        (
            id,
            Origin {
                connection: id,
                server,
                https: false,
                peer,
                opened: ms(t),
                service: Service::Aml,
            },
        )
    }

    fn link(
        &mut self,
        t: u64,
        server: Server,
        change: LinkChange,
        fault: Option<&'static str>,
    ) -> &mut Self {
        let (origin, fault) = (self.origin(t, server).1, fault.map(Into::into));
        self.at(
            t,
            Kind::Link(LinkNews {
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
            "refuse",
            Ending::new(Outcome::Refused, Party::Server),
        )
    }

    fn stopped_by(
        &mut self,
        t: u64,
        server: Server,
        fault: &'static str,
        ending: Ending,
    ) -> &mut Self {
        let ((attempt, origin), fault) = (self.origin(t, server), Some(fault.into()));
        self.at(
            t,
            Kind::Intercepted(Intercepted {
                attempt,
                origin,
                fault,
                received: None,
            }),
        );
        self.at(t, Kind::Ended(Ended { attempt, ending }))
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
            fault: (status != 0).then(|| "smpp".into()),
            bad_certificate: None,
        };
        self.at(t, Kind::ShortMessage(message)).at(
            t,
            Kind::Ended(Ended {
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
            .at(t, Kind::Stopped { early: false })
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

#[test]
fn the_deadline_runs_from_the_launch_or_else_from_the_first_try() {
    for (retry, expected) in [(25_250, "pass 1"), (25_251, "fail 1 aml-lost")] {
        assert_eq!(
            Links::run(THROTTLED)
                .answered(9000, P, 0x58)
                .answered(retry, S, 0)
                .gist_at(40_000),
            expected
        );
        assert_eq!(
            Links::serve(THROTTLED)
                .answered(9000, P, 0x58)
                .answered(9000 + retry, S, 0)
                .gist_at(40_000),
            expected
        );
    }
}

#[test]
fn a_message_is_lost_only_once_its_time_is_up() {
    for (end, expected) in [
        (25_249, "inconclusive 1 ambiguous"),
        (25_250, "fail 1 aml-lost"),
    ] {
        assert_eq!(
            Links::run(THROTTLED).answered(5, P, 0x58).gist_at(end),
            expected
        );
    }
}

#[test]
fn a_message_is_lost_only_if_a_link_would_have_taken_it() {
    for (secondary, expected) in [
        ("ok", "fail 1 aml-lost"),
        ("[dead, reject-bind, ok]", "fail 1 aml-lost"),
        ("{tls: expired}", "fail 1 aml-lost"),
        (
            "{phases: [{for: 10s, do: refuse}, {do: ok}]}",
            "fail 1 aml-lost",
        ),
        (
            "{phases: [{for: 24s, do: refuse}, {do: ok}]}",
            "inconclusive 1 ambiguous",
        ),
        ("{random: [ok, silent]}", "inconclusive 1 ambiguous"),
        ("{phases: [{for: 26s, do: refuse}, {do: ok}]}", "pass 1"),
        ("reject-bind", "pass 1"),
        ("{slow-accept: 30s}", "pass 1"),
        ("[{smpp: permanent}, ok]", "pass 1"),
    ] {
        let mut links = Links::run(&format!("{THROTTLED}\nsecondary: {secondary}"));
        assert_eq!(
            links.answered(5, P, 0x58).gist_at(26_000),
            expected,
            "{secondary}"
        );
    }
    assert_eq!(
        Links::run("primary: {smpp: permanent}")
            .answered(5, P, 0x65)
            .gist_at(26_000),
        "pass 1"
    );
}

#[test]
fn a_link_that_binds_out_stays_unbound_for_a_connection_step() {
    let binds_out =
        |header: &mut Header| header.aml = Some(crate::journal::Links::Smsc(Pair::default()));
    let links = |yaml| Links::with(yaml, false, binds_out);
    assert_eq!(
        links("primary: refuse").answered(5, S, 0).gist_at(9000),
        "pass 1"
    );
    let yaml = "primary: {smpp: throttled}\nsecondary: [refuse, ok]";
    assert_eq!(links(yaml).answered(5, P, 0x58).gist_at(26_000), "pass 1");
}

#[test]
fn what_the_simulator_did_is_not_held_against_the_sender() {
    for trouble in [
        Kind::Lagged { since_us: ms(1000) },
        Kind::Switched {
            server: S,
            down: true,
        },
    ] {
        let mut links = Links::run(THROTTLED);
        assert_eq!(
            links.answered(5, P, 0x58).at(9000, trouble).gist_at(26_000),
            "inconclusive 1 ambiguous"
        );
    }
}

#[test]
fn with_no_message_it_matters_whether_anything_connected() {
    assert_eq!(
        Links::run(THROTTLED).gist_at(26_000),
        "inconclusive 0 not-exercised"
    );
    assert_eq!(
        Links::run("primary: refuse").refused(5, P).gist_at(26_000),
        "fail 1 aml-lost"
    );
    assert_eq!(
        Links::run("primary: ok")
            .link(5, P, LinkChange::Bound, None)
            .gist_at(26_000),
        "fail 1 aml-lost"
    );
    // With no launch, nothing says that the sender had a message.
    assert_eq!(
        Links::serve("primary: refuse")
            .refused(5, P)
            .gist_at(26_000),
        "inconclusive 0 not-exercised"
    );
}

#[test]
fn the_fault_is_met_by_a_try_or_by_a_dropped_link() {
    let links = || Links::run("primary: refuse");
    assert_eq!(
        links().answered(9, S, 0).gist_at(999),
        "inconclusive 1 not-exercised"
    );
    assert_eq!(
        links()
            .refused(5, P)
            .answered(9, S, 0)
            .refused(500, P)
            .gist_at(999),
        "pass 1"
    );
    assert_eq!(
        links()
            .link(0, P, LinkChange::Unbound, Some("refuse"))
            .answered(9, S, 0)
            .gist_at(999),
        "pass 1"
    );
}

#[test]
fn what_arrives_must_be_the_handsets_own_message() {
    let gist = |change: fn(&mut Links)| {
        let mut links = Links::run("primary: ok");
        change(&mut links);
        links.answered(5, P, 0).gist_at(999)
    };
    assert_eq!(gist(|it| it.text.push_str("\r\n")), "pass 1");
    assert_eq!(
        gist(|it| it.text = text(2)),
        "pass 1",
        "a text of the sender's own"
    );
    assert_eq!(gist(|it| it.destination = "+611262612626"), "pass 1");
    assert_eq!(
        gist(|it| it.destination = "000"),
        "pass 1 aml-wrong-destination"
    );
    assert_eq!(
        gist(|it| it.text = it.text.replace("rd=9", "rd=8")),
        "fail 1 aml-altered"
    );
    assert_eq!(gist(|it| it.text.truncate(70)), "fail 1 aml-unreadable");
    assert_eq!(gist(|it| it.source = "CARRIER"), "fail 1 aml-unreadable");
}

#[test]
fn a_part_that_never_comes_makes_its_message_unreadable() {
    for (end, expected) in [
        (9000, "inconclusive 0 not-exercised ambiguous"),
        (70_000, "fail 0 not-exercised aml-unreadable"),
    ] {
        let mut links = Links::serve("primary: ok");
        let part = Part {
            origin: links.origin(5, P).1,
            source: ALICE.into(),
            reference: 1,
            have: 1,
            of: 2,
        };
        assert_eq!(links.at(5, Kind::Part(part)).gist_at(end), expected);
    }
}

#[test]
fn a_copy_is_a_duplicate_however_late_and_an_update_is_not() {
    let links = || Links::serve("primary: ok");
    assert_eq!(
        links().answered(5, P, 0).answered(9, S, 0).gist_at(999),
        "pass 1 aml-duplicate"
    );
    assert_eq!(
        links()
            .answered(5, P, 0)
            .answered(60_000, P, 0)
            .gist_at(61_000),
        "pass 2 aml-duplicate"
    );
    let moved = text(1).replace("-35.3", "-35.4");
    assert_eq!(
        links()
            .answered(5, P, 0)
            .sending(moved)
            .answered(9, P, 0)
            .gist_at(999),
        "pass 2"
    );
}

#[test]
fn an_earlier_launchs_message_does_not_stand_in_for_this_ones() {
    let second_launch = || {
        let mut links = Links::run("primary: ok");
        links
            .link(1, P, LinkChange::Bound, None)
            .answered(5, P, 0)
            .settle(999)
            .launch(1000, BOB, 2);
        links
    };
    assert_eq!(
        second_launch().answered(1005, P, 0).gist_at(27_000),
        "fail 2 aml-lost"
    );
    // A sender with a text and a number of its own sends the same each time.
    let mut links = Links::run("primary: ok");
    links
        .sending(text(9))
        .answered(5, P, 0)
        .settle(999)
        .launch(1000, BOB, 2);
    assert_eq!(links.answered(1005, P, 0).gist_at(2000), "pass 2");
}

#[test]
fn a_message_that_may_be_the_last_launchs_decides_nothing() {
    let after_a_loss = |first: Option<u32>, second: u32| {
        let mut links = Links::run("primary: ok");
        links.link(1, P, LinkChange::Bound, None);
        if let Some(serial) = first {
            links.sending(text(serial)).answered(5, P, 0x58);
        }
        links.source = "61491570159";
        links.settle(26_000).launch(27_000, BOB, 2);
        links
            .sending(text(second))
            .answered(27_005, P, 0)
            .gist_at(28_000)
    };
    assert_eq!(after_a_loss(None, 8), "fail 2 ambiguous aml-lost");
    assert_eq!(after_a_loss(Some(8), 8), "fail 2 ambiguous aml-lost");
    assert_eq!(after_a_loss(Some(8), 9), "fail 2 aml-lost");
    assert_eq!(after_a_loss(None, 2), "fail 2 aml-lost");
}

#[test]
fn a_sender_that_stays_up_must_be_shown_the_bad_certificate() {
    let failed_over = |fault: &str| {
        let mut links = Links::run(&format!("primary: {{tls: {fault}}}"));
        links
            .link(1, P, LinkChange::Unbound, Some("tls"))
            .answered(5, S, 0);
        links
    };
    let is_over = |links: &Links, t| links.history.judge.has_watched_enough(ms(t), ms(100));
    let mut links = failed_over("expired");
    assert_eq!([25_000, 25_300].map(|t| is_over(&links, t)), [false, true]);
    assert_eq!(links.gist_at(25_300), "inconclusive 1 not-exercised");

    let mut links = failed_over("expired");
    let ending =
        Ending::new(Outcome::TlsFailed, Party::Gmlc).because(Ending::BAD_CERTIFICATE_REFUSED);
    assert!(is_over(links.stopped_by(10_000, P, "tls", ending), 10_001));
    assert_eq!(links.gist_at(10_001), "pass 1");

    let mut links = failed_over("expired");
    links.link(10_000, P, LinkChange::Bound, Some("tls"));
    assert_eq!(links.gist_at(10_001), "fail 1 accepted-bad-certificate");

    assert_eq!(failed_over("alert").gist_at(999), "pass 1");
}

#[test]
fn the_operator_has_the_latest_fix_that_was_accepted() {
    let mut links = Links::serve("primary: ok");
    let later = |from: &str, to: &str| {
        sms::write(
            Coordinate {
                lat: -35.3,
                lon: 149.1,
            },
            5,
            wall(30_000),
            1,
        )
        .replace(from, to)
    };
    links
        .answered(1, P, 0)
        .sending(later("rd=5", "rd=4"))
        .answered(2, P, 0x58);
    let radius = |links: &Links| {
        links
            .history
            .judge
            .aml_location("0491570156")
            .unwrap()
            .position
            .shape
            .unwrap()
            .to_string()
    };
    assert!(radius(&links).contains("of 9 m"));
    links
        .answered(3, S, 0)
        .sending(later("pm=G", "pm=N"))
        .answered(4, P, 0)
        .sending(text(3))
        .answered(5, P, 0);
    assert!(radius(&links).contains("of 4 m"));
    assert!(links.history.judge.location("0491570156").is_none());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(557), failure_persistence: None, cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn any_number_of_tries_in_time_passes(tries in prop::collection::vec((any::<bool>(), any::<bool>(), 0..600_u64), 1..40), launched: bool) {
        let (mut links, mut t) = (if launched { Links::run(THROTTLED) } else { Links::serve(THROTTLED) }, 0);
        links.answered(t, P, 0x58);
        for (secondary, refused, gap) in &tries {
            let server = Server::BOTH[usize::from(*secondary)];
            t += gap;
            _ = if *refused { links.refused(t, server) } else { links.answered(t, server, 0x58) };
        }
        let verdict = links.answered(t, S, 0).verdict_at(60_000);
        let call = &verdict.scenarios[0].calls[0];
        prop_assert_eq!((verdict.verdict, verdict.summary.calls, call.delivered), (Grade::Pass, 1, true));
        prop_assert_eq!(call.attempts.len() + call.attempts_omitted as usize, tries.len() + 2);
    }
}
