//! Each failover rule, tested on both sides of its limit.

use super::*;

#[test]
fn the_six_figures_pass_under_run_and_serve() {
    for start in [History::run, History::serve] {
        for (process, retry) in [
            (Recommended, Secondary),
            (Alternate, Primary),
            (Either, Secondary),
            (Either, Primary),
        ] {
            start(process)
                .refused(0, Primary)
                .answered(1, retry, 200)
                .assert_verdict("pass");
            start(process)
                .answered(0, Primary, 503)
                .answered(1, retry, 200)
                .assert_verdict("pass");
            start(process)
                .unanswered(0, Primary)
                .sender_gives_up(3000)
                .answered(3001, retry, 200)
                .assert_verdict("pass");
        }
    }
}

#[test]
fn a_failed_attempt_must_be_retried() {
    History::run(Recommended)
        .refused(0, Primary)
        .assert_verdict("fail no-failover");
    History::run(Recommended)
        .answered(0, Primary, 599)
        .assert_verdict("fail no-failover");
    let verdict = History::serve(Alternate)
        .unanswered(0, Primary)
        .sender_gives_up(3000)
        .assert_verdict("fail no-failover");
    assert_eq!(verdict.scenarios[0].calls[0].findings[0].clause, "3.4.2");
}

#[test]
fn a_404_or_204_may_be_retried_or_not() {
    History::run(Recommended)
        .answered(0, Primary, 404)
        .assert_verdict("pass");
    History::run(Recommended)
        .answered(0, Primary, 404)
        .answered(1, Secondary, 200)
        .assert_verdict("pass");
    History::run(Recommended)
        .answered(0, Primary, 204)
        .answered(1, Primary, 200)
        .assert_verdict("pass");
}

#[test]
fn the_retry_must_go_to_the_server_that_the_process_names() {
    for start in [History::run, History::serve] {
        start(Recommended)
            .answered(0, Primary, 503)
            .answered(1, Primary, 200)
            .assert_verdict("fail wrong-server");
        start(Alternate)
            .refused(0, Primary)
            .answered(1, Secondary, 200)
            .assert_verdict("fail wrong-server");
        start(Recommended)
            .refused(0, Primary)
            .refused(1, Primary)
            .assert_verdict("fail wrong-server");
    }
}

#[test]
fn the_retry_has_three_seconds_and_the_tolerance() {
    for start in [History::run, History::serve] {
        start(Recommended)
            .refused(0, Primary)
            .answered(3250, Secondary, 200)
            .assert_verdict("pass");
        start(Recommended)
            .refused(0, Primary)
            .answered(3251, Secondary, 200)
            .assert_verdict("fail late-failover");
    }
}

#[test]
fn an_attempt_on_a_warm_connection_starts_at_its_first_byte() {
    let first_on_connection_opened_at = |opened: u64| {
        let mut history = History::serve(Recommended);
        history.request(1000, Primary, |request| {
            request.origin.opened = ms(opened);
            request.usable = Some(ms(opened));
        });
        history
            .sender_gives_up(4100)
            .answered(4100, Secondary, 200)
            .final_verdict()
    };
    assert_eq!(grade_and_rules(&first_on_connection_opened_at(0)), "pass");
    assert_eq!(
        grade_and_rules(&first_on_connection_opened_at(800)),
        "pass connect-not-counted"
    );
}

#[test]
fn a_timeout_that_leaves_out_the_connect_passes_with_a_warning() {
    for start in [History::run, History::serve] {
        let check = |sent, gave_up_at, expected| {
            start(Recommended)
                .slowly_accepted(0, sent, Primary)
                .sender_gives_up(gave_up_at)
                .answered(gave_up_at, Secondary, 200)
                .assert_verdict(expected);
        };
        check(2000, 3250, "pass");
        check(2000, 3251, "pass connect-not-counted");
        check(2000, 5250, "pass connect-not-counted");
        check(2000, 5251, "fail late-failover");
        check(3300, 5000, "fail late-failover");
        check(2000, 2700, "pass early-failover");
    }
}

#[test]
fn the_session_limit_may_leave_out_the_time_of_each_connect() {
    for (gave_up_at, expected) in [
        (10_250, "pass connect-not-counted"),
        (10_251, "fail session-too-long connect-not-counted"),
    ] {
        let mut history = History::run(Recommended);
        history
            .slowly_accepted(0, 2000, Primary)
            .sender_gives_up(5000);
        history
            .slowly_accepted(5000, 7000, Secondary)
            .sender_gives_up(gave_up_at)
            .assert_verdict(expected);
    }
}

