//! A refused connection does not show which call made it, so refusals are shared among the calls.

use super::*;

const THREE_REFUSED: &str = "{count: 3, every: 0s, primary: refuse}";

#[test]
fn refusals_are_shared_among_overlapping_calls_and_spare_ones_never_fail_them() {
    for (refusals, expected) in [(3, "pass"), (5, "pass unattributed")] {
        let mut history = recommended(THREE_REFUSED);
        history.place(1000, 2).place(1000, 3).place(1000, 4);
        for _ in 0..refusals {
            history.refused(1010, Primary);
        }
        for call in [4, 2, 3] {
            history.of(call).answered(1020, Secondary, 200);
        }
        assert_eq!(attempt_counts(&history.assert_verdict(expected)), [2, 2, 2]);
    }
}

#[test]
fn a_number_that_never_reaches_the_healthy_server_fails_whoever_was_refused() {
    let mut history = recommended(THREE_REFUSED);
    history
        .probe(1000, Secondary)
        .place(1000, 2)
        .place(1000, 3)
        .place(1000, 4);
    history
        .refused(1010, Primary)
        .refused(1010, Primary)
        .refused(1010, Primary)
        .refused(1500, Primary);
    history
        .of(2)
        .answered(1520, Secondary, 200)
        .of(4)
        .answered(1520, Secondary, 200);
    let verdict = history.assert_verdict("fail no-failover");
    let grades = Vec::from_iter(verdict.scenarios[0].calls.iter().map(|call| call.verdict));
    assert_eq!(grades, [Grade::Pass, Grade::Pass, Grade::Fail, Grade::Pass]);
}

#[test]
fn a_refusal_that_nothing_follows_goes_to_the_call_placed_last_before_it() {
    let mut history = recommended(THREE_REFUSED);
    history
        .place(1000, 2)
        .place(2000, 3)
        .refused(2010, Primary)
        .place(3000, 4);
    assert_eq!(
        attempt_counts(&history.assert_verdict("fail no-failover no-attempt")),
        [0, 1, 0]
    );
}

#[test]
fn the_alternate_process_needs_two_refusals_for_each_call() {
    for (refusals, expected) in [(6, "pass"), (5, "fail no-failover")] {
        let mut history = History::many(THREE_REFUSED, Alternate, None);
        history.place(1000, 2).place(1000, 3).place(1000, 4);
        for _ in 0..refusals {
            history.refused(1010, Primary);
        }
        history.assert_verdict(expected);
    }
}

#[test]
fn under_either_process_a_dropped_call_does_not_pass_on_the_refusals_of_others() {
    // Health checks may leave two refusals to spare. A later call shows where the GMLC retries.
    for (checks, later_retry, expected) in [
        (0, Some(Secondary), "fail no-attempt"),
        (2, Some(Secondary), "fail no-failover"),
        (2, Some(Primary), "pass"),
        (0, None, "inconclusive ambiguous"),
        (2, None, "inconclusive ambiguous"),
    ] {
        let mut history =
            History::many(&format!("{THREE_REFUSED}, {{primary: 503}}"), Either, None);
        history.probe(1000, Secondary).place(1000, 2);
        for call in [3, 4] {
            let t = 1000 * call as u64;
            history
                .place(t, call)
                .refused(t, Primary)
                .answered(t, Secondary, 200);
        }
        for _ in 0..checks {
            history.refused(5000, Primary);
        }
        if let Some(server) = later_retry {
            history
                .group(9000, 2)
                .place(9000, 5)
                .answered(9000, Primary, 503)
                .answered(9000, server, 503);
        }
        history.assert_verdict(expected);
    }
}

#[test]
fn a_report_long_after_the_only_refusal_is_late_unless_the_gmlc_makes_probes() {
    for (failover, has_probes, expected) in [
        (Recommended, false, "fail late-failover"),
        (Either, false, "fail late-failover"),
        (
            Recommended,
            true,
            "inconclusive late-first-attempt not-exercised",
        ),
    ] {
        let mut history = History::many("{primary: refuse}", failover, None);
        if has_probes {
            history.probe(1000, Secondary);
        }
        history
            .place(1000, 2)
            .refused(1010, Primary)
            .answered(5000, Secondary, 200);
        history.assert_verdict(expected);
    }
}

#[test]
fn a_refusal_goes_to_the_call_that_needs_it_and_not_to_a_delivered_one() {
    // Call 2 began at the secondary. Call 3 was refused by both servers.
    let mut history = History::many(
        "{count: 2, every: 0s, primary: refuse, secondary: {random: [refuse, ok]}}",
        Either,
        None,
    );
    history.place(1000, 2).place(1000, 3);
    history.refused(1010, Primary).refused(1011, Secondary);
    history.of(2).answered(1020, Secondary, 200);
    assert_eq!(attempt_counts(&history.assert_verdict("pass")), [1, 2]);
}

