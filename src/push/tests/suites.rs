//! Whole suites, planned as `run` plans them, against model GMLCs that stay up.

use std::collections::BTreeMap;

use proptest::{
    prelude::*,
    sample::select,
    strategy::ValueTree,
    test_runner::{RngSeed, TestRunner},
};

use super::{daemon::*, *};
use crate::{
    location::FICTIONAL_NUMBERS,
    replay::replay,
    runner::plan::{MAX_PLAYS, Pauses, Planner},
    scenario::{Scenario, Step},
};

impl World {
    fn arm(&mut self, scenario: &Scenario) {
        self.record(EventKind::Armed(Armed {
            on_launch: true,
            ..Armed::from(scenario)
        }));
        self.scenario = scenario.clone();
    }

    fn drain(&mut self, first_contact: bool, pauses: &Pauses) {
        for server in Server::BOTH {
            let faulty = self.scenario.scripts[server]
                .steps()
                .any(Step::hides_subscriber)
                || (first_contact && self.scenario.hides_subscriber());
            self.draining[server] = faulty
                && (self.take_idle(server).is_some()
                    || self.history.player.calls().has_pool(server));
        }
        let began = self.now;
        while (self.draining.primary || self.draining.secondary)
            && !pauses.is_drained(
                ms(self.now - began),
                &self
                    .history
                    .judge
                    .planning_input(ServiceId::Push, ms(self.now)),
            )
        {
            self.pass(5);
        }
        self.draining = Pair::default();
    }

    fn launch(&mut self, msid: &str, play: Play) {
        self.record(EventKind::Launched {
            msid: msid.into(),
            play: Some(play),
        });
        self.last_attempt = self.now;
        self.dial(msid);
        for _ in 0..400 {
            self.pass(50);
            for server in Server::BOTH {
                if self.is_draining(server) {
                    self.take_idle(server);
                }
            }
            if self.now - self.last_attempt >= 3500 && !self.history.judge.is_waiting() {
                break;
            }
        }
        self.record(EventKind::Settled {
            command: "exit status: 0".into(),
            timed_out: false,
            skipped: false,
        });
    }
}

fn play_suite(gmlc: Daemon, seed: u64) -> (Verdict, Vec<Event>) {
    let mut suite = Vec::from_iter(
        crate::services::find_suite(gmlc.process.name())
            .unwrap()
            .scenarios(),
    );
    suite.retain(|scenario| !scenario.needs_https());
    let mut world = World::new(gmlc, seed, suite[0].clone(), suite.len() as u64);
    let (mut planner, mut numbers) = (Planner::new(MAX_PLAYS), FICTIONAL_NUMBERS.iter().cycle());
    let planning_input = |world: &World| {
        world
            .history
            .judge
            .planning_input(ServiceId::Push, ms(world.now))
    };
    for scenario in &suite {
        world.arm(scenario);
        for played in 0..MAX_PLAYS {
            let patience = world.now + 35_000;
            while !planner.is_rested(&planning_input(&world)) && world.now < patience {
                world.pass(50);
            }
            let play = planner.play(scenario, played, &planning_input(&world));
            let pauses = Pauses::draw(&play, &planning_input(&world), &mut world.random);
            world.pass(pauses.before.0 / 1000);
            if !play.last_resort {
                world.drain(play.first_contact, &pauses);
            }
            world.launch(numbers.next().unwrap(), play);
            if !planner.plays_again(played + 1, &planning_input(&world)) {
                break;
            }
        }
        let result = world.history.judge.verdict().scenarios.pop().unwrap();
        planner.end_scenario(result.verdict == Grade::Pass);
    }
    (world.history.stop(world.now), world.history.events)
}

