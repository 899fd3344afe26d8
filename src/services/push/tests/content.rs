//! The rules on what attempts carried: reports, their times, and certificates.

use super::*;
use crate::operator::Stored;

#[test]
fn reports_are_judged_on_their_content() {
    let good = report(Trigger::Origination, ALICE, wall_clock(0));
    History::run(Either)
        .answered_with_body(0, Primary, 500, "<a")
        .answered_with_body(1, Secondary, 500, "<a")
        .assert_verdict("fail invalid-report");
    History::run(Either)
        .answered_with_body(0, Primary, 200, &good.replace("35 18 00.000S", "-35.3"))
        .assert_verdict("pass off-profile");
    History::run(Either)
        .answered_with_body(0, Primary, 503, &good)
        .answered_with_body(1, Secondary, 200, &good.replace(">500<", ">600<"))
        .assert_verdict("pass changed-report");
}

#[test]
fn a_clock_skew_warning_names_the_time_zone_offset_that_would_explain_it() {
    let verdict_with_skew = |seconds| {
        let body = report(
            Trigger::Origination,
            ALICE,
            wall_clock(0) + SignedDuration::from_secs(seconds),
        );
        History::run(Either)
            .answered_with_body(0, Primary, 200, &body)
            .final_verdict()
    };
    assert_eq!(
        [
            grade_and_rules(&verdict_with_skew(-5)),
            grade_and_rules(&verdict_with_skew(-6))
        ],
        ["pass", "pass clock-skew"]
    );
    assert!(first_finding_message(&verdict_with_skew(34_200)).contains("time-zone offset (9:30)"));
    assert!(first_finding_message(&verdict_with_skew(100)).contains("Check the GMLC's clock"));
}

#[test]
fn the_time_for_which_faults_held_a_report_up_is_not_clock_skew() {
    for (stamped, expected) in [(0, "pass"), (-6, "pass clock-skew")] {
        let time = wall_clock(0) + SignedDuration::from_secs(stamped);
        let mut history = History::run(Recommended);
        history.intercept(100, Primary, Some(FaultKind::Blackhole));
        history.request(6000, Secondary, |request| {
            request.origin.opened = ms(3100);
            request.message = http_post(&report(Trigger::Origination, ALICE, time));
        });
        history
            .end(6000, Ending::answered(200))
            .assert_verdict(expected);
    }
}

#[test]
fn a_step_in_the_wall_clock_changes_no_failover_verdict() {
    for hours in [-5, 5] {
        for (retry_at, expected) in [(3000, "pass"), (4000, "fail late-failover")] {
            let mut history = History::serve(Recommended);
            history
                .answered(0, Primary, 503)
                .request(retry_at, Secondary, |request| {
                    request.wall += SignedDuration::from_hours(hours);
                });
            let verdict = history
                .end(retry_at, Ending::answered(200))
                .assert_verdict(expected);
            assert_eq!(verdict.summary.found_in_time, 1);
        }
    }
}

#[test]
fn tls_failures_are_judged_by_who_caused_them() {
    let failed =
        Ending::new(Outcome::TlsFailed, Party::Server).because("the GMLC sent no certificate");
    let rejected = Ending {
        rejected: true,
        ..failed.clone()
    };
    History::run(Either)
        .intercept(0, Primary, None)
        .end(1, rejected)
        .answered(2, Secondary, 200)
        .assert_verdict("fail tls-rejected");
    History::run(Either)
        .intercept(0, Primary, Some(FaultKind::Tls))
        .end(1, failed)
        .answered(2, Secondary, 200)
        .assert_verdict("pass");
    let mut trusting = History::run(Either);
    trusting
        .request(0, Primary, |request| {
            request.bad_certificate = Some(TlsFault::Expired)
        })
        .end(0, Ending::answered(200));
    trusting.assert_verdict("fail accepted-bad-certificate");
}

#[test]
fn the_operator_asks_six_seconds_after_the_launch() {
    let slow_to_start = History::run(Either)
        .unanswered(3500, Primary)
        .sender_gives_up(6500)
        .answered(6500, Secondary, 200)
        .assert_verdict("pass late-first-attempt");
    assert_eq!(
        (
            slow_to_start.summary.delivered_on_second_attempt,
            slow_to_start.summary.found_in_time
        ),
        (1, 0)
    );
    let mut history = History::serve(Either);
    history
        .answered(0, Primary, 200)
        .set_subscriber(BOB)
        .answered(1, Primary, 503);
    assert_eq!(
        Stored::pushed(&history.judge, "0491570156")
            .unwrap()
            .received_time,
        Some(wall_clock(0))
    );
    assert!(Stored::pushed(&history.judge, "0491570157").is_none());
}

#[test]
fn rejecting_a_doubtful_server_certificate_fails_only_if_it_was_trusted_before() {
    let doubtful = Some("it is misnamed");
    let cases = [
        (None, false, Party::Sender, "fail tls-rejected"),
        (doubtful, false, Party::Sender, "inconclusive ambiguous"),
        (doubtful, true, Party::Sender, "fail tls-rejected"),
        (doubtful, false, Party::Server, "fail tls-rejected"),
    ];
    for (doubt, trusted_before, rejected_by, expected) in cases {
        let mut history = History::with_header(Recommended, |header| {
            header.certificate_doubt = doubt.map(Into::into);
        });
        if trusted_before {
            history
                .request(0, Primary, |request| request.origin.https = true)
                .end(0, Ending::answered(200));
        }
        let origin = Origin {
            https: true,
            ..history.origin(20_000, Primary)
        };
        let refusal = Ending {
            rejected: true,
            ..Ending::new(Outcome::TlsFailed, rejected_by).because("no")
        };
        history
            .at(20_000, EventKind::Connected(origin))
            .intercept(20_000, Primary, None)
            .end(20_000, refusal);
        history
            .answered(20_001, Secondary, 200)
            .assert_verdict(expected);
    }
}
