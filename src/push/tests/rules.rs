//! Each rule on failover, on both sides of its limit.

use super::*;
use crate::verdict::{Rule, Standard};

#[test]
fn the_six_figures_pass_under_run_and_serve() {
    for start in [History::run, History::serve] {
        for (process, retry) in [(Recommended, S), (Alternate, P), (Either, S), (Either, P)] {
            start(process)
                .refused(0, P)
                .answered(1, retry, 200)
                .gives("pass");
            start(process)
                .answered(0, P, 503)
                .answered(1, retry, 200)
                .gives("pass");
            start(process)
                .hangs(0, P)
                .leaves(3000)
                .answered(3001, retry, 200)
                .gives("pass");
        }
    }
}

#[test]
fn a_failed_attempt_needs_a_second() {
    History::run(Recommended)
        .refused(0, P)
        .gives("fail no-failover");
    History::run(Recommended)
        .answered(0, P, 599)
        .gives("fail no-failover");
    let verdict = History::serve(Alternate)
        .hangs(0, P)
        .leaves(3000)
        .gives("fail no-failover");
    assert_eq!(verdict.scenarios[0].calls[0].findings[0].clause, "3.4.2");
}

#[test]
fn other_statuses_may_be_retried_or_not() {
    History::run(Recommended).answered(0, P, 404).gives("pass");
    History::run(Recommended)
        .answered(0, P, 404)
        .answered(1, S, 200)
        .gives("pass");
    History::run(Recommended)
        .answered(0, P, 204)
        .answered(1, P, 200)
        .gives("pass");
}

#[test]
fn the_process_names_the_server() {
    for start in [History::run, History::serve] {
        start(Recommended)
            .answered(0, P, 503)
            .answered(1, P, 200)
            .gives("fail wrong-server");
        start(Alternate)
            .refused(0, P)
            .answered(1, S, 200)
            .gives("fail wrong-server");
        start(Recommended)
            .refused(0, P)
            .refused(1, P)
            .gives("fail wrong-server");
    }
}

#[test]
fn the_retry_has_three_seconds_and_the_tolerance() {
    for start in [History::run, History::serve] {
        start(Recommended)
            .refused(0, P)
            .answered(3250, S, 200)
            .gives("pass");
        start(Recommended)
            .refused(0, P)
            .answered(3251, S, 200)
            .gives("fail late-failover");
    }
}

#[test]
fn an_attempt_on_a_warm_connection_starts_at_its_first_byte() {
    let first_on_connection_opened_at = |opened: u64| {
        let mut history = History::serve(Recommended);
        history.request(1000, P, |it| {
            (it.origin.opened, it.usable) = (ms(opened), Some(ms(opened)))
        });
        history.leaves(4100).answered(4100, S, 200).end_of_day()
    };
    assert_eq!(gist(&first_on_connection_opened_at(0)), "pass");
    assert_eq!(
        gist(&first_on_connection_opened_at(800)),
        "pass connect-not-counted"
    );
}

/// An attempt whose connect takes until `sent`, and whose report meets silence.
pub fn slowly_accepted(
    history: &mut History,
    start: u64,
    sent: u64,
    server: Server,
) -> &mut History {
    let attempt = history
        .intercept(start, server, Some(FaultKind::SlowAccept))
        .attempts;
    history
        .at(sent, EventKind::Admitted { attempt })
        .request(sent, server, |it| {
            (it.attempt, it.origin.opened) = (attempt, ms(start));
        })
}

#[test]
fn either_clock_will_do_and_the_lenient_one_alone_draws_a_warning() {
    for start in [History::run, History::serve] {
        let gives = |sent, left, expected| {
            slowly_accepted(&mut start(Recommended), 0, sent, P)
                .leaves(left)
                .answered(left, S, 200)
                .gives(expected);
        };
        gives(2000, 3250, "pass");
        gives(2000, 3251, "pass connect-not-counted");
        gives(2000, 5250, "pass connect-not-counted");
        gives(2000, 5251, "fail late-failover");
        gives(3300, 5000, "fail late-failover");
        gives(2000, 2700, "pass early-failover");
    }
}

