//! Scenarios with the key `calls`, under `run` and `serve`.

mod another_host;
mod causes;
mod failed_command;
mod left_out;
mod refusals;
mod search;
mod under_serve;

use proptest::prelude::*;

use super::*;
use crate::{
    scenario,
    services::{
        common::{CallStage, Doubt},
        push::FaultScope,
    },
    verdict::{Finding, Level, Rule, location::made_up_number},
};

impl History {
    /// A run that has loaded the scenario with these groups, after a first group of one call that
    /// was delivered. The next group is in force from 1 s.
    fn many(groups: &str, failover: Failover, sessions: Option<u32>) -> Self {
        let mut history = Self::without_scenario(|header| {
            header.planned_launches = 1;
            header.settings.sessions = sessions;
        });
        history.load_groups(&format!("{{}}, {groups}"), failover, true);
        history
            .group(0, 0)
            .place(0, 1)
            .answered(10, Primary, 200)
            .group(1000, 1);
        history
    }

    fn load_groups(&mut self, groups: &str, failover: Failover, on_launch: bool) -> &mut Self {
        let yaml = format!("failover: {}\ncalls: [{groups}]", failover.name());
        let scenario = scenario::parse(yaml.as_bytes(), "test").unwrap();
        self.at(
            self.last_event_time(),
            EventKind::ScenarioLoaded(ScenarioLoaded {
                on_launch,
                ..ScenarioLoaded::from(&scenario)
            }),
        )
    }

    /// The run moves on to the group with that index.
    pub fn group(&mut self, t: u64, group: usize) -> &mut Self {
        self.at(
            t,
            EventKind::Group(GroupReached {
                group,
                ..GroupReached::default()
            }),
        )
    }

    /// Places the call with that number. The next reports are its.
    fn place(&mut self, t: u64, call: usize) -> &mut Self {
        let msid = made_up_number(call);
        self.of(call).at(
            t,
            EventKind::Placed {
                msid,
                play: LaunchOptions::default(),
            },
        )
    }

    fn of(&mut self, call: usize) -> &mut Self {
        self.set_subscriber(&made_up_number(call))
    }

    fn stage(&self, t: u64, call: usize) -> CallStage {
        let in_progress = self.judge.calls_in_progress(ServiceId::Push, ms(t));
        in_progress.stage(&made_up_number(call))
    }
}

fn recommended(groups: &str) -> History {
    History::many(groups, Recommended, None)
}

/// How many attempts each call had, after the first call.
fn attempt_counts(verdict: &Verdict) -> Vec<usize> {
    verdict.scenarios[0].calls[1..]
        .iter()
        .map(|call| call.attempts.len())
        .collect()
}

/// The scenario's one finding under that rule.
#[track_caller]
fn merged(verdict: &Verdict, rule: Rule) -> (Option<u64>, String) {
    let findings = Vec::from_iter(
        verdict.scenarios[0]
            .findings
            .iter()
            .filter(|it| it.rule == rule),
    );
    assert_eq!(findings.len(), 1, "{findings:#?}");
    (findings[0].count, findings[0].message())
}

#[test]
fn a_call_with_no_attempt_fails_whatever_it_would_have_met() {
    for group in [
        "{}",
        "{primary: refuse, secondary: {slow-accept: 300ms}}",
        "{primary: refuse, secondary: blackhole}",
    ] {
        recommended(group)
            .place(1000, 2)
            .assert_verdict("fail no-attempt");
    }
}

#[test]
fn a_call_with_no_attempt_fails_once_the_gmlc_has_sent_even_if_nothing_was_delivered() {
    let mut history = History::planned_run();
    history.load_groups(
        "{count: 2, primary: 503, secondary: 503}",
        Recommended,
        true,
    );
    history
        .group(0, 0)
        .place(0, 1)
        .answered(0, Primary, 503)
        .answered(0, Secondary, 503);
    history.place(10, 2).assert_verdict("fail no-attempt");
}

