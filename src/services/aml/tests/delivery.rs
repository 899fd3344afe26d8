//! Whether a message met its fault, and got through in time.

use proptest::prelude::*;

use super::*;
use crate::{micros::Micros, services::common::WaitProgress, verdict::Grade};

#[test]
fn the_deadline_runs_from_the_launch_or_else_from_the_first_attempt() {
    for (retry, expected) in [(25_250, "pass 1"), (25_251, "fail 1 aml-lost")] {
        assert_eq!(
            LinkHistory::run(PRIMARY_THROTTLES)
                .answered(9000, Primary, THROTTLED)
                .answered(retry, Secondary, ACCEPTED)
                .summary_at(40_000),
            expected
        );
        assert_eq!(
            LinkHistory::serve(PRIMARY_THROTTLES)
                .answered(9000, Primary, THROTTLED)
                .answered(9000 + retry, Secondary, ACCEPTED)
                .summary_at(40_000),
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
            LinkHistory::run(PRIMARY_THROTTLES)
                .answered(5, Primary, THROTTLED)
                .summary_at(end),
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
        let mut links = LinkHistory::run(&format!("{PRIMARY_THROTTLES}\nsecondary: {secondary}"));
        assert_eq!(
            links.answered(5, Primary, THROTTLED).summary_at(26_000),
            expected,
            "{secondary}"
        );
    }
    assert_eq!(
        LinkHistory::run("primary: {smpp: permanent}")
            .answered(5, Primary, PERMANENT_ERROR)
            .summary_at(26_000),
        "pass 1"
    );
}

#[test]
fn a_link_that_binds_out_stays_unbound_for_a_connection_step() {
    let binds_out = |header: &mut Header| header.aml = Some(LinkSetup::Smsc(Pair::default()));
    let links = |yaml| LinkHistory::serve_with_header(yaml, binds_out);
    assert_eq!(
        links("primary: refuse")
            .answered(5, Secondary, ACCEPTED)
            .summary_at(9000),
        "pass 1"
    );
    let yaml = "primary: {smpp: throttled}\nsecondary: [refuse, ok]";
    assert_eq!(
        links(yaml)
            .answered(5, Primary, THROTTLED)
            .summary_at(26_000),
        "pass 1"
    );
}

#[test]
fn a_lag_or_a_server_switched_off_is_not_held_against_the_sender() {
    for disturbance in [
        EventKind::Lagged { since_us: ms(1000) },
        EventKind::Switched {
            server: Secondary,
            down: true,
        },
    ] {
        let mut links = LinkHistory::run(PRIMARY_THROTTLES);
        assert_eq!(
            links
                .answered(5, Primary, THROTTLED)
                .at(9000, disturbance)
                .summary_at(26_000),
            "inconclusive 1 ambiguous"
        );
    }
}

#[test]
fn with_no_message_it_matters_whether_anything_connected() {
    assert_eq!(
        LinkHistory::run(PRIMARY_THROTTLES).summary_at(26_000),
        "inconclusive 0 not-exercised"
    );
    assert_eq!(
        LinkHistory::run("primary: refuse")
            .refused(5, Primary)
            .summary_at(26_000),
        "fail 1 aml-lost"
    );
    assert_eq!(
        LinkHistory::run("primary: ok")
            .link_changed(5, Primary, LinkChange::Bound, None)
            .summary_at(26_000),
        "fail 1 aml-lost"
    );
    // With no launch, nothing says that the sender had a message.
    assert_eq!(
        LinkHistory::serve("primary: refuse")
            .refused(5, Primary)
            .summary_at(26_000),
        "inconclusive 0 not-exercised"
    );
}

#[test]
fn the_fault_is_met_by_an_attempt_or_by_a_dropped_link() {
    let links = || LinkHistory::run("primary: refuse");
    assert_eq!(
        links().answered(9, Secondary, ACCEPTED).summary_at(999),
        "inconclusive 1 not-exercised"
    );
    assert_eq!(
        links()
            .refused(5, Primary)
            .answered(9, Secondary, ACCEPTED)
            .refused(500, Primary)
            .summary_at(999),
        "pass 1"
    );
    assert_eq!(
        links()
            .link_changed(0, Primary, LinkChange::Unbound, Some(FaultKind::Refuse))
            .answered(9, Secondary, ACCEPTED)
            .summary_at(999),
        "pass 1"
    );
}

#[test]
fn a_pdu_that_came_in_place_of_the_message_is_named() {
    let mut links = LinkHistory::run("primary: ok");
    let event = LinkEvent {
        origin: links.new_connection(5, Primary),
        change: LinkChange::Pdu,
        detail: LinkDetail::answered("a message before the bind", PduAnswer::Response(4)),
        fault: None,
    };
    let verdict = links.at(5, EventKind::Link(event)).verdict_at(26_000);
    let finding = verdict.scenarios[0].calls[0].findings[0].message();
    assert!(
        finding.ends_with("received a message before the bind, and answered with status 0x04."),
        "{finding}"
    );
}

#[test]
fn a_sender_that_stays_up_must_be_shown_the_bad_certificate() {
    let failed_over = |fault: &str| {
        let mut links = LinkHistory::run(&format!("primary: {{tls: {fault}}}"));
        links
            .link_changed(1, Primary, LinkChange::Unbound, Some(FaultKind::Tls))
            .answered(5, Secondary, ACCEPTED);
        links
    };
    let is_over = |links: &LinkHistory, t| {
        let wait = WaitProgress {
            now: ms(t),
            elapsed: ms(t),
            attempt_is_open: false,
            quiet_for: Micros::ZERO,
            settle: ms(100),
            calls: 1,
            may_end_early: false,
        };
        links.history.judge.is_launch_over(ServiceId::Aml, &wait)
    };
    let mut links = failed_over("expired");
    assert_eq!([25_000, 25_300].map(|t| is_over(&links, t)), [false, true]);
    assert_eq!(links.summary_at(25_300), "inconclusive 1 not-exercised");

    let mut links = failed_over("expired");
    let ending =
        Ending::new(Outcome::TlsFailed, Party::Sender).because(Cause::BadCertificateRefused);
    assert!(is_over(
        links.intercepted(10_000, Primary, FaultKind::Tls, ending),
        10_001
    ));
    assert_eq!(links.summary_at(10_001), "pass 1");

    let mut links = failed_over("expired");
    links.link_changed(10_000, Primary, LinkChange::Bound, Some(FaultKind::Tls));
    assert_eq!(links.summary_at(10_001), "fail 1 accepted-bad-certificate");

    assert_eq!(failed_over("alert").summary_at(999), "pass 1");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, ..seeded_config() })]

    #[test]
    fn any_number_of_attempts_before_the_deadline_passes(
        attempts in prop::collection::vec((any::<bool>(), any::<bool>(), 0..600_u64), 1..40),
        launched: bool,
    ) {
        let mut links = if launched {
            LinkHistory::run(PRIMARY_THROTTLES)
        } else {
            LinkHistory::serve(PRIMARY_THROTTLES)
        };
        let mut t = 0;
        links.answered(t, Primary, THROTTLED);
        for &(to_secondary, is_refused, gap) in &attempts {
            let server = if to_secondary { Secondary } else { Primary };
            t += gap;
            if is_refused {
                links.refused(t, server);
            } else {
                links.answered(t, server, THROTTLED);
            }
        }
        let verdict = links.answered(t, Secondary, ACCEPTED).verdict_at(60_000);
        let call = &verdict.scenarios[0].calls[0];
        prop_assert_eq!(verdict.verdict, Grade::Pass);
        prop_assert_eq!(verdict.summary.calls, 1);
        prop_assert!(call.delivered);
        prop_assert_eq!(call.attempts.len() + call.attempts_omitted as usize, attempts.len() + 2);
    }
}