#[test]
fn the_session_leaves_out_each_connect_too() {
    for (left, expected) in [
        (10_250, "pass connect-not-counted"),
        (10_251, "fail session-too-long connect-not-counted"),
    ] {
        let mut history = History::run(Recommended);
        slowly_accepted(&mut history, 0, 2000, P).leaves(5000);
        slowly_accepted(&mut history, 5000, 7000, S)
            .leaves(left)
            .gives(expected);
    }
}

#[test]
fn a_200_within_three_seconds_of_the_sending_delivers_but_need_not_be_waited_for() {
    let answered = || {
        let mut history = History::run(Recommended);
        slowly_accepted(&mut history, 0, 2000, P).end(4000, Ending::answered(200));
        history
    };
    assert_eq!(
        answered()
            .gives("pass connect-not-counted")
            .summary
            .delivered,
        1
    );
}

#[test]
fn the_second_attempt_has_three_seconds_of_its_own() {
    let held_until = |t| {
        gist(
            &History::run(Alternate)
                .answered(0, P, 503)
                .hangs(0, P)
                .leaves(t)
                .end_of_day(),
        )
    };
    assert_eq!(
        [3250, 3251, 6251].map(held_until),
        ["pass", "pass long-second-attempt", "fail session-too-long"]
    );
}

#[test]
fn a_late_retry_is_put_down_only_to_what_the_wire_shows() {
    let cause = |history: &mut History, retry_at| {
        first_message(
            &history
                .answered(retry_at, S, 200)
                .gives("fail late-failover"),
        )
        .to_owned()
    };
    let told_to_wait = |seconds| {
        let mut history = History::run(Recommended);
        history.hangs(0, P).end(
            0,
            Ending {
                retry_after: Some(seconds),
                ..Ending::answered(503)
            },
        );
        history
    };
    assert!(cause(&mut told_to_wait(5), 5000).contains("Retry-After of 5 s"));
    assert!(cause(&mut told_to_wait(60), 5000).ends_with("It paused for 5 s between the two."));
    assert!(
        cause(History::run(Recommended).hangs(0, P).leaves(4000), 4000)
            .ends_with("It waited 4 s for the first.")
    );
}

#[test]
fn two_failures_pass_undelivered_and_a_third_attempt_fails() {
    let verdict = History::run(Recommended)
        .answered(0, P, 503)
        .refused(1, S)
        .gives("pass");
    assert!(!verdict.scenarios[0].calls[0].delivered);
    History::run(Alternate)
        .refused(0, P)
        .refused(1, P)
        .refused(2, P)
        .gives("fail too-many-attempts");
    History::serve(Recommended)
        .answered(0, P, 503)
        .refused(1, S)
        .answered(2, P, 503)
        .gives("fail too-many-attempts");
}

#[test]
fn nothing_follows_a_success() {
    History::serve(Recommended)
        .answered(0, P, 200)
        .answered(1, S, 200)
        .gives("fail needless-retry");
    History::run(Recommended)
        .answered(0, P, 200)
        .answered(2000, S, 200)
        .gives("fail needless-retry");
}

#[test]
fn a_200_near_the_limit_may_or_may_not_have_been_seen() {
    let answered_at = |t| {
        let mut history = History::run(Recommended);
        history.ok_due(0, P, t).end(t, Ending::answered(200));
        history
    };
    answered_at(2900).answered(3000, S, 200).gives("pass");
    answered_at(3200).gives("pass");
    let late = answered_at(4000).gives("fail no-failover");
    assert_eq!(
        (
            late.summary.delivered,
            late.summary.stored_late,
            late.summary.found_in_time
        ),
        (0, 1, 1)
    );
    let text = crate::report::terminal::whole(&late);
    assert!(text.contains("stored, but its 200 came after") && !text.contains("not delivered"));
}

#[test]
fn no_attempt_waits_past_six_seconds() {
    History::run(Recommended)
        .hangs(0, P)
        .leaves(3000)
        .hangs(3000, S)
        .leaves(6250)
        .gives("pass");
    History::run(Recommended)
        .hangs(0, P)
        .leaves(3000)
        .hangs(3000, S)
        .leaves(6251)
        .gives("fail session-too-long");
    History::run(Recommended)
        .hangs(0, P)
        .answered(3000, S, 200)
        .gives("fail session-too-long");
}

