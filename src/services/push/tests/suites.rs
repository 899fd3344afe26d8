//! Whole suites, planned as `run` plans them, against model GMLCs that stay up.

use std::collections::BTreeMap;

use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};

use super::{
    gmlc_design::{GmlcDesign, correct_gmlc, defective_gmlc},
    simulation::Simulation,
    *,
};
use crate::{
    report::terminal,
    runner::plan::{MAX_LAUNCHES, Pauses, Planner},
    scenario::{Scenario, ScenarioClock, Step, Suite},
    services::common::{PlanningInput, WaitProgress},
    verdict::location::FICTIONAL_NUMBERS,
};

const POLL_MS: u64 = 50;
const DRAIN_POLL_MS: u64 = 5;
const MAX_LAUNCH_MS: u64 = 20_000;
/// A launch can end once there has been no attempt for this long.
const SETTLE_MS: u64 = 3500;
const MAX_REST_MS: u64 = 35_000;

impl Simulation {
    fn planning_input(&self) -> PlanningInput {
        self.history
            .judge
            .planning_input(ServiceId::Push, ms(self.now))
    }

    pub fn load(&mut self, scenario: &Scenario) {
        self.record(EventKind::ScenarioLoaded(ScenarioLoaded {
            on_launch: true,
            ..ScenarioLoaded::from(scenario)
        }));
        self.scenario = scenario.clone();
        self.clock = ScenarioClock::new(ms(self.now));
    }

    /// Plays scenarios of one call. The command exits with an error, before it dials, when it is
    /// given the number `fails_for`.
    pub fn play_in_turn(&mut self, scenarios: &[Scenario], fails_for: Option<&str>) {
        let mut planner = Planner::new(MAX_LAUNCHES);
        let mut numbers = FICTIONAL_NUMBERS.iter().cycle();
        let mut launched_at = None;
        for (index, scenario) in scenarios.iter().enumerate() {
            self.load(scenario);
            for played in 0..MAX_LAUNCHES {
                if scenario.hides_subscriber()
                    && let Some(began) = launched_at
                {
                    self.wait(began, false);
                }
                let rest_deadline = self.now + MAX_REST_MS;
                while !planner.has_recovered(&self.planning_input()) && self.now < rest_deadline {
                    self.run_for(POLL_MS);
                }
                let play = planner.next_launch(scenario, played, &self.planning_input());
                let pauses = Pauses::draw(&play, &self.planning_input(), &mut self.random);
                self.run_for(whole_ms(pauses.before));
                if !play.last_resort {
                    self.drain(play.first_contact, &pauses);
                }
                launched_at = Some(self.now);
                let msid = *numbers.next().unwrap();
                self.launch(
                    msid,
                    play,
                    index + 1 < scenarios.len(),
                    fails_for == Some(msid),
                );
                if !planner.repeats(played + 1, &self.planning_input()) {
                    break;
                }
            }
            let result = self.history.judge.verdict().scenarios.pop().unwrap();
            planner.end_scenario(result.verdict == Grade::Pass);
        }
    }

    fn drain(&mut self, first_contact: bool, pauses: &Pauses) {
        for server in Server::BOTH {
            let script = &self.scenario.scripts[server];
            let has_connection_fault = script.steps().any(Step::hides_subscriber)
                || (first_contact && self.scenario.hides_subscriber());
            if has_connection_fault {
                let closed_one = self.close_idle(server);
                self.draining[server] =
                    closed_one || self.history.player.calls().profile.probes.has_pool(server);
            }
        }
        let began = self.now;
        while (self.draining.primary || self.draining.secondary)
            && !pauses.is_drained(ms(self.now - began), &self.planning_input())
        {
            self.run_for(DRAIN_POLL_MS);
        }
        self.draining = Pair::default();
    }

    fn launch(
        &mut self,
        msid: &str,
        play: LaunchOptions,
        may_end_early: bool,
        command_fails: bool,
    ) {
        self.record(EventKind::Launched {
            msid: msid.into(),
            play: Some(play),
        });
        self.last_attempt_at = self.now;
        self.place_call(msid, command_fails);
        self.wait(self.now, may_end_early);
        self.history.settle(self.now);
    }