#[test]
fn a_message_may_come_again_if_the_network_held_its_response_back() {
    for (is_held_back, expected) in [(false, "pass 1 aml-duplicate"), (true, "pass 1")] {
        let mut links = LinkHistory::run("");
        links.answered(0, Primary, ACCEPTED);
        if is_held_back {
            let attempt = links.history.attempts;
            let receipt = Receipt::Overdue;
            links.at(400, EventKind::Receipt { attempt, receipt });
        }
        assert_eq!(
            links.answered(5000, Secondary, ACCEPTED).summary_at(9000),
            expected
        );
    }
}

#[test]
fn a_launch_keeps_a_bounded_number_of_messages_and_still_takes_its_own() {
    use crate::verdict::{Grade, attempts::Launch};
    let mut links = LinkHistory::run("primary: ok");
    links.launch(0, ALICE, 1);
    for serial in 0..Launch::MAX_CALLS as u32 + 50 {
        let place = Coordinate {
            lat: -35.3,
            lon: 149.0,
        };
        let text = sms::write(place, 9, wall_clock(0), 10 + serial);
        links.set_text(text).answered(10, Primary, ACCEPTED);
    }
    links.set_text(aml_text(1)).answered(20, Primary, ACCEPTED);
    let verdict = links.settle(30_000).verdict_at(30_000);
    assert_eq!(verdict.verdict, Grade::Inconclusive);
    assert_eq!(verdict.summary.calls, Launch::MAX_CALLS as u64 + 1);
}
