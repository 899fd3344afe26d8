//! Generating and shrinking, with no socket and no clock.

mod models;

use std::collections::HashSet;

use futures_util::FutureExt;

use self::models::{ModelDefect, ModelGmlc, defects};
use super::{
    faults::{self, Abilities, step},
    generate::{Generator, de_bruijn},
    history::{CallStart, History, PlannedCall},
    save::SaveFile,
    shrink::{Trials, shrink},
};
use crate::{
    journal::Failover,
    micros::Micros,
    pair::{Pair, Server},
    scenario,
};

const PLAIN: Abilities = Abilities {
    https: false,
    renewal: false,
    sessions: 10,
};
const EVERYTHING: Abilities = Abilities {
    https: true,
    renewal: true,
    ..PLAIN
};
const FIVE_MINUTES: Micros = Micros::secs(300);

fn call(primary: &str, secondary: &str) -> PlannedCall {
    PlannedCall::new(Pair {
        primary: vec![step(primary)],
        secondary: vec![step(secondary)],
    })
}

/// Returns the calls up to the first failure and how long they took, if that was under five minutes.
fn search(defect: &ModelDefect, seed: u64, call_time: Micros) -> Option<(History, Micros)> {
    let mut gmlc = ModelGmlc::new(defect, call_time);
    let mut played = History::default();
    for history in Generator::new(seed, Failover::Recommended, PLAIN) {
        let failure = gmlc.play(&history);
        played.calls.extend(
            history
                .calls
                .into_iter()
                .take(failure.unwrap_or(usize::MAX)),
        );
        if gmlc.now > FIVE_MINUTES {
            break;
        } else if failure.is_some() {
            return Some((played, gmlc.now));
        }
    }
    None
}

struct ModelTrials<'a> {
    defect: &'a ModelDefect,
    call_time: Micros,
    spent: Micros,
    best: History,
}

impl Trials for ModelTrials<'_> {
    type Stop = ();

    async fn fails_after(&mut self, history: &History) -> Result<Option<usize>, ()> {
        let mut gmlc = ModelGmlc::new(self.defect, self.call_time);
        let failure = gmlc.play(history);
        self.spent = self.spent + gmlc.now + Micros::millis(100);
        if self.spent > FIVE_MINUTES * 4 / 5 {
            return Err(());
        }
        if let Some(needed) = failure {
            self.best = history.only(|index| index < needed);
        }
        Ok(failure)
    }
}

/// Returns the best history when the time for shrinking is up, and how much of that time it took.
fn shrunk(defect: &ModelDefect, history: &History, call_time: Micros) -> (History, Micros) {
    let mut trials = ModelTrials {
        defect,
        call_time,
        spent: Micros::ZERO,
        best: history.clone(),
    };
    let _ = shrink(history, &mut trials).now_or_never().unwrap();
    (trials.best, trials.spent)
}

/// Searches each defect with some seeds. Returns the percentage of searches that found it, the
/// median time to find one, and the percentage of those that were shrunk to nearly the fewest calls.
fn benchmark(call_time: Micros) -> (usize, Micros, usize) {
    const SEEDS: u64 = 5;
    let (mut times, mut found, mut short) = (Vec::new(), 0, 0);
    for defect in defects() {
        let mut results = Vec::new();
        for seed in 0..SEEDS {
            let Some((history, time)) = search(&defect, seed, call_time) else {
                times.push(Micros::MAX);
                results.push("missed".to_owned());
                continue;
            };
            let (best, spent) = shrunk(&defect, &history, call_time);
            let fails = ModelGmlc::new(&defect, call_time).play(&best).is_some();
            assert!(fails, "{}, seed {seed}", defect.name);
            times.push(time);
            found += 1;
            if best.len() <= defect.least_calls + 3 {
                short += 1;
            }
            let seconds = |time: Micros| time.0 / 1_000_000;
            results.push(format!(
                "{}+{}s {}",
                seconds(time),
                seconds(spent),
                best.len()
            ));
        }
        println!(
            "{} ({}): {}",
            defect.name,
            defect.least_calls,
            results.join(", ")
        );
    }
    times.sort();
    let figures = (
        found * 100 / times.len(),
        times[times.len() / 2],
        short * 100 / found,
    );
    println!("{figures:?}");
    figures
}

#[test]
fn most_model_defects_are_found_quickly_and_shrunk_to_a_few_calls() {
    let (found, median, short) = benchmark(Micros::millis(10));
    assert!(found >= 95 && median <= Micros::secs(50) && short >= 95);
}