#[test]
fn a_gmlc_that_may_not_accept_made_up_numbers_fails_only_once_one_has_come() {
    for (takes_the_next, expected) in [(false, "inconclusive ambiguous"), (true, "fail no-attempt")]
    {
        let mut history = History::after_healthy_call(&[]);
        history.load_groups("{}, {}", Recommended, true);
        history
            .group(100, 0)
            .place(100, 1)
            .group(7000, 1)
            .place(7000, 2);
        if takes_the_next {
            history.answered(7010, Primary, 200);
        }
        history.assert_verdict(expected);
    }
}

#[test]
fn a_gmlc_that_had_already_stopped_sending_is_not_excused_by_made_up_numbers() {
    let mut history = History::after_healthy_call(&[]);
    history
        .load_builtin(100, "healthy")
        .first_play(100, BOB)
        .settle(6100);
    history
        .load_groups("{}", Recommended, true)
        .group(6100, 0)
        .place(6100, 1);
    let verdict = history.assert_verdict("fail no-attempt");
    assert_eq!(verdict.scenarios[2].verdict, Grade::Fail);
}

#[test]
fn a_run_that_is_stopped_does_not_fail_the_calls_that_had_yet_to_begin() {
    let verdict = recommended("{}").place(1000, 2).stop(1500);
    assert_eq!(grade_and_rules(&verdict), "inconclusive ambiguous");
}

#[test]
fn a_call_is_over_once_a_correct_gmlc_would_have_finished_with_it() {
    let mut history = recommended("{count: 3, every: 0s, primary: refuse, secondary: 503}");
    history.place(1000, 2).place(1000, 3).place(1000, 4);
    assert_eq!(history.stage(1000, 2), CallStage::NotBegun);
    history.of(2).answered(1010, Secondary, 503);
    assert_eq!(
        [4260, 4261].map(|t| history.stage(t, 2)),
        [CallStage::Open, CallStage::Over]
    );
    history
        .refused(1020, Primary)
        .of(3)
        .unanswered(1030, Secondary);
    assert_eq!(history.stage(1030, 2), CallStage::Over);
    assert_eq!(
        [7280, 7281].map(|t| history.stage(t, 3)),
        [CallStage::Open, CallStage::Over]
    );
}

#[test]
fn a_syn_meets_the_step_for_a_retry_only_while_a_call_is_waiting_to_make_one() {
    let mut history = History::many("{count: 2, primary: [refuse, ok]}", Alternate, None);
    let earlier = |history: &History| history.position(Primary, None).earlier;
    assert_eq!(earlier(history.place(1000, 2)), 0);
    assert_eq!(earlier(history.refused(1010, Primary)), 1);
    assert_eq!(
        earlier(history.answered(1020, Primary, 200).place(1030, 3)),
        0
    );
}

#[test]
fn a_queued_report_counts_against_its_own_call_even_in_a_later_scenario() {
    let mut history = recommended("{primary: 503, secondary: 503}, {}");
    history
        .place(1000, 2)
        .answered(1010, Primary, 503)
        .answered(1020, Secondary, 503);
    history
        .group(1030, 2)
        .place(1030, 3)
        .answered(1040, Primary, 200)
        .settle(5000);
    history
        .load_builtin(5000, "both-503")
        .first_play(5000, ALICE)
        .answered(5010, Primary, 503)
        .answered(5020, Secondary, 503);
    let queued = http_post(&report(
        Trigger::Origination,
        &made_up_number(2),
        wall_clock(5030),
    ));
    assert_eq!(
        history.position(Primary, Some(&queued)).scope,
        FaultScope::Healthy
    );
    let verdict = history
        .of(2)
        .answered(5030, Primary, 200)
        .assert_verdict("fail too-many-attempts");
    assert_eq!(verdict.scenarios[1].verdict, Grade::Pass);
    let (_, message) = merged(&verdict, Rule::TooManyAttempts);
    assert!(
        message.contains("so check whether the GMLC queues failed reports"),
        "{message}"
    );
}