fn daemon(defect: impl Strategy<Value = Option<Defect>>) -> impl Strategy<Value = Daemon> {
    let steady = (100..12_000_u64).prop_map(|beat| (beat, beat + 5));
    let checks = prop_oneof![
        steady,
        select(&[200, 500, 1000, 1500, 2000, 3000, 3500][..]).prop_map(|beat| (beat, beat)),
        (500..5000_u64).prop_map(|beat| (beat / 2, beat * 3 / 2)),
    ];
    let pool = prop_oneof![
        3 => Just(Pool::None),
        1 => Just(Pool::KeepAlive),
        1 => (300..5000_u64).prop_map(Pool::Warm),
        1 => (200..2000_u64).prop_map(Pool::Eager),
    ];
    use Start::*;
    let start = select(
        &[
            Primary,
            Primary,
            InTurn,
            AtRandom,
            AvoidsDown,
            Sticky,
            Shuns(10_000),
        ][..],
    );
    let process = select(&[Recommended, Alternate][..]);
    let senders = (
        prop::option::weighted(0.7, checks),
        pool,
        start,
        5..150_u64,
        any::<[bool; 3]>(),
    );
    (process, senders, defect).prop_map(|(process, senders, defect)| {
        let (checks, pool, start, latency, [releases, own_number, clock_from_sending]) = senders;
        Daemon {
            process,
            checks,
            pool,
            start,
            latency,
            releases,
            own_number,
            clock_from_sending,
            defect,
        }
    })
}

/// Each scenario that did not pass, with its calls.
fn troubles(verdict: &Verdict) -> String {
    let failed = verdict
        .scenarios
        .iter()
        .filter(|scenario| scenario.verdict != Grade::Pass);
    let show = |it| crate::report::terminal::plain(&crate::report::terminal::scenario(it));
    failed
        .take(1)
        .map(|it| format!("{}\n{}", it.name, show(it)))
        .collect()
}

const DEFECTS: &[Defect] = &[
    Defect::NoRetry,
    Defect::NoRetryOnRefusal,
    Defect::NoConnectTimeout,
    Defect::WrongServer,
    Defect::ThirdAttempt,
    Defect::ThirdAttemptOnRefusal,
    Defect::Requeue,
    Defect::ShortTimeout,
    Defect::ShortSecondTimeout,
    Defect::OtherNumberOnRetry,
];

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(557),
        failure_persistence: None,
        max_shrink_iters: 0,
        cases: ProptestConfig::default().cases / 4,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_correct_gmlc_passes_whatever_its_habits(gmlc in daemon(Just(None)), seed in any::<u64>()) {
        let (verdict, _) = play_suite(gmlc, seed);
        let expected = if gmlc.clock_from_sending { "pass connect-not-counted" } else { "pass" };
        prop_assert!([expected, "pass"].contains(&gist(&verdict).as_str()), "{}: {}", gist(&verdict), troubles(&verdict));
    }

    #[test]
    fn a_defective_one_never_does(gmlc in daemon(select(DEFECTS).prop_map(Some)), seed in any::<u64>()) {
        let (live, events) = play_suite(gmlc, seed);
        prop_assert_ne!(live.verdict, Grade::Pass);
        let lines: String = events.iter().map(|event| serde_json::to_string(event).unwrap() + "\n").collect();
        let saved = replay(Reader::new(lines.as_bytes(), "saved"), |_| {}, |_| Ok(())).unwrap().verdict();
        prop_assert!(serde_json::to_value(saved).unwrap() == serde_json::to_value(live).unwrap());
    }
}

/// Prints the figures in `docs/how-run-decides.md`.
#[test]
#[ignore = "takes minutes, so only .ci/run plays it"]
fn of_3000_suites_none_gets_the_wrong_verdict() {
    let (mut runner, mut tally) = (TestRunner::deterministic(), BTreeMap::new());
    for seed in 0..3000 {
        let broken = seed % 2 == 1;
        let defect = if broken {
            select(DEFECTS).prop_map(Some).boxed()
        } else {
            Just(None).boxed()
        };
        let gmlc = daemon(defect).new_tree(&mut runner).unwrap().current();
        let (verdict, _) = play_suite(gmlc, seed);
        let wrong = if broken { Grade::Pass } else { Grade::Fail };
        assert_ne!(verdict.verdict, wrong, "{gmlc:?}: {}", troubles(&verdict));
        *tally.entry((broken, verdict.verdict)).or_insert(0) += 1;
    }
    println!("(broken, verdict): {tally:?}");
}
