//! Which connections meet a fault under `run`, when a scenario is played again, and how its plays
//! add up to a verdict.

use super::*;
use crate::{
    scenario::builtin,
    services::{common::Doubt, push::FaultScope},
};

const CAROL: &str = "61491570158";

impl History {
    /// A history under `run`, with one launch planned and nothing loaded yet.
    pub(super) fn planned_run() -> Self {
        Self::without_scenario(|header| header.planned_launches = 1)
    }

    pub(super) fn load_builtin(&mut self, t: u64, name: &str) -> &mut Self {
        let scenario = builtin::find(name).unwrap().scenario();
        self.at(
            t,
            EventKind::ScenarioLoaded(ScenarioLoaded {
                on_launch: true,
                ..ScenarioLoaded::from(&scenario)
            }),
        )
    }

    fn play(&mut self, t: u64, msid: &str, play: LaunchOptions) -> &mut Self {
        self.set_subscriber(msid).at(
            t,
            EventKind::Launched {
                msid: msid.into(),
                play: Some(play),
            },
        )
    }

    pub(super) fn first_play(&mut self, t: u64, msid: &str) -> &mut Self {
        self.play(t, msid, LaunchOptions::default())
    }

    pub(super) fn play_again(&mut self, t: u64, msid: &str) -> &mut Self {
        self.play(
            t,
            msid,
            LaunchOptions {
                again: true,
                ..LaunchOptions::default()
            },
        )
    }

    pub(super) fn health_checks(&mut self, times: &[u64]) -> &mut Self {
        for &t in times {
            self.probe(t, Primary).probe(t, Secondary);
        }
        self
    }

    /// A run that delivered a call 30 ms after its launch, and saw health checks at these times.
    pub(super) fn after_healthy_call(checks: &[u64]) -> Self {
        let mut history = Self::planned_run();
        history
            .load_builtin(0, "healthy")
            .first_play(0, ALICE)
            .answered(30, Primary, 200)
            .health_checks(checks);
        history.settle(*checks.last().unwrap_or(&30));
        history
    }

    /// How much of its step a SYN at time `t` would meet.
    pub(super) fn scope_of_syn(&mut self, t: u64, server: Server) -> FaultScope {
        self.advance(ms(t));
        self.position(server, None).scope
    }

    pub(super) fn doubt(&self) -> Option<Doubt> {
        self.judge
            .planning_input(ServiceId::Push, self.judge.now())
            .doubt
    }

    /// Stops at the last event, and asserts the grade and every rule raised.
    #[track_caller]
    pub(super) fn stop_and_assert_verdict(&mut self, expected: &str) -> Verdict {
        let verdict = self.stop(self.last_event_time());
        assert_eq!(grade_and_rules(&verdict), expected, "{verdict:#?}");
        verdict
    }
}

const REGULAR_CHECKS: &[u64] = &[1000, 2000, 3000, 4000, 5000];
const IRREGULAR_CHECKS: &[u64] = &[1100, 1500, 3400, 4000, 5000];

#[test]
fn a_fault_applies_to_two_connections_of_a_launch_and_no_others() {
    let mut history = History::planned_run();
    assert_eq!(
        history
            .load_builtin(0, "both-refuse")
            .scope_of_syn(0, Primary),
        FaultScope::Healthy
    );
    assert_eq!(
        history.first_play(0, ALICE).scope_of_syn(1, Primary),
        FaultScope::WholeStep
    );
    assert_eq!(
        history.refused(1, Primary).scope_of_syn(2, Secondary),
        FaultScope::WholeStep
    );
    assert_eq!(
        history.refused(2, Secondary).scope_of_syn(3, Primary),
        FaultScope::Healthy
    );
}

#[test]
fn no_fault_is_played_while_a_health_check_is_due() {
    let mut history = History::after_healthy_call(REGULAR_CHECKS);
    history.load_builtin(5000, "fig09").first_play(5100, BOB);
    assert_eq!(
        [5900, 5990, 6300].map(|t| history.scope_of_syn(t, Primary)),
        [
            FaultScope::WholeStep,
            FaultScope::Healthy,
            FaultScope::Healthy
        ]
    );
    assert_eq!(
        history.probe(6300, Primary).scope_of_syn(6301, Primary),
        FaultScope::WholeStep
    );
}

#[test]
fn a_failure_is_certain_if_the_health_checks_stayed_regular() {
    let mut checks_stop = History::after_healthy_call(REGULAR_CHECKS);
    checks_stop
        .load_builtin(5000, "fig09")
        .first_play(5100, BOB)
        .refused(5130, Primary)
        .answered(8900, Secondary, 200);
    let mut checks_continue = History::after_healthy_call(REGULAR_CHECKS);
    checks_continue
        .load_builtin(5000, "fig09")
        .first_play(5100, BOB)
        .refused(5130, Primary)
        .health_checks(&[6000, 7000, 8000]);
    checks_continue
        .answered(8900, Secondary, 200)
        .settle(9000)
        .stop_and_assert_verdict("fail late-failover");
    checks_stop
        .settle(9000)
        .stop_and_assert_verdict("inconclusive ambiguous");
}