#[test]
fn a_200_within_three_seconds_of_sending_the_report_counts_as_delivery() {
    let verdict = History::run(Recommended)
        .slowly_accepted(0, 2000, Primary)
        .end(4000, Ending::answered(200))
        .assert_verdict("pass connect-not-counted");
    assert_eq!(verdict.summary.delivered, 1);
}

#[test]
fn the_second_attempt_has_three_seconds_of_its_own() {
    let held_until = |t| {
        grade_and_rules(
            &History::run(Alternate)
                .answered(0, Primary, 503)
                .unanswered(0, Primary)
                .sender_gives_up(t)
                .final_verdict(),
        )
    };
    assert_eq!(
        [3250, 3251, 6251].map(held_until),
        ["pass", "pass long-second-attempt", "fail session-too-long"]
    );
}

#[test]
fn a_late_retry_is_explained_only_by_what_the_server_saw() {
    let cause = |history: &mut History, retry_at| {
        first_finding_message(
            &history
                .answered(retry_at, Secondary, 200)
                .assert_verdict("fail late-failover"),
        )
        .to_owned()
    };
    let told_to_wait = |seconds| {
        let mut history = History::run(Recommended);
        history.unanswered(0, Primary).end(
            0,
            Ending {
                retry_after: Some(seconds),
                ..Ending::answered(503)
            },
        );
        history
    };
    assert!(cause(&mut told_to_wait(5), 5000).contains("5 s that the Retry-After header"));
    assert!(cause(&mut told_to_wait(60), 5000).contains("paused for 5 s between"));
    assert!(
        cause(
            History::run(Recommended)
                .unanswered(0, Primary)
                .sender_gives_up(4000),
            4000
        )
        .contains("waited 4 s for the first attempt.")
    );
}

#[test]
fn two_failures_pass_undelivered_and_a_third_attempt_fails() {
    let verdict = History::run(Recommended)
        .answered(0, Primary, 503)
        .refused(1, Secondary)
        .assert_verdict("pass");
    assert!(!verdict.scenarios[0].calls[0].delivered);
    History::run(Alternate)
        .refused(0, Primary)
        .refused(1, Primary)
        .refused(2, Primary)
        .assert_verdict("fail too-many-attempts");
    History::serve(Recommended)
        .answered(0, Primary, 503)
        .refused(1, Secondary)
        .answered(2, Primary, 503)
        .assert_verdict("fail too-many-attempts");
}

#[test]
fn a_retry_after_a_200_fails() {
    History::serve(Recommended)
        .answered(0, Primary, 200)
        .answered(1, Secondary, 200)
        .assert_verdict("fail needless-retry");
    History::run(Recommended)
        .answered(0, Primary, 200)
        .answered(2000, Secondary, 200)
        .assert_verdict("fail needless-retry");
}

#[test]
fn a_200_near_the_limit_may_or_may_not_have_been_seen() {
    let answered_at = |t| {
        let mut history = History::run(Recommended);
        history
            .ok_due_after(0, Primary, t)
            .end(t, Ending::answered(200));
        history
    };
    answered_at(2900)
        .answered(3000, Secondary, 200)
        .assert_verdict("pass");
    answered_at(3200).assert_verdict("pass");
    let late = answered_at(4000).assert_verdict("fail no-failover");
    assert_eq!(
        (
            late.summary.delivered,
            late.summary.stored_late,
            late.summary.found_in_time
        ),
        (0, 1, 1)
    );
    let text = crate::report::terminal::whole(&late);
    assert!(text.contains("stored, but the 200 came after") && !text.contains("not delivered"));
}

#[test]
fn no_attempt_waits_past_six_seconds() {
    History::run(Recommended)
        .unanswered(0, Primary)
        .sender_gives_up(3000)
        .unanswered(3000, Secondary)
        .sender_gives_up(6250)
        .assert_verdict("pass");
    History::run(Recommended)
        .unanswered(0, Primary)
        .sender_gives_up(3000)
        .unanswered(3000, Secondary)
        .sender_gives_up(6251)
        .assert_verdict("fail session-too-long");
    History::run(Recommended)
        .unanswered(0, Primary)
        .answered(3000, Secondary, 200)
        .assert_verdict("fail session-too-long");
}

