//! Reports that carry another number than the one that the command was given.

use super::*;
use crate::{report::terminal, verdict::Rule};

/// Two calls that were given `given` and `expected`, and that failed over from `sent`.
fn verdict_on(given: &str, expected: &[&str], sent: &str) -> Verdict {
    let mut history = History::planned_run();
    for t in [0, 10_000] {
        let launched = EventKind::Launched {
            msid: given.into(),
            play: Some(LaunchOptions {
                expected: expected.iter().map(|it| it.to_string()).collect(),
                ..LaunchOptions::default()
            }),
        };
        history.load_builtin(t, "fig11").at(t, launched);
        history.set_subscriber(sent).answered(t, Primary, 503);
        history.answered(t, Secondary, 200).settle(t + 4000);
    }
    history.stop(20_000)
}

#[test]
fn another_number_is_noted_once_and_the_caller_is_not_said_to_be_found() {
    for sent in [BOB, &format!("0{ALICE}")] {
        let verdict = verdict_on(ALICE, &[], sent);
        assert_eq!(verdict.verdict, Grade::Pass);
        let [note] = verdict.notes.as_slice() else {
            panic!("{:?}", verdict.notes)
        };
        assert!(note.contains(&format!("{sent}, but ECLIPS_MSID was {ALICE}")));
        assert!(!verdict.summary.tested.contains(Rule::WrongSubscriber));
        assert_eq!(verdict.summary.found_in_time, 0);
        let text = terminal::whole(&verdict);
        assert!(!text.contains("would have found") && !text.contains("too late"));
    }
}

#[test]
fn the_given_number_in_any_form_and_a_named_or_unknown_one_need_no_note() {
    for (given, expected, sent) in [
        (ALICE, &[][..], "0491570156"),
        (ALICE, &[BOB], BOB),
        ("", &[], BOB),
    ] {
        let verdict = verdict_on(given, expected, sent);
        assert_eq!(verdict.notes, [""; 0]);
        assert!(verdict.summary.tested.contains(Rule::WrongSubscriber));
        assert_eq!(verdict.summary.found_in_time, 2);
    }
}

#[test]
fn a_number_that_is_not_the_expected_one_fails_and_is_not_found() {
    for (expected, sent, notes) in [(ALICE, BOB, 1), (BOB, ALICE, 0)] {
        let verdict = verdict_on(ALICE, &[expected], sent);
        assert_eq!(grade_and_rules(&verdict), "fail wrong-subscriber");
        assert_eq!(verdict.summary.found_in_time, 0);
        assert_eq!(verdict.notes.len(), notes);
    }
}

#[test]
fn a_fixed_number_that_one_call_happens_to_be_given_does_not_test_the_rule() {
    let mut history = History::planned_run();
    for (t, given) in [(0, BOB), (10_000, ALICE)] {
        history.load_builtin(t, "fig11").first_play(t, given);
        history.set_subscriber(ALICE).answered(t, Primary, 503);
        history.answered(t, Secondary, 200).settle(t + 4000);
    }
    let verdict = history.stop_and_assert_verdict("pass");
    assert!(!verdict.summary.tested.contains(Rule::WrongSubscriber));
}