#[test]
fn a_dropped_attempt_waits_only_while_its_syns_come() {
    let last_syn_at = |t| {
        let mut history = History::run(Recommended);
        history
            .refused(0, P)
            .intercept(1, S, Some(FaultKind::Blackhole))
            .at(t, EventKind::SynRepeated { attempt: 2 });
        gist(
            &history
                .end(12_000, Ending::new(Outcome::Dropped, Party::Unseen))
                .end_of_day(),
        )
    };
    assert_eq!(
        [last_syn_at(3001), last_syn_at(7001)],
        ["pass", "fail session-too-long"]
    );
}

#[test]
fn leaving_early_fails_only_if_a_200_was_coming() {
    History::run(Recommended)
        .ok_due(0, P, 2000)
        .leaves(1000)
        .answered(1000, S, 200)
        .gives("fail abandoned-attempt");
    History::run(Recommended)
        .ok_due(0, P, 4000)
        .leaves(1000)
        .answered(1000, S, 200)
        .gives("pass early-failover");
    History::run(Recommended)
        .intercept(0, P, Some(FaultKind::Blackhole))
        .answered(500, S, 200)
        .gives("pass");
    let mut hedged = History::serve(Recommended);
    hedged.ok_due(0, P, 2000).answered(500, S, 200).at(
        2000,
        EventKind::Ended(Ended {
            attempt: 1,
            ending: Ending::answered(200),
        }),
    );
    hedged.gives("fail abandoned-attempt");
}

#[test]
fn strict_makes_warnings_fail() {
    let mut history = History::with(Recommended, |header| header.settings.strict = true);
    history
        .hangs(0, P)
        .leaves(2000)
        .answered(2000, S, 200)
        .gives("fail early-failover");
}

#[test]
fn a_fault_must_be_met() {
    History::serve(Either).gives("inconclusive not-exercised");
    History::run(Either)
        .probe(0, P)
        .gives("inconclusive not-exercised");
    let mut history = History::serve(Either);
    history.at(0, EventKind::Reset { programme: None }).at(
        0,
        EventKind::Armed(Armed {
            has_faults: true,
            ..Armed::default()
        }),
    );
    let verdict = history
        .answered(0, S, 200)
        .gives("inconclusive not-exercised");
    assert!(first_message(&verdict).contains("--roles first-contact"));
}

#[test]
fn a_simulator_that_stood_still_does_not_judge_timing() {
    let lagged = |since| EventKind::Lagged {
        since_us: ms(since),
    };
    History::serve(Either)
        .answered(0, P, 503)
        .at(9000, lagged(10))
        .answered(9000, S, 200)
        .gives("inconclusive ambiguous");
    History::serve(Either)
        .at(1000, lagged(0))
        .answered(1001, P, 200)
        .gives("inconclusive ambiguous");
    History::serve(Either)
        .answered(0, P, 200)
        .at(2000, lagged(1000))
        .gives("pass");
    History::serve(Either)
        .answered(0, P, 503)
        .at(200, lagged(0))
        .answered(200, S, 200)
        .gives("pass");
    History::serve(Either)
        .answered(0, P, 200)
        .at(
            9,
            EventKind::Lost {
                since_us: ms(9),
                cause: "x".into(),
            },
        )
        .gives("inconclusive ambiguous");
}

#[test]
fn the_manual_lists_every_rule_as_the_table_has_it() {
    let manual = std::fs::read_to_string("docs/rules.md").unwrap();
    let row = |rule: &Rule| {
        format!(
            "| `{}` | {} | {} | {} |\n",
            rule.id(),
            rule.level().name(),
            match rule.standard() {
                Standard::Push => rule.clause().to_owned(),
                other => format!("{} {}", other.name(), rule.clause()).trim().into(),
            },
            rule.requirement()
        )
    };
    let table: String = Rule::ALL.iter().map(row).collect();
    assert!(
        manual.contains(&table),
        "docs/rules.md should hold:\n{table}"
    );
    for rule in Rule::ALL {
        assert_eq!(serde_json::to_value(rule).unwrap(), rule.id());
    }
}
