//! When the next scenario may begin while attempts may still come for the last.

use super::*;
use crate::services::common::WaitProgress;

const CAROL: &str = "61491570158";

/// The second launch of a run, whose first call came from the number that it was given.
fn second_launch(scenario: &str) -> History {
    let mut history = History::after_healthy_call(&[]);
    history.load_builtin(100, scenario).first_play(100, BOB);
    history
}

/// Whether the launch is over 200 ms after its last event, with `--settle 3500ms`.
fn ends_early(history: &History) -> bool {
    let wait = WaitProgress {
        now: ms(history.last_event_time() + 200),
        elapsed: ms(200),
        attempt_is_open: history.judge.is_waiting(),
        quiet_for: ms(200),
        settle: ms(3500),
        calls: 1,
        may_end_early: true,
    };
    history.judge.is_launch_over(ServiceId::Push, &wait)
}

#[test]
fn a_launch_ends_early_only_once_its_call_is_over() {
    let mut history = second_launch("both-silent");
    assert!(!ends_early(&history));
    assert!(!ends_early(history.answered(110, Primary, 503)));
    assert!(!ends_early(history.unanswered(120, Secondary)));
    assert!(ends_early(history.sender_gives_up(3120)));
}

#[test]
fn the_whole_wait_is_kept_until_the_gmlc_is_known_to_use_the_numbers_given() {
    let mut first = History::planned_run();
    assert!(!ends_early(
        first
            .load_builtin(0, "healthy")
            .first_play(0, ALICE)
            .answered(10, Primary, 200)
    ));
    assert!(ends_early(
        second_launch("healthy").answered(110, Primary, 200)
    ));
    assert!(!ends_early(
        second_launch("healthy")
            .set_subscriber(ALICE)
            .answered(110, Primary, 200)
    ));
}

#[test]
fn the_whole_wait_is_kept_after_a_refusal_that_may_have_met_a_probe() {
    let mut history = second_launch("fig09");
    assert!(ends_early(
        history.refused(110, Primary).answered(111, Secondary, 200)
    ));
    assert!(!ends_early(history.probe(112, Secondary)));
}

#[test]
fn a_third_attempt_during_the_next_scenario_fails_its_own() {
    let mut history = second_launch("both-503");
    history
        .answered(110, Primary, 503)
        .answered(111, Secondary, 503)
        .settle(220);
    history
        .load_builtin(220, "fig11")
        .first_play(220, CAROL)
        .answered(230, Primary, 503);
    history.set_subscriber(BOB).answered(231, Primary, 200);
    history
        .set_subscriber(CAROL)
        .answered(232, Secondary, 200)
        .settle(4000);
    let verdict = history.stop_and_assert_verdict("fail too-many-attempts");
    let grades = Vec::from_iter(verdict.scenarios.iter().map(|scenario| scenario.verdict));
    assert_eq!(grades, [Grade::Pass, Grade::Fail, Grade::Pass]);
}