#[test]
fn a_failure_that_a_check_could_explain_stands_only_when_it_keeps_happening() {
    let mut history = History::after_healthy_call(IRREGULAR_CHECKS);
    history.load_builtin(5000, "fig09");
    let mut doubts = Vec::new();
    for (index, t) in [10_000, 20_000, 30_000, 40_000].into_iter().enumerate() {
        history.health_checks(&[t - 3000, t - 2700, t - 900]).play(
            t,
            BOB,
            LaunchOptions {
                again: index > 0,
                ..LaunchOptions::default()
            },
        );
        doubts.push(
            history
                .refused(t + 30, Primary)
                .answered(t + 4000, Secondary, 200)
                .settle(t + 4001)
                .doubt(),
        );
    }
    assert_eq!(
        doubts,
        [
            Some(Doubt::MayBeProbe),
            Some(Doubt::MayBeProbe),
            Some(Doubt::MayBeProbe),
            None
        ]
    );
    assert_eq!(
        history
            .stop_and_assert_verdict("fail late-failover")
            .scenarios[1]
            .played_again
            .len(),
        3
    );
}

#[test]
fn a_doubtful_failure_that_does_not_recur_passes_and_stays_in_the_verdict() {
    let mut history = History::after_healthy_call(IRREGULAR_CHECKS);
    history
        .load_builtin(5000, "fig09")
        .first_play(5000, BOB)
        .refused(5020, Primary)
        .answered(5030, Primary, 503)
        .answered(5031, Secondary, 200);
    history
        .settle(6000)
        .play_again(7000, CAROL)
        .refused(7030, Primary)
        .answered(7030, Secondary, 200)
        .settle(8000);
    let verdict = history.stop_and_assert_verdict("pass");
    let calls = &verdict.scenarios[1].calls;
    assert_eq!(
        [calls[0].verdict, calls[1].verdict],
        [Grade::Inconclusive, Grade::Pass]
    );
    assert!(
        calls[0]
            .played_again
            .as_ref()
            .unwrap()
            .starts_with("the call seemed to break the rule `wrong-server`")
    );
}

#[test]
fn a_client_that_is_slow_to_send_is_not_taken_to_have_a_pool() {
    let has_probes = |opened| {
        let mut history = History::planned_run();
        history.load_builtin(0, "healthy").first_play(100, ALICE);
        history.request(900, Primary, |request| {
            request.origin.opened = ms(opened);
            request.usable = Some(ms(opened));
        });
        history
            .judge
            .planning_input(ServiceId::Push, ms(900))
            .has_probes
    };
    assert_eq!([50, 150].map(has_probes), [true, false]);
}

#[test]
fn a_later_play_never_cancels_a_certain_failure() {
    let mut history = History::after_healthy_call(IRREGULAR_CHECKS);
    history
        .load_builtin(5000, "fig11")
        .first_play(5000, BOB)
        .answered(5030, Primary, 503)
        .settle(9000);
    assert_eq!(history.doubt(), None);
    history
        .play_again(9000, CAROL)
        .answered(9030, Primary, 503)
        .answered(9031, Secondary, 200)
        .settle(9500);
    history.stop_and_assert_verdict("fail no-failover");
}

#[test]
fn a_launch_with_no_report_fails_if_the_gmlc_has_delivered_before() {
    let mut history = History::after_healthy_call(IRREGULAR_CHECKS);
    history
        .load_builtin(5000, "fig09")
        .first_play(5000, BOB)
        .refused(5030, Primary)
        .settle(9000)
        .stop_and_assert_verdict("fail no-failover");
    let mut never_delivered = History::planned_run();
    never_delivered
        .load_builtin(0, "fig09")
        .health_checks(IRREGULAR_CHECKS)
        .first_play(5000, BOB)
        .refused(5030, Primary)
        .settle(9000);
    never_delivered.stop_and_assert_verdict("inconclusive ambiguous");
}

#[test]
fn a_call_that_begins_at_the_secondary_has_not_met_the_first_fault() {
    let mut history = History::planned_run();
    history
        .load_builtin(0, "503-then-slow-200")
        .first_play(0, ALICE)
        .ok_due_after(0, Secondary, 2500)
        .end(2500, Ending::answered(200));
    assert_eq!(history.settle(3000).doubt(), Some(Doubt::BeganElsewhere));
    history.stop_and_assert_verdict("inconclusive not-exercised");
}

