//! What a fault is aimed at under `run`, and how a launch's plays are weighed.

use super::*;
use crate::{
    push::{FaultScope, ReportSeen},
    service::Doubt,
    services,
};

const CAROL: &str = "61491570158";

impl History {
    fn trial() -> Self {
        Self::unarmed(|header| header.planned_launches = 1)
    }

    fn scenario(&mut self, t: u64, name: &str) -> &mut Self {
        let scenario = services::find_builtin(name).unwrap().scenario();
        self.at(
            t,
            EventKind::Armed(Armed {
                on_launch: true,
                ..Armed::from(&scenario)
            }),
        )
    }

    fn play(&mut self, t: u64, msid: &str, play: Play) -> &mut Self {
        self.subscriber(msid).at(
            t,
            EventKind::Launched {
                msid: msid.into(),
                play: Some(play),
            },
        )
    }

    fn first(&mut self, t: u64, msid: &str) -> &mut Self {
        self.play(t, msid, Play::default())
    }

    fn again(&mut self, t: u64, msid: &str) -> &mut Self {
        self.play(
            t,
            msid,
            Play {
                again: true,
                ..Play::default()
            },
        )
    }

    fn checks(&mut self, times: &[u64]) -> &mut Self {
        times
            .iter()
            .for_each(|t| _ = self.probe(*t, P).probe(*t, S));
        self
    }

    /// A trial that has delivered a call 30 ms after its launch, and seen checks at these times.
    fn after_healthy(checks: &[u64]) -> Self {
        let mut history = Self::trial();
        history
            .scenario(0, "healthy")
            .first(0, ALICE)
            .answered(30, P, 200)
            .checks(checks);
        history.settle(*checks.last().unwrap_or(&30));
        history
    }

    /// What a SYN would meet.
    fn scope(&mut self, t: u64, server: Server) -> FaultScope {
        self.advance(ms(t));
        self.player
            .calls()
            .position(self.origin(t, server).peer, server, ReportSeen::NotYet)
            .scope
    }

    pub(super) fn doubt(&self) -> Option<Doubt> {
        self.judge
            .planning_input(ServiceId::Push, self.judge.now())
            .doubt
    }

    #[track_caller]
    fn ends(&mut self, expected: &str) -> Verdict {
        let verdict = self.stop(self.events.last().unwrap().t.0 / 1000);
        assert_eq!(gist(&verdict), expected, "{verdict:#?}");
        verdict
    }
}

const STEADY: &[u64] = &[1000, 2000, 3000, 4000, 5000];
const RAGGED: &[u64] = &[1100, 1500, 3400, 4000, 5000];

#[test]
fn a_fault_takes_two_connections_of_a_launch_and_no_others() {
    let mut history = History::trial();
    assert_eq!(
        history.scenario(0, "both-refuse").scope(0, P),
        FaultScope::Nothing
    );
    assert_eq!(history.first(0, ALICE).scope(1, P), FaultScope::Whole);
    assert_eq!(history.refused(1, P).scope(2, S), FaultScope::Whole);
    assert_eq!(history.refused(2, S).scope(3, P), FaultScope::Nothing);
}

#[test]
fn a_check_that_is_due_is_spared_until_it_has_come() {
    let mut history = History::after_healthy(STEADY);
    history.scenario(5000, "fig09").first(5100, BOB);
    assert_eq!(
        [5900, 5990, 6300].map(|t| history.scope(t, P)),
        [FaultScope::Whole, FaultScope::Nothing, FaultScope::Nothing]
    );
    assert_eq!(history.probe(6300, P).scope(6301, P), FaultScope::Whole);
}

#[test]
fn checks_that_kept_their_beat_leave_no_doubt() {
    let mut history = History::after_healthy(STEADY);
    history
        .scenario(5000, "fig09")
        .first(5100, BOB)
        .refused(5130, P)
        .answered(8900, S, 200);
    let mut steady = History::after_healthy(STEADY);
    steady
        .scenario(5000, "fig09")
        .first(5100, BOB)
        .refused(5130, P)
        .checks(&[6000, 7000, 8000]);
    steady
        .answered(8900, S, 200)
        .settle(9000)
        .ends("fail late-failover");
    history.settle(9000).ends("inconclusive ambiguous");
}

#[test]
fn a_failure_that_a_check_could_explain_stands_only_when_it_keeps_happening() {
    let mut history = History::after_healthy(RAGGED);
    history.scenario(5000, "fig09");
    let mut doubts = Vec::new();
    for (index, t) in [10_000, 20_000, 30_000, 40_000].into_iter().enumerate() {
        history.checks(&[t - 3000, t - 2700, t - 900]).play(
            t,
            BOB,
            Play {
                again: index > 0,
                ..Play::default()
            },
        );
        doubts.push(
            history
                .refused(t + 30, P)
                .answered(t + 4000, S, 200)
                .settle(t + 4001)
                .doubt(),
        );
    }
    assert_eq!(
        doubts,
        [
            Some(Doubt::Background),
            Some(Doubt::Background),
            Some(Doubt::Background),
            None
        ]
    );
    assert_eq!(
        history.ends("fail late-failover").scenarios[1]
            .played_again
            .len(),
        3
    );
}

#[test]
fn one_that_does_not_gives_way_and_stays_in_the_report() {
    let mut history = History::after_healthy(RAGGED);
    history
        .scenario(5000, "fig09")
        .first(5000, BOB)
        .refused(5020, P)
        .answered(5030, P, 503)
        .answered(5031, S, 200);
    history
        .settle(6000)
        .again(7000, CAROL)
        .refused(7030, P)
        .answered(7030, S, 200)
        .settle(8000);
    let verdict = history.ends("pass");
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
            .starts_with("it looked like wrong-server")
    );
}