#[test]
fn the_calls_that_a_leak_loses_are_one_finding_with_its_history() {
    let mut history = recommended("{count: 120, primary: silent, secondary: 503}");
    for call in 2..122 {
        let t = call as u64 * 4000;
        history.place(t, call);
        if call <= 21 {
            history.unanswered(t, Primary).sender_gives_up(t + 3000);
        }
        history.answered(t + 3000, Secondary, if call <= 21 { 200 } else { 503 });
    }
    let verdict = history.assert_verdict("fail no-failover");
    let (count, message) = merged(&verdict, Rule::NoFailover);
    assert_eq!(count, Some(100));
    let expected = "100 of 121 calls failed in this way, starting with call 22. Calls 1 to 21 passed. \
        In each of them, the first attempt got 503 from the secondary. \
        Call 22: The first attempt got 503 from the secondary, and the GMLC made no second attempt. \
        The standard requires it to try the primary within 3 s. Before it came 1 call that got 200 \
        from the primary, and then 20 calls that got no answer from the primary and 200 from the \
        secondary. The GMLC handled the same fault in call 2, so this failure depends on history. \
        Run `eclips-sim shrink` on the journal to find the calls that cause it.";
    assert_eq!(message, expected);
}

#[test]
fn a_dropped_call_is_told_with_what_came_before_it_and_no_guess() {
    let mut history = recommended("{primary: 503, secondary: 503}, {count: 3}");
    history
        .place(1000, 2)
        .answered(1000, Primary, 503)
        .answered(1000, Secondary, 503);
    history
        .group(1010, 2)
        .place(1010, 3)
        .place(8000, 4)
        .place(16_000, 5)
        .answered(16_000, Primary, 200);
    let verdict = history.assert_verdict("fail no-attempt");
    let (count, message) = merged(&verdict, Rule::NoAttempt);
    assert_eq!(count, Some(2));
    assert!(
        message.contains("1 call that got 503 from the primary and 503 from the secondary."),
        "{message}"
    );
    assert!(!message.contains("Check whether"), "{message}");
}

/// Three calls are placed at once, and a GMLC with one connection holds each for that long.
fn one_at_a_time(held: u64, sessions: Option<u32>) -> History {
    let mut history = History::many(
        "{count: 3, every: 0s, primary: {status: 200, after: 2s}}",
        Recommended,
        sessions,
    );
    history.place(1000, 2).place(1000, 3).place(1000, 4);
    for turn in 0..3 {
        let t = 1000 + turn * held;
        history
            .of(2 + turn as usize)
            .ok_due_after(t, Primary, held)
            .end(t + held, Ending::answered(200));
    }
    history
}

#[test]
fn a_wait_of_over_three_seconds_behind_other_calls_fails_only_within_the_sessions_given() {
    one_at_a_time(1600, Some(3)).assert_verdict("pass");
    one_at_a_time(1700, Some(3)).assert_verdict("fail too-few-sessions");
    one_at_a_time(1700, None).assert_verdict("pass too-few-sessions");
    one_at_a_time(1700, Some(2)).assert_verdict("pass late-first-attempt");
}

#[test]
fn a_gmlc_that_is_slow_by_itself_does_not_have_too_few_sessions() {
    let mut history = History::many("{count: 2, every: 0s}", Recommended, Some(10));
    history
        .place(1000, 2)
        .place(1000, 3)
        .of(2)
        .answered(5000, Primary, 200)
        .of(3)
        .answered(5100, Primary, 200);
    history.assert_verdict("pass late-first-attempt");
}

#[test]
fn a_gmlc_with_its_own_number_is_judged_on_the_groups_that_do_not_overlap() {
    let mut history = History::planned_run();
    history.load_groups(
        "{count: 2, every: 0s}, {count: 2, primary: 503}",
        Recommended,
        true,
    );
    history
        .group(0, 0)
        .place(0, 1)
        .place(0, 2)
        .set_subscriber(ALICE)
        .answered(10, Primary, 200)
        .answered(11, Primary, 200);
    assert!(
        history
            .judge
            .planning_input(ServiceId::Push, ms(11))
            .has_own_number
    );
    history.group(6000, 1);
    for (t, call) in [(6000, 3), (6100, 4)] {
        history
            .place(t, call)
            .set_subscriber(ALICE)
            .answered(t, Primary, 503)
            .answered(t, Secondary, 200);
    }
    assert_eq!(history.assert_verdict("pass").summary.calls, 2);
}