#[test]
fn a_play_during_which_the_simulator_lagged_is_played_again() {
    let mut history = History::planned_run();
    history
        .load_builtin(0, "fig11")
        .first_play(0, ALICE)
        .answered(0, Primary, 503);
    history
        .at(4000, EventKind::Lagged { since_us: ms(1) })
        .answered(4000, Secondary, 200)
        .settle(5000);
    assert_eq!(history.doubt(), Some(Doubt::Lagged));
    history
        .play_again(6000, BOB)
        .answered(6000, Primary, 503)
        .answered(6001, Secondary, 200)
        .settle(7000)
        .stop_and_assert_verdict("pass");
}

#[test]
fn a_report_belongs_to_its_launch_however_late_it_comes() {
    for requeued_at in [4500, 5010, 60_000] {
        let mut history = History::after_healthy_call(&[]);
        history
            .load_builtin(1000, "both-503")
            .first_play(1000, BOB)
            .answered(1000, Primary, 503)
            .answered(1001, Secondary, 503)
            .settle(4000);
        let requeue_if_due = |history: &mut History, t| {
            if t == requeued_at {
                history.set_subscriber(BOB).answered(t, Primary, 200);
            }
        };
        requeue_if_due(&mut history, 4500);
        requeue_if_due(
            history
                .load_builtin(5000, "healthy")
                .first_play(5000, CAROL),
            5010,
        );
        requeue_if_due(
            history
                .set_subscriber(CAROL)
                .answered(5030, Primary, 200)
                .settle(9000),
            60_000,
        );
        let verdict = history.stop_and_assert_verdict("fail too-many-attempts");
        let grades: Vec<_> = verdict
            .scenarios
            .iter()
            .map(|scenario| (scenario.verdict, scenario.calls.len()))
            .collect();
        assert_eq!(
            grades,
            [(Grade::Pass, 1), (Grade::Fail, 1), (Grade::Pass, 1)],
            "{requeued_at}"
        );
    }
}

#[test]
fn a_gmlc_that_always_calls_from_the_first_number_given_is_not_late() {
    let mut history = History::after_healthy_call(&[]);
    history
        .first_play(1000, BOB)
        .set_subscriber(ALICE)
        .answered(1030, Primary, 200)
        .settle(2000)
        .stop_and_assert_verdict("pass");
}

#[test]
fn the_retry_must_name_the_same_subscriber() {
    let mut history = History::planned_run();
    history
        .load_builtin(0, "fig11")
        .first_play(0, ALICE)
        .answered(0, Primary, 503)
        .set_subscriber(BOB)
        .answered(1, Secondary, 200);
    history
        .settle(4000)
        .stop_and_assert_verdict("fail wrong-subscriber");
}

#[test]
fn a_call_must_come_from_the_expected_number() {
    for (expected, result) in [("0491570156", "pass"), (BOB, "fail wrong-subscriber")] {
        let mut history = History::planned_run();
        history.load_builtin(0, "healthy").play(
            0,
            ALICE,
            LaunchOptions {
                expected: vec![expected.into()],
                ..LaunchOptions::default()
            },
        );
        history
            .answered(0, Primary, 200)
            .settle(1)
            .stop_and_assert_verdict(result);
    }
}

#[test]
fn calls_placed_at_once_must_all_come_each_from_its_own_number() {
    let verdict_for_callers = |callers: &[&str]| {
        let mut history = History::planned_run();
        history.load_builtin(0, "healthy").play(
            0,
            ALICE,
            LaunchOptions {
                others: vec![BOB.into()],
                ..LaunchOptions::default()
            },
        );
        for (t, msid) in (0..).zip(callers) {
            history.set_subscriber(msid).answered(t, Primary, 200);
        }
        grade_and_rules(&history.settle(2).stop(2))
    };
    assert_eq!(verdict_for_callers(&[ALICE, BOB]), "pass");
    assert_eq!(verdict_for_callers(&[ALICE]), "inconclusive not-exercised");
    assert_eq!(
        verdict_for_callers(&[CAROL, CAROL]),
        "inconclusive not-exercised ambiguous"
    );
}

#[test]
fn an_attempt_that_ends_just_after_a_poll_does_not_end_the_launch() {
    let mut history = History::run(Recommended);
    history.unanswered(0, Primary).sender_gives_up(3000);
    let is_over = |attempt_is_open| {
        let wait = crate::services::common::WaitProgress {
            now: ms(2999),
            elapsed: ms(2999),
            attempt_is_open,
            quiet_for: ms(2999),
            settle: ms(500),
            calls: 1,
            may_end_early: false,
        };
        history.judge.is_launch_over(ServiceId::Push, &wait)
    };
    assert!(!is_over(true));
    assert!(is_over(false));
}