#[test]
fn a_dropped_attempt_counts_as_waiting_only_until_its_last_syn() {
    let last_syn_at = |t| {
        let mut history = History::run(Recommended);
        history
            .refused(0, Primary)
            .intercept(1, Secondary, Some(FaultKind::Blackhole))
            .at(t, EventKind::SynRepeated { attempt: 2 });
        grade_and_rules(
            &history
                .end(12_000, Ending::new(Outcome::Dropped, Party::Unseen))
                .final_verdict(),
        )
    };
    assert_eq!(
        [last_syn_at(3001), last_syn_at(7001)],
        ["pass", "fail session-too-long"]
    );
}

#[test]
fn giving_up_early_fails_only_if_a_200_was_coming() {
    History::run(Recommended)
        .ok_due_after(0, Primary, 2000)
        .sender_gives_up(1000)
        .answered(1000, Secondary, 200)
        .assert_verdict("fail abandoned-attempt");
    History::run(Recommended)
        .ok_due_after(0, Primary, 4000)
        .sender_gives_up(1000)
        .answered(1000, Secondary, 200)
        .assert_verdict("pass early-failover");
    History::run(Recommended)
        .intercept(0, Primary, Some(FaultKind::Blackhole))
        .answered(500, Secondary, 200)
        .assert_verdict("pass");
    let mut hedged = History::serve(Recommended);
    hedged
        .ok_due_after(0, Primary, 2000)
        .answered(500, Secondary, 200)
        .at(
            2000,
            EventKind::Ended(Ended {
                attempt: 1,
                ending: Ending::answered(200),
            }),
        );
    hedged.assert_verdict("fail abandoned-attempt");
}

#[test]
fn giving_up_early_breaks_d_1_2_on_the_first_attempt_and_table_7_on_the_second() {
    let clause = |verdict: Verdict| verdict.scenarios[0].calls[0].findings[0].clause;
    for (ok_after, expected) in [
        (2000, "fail abandoned-attempt"),
        (4000, "pass early-failover"),
    ] {
        let first = History::run(Recommended)
            .ok_due_after(0, Primary, ok_after)
            .sender_gives_up(1000)
            .answered(1000, Secondary, 200)
            .assert_verdict(expected);
        assert_eq!(clause(first), "D.1.2");
        let second = History::run(Recommended)
            .answered(0, Primary, 503)
            .ok_due_after(1, Secondary, ok_after)
            .sender_gives_up(1000)
            .assert_verdict(expected);
        assert_eq!(clause(second), "Table 7");
    }
}

#[test]
fn strict_makes_warnings_fail() {
    let mut history = History::with_header(Recommended, |header| header.settings.strict = true);
    history
        .unanswered(0, Primary)
        .sender_gives_up(2000)
        .answered(2000, Secondary, 200)
        .assert_verdict("fail early-failover");
}

#[test]
fn a_scenario_whose_fault_was_not_met_is_inconclusive() {
    History::serve(Either).assert_verdict("inconclusive not-exercised");
    History::run(Either)
        .probe(0, Primary)
        .assert_verdict("inconclusive not-exercised");
    let mut history = History::serve(Either);
    history
        .at(
            0,
            EventKind::Reset {
                programme: None,
                subject: None,
            },
        )
        .at(
            0,
            EventKind::ScenarioLoaded(ScenarioLoaded {
                has_faults: true,
                ..ScenarioLoaded::default()
            }),
        );
    let verdict = history
        .answered(0, Secondary, 200)
        .assert_verdict("inconclusive not-exercised");
    assert!(first_finding_message(&verdict).contains("--roles first-contact"));
}

#[test]
fn timing_is_not_judged_while_the_simulator_lagged() {
    let lagged = |since| EventKind::Lagged {
        since_us: ms(since),
    };
    History::serve(Either)
        .answered(0, Primary, 503)
        .at(9000, lagged(10))
        .answered(9000, Secondary, 200)
        .assert_verdict("inconclusive ambiguous");
    History::serve(Either)
        .at(1000, lagged(0))
        .answered(1001, Primary, 200)
        .assert_verdict("inconclusive ambiguous");
    History::serve(Either)
        .answered(0, Primary, 200)
        .at(2000, lagged(1000))
        .assert_verdict("pass");
    History::serve(Either)
        .answered(0, Primary, 503)
        .at(200, lagged(0))
        .answered(200, Secondary, 200)
        .assert_verdict("pass");
    History::serve(Either)
        .answered(0, Primary, 200)
        .at(
            9,
            EventKind::Lost {
                since_us: ms(9),
                cause: "x".into(),
            },
        )
        .assert_verdict("inconclusive ambiguous");
}