#[test]
fn a_play_that_the_simulator_spoiled_gives_way_to_another_unless_a_call_failed() {
    for (retries, doubt, expected) in [
        (true, Some(Doubt::Lagged), "pass ambiguous"),
        (false, None, "fail no-failover ambiguous"),
    ] {
        let mut history = recommended("{count: 2, primary: 503}");
        history.place(1000, 2).answered(1000, Primary, 503);
        if retries {
            history.answered(1000, Secondary, 200);
        }
        history
            .place(5000, 3)
            .at(6000, EventKind::Lagged { since_us: ms(5000) });
        history
            .answered(6000, Primary, 503)
            .answered(6000, Secondary, 200)
            .settle(9000);
        assert_eq!(history.doubt(), doubt);
        history.at(
            9000,
            EventKind::Group(GroupReached {
                again: true,
                ..GroupReached::default()
            }),
        );
        history
            .group(9000, 1)
            .place(9000, 4)
            .answered(9000, Primary, 503)
            .answered(9000, Secondary, 200);
        history.assert_verdict(expected);
    }
}

#[test]
fn a_long_group_is_counted_whole_and_only_its_latest_calls_are_kept_open() {
    const CALLS: usize = 3500;
    let mut history = recommended("{count: 3500, every: 1ms, primary: refuse}");
    for call in 2..2 + CALLS {
        let t = 1000 + call as u64;
        history
            .place(t, call)
            .refused(t, Primary)
            .answered(t, Secondary, 200);
    }
    assert!(history.player.calls().placed.open().count() <= 1000);
    let summary = history.assert_verdict("pass").summary;
    assert_eq!(summary.delivered_on_second_attempt, CALLS as u64);
}

#[test]
fn only_a_gmlc_that_has_never_begun_at_the_primary_is_told_to_check_its_addresses() {
    for (earlier, is_told) in [(Primary, false), (Secondary, true)] {
        let mut history = History::planned_run();
        history.load_groups("{}", Recommended, true);
        history.group(0, 0).place(0, 1).answered(10, earlier, 200);
        history.settle(4000).load_builtin(4000, "fig11");
        history.first_play(4000, BOB).answered(4010, Secondary, 200);
        let verdict = history.assert_verdict("inconclusive not-exercised");
        let message = verdict.scenarios[1].findings[0].message();
        assert_eq!(message.contains("swapped"), is_told, "{message}");
        assert_eq!(message.contains("other calls at the primary"), !is_told);
    }
}

#[test]
fn delivery_runs_from_the_placing_and_a_group_gives_the_rate_that_it_reached() {
    let mut history = History::many("{count: 2, every: 100ms}", Failover::Recommended, None);
    history.place(1000, 2).answered(1400, Primary, 200);
    history.place(1500, 3).answered(2100, Primary, 200);
    let verdict = history.final_verdict();
    let scenario = &verdict.scenarios[0];
    let whole_ms = |ms: Option<f64>| ms.unwrap() as u64 / 10 * 10;
    let times = scenario.calls.iter().map(|call| whole_ms(call.delivery_ms));
    assert_eq!(Vec::from_iter(times), [10, 400, 600]);
    assert_eq!(whole_ms(scenario.summary.delivery_ms.map(|it| it.p50)), 400);
    let group = &scenario.outage.as_ref().unwrap().groups[1];
    assert_eq!(whole_ms(group.totals.longest_delivery_ms), 600);
    assert_eq!(
        group.rate.map(|it| (it.asked, it.reached)),
        Some((10.0, 2.0))
    );
}