#[test]
fn a_client_that_is_slow_to_send_is_not_taken_to_have_a_pool() {
    let has_background = |opened| {
        let mut history = History::trial();
        history.scenario(0, "healthy").first(100, ALICE);
        history.request(900, P, |it| {
            (it.origin.opened, it.usable) = (ms(opened), Some(ms(opened)))
        });
        history
            .judge
            .planning_input(ServiceId::Push, ms(900))
            .has_background
    };
    assert_eq!([50, 150].map(has_background), [true, false]);
}

#[test]
fn a_sure_failure_is_never_played_away() {
    let mut history = History::after_healthy(RAGGED);
    history
        .scenario(5000, "fig11")
        .first(5000, BOB)
        .answered(5030, P, 503)
        .settle(9000);
    assert_eq!(history.doubt(), None);
    history
        .again(9000, CAROL)
        .answered(9030, P, 503)
        .answered(9031, S, 200)
        .settle(9500);
    history.ends("fail no-failover");
}

#[test]
fn where_no_report_came_the_call_was_lost_whoever_was_refused() {
    let mut history = History::after_healthy(RAGGED);
    history
        .scenario(5000, "fig09")
        .first(5000, BOB)
        .refused(5030, P)
        .settle(9000)
        .ends("fail no-failover");
    let mut unproven = History::trial();
    unproven
        .scenario(0, "fig09")
        .checks(RAGGED)
        .first(5000, BOB)
        .refused(5030, P)
        .settle(9000);
    unproven.ends("inconclusive ambiguous");
}

#[test]
fn a_call_that_begins_at_the_secondary_has_not_met_the_first_fault() {
    let mut history = History::trial();
    history
        .scenario(0, "503-then-slow-200")
        .first(0, ALICE)
        .ok_due(0, S, 2500)
        .end(2500, Ending::answered(200));
    assert_eq!(history.settle(3000).doubt(), Some(Doubt::BeganElsewhere));
    history.ends("inconclusive not-exercised");
}

#[test]
fn a_play_during_which_the_simulator_stood_still_is_played_again() {
    let mut history = History::trial();
    history
        .scenario(0, "fig11")
        .first(0, ALICE)
        .answered(0, P, 503);
    history
        .at(4000, EventKind::Lagged { since_us: ms(1) })
        .answered(4000, S, 200)
        .settle(5000);
    assert_eq!(history.doubt(), Some(Doubt::Lagged));
    history
        .again(6000, BOB)
        .answered(6000, P, 503)
        .answered(6001, S, 200)
        .settle(7000)
        .ends("pass");
}

#[test]
fn a_report_belongs_to_its_launch_however_late_it_comes() {
    for late in [4500, 5010, 60_000] {
        let mut history = History::after_healthy(&[]);
        history
            .scenario(1000, "both-503")
            .first(1000, BOB)
            .answered(1000, P, 503)
            .answered(1001, S, 503)
            .settle(4000);
        let requeue_at = |history: &mut History, t| {
            _ = (late == t).then(|| history.subscriber(BOB).answered(t, P, 200))
        };
        requeue_at(&mut history, 4500);
        requeue_at(history.scenario(5000, "healthy").first(5000, CAROL), 5010);
        requeue_at(
            history
                .subscriber(CAROL)
                .answered(5030, P, 200)
                .settle(9000),
            60_000,
        );
        let verdict = history.ends("fail too-many-attempts");
        let grades: Vec<_> = verdict
            .scenarios
            .iter()
            .map(|it| (it.verdict, it.calls.len()))
            .collect();
        assert_eq!(
            grades,
            [(Grade::Pass, 1), (Grade::Fail, 1), (Grade::Pass, 1)],
            "{late}"
        );
    }
}

#[test]
fn a_gmlc_that_always_calls_from_the_first_number_given_is_not_late() {
    let mut history = History::after_healthy(&[]);
    history
        .first(1000, BOB)
        .subscriber(ALICE)
        .answered(1030, P, 200)
        .settle(2000)
        .ends("pass");
}

#[test]
fn the_retry_must_name_the_same_subscriber() {
    let mut history = History::trial();
    history
        .scenario(0, "fig11")
        .first(0, ALICE)
        .answered(0, P, 503)
        .subscriber(BOB)
        .answered(1, S, 200);
    history.settle(4000).ends("fail wrong-subscriber");
}

#[test]
fn a_call_must_come_from_the_expected_number() {
    for (expected, result) in [("0491570156", "pass"), (BOB, "fail wrong-subscriber")] {
        let mut history = History::trial();
        history.scenario(0, "healthy").play(
            0,
            ALICE,
            Play {
                expected: vec![expected.into()],
                ..Play::default()
            },
        );
        history.answered(0, P, 200).settle(1).ends(result);
    }
}

#[test]
fn calls_placed_at_once_must_all_come_each_from_its_own_number() {
    let two = |second: Option<&str>| {
        let mut history = History::trial();
        history.scenario(0, "healthy").play(
            0,
            ALICE,
            Play {
                others: vec![BOB.into()],
                ..Play::default()
            },
        );
        history
            .subscriber(if second == Some(CAROL) { CAROL } else { ALICE })
            .answered(0, P, 200);
        second.inspect(|msid| _ = history.subscriber(msid).answered(1, P, 200));
        gist(&history.settle(2).stop(2))
    };
    let outcomes = [
        "pass",
        "inconclusive not-exercised",
        "inconclusive not-exercised ambiguous",
    ];
    assert_eq!([Some(BOB), None, Some(CAROL)].map(two), outcomes);
}
