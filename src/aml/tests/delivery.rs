//! Whether a message met its fault, and got through in time.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::{micros::Micros, service::Watch, verdict::Grade};

#[test]
fn the_deadline_runs_from_the_launch_or_else_from_the_first_try() {
    for (retry, expected) in [(25_250, "pass 1"), (25_251, "fail 1 aml-lost")] {
        assert_eq!(
            LinkHistory::run(THROTTLED)
                .answered(9000, P, 0x58)
                .answered(retry, S, 0)
                .gist_at(40_000),
            expected
        );
        assert_eq!(
            LinkHistory::serve(THROTTLED)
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
            LinkHistory::run(THROTTLED)
                .answered(5, P, 0x58)
                .gist_at(end),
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
        let mut links = LinkHistory::run(&format!("{THROTTLED}\nsecondary: {secondary}"));
        assert_eq!(
            links.answered(5, P, 0x58).gist_at(26_000),
            expected,
            "{secondary}"
        );
    }
    assert_eq!(
        LinkHistory::run("primary: {smpp: permanent}")
            .answered(5, P, 0x65)
            .gist_at(26_000),
        "pass 1"
    );
}

#[test]
fn a_link_that_binds_out_stays_unbound_for_a_connection_step() {
    let binds_out = |header: &mut Header| header.aml = Some(LinkSetup::Smsc(Pair::default()));
    let links = |yaml| LinkHistory::with(yaml, false, binds_out);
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
        EventKind::Lagged { since_us: ms(1000) },
        EventKind::Switched {
            server: S,
            down: true,
        },
    ] {
        let mut links = LinkHistory::run(THROTTLED);
        assert_eq!(
            links.answered(5, P, 0x58).at(9000, trouble).gist_at(26_000),
            "inconclusive 1 ambiguous"
        );
    }
}

#[test]
fn with_no_message_it_matters_whether_anything_connected() {
    assert_eq!(
        LinkHistory::run(THROTTLED).gist_at(26_000),
        "inconclusive 0 not-exercised"
    );
    assert_eq!(
        LinkHistory::run("primary: refuse")
            .refused(5, P)
            .gist_at(26_000),
        "fail 1 aml-lost"
    );
    assert_eq!(
        LinkHistory::run("primary: ok")
            .link(5, P, LinkChange::Bound, None)
            .gist_at(26_000),
        "fail 1 aml-lost"
    );
    // With no launch, nothing says that the sender had a message.
    assert_eq!(
        LinkHistory::serve("primary: refuse")
            .refused(5, P)
            .gist_at(26_000),
        "inconclusive 0 not-exercised"
    );
}

#[test]
fn the_fault_is_met_by_a_try_or_by_a_dropped_link() {
    let links = || LinkHistory::run("primary: refuse");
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
            .link(0, P, LinkChange::Unbound, Some(FaultKind::Refuse))
            .answered(9, S, 0)
            .gist_at(999),
        "pass 1"
    );
}

#[test]
fn a_pdu_that_came_in_place_of_the_message_is_named() {
    let mut links = LinkHistory::run("primary: ok");
    let news = LinkEvent {
        origin: links.origin(5, P).1,
        change: LinkChange::Pdu,
        detail: "a message before the bind: 0x04".into(),
        fault: None,
    };
    let verdict = links.at(5, EventKind::Link(news)).verdict_at(26_000);
    let said = &verdict.scenarios[0].calls[0].findings[0].message;
    assert!(
        said.ends_with("The primary link got a message before the bind: 0x04."),
        "{said}"
    );
}

#[test]
fn a_sender_that_stays_up_must_be_shown_the_bad_certificate() {
    let failed_over = |fault: &str| {
        let mut links = LinkHistory::run(&format!("primary: {{tls: {fault}}}"));
        links
            .link(1, P, LinkChange::Unbound, Some(FaultKind::Tls))
            .answered(5, S, 0);
        links
    };
    let is_over = |links: &LinkHistory, t| {
        let watch = Watch {
            now: ms(t),
            elapsed: ms(t),
            quiet_for: Micros::ZERO,
            settle: ms(100),
            calls: 1,
        };
        links.history.judge.is_launch_over(ServiceId::Aml, &watch)
    };
    let mut links = failed_over("expired");
    assert_eq!([25_000, 25_300].map(|t| is_over(&links, t)), [false, true]);
    assert_eq!(links.gist_at(25_300), "inconclusive 1 not-exercised");

    let mut links = failed_over("expired");
    let ending =
        Ending::new(Outcome::TlsFailed, Party::Sender).because(Cause::BadCertificateRefused);
    assert!(is_over(
        links.stopped_by(10_000, P, FaultKind::Tls, ending),
        10_001
    ));
    assert_eq!(links.gist_at(10_001), "pass 1");

    let mut links = failed_over("expired");
    links.link(10_000, P, LinkChange::Bound, Some(FaultKind::Tls));
    assert_eq!(links.gist_at(10_001), "fail 1 accepted-bad-certificate");

    assert_eq!(failed_over("alert").gist_at(999), "pass 1");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(557), failure_persistence: None, cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn any_number_of_tries_in_time_passes(tries in prop::collection::vec((any::<bool>(), any::<bool>(), 0..600_u64), 1..40), launched: bool) {
        let (mut links, mut t) = (if launched { LinkHistory::run(THROTTLED) } else { LinkHistory::serve(THROTTLED) }, 0);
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

#[test]
fn a_message_may_come_again_if_the_network_held_its_response_back() {
    for (is_held_back, expected) in [(false, "pass 1 aml-duplicate"), (true, "pass 1")] {
        let mut links = LinkHistory::run("");
        links.answered(0, P, 0);
        if is_held_back {
            let (attempt, receipt) = (links.history.attempts, Receipt::Overdue);
            links.at(400, EventKind::Receipt { attempt, receipt });
        }
        assert_eq!(links.answered(5000, S, 0).gist_at(9000), expected);
    }
}