#[test]
fn a_call_is_judged_by_what_its_attempts_met_and_not_by_the_phase_that_it_was_placed_in() {
    let secondary = "{phases: [{for: 500ms, do: ok}, {for: 10s, do: refuse}]}";
    let groups = format!("{{primary: 503}}, {{primary: blackhole, secondary: {secondary}}}");
    let mut history = History::many(&groups, Either, None);
    history
        .place(1000, 2)
        .answered(1000, Primary, 503)
        .answered(1000, Secondary, 200);
    history.group(2000, 2).place(2000, 3);
    history.intercept(2000, Primary, Some(FaultKind::Blackhole));
    history.refused(5000, Secondary).assert_verdict("pass");
}

#[test]
fn two_refusals_make_a_correct_call_only_within_three_seconds_and_at_the_right_servers() {
    for (gap, server, expected) in [
        (3250, Secondary, "pass"),
        (3251, Secondary, "fail late-failover"),
        (1, Primary, "fail wrong-server"),
    ] {
        let mut history = recommended("{count: 2, primary: refuse, secondary: refuse}");
        history
            .place(1000, 2)
            .refused(1000, Primary)
            .refused(1000 + gap, server);
        history
            .place(4300, 3)
            .refused(4300, Primary)
            .refused(4300, Secondary);
        let verdict = history.assert_verdict(expected);
        assert_eq!(verdict.scenarios[0].calls[2].verdict, Grade::Pass);
    }
}

#[test]
fn a_dropped_call_does_not_pass_on_the_refusals_of_much_later_calls() {
    let mut history = History::many(
        "{count: 3, primary: {random: [refuse, ok]}}",
        Alternate,
        None,
    );
    history.place(1000, 2);
    for (t, call) in [(7000, 3), (7010, 4)] {
        history
            .place(t, call)
            .refused(t, Primary)
            .answered(t, Primary, 200);
    }
    history.assert_verdict("inconclusive ambiguous");
}

#[test]
fn a_connect_that_never_times_out_fails_if_a_call_needs_it() {
    let mut history = recommended("{primary: 503, secondary: blackhole}");
    history.place(1000, 2).answered(1000, Primary, 503);
    history.intercept(1000, Secondary, Some(FaultKind::Blackhole));
    let attempt = history.attempts;
    history.at(8000, EventKind::SynRepeated { attempt });
    history.assert_verdict("fail session-too-long");
}

#[test]
fn health_checks_alone_do_not_pass_a_command_that_has_never_sent_a_report() {
    let mut history = History::planned_run();
    history.load_groups("{primary: refuse, secondary: refuse}", Recommended, true);
    history.probe(0, Primary).group(0, 0).place(0, 1);
    history.refused(500, Primary).refused(500, Secondary);
    history.assert_verdict("inconclusive ambiguous");
}

#[test]
fn a_group_goes_on_while_a_refusal_may_be_a_delivered_calls() {
    let groups = "{count: 2, every: 0s, primary: {random: [refuse, ok]}}";
    let mut history = History::many(groups, Alternate, None);
    history.place(1000, 2).place(1000, 3);
    history.refused(1010, Primary).refused(1010, Primary);
    history.of(2).answered(1011, Primary, 200);
    let may_go_on = |t| {
        history
            .judge
            .calls_in_progress(ServiceId::Push, ms(t))
            .may_go_on
    };
    assert_eq!(history.stage(1020, 3), CallStage::Over);
    assert_eq!([1020, 7300].map(may_go_on), [true, false]);
}

#[test]
fn of_overlapping_calls_the_one_with_no_refusal_beside_its_report_is_blamed() {
    let mut history = recommended("{count: 3, every: 700ms, primary: 503, secondary: refuse}");
    history.place(1000, 2).answered(1000, Primary, 503);
    for (t, call) in [(1700, 3), (2400, 4)] {
        history
            .place(t, call)
            .answered(t, Primary, 503)
            .refused(t + 1, Secondary);
    }
    let verdict = history.assert_verdict("fail no-failover");
    let grades = Vec::from_iter(verdict.scenarios[0].calls.iter().map(|call| call.verdict));
    assert_eq!(grades, [Grade::Pass, Grade::Fail, Grade::Pass, Grade::Pass]);
}

#[test]
fn a_group_goes_on_while_a_call_may_still_retry_after_a_redirect() {
    let mut history = recommended("{primary: 302, secondary: refuse}");
    history.place(1000, 2).answered(1000, Primary, 302);
    let may_go_on = |t| {
        history
            .judge
            .calls_in_progress(ServiceId::Push, ms(t))
            .may_go_on
    };
    assert_eq!([4250, 4251].map(may_go_on), [true, false]);
}

#[test]
fn refusals_that_may_be_health_checks_do_not_end_a_group() {
    let mut history = recommended("{primary: refuse, secondary: refuse}");
    history.probe(1000, Primary).place(1000, 2);
    history.refused(1010, Primary).refused(1010, Secondary);
    let may_go_on = |t| {
        history
            .judge
            .calls_in_progress(ServiceId::Push, ms(t))
            .may_go_on
    };
    assert_eq!([1020, 7300].map(may_go_on), [true, false]);
}
