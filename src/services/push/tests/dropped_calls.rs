//! In a scenario of one call: a call that is dropped or not retried because of what came before.

use super::*;
use crate::services::common::{Doubt, WaitProgress};

const CAROL: &str = "61491570158";
const DAVE: &str = "61491570159";

/// Both servers have answered 503 to a call, which has opened a circuit breaker.
fn after_both_failed() -> History {
    let mut history = History::after_healthy_call(&[]);
    history.load_builtin(100, "both-503").first_play(100, BOB);
    history
        .answered(130, Primary, 503)
        .answered(131, Secondary, 503)
        .settle(3700);
    history
}

#[test]
fn a_call_to_healthy_servers_that_gets_no_attempt_fails_and_is_not_played_again() {
    let mut history = after_both_failed();
    history
        .load_builtin(3700, "healthy")
        .first_play(3700, CAROL)
        .settle(9700);
    assert_eq!(history.doubt(), None);
    let verdict = history.stop_and_assert_verdict("fail no-attempt");
    let call = &verdict.scenarios[2].calls[0];
    assert_eq!(
        (call.msid.as_deref(), call.attempts.len()),
        (Some("0491570158"), 0)
    );
}

#[test]
fn a_retry_that_is_skipped_because_of_earlier_calls_fails_and_is_not_played_again() {
    let mut history = after_both_failed();
    // The GMLC now avoids the primary, and so has nowhere to retry.
    history
        .load_builtin(3700, "both-503")
        .first_play(3700, CAROL)
        .answered(3730, Secondary, 503)
        .settle(7300);
    assert_eq!(history.doubt(), None);
    history.stop_and_assert_verdict("fail no-failover");
}

#[test]
fn a_missing_call_is_waited_for_and_one_that_comes_later_still_is_no_failure() {
    let mut history = after_both_failed();
    history
        .load_builtin(3700, "healthy")
        .first_play(3700, CAROL);
    let is_over = |elapsed| {
        let wait = WaitProgress {
            now: ms(3700 + elapsed),
            elapsed: ms(elapsed),
            attempt_is_open: false,
            quiet_for: ms(elapsed),
            settle: ms(50),
            calls: 1,
            may_end_early: false,
        };
        history.judge.is_launch_over(ServiceId::Push, &wait)
    };
    assert_eq!([5999, 6000].map(is_over), [false, true]);
    history.settle(9700).answered(10_000, Primary, 200);
    history.stop_and_assert_verdict("pass late-first-attempt");
}

#[test]
fn a_command_that_has_never_delivered_is_not_said_to_drop_calls() {
    let mut history = History::planned_run();
    history
        .load_builtin(0, "healthy")
        .first_play(0, ALICE)
        .settle(7000);
    history.stop_and_assert_verdict("inconclusive not-exercised");
}

#[test]
fn no_attempt_at_two_refusing_servers_fails_because_a_refusal_would_have_been_seen() {
    let mut history = History::after_healthy_call(&[]);
    history
        .load_builtin(100, "both-refuse")
        .first_play(100, BOB)
        .settle(6200);
    history.stop_and_assert_verdict("fail no-attempt");
}

#[test]
fn a_call_that_is_lost_after_health_checks_met_a_fault_draws_a_warning_once_a_rest_has_helped() {
    let mut history = History::after_healthy_call(&[1100, 1500, 3400, 4000, 5000]);
    history
        .load_builtin(5000, "fig09")
        .first_play(5000, BOB)
        .refused(5030, Primary)
        .answered(5031, Secondary, 200)
        .settle(8600);
    history
        .load_builtin(8600, "healthy")
        .first_play(8600, CAROL)
        .settle(14_700);
    assert_eq!(history.doubt(), Some(Doubt::NoCall));
    history
        .play_again(21_000, DAVE)
        .answered(21_030, Primary, 200)
        .settle(24_600);
    history.stop_and_assert_verdict("pass lost-while-recovering");
}

#[test]
fn under_serve_a_call_that_the_pages_gmlc_drops_fails_and_is_lost() {
    let dropped = EventKind::Dropped {
        msid: BOB.into(),
        reason: "its circuit breaker is open".into(),
    };
    let mut history = History::serve(Recommended);
    history.answered(0, Primary, 200).at(500, dropped);
    let verdict = history.stop_and_assert_verdict("fail no-attempt");
    let calls = &verdict.scenarios[0].calls;
    assert_eq!(
        Vec::from_iter(calls.iter().map(|it| it.delivered)),
        [true, false]
    );
    assert_eq!(
        calls[1].msid,
        crate::verdict::location::subscriber_key(BOB).map(Into::into)
    );
    assert_eq!(verdict.summary.totals.lost, 1);
}
