//! The rules on what attempts carried: reports, their times, and certificates.

use super::*;
use crate::operator::Stored;

#[test]
fn reports_are_judged_on_their_content() {
    let good = report(Trigger::Origination, ALICE, wall(0));
    History::run(Either)
        .send(0, P, 500, "<a")
        .send(1, S, 500, "<a")
        .gives("fail invalid-report");
    History::run(Either)
        .send(0, P, 200, &good.replace("35 18 00.000S", "-35.3"))
        .gives("pass off-profile");
    History::run(Either)
        .send(0, P, 503, &good)
        .send(1, S, 200, &good.replace(">500<", ">600<"))
        .gives("pass changed-report");
}

#[test]
fn clock_skew_names_a_time_zone() {
    let stamped = |seconds| {
        let body = report(
            Trigger::Origination,
            ALICE,
            wall(0) + SignedDuration::from_secs(seconds),
        );
        History::run(Either).send(0, P, 200, &body).end_of_day()
    };
    assert_eq!(
        [gist(&stamped(-5)), gist(&stamped(-6))],
        ["pass", "pass clock-skew"]
    );
    assert!(first_message(&stamped(34_200)).contains("time-zone offset (9:30)"));
    assert!(first_message(&stamped(100)).contains("Check the GMLC's clock"));
}

#[test]
fn a_step_in_the_wall_clock_changes_no_failover_verdict() {
    for hours in [-5, 5] {
        for (retry_at, expected) in [(3000, "pass"), (4000, "fail late-failover")] {
            let mut history = History::serve(Recommended);
            history.answered(0, P, 503).request(retry_at, S, |it| {
                it.wall += SignedDuration::from_hours(hours)
            });
            assert_eq!(
                history
                    .end(retry_at, Ending::answered(200))
                    .gives(expected)
                    .summary
                    .found_in_time,
                1
            );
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
        .intercept(0, P, None)
        .end(1, rejected)
        .answered(2, S, 200)
        .gives("fail tls-rejected");
    History::run(Either)
        .intercept(0, P, Some(FaultKind::Tls))
        .end(1, failed)
        .answered(2, S, 200)
        .gives("pass");
    let mut trusting = History::run(Either);
    trusting
        .request(0, P, |it| it.bad_certificate = Some(TlsFault::Expired))
        .end(0, Ending::answered(200));
    trusting.gives("fail accepted-bad-certificate");
}

#[test]
fn the_operator_asks_six_seconds_after_the_launch() {
    let slow_to_start = History::run(Either)
        .hangs(3500, P)
        .leaves(6500)
        .answered(6500, S, 200)
        .gives("pass late-first-attempt");
    assert_eq!(
        (
            slow_to_start.summary.delivered_on_second_attempt,
            slow_to_start.summary.found_in_time
        ),
        (1, 0)
    );
    let mut history = History::serve(Either);
    history
        .answered(0, P, 200)
        .subscriber(BOB)
        .answered(1, P, 503);
    assert_eq!(
        Stored::pushed(&history.judge, "0491570156")
            .unwrap()
            .received_time,
        Some(wall(0))
    );
    assert!(Stored::pushed(&history.judge, "0491570157").is_none());
}

#[test]
fn a_refusal_of_our_doubtful_certificate_is_no_failure_until_it_has_been_trusted() {
    let cases = [
        (false, false, Party::Sender, "fail tls-rejected"),
        (true, false, Party::Sender, "inconclusive ambiguous"),
        (true, true, Party::Sender, "fail tls-rejected"),
        (true, false, Party::Server, "fail tls-rejected"),
    ];
    for (doubtful, trusted_before, by, expected) in cases {
        let doubt = doubtful.then(|| "it is misnamed".into());
        let mut history = History::with(Recommended, |header| header.certificate_doubt = doubt);
        if trusted_before {
            history
                .request(0, P, |it| it.origin.https = true)
                .end(0, Ending::answered(200));
        }
        let origin = Origin {
            https: true,
            ..history.origin(20_000, P)
        };
        let refusal = Ending {
            rejected: true,
            ..Ending::new(Outcome::TlsFailed, by).because("no")
        };
        history
            .at(20_000, EventKind::Connected(origin))
            .intercept(20_000, P, None)
            .end(20_000, refusal);
        history.answered(20_001, S, 200).gives(expected);
    }
}
