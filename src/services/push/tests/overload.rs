//! A GMLC on this host that misses a time limit while the host is overloaded.

use super::*;
use crate::{
    scenario,
    services::common::Doubt,
    verdict::{Rule, location::made_up_number},
};

const LOAD: &str = "waiting for a CPU for up to 90% of the time";

#[derive(Clone, Copy, Debug)]
enum Kind {
    OneCall,
    Groups,
}

impl History {
    fn loaded_for(kind: Kind, count: u32) -> Self {
        let yaml = match kind {
            Kind::OneCall => "primary: 503".to_owned(),
            Kind::Groups => format!("calls: {{count: {count}, primary: 503}}"),
        };
        let scenario = scenario::parse(yaml.as_bytes(), "test").unwrap();
        let loaded = ScenarioLoaded {
            on_launch: true,
            ..ScenarioLoaded::from(&scenario)
        };
        let mut history = Self::planned_run();
        history.at(0, EventKind::ScenarioLoaded(loaded));
        history
    }

    fn overloaded(&mut self, since: u64, until: u64) -> &mut Self {
        let since_us = ms(since);
        self.at(
            until,
            EventKind::Overloaded {
                since_us,
                percent: 90,
            },
        )
    }

    /// The play with that index, whose retry comes after `gap`. The host is overloaded for the
    /// last `overload` of that time.
    fn play_with_gap(&mut self, kind: Kind, index: usize, gap: u64, overload: u64) -> &mut Self {
        let t = index as u64 * 10_000;
        let again = index > 0;
        let msid = made_up_number(index + 1);
        match kind {
            Kind::OneCall if again => self.play_again(t, &msid),
            Kind::OneCall => self.first_play(t, &msid),
            Kind::Groups => {
                let reached = GroupReached {
                    again,
                    ..GroupReached::default()
                };
                self.set_subscriber(&msid).at(t, EventKind::Group(reached));
                let play = LaunchOptions::default();
                self.at(t, EventKind::Placed { msid, play })
            }
        };
        self.answered(t, Primary, 503);
        if overload > 0 {
            self.overloaded(t + gap - overload, t + gap);
        }
        self.answered(t + gap, Secondary, 200).settle(t + 9000)
    }
}

fn what_was_seen_of_late_failover(verdict: &Verdict) -> &str {
    let calls = verdict.scenarios[0].calls.iter();
    let mut findings = calls.flat_map(|call| &call.findings);
    findings
        .find(|it| it.rule == Rule::LateFailover)
        .unwrap()
        .what_was_seen()
}

#[test]
fn a_late_retry_on_an_overloaded_host_is_played_again_and_may_then_pass() {
    for kind in [Kind::OneCall, Kind::Groups] {
        let mut history = History::loaded_for(kind, 1);
        history.play_with_gap(kind, 0, 4000, 2000);
        assert_eq!(history.doubt(), Some(Doubt::Overloaded), "{kind:?}");
        assert_eq!(history.judge.verdict().verdict, Grade::Inconclusive);
        history.play_with_gap(kind, 1, 100, 100);
        let verdict = history.stop(20_000);
        assert_eq!(verdict.verdict, Grade::Pass, "{kind:?}");
        assert!(verdict.scenarios[0].played_again[0].contains("overloaded"));
    }
}

#[test]
fn a_failure_that_recurs_stands_and_gives_the_load_if_there_was_any() {
    for kind in [Kind::OneCall, Kind::Groups] {
        for overload in [2000, 0] {
            let mut history = History::loaded_for(kind, 1);
            history.play_with_gap(kind, 0, 4000, 2000);
            history.play_with_gap(kind, 1, 4000, overload);
            assert_eq!(history.doubt(), None, "{kind:?}");
            let verdict = history.stop(20_000);
            assert_eq!(verdict.verdict, Grade::Fail, "{kind:?}");
            assert_eq!(
                what_was_seen_of_late_failover(&verdict).contains(LOAD),
                overload > 0
            );
            assert_eq!(
                verdict_from_saved_journal(&history.events).summary,
                verdict.summary
            );
        }
    }
}

#[test]
fn an_overload_that_is_shorter_than_the_delay_excuses_nothing() {
    for kind in [Kind::OneCall, Kind::Groups] {
        let mut history = History::loaded_for(kind, 1);
        history.play_with_gap(kind, 0, 5000, 500);
        assert_eq!(history.doubt(), None, "{kind:?}");
        history.stop_and_assert_verdict("fail late-failover");
    }
}

#[test]
fn a_failure_that_is_not_about_timing_is_not_played_again() {
    let mut history = History::loaded_for(Kind::OneCall, 1);
    history.first_play(0, ALICE).answered(0, Primary, 503);
    history.overloaded(0, 7000).settle(7000);
    assert_eq!(history.doubt(), None);
    history.stop_and_assert_verdict("fail no-failover");
}

#[test]
fn a_failure_that_cannot_be_played_again_stands_and_gives_the_load() {
    let mut served = History::serve(Recommended);
    served.answered(0, Primary, 503).overloaded(0, 4000);
    served.answered(4000, Secondary, 200);
    let mut too_long = History::loaded_for(Kind::Groups, 5000);
    too_long.play_with_gap(Kind::Groups, 0, 4000, 2000);
    for mut history in [served, too_long] {
        let verdict = history.stop_and_assert_verdict("fail late-failover");
        assert!(what_was_seen_of_late_failover(&verdict).contains(LOAD));
    }
}