#[test]
fn a_command_that_is_slow_to_start_still_finds_most_defects() {
    let (found, _, short) = benchmark(Micros::millis(150));
    assert!(found >= 70 && short >= 80);
}

#[test]
fn a_history_that_does_not_fail_is_not_shrunk() {
    let mut trials = ModelTrials {
        defect: &defects()[0],
        call_time: Micros::ZERO,
        spent: Micros::ZERO,
        best: History::default(),
    };
    let history = History::from_iter(vec![call("503", "ok"); 9]);
    assert_eq!(shrink(&history, &mut trials).now_or_never(), Some(Ok(None)));
}

#[test]
fn shrinking_leaves_only_what_the_failure_needs() {
    let history = History::from_iter([
        call("silent", "ok"),
        call("garbage", "reset").starting(CallStart::After(Micros::secs(2))),
        call("ok", "refuse").starting(CallStart::Overlapping(Micros::millis(250))),
        call("close", "ok"),
    ]);
    let (best, _) = shrunk(&defects()[0], &history, Micros::ZERO);
    assert_eq!(best.calls, [call("garbage", "ok"), call("ok", "ok")]);
}

#[test]
fn a_seed_always_gives_the_same_histories() {
    let first_ten = |seed| Vec::from_iter(Generator::new(seed, Failover::Either, PLAIN).take(10));
    assert_eq!(first_ten(7), first_ten(7));
    assert_ne!(first_ten(7), first_ten(8));
}

#[test]
fn every_history_is_a_valid_scenario_and_every_step_is_played() {
    for process in [Failover::Recommended, Failover::Alternate] {
        let mut played = HashSet::new();
        for history in Generator::new(1, process, EVERYTHING).take(150) {
            let yaml = history.to_yaml("A title", process);
            let scenario = scenario::parse(yaml.as_bytes(), "found.yaml").expect(&yaml);
            let calls: u32 = scenario.groups.iter().map(|group| group.calls(10)).sum();
            assert_eq!(calls as usize, history.len(), "{yaml}");
            played.extend(scenario.steps_at(Server::Primary).map(|it| it.to_yaml()));
        }
        for (fault, _) in faults::playable(EVERYTHING) {
            assert!(played.contains(&fault.to_yaml()), "{fault}");
        }
    }
}

#[test]
fn only_what_can_be_played_is_generated() {
    let one_at_a_time = Abilities {
        sessions: 1,
        ..PLAIN
    };
    for history in Generator::new(1, Failover::Recommended, one_at_a_time).take(150) {
        let yaml = history.to_yaml("A title", Failover::Either);
        assert!(!yaml.contains("every") && !yaml.contains("tls"), "{yaml}");
    }
}

#[test]
fn a_step_is_read_back_as_it_was_written() {
    let unusual = [
        r#"{status: "503 Very: busy", body: "a\n\"b\" #", headers: {Warning: [a, "b, c"]}}"#,
        "{status: 200, body: xy, partial-body: stall, after: 1.5ms}",
        "{slow-accept: 1s, then: {tls: stall}}",
    ];
    let table = faults::playable(EVERYTHING).into_iter().map(|it| it.0);
    for original in table.chain(unusual.map(step)) {
        assert_eq!(step(&original.to_yaml()), original);
    }
}

#[test]
fn a_history_is_written_with_no_key_that_it_does_not_need() {
    let history = History::from_iter([
        call("ok", "ok"),
        call("refuse", "ok"),
        call("refuse", "ok"),
        call("silent", "503").starting(CallStart::After(Micros::secs(2))),
        call("close", "503").starting(CallStart::Overlapping(Micros::millis(500))),
    ]);
    let expected = "\
title: A title
failover: recommended
calls:
  - {}
  - {count: 2, primary: refuse}
  - after: 2s
    count: 2
    every: 500ms
    primary:
      phases:
        - {for: 2500ms, do: silent}
        - {do: close}
    secondary: 503
";
    assert_eq!(history.to_yaml("A title", Failover::Recommended), expected);
}

#[test]
fn the_de_bruijn_sequence_has_every_ordered_pair_once() {
    let sequence = de_bruijn(7);
    assert_eq!(sequence.len(), 50);
    assert_eq!(HashSet::<_>::from_iter(sequence.windows(2)).len(), 49);
}

#[test]
fn a_new_name_never_overwrites_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let mut first = SaveFile::NewIn(folder.path().into());
    first.write("found", "long").unwrap();
    SaveFile::NewIn(folder.path().into())
        .write("found", "other")
        .unwrap();
    first.write("found", "short").unwrap();
    assert_eq!(
        [read("found.yaml"), read("found-2.yaml")],
        ["short", "other"]
    );
}