    /// Lets time pass until the judge says that the launch which `began` then is over.
    pub fn wait(&mut self, began: u64, may_end_early: bool) {
        while self.now < began + MAX_LAUNCH_MS {
            let wait = WaitProgress {
                now: ms(self.now),
                elapsed: ms(self.now - began),
                attempt_is_open: self.history.judge.is_waiting(),
                quiet_for: ms(self.now - self.last_attempt_at),
                settle: ms(SETTLE_MS),
                calls: 1,
                may_end_early,
            };
            if self.history.judge.is_launch_over(ServiceId::Push, &wait) {
                break;
            }
            self.run_for(POLL_MS);
            for server in Server::BOTH {
                if self.is_draining(server) {
                    self.close_idle(server);
                }
            }
        }
    }
}

fn play_suite(gmlc: GmlcDesign, seed: u64) -> (Verdict, Vec<Event>) {
    let suite = Suite::find(gmlc.process.name()).unwrap();
    let mut scenarios = Vec::from_iter(suite.scenarios());
    scenarios.retain(|scenario| !scenario.needs_https());
    let mut sim = Simulation::new(gmlc, seed, scenarios[0].clone(), scenarios.len() as u64);
    sim.play_in_turn(&scenarios, None);
    let verdict = sim.history.stop(sim.now);
    (verdict, sim.history.events)
}

/// Shows the first scenario that did not pass, with its calls, for an assertion's message.
fn show_first_problem(verdict: &Verdict) -> String {
    let mut scenarios = verdict.scenarios.iter();
    let Some(scenario) = scenarios.find(|scenario| scenario.verdict != Grade::Pass) else {
        return String::new();
    };
    let calls = terminal::plain(&terminal::scenario(scenario));
    format!("{}\n{calls}", scenario.name)
}

proptest! {
    #![proptest_config(ProptestConfig {
        max_shrink_iters: 0,
        cases: ProptestConfig::default().cases / 4,
        ..seeded_config()
    })]

    #[test]
    fn a_correct_gmlc_passes_whatever_its_design(gmlc in correct_gmlc(), seed in any::<u64>()) {
        let (verdict, _) = play_suite(gmlc, seed);
        let mut allowed = vec!["pass"];
        if gmlc.timeout_excludes_connect {
            allowed.push("pass connect-not-counted");
        }
        let actual = grade_and_rules(&verdict);
        prop_assert!(
            allowed.contains(&actual.as_str()),
            "{}: {}",
            actual,
            show_first_problem(&verdict)
        );
    }

    #[test]
    fn a_defective_gmlc_never_passes(gmlc in defective_gmlc(), seed in any::<u64>()) {
        let (live, events) = play_suite(gmlc, seed);
        prop_assert_ne!(live.verdict, Grade::Pass);
        let saved = verdict_from_saved_journal(&events);
        prop_assert!(serde_json::to_value(saved).unwrap() == serde_json::to_value(live).unwrap());
    }
}

/// Plays the half of 3,000 suites whose GMLCs are defective, or the half whose GMLCs are correct.
/// Prints the figures in `docs/performance-and-limits.md`.
fn assert_no_suite_gets(wrong: Grade) {
    let mut runner = TestRunner::deterministic();
    let mut tally = BTreeMap::new();
    for seed in 0..3000 {
        let (designs, wrong_for_this) = if seed % 2 == 1 {
            (defective_gmlc().boxed(), Grade::Pass)
        } else {
            (correct_gmlc().boxed(), Grade::Fail)
        };
        let gmlc = designs.new_tree(&mut runner).unwrap().current();
        if wrong_for_this != wrong {
            continue;
        }
        let (verdict, _) = play_suite(gmlc, seed);
        assert_ne!(
            verdict.verdict,
            wrong,
            "{gmlc:?}: {}",
            show_first_problem(&verdict)
        );
        *tally.entry(verdict.verdict).or_insert(0) += 1;
    }
    println!("With no {wrong:?}: {tally:?}");
}

#[test]
#[ignore = "takes minutes, so only .ci/run runs it"]
fn of_3000_suites_none_fails_a_correct_gmlc() {
    assert_no_suite_gets(Grade::Fail);
}

#[test]
#[ignore = "takes minutes, so only .ci/run runs it"]
fn of_3000_suites_none_passes_a_defective_gmlc() {
    assert_no_suite_gets(Grade::Pass);
}
