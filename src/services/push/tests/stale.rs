//! Attempts on a connection that the server had closed.

use super::*;
use crate::{report::sequence, services::common::Doubt};

const CAROL: &str = "61491570158";
const REFUSE: Option<FaultKind> = Some(FaultKind::Refuse);

/// The labels of the first call's arrows.
fn labels(verdict: &Verdict) -> Vec<String> {
    let arrows = sequence::arrows(&verdict.scenarios[0].calls[0]);
    arrows.into_iter().map(|arrow| arrow.label).collect()
}

#[test]
fn it_is_a_failed_attempt_like_any_other() {
    for start in [History::run, History::serve] {
        let after_stale = |process| {
            let mut history = start(process);
            history.on_closed_connection(100, Primary, 0, None);
            history
        };
        let verdict = after_stale(Recommended)
            .answered(101, Secondary, 200)
            .assert_verdict("pass");
        assert_eq!(
            labels(&verdict),
            ["POST report", "had already closed", "POST report", "200 OK"]
        );
        after_stale(Alternate)
            .answered(101, Primary, 200)
            .assert_verdict("pass");
        after_stale(Recommended).assert_verdict("fail no-failover stale-connection");

        let resent = after_stale(Recommended)
            .answered(101, Primary, 200)
            .assert_verdict("fail wrong-server");
        assert!(first_finding_message(&resent).contains("resends by itself"));
        let resent = after_stale(Alternate)
            .answered(101, Primary, 503)
            .answered(102, Primary, 200)
            .assert_verdict("fail too-many-attempts");
        assert!(first_finding_message(&resent).contains("had already closed"));
    }
}

#[test]
fn the_warning_needs_a_lost_call_that_a_new_connection_would_have_delivered() {
    for start in [History::run, History::serve] {
        let lost = start(Recommended)
            .answered(100, Primary, 503)
            .on_closed_connection(101, Secondary, 0, None)
            .assert_verdict("pass stale-connection");
        let totals = &lost.summary.totals;
        assert_eq!((totals.lost, totals.undeliverable), (1, 0));
        assert_eq!(
            grade_and_rules(&verdict_from_saved_journal(
                &start(Recommended)
                    .on_closed_connection(100, Primary, 0, None)
                    .answered(101, Secondary, 503)
                    .settle(9000)
                    .at(9000, EventKind::Stopped { early: false })
                    .events
            )),
            "pass stale-connection"
        );

        let undeliverable = start(Recommended)
            .on_closed_connection(100, Primary, 0, REFUSE)
            .answered(101, Secondary, 503)
            .assert_verdict("pass");
        assert_eq!(undeliverable.summary.totals.undeliverable, 1);
    }
}

#[test]
fn a_request_that_crossed_the_fin_is_an_attempt_but_earns_no_warning() {
    for (arrived, expected) in [(1250, "pass"), (1251, "pass stale-connection")] {
        let mut history = History::run(Recommended);
        history.round_trip = Some(200);
        history
            .on_closed_connection(arrived, Primary, 1000, None)
            .answered(1300, Secondary, 503)
            .assert_verdict(expected);
    }
}

#[test]
fn a_part_of_a_request_is_an_attempt_and_is_first_even_if_its_retry_is_recorded_sooner() {
    let mut history = History::run(Recommended);
    history.answered(101, Secondary, 503);
    history.attempts += 1;
    let part = Intercepted {
        attempt: history.attempts,
        origin: history.origin(100, Primary),
        fault: None,
        received: Some(http_post("")),
        stale: Some(Stale {
            forgotten: false,
            since: ms(0),
            missed_fault: None,
            missed_ok_in: Some(ms(0)),
        }),
    };
    let ending = Ending {
        left: Some(ms(100)),
        ..Ending::new(Outcome::Closed, Party::Server).because("it had closed")
    };
    let verdict = history
        .at(1100, EventKind::Intercepted(part))
        .end(1100, ending)
        .assert_verdict("pass stale-connection");
    assert_eq!(
        labels(&verdict)[..3],
        ["part of a request", "had already closed", "POST report"]
    );
}

/// A call in `fig09` has passed, but its first attempt was not refused.
fn after_missing_the_refusal() -> History {
    let mut history = History::after_healthy_call(&[]);
    history
        .load_builtin(100, "fig09")
        .first_play(200, BOB)
        .on_closed_connection(230, Primary, 100, REFUSE)
        .answered(231, Secondary, 200)
        .settle(4000);
    history
}

#[test]
fn a_call_that_missed_its_fault_is_played_again_and_never_passes_by_itself() {
    let mut history = after_missing_the_refusal();
    assert_eq!(history.doubt(), Some(Doubt::StaleConnection));
    history
        .play_again(4000, CAROL)
        .refused(4030, Primary)
        .answered(4031, Secondary, 200)
        .settle(8000);
    assert_eq!(history.doubt(), None);
    history.stop_and_assert_verdict("pass");

    after_missing_the_refusal()
        .play_again(4000, CAROL)
        .refused(4030, Primary)
        .settle(11_000)
        .stop_and_assert_verdict("fail no-failover");

    assert_eq!(
        after_missing_the_refusal().stop(4000).verdict,
        Grade::Inconclusive
    );
}

#[test]
fn a_call_is_played_again_for_a_missed_second_fault_but_not_for_a_missed_200() {
    for (scenario, missed, doubt) in [
        ("both-refuse", REFUSE, Some(Doubt::StaleConnection)),
        ("fig09", None, None),
    ] {
        let mut history = History::after_healthy_call(&[]);
        history
            .load_builtin(100, scenario)
            .first_play(200, BOB)
            .refused(230, Primary)
            .on_closed_connection(231, Secondary, 100, missed)
            .settle(4000);
        assert_eq!(history.doubt(), doubt, "{scenario}");
    }
}

#[test]
fn a_failure_after_a_closed_connection_is_not_played_away() {
    let mut history = History::after_healthy_call(&[]);
    history
        .load_builtin(100, "fig09")
        .first_play(200, BOB)
        .on_closed_connection(230, Primary, 100, REFUSE)
        .settle(7000);
    assert_eq!(history.doubt(), None);
    history.stop_and_assert_verdict("fail no-failover");
}
