//! Random scenarios against model GMLCs, on a simulated clock. A correct GMLC never fails and gets
//! no warning that it has not earned. One that breaks a rule once never passes, if what the servers
//! saw can show it.

mod evidence;
mod groups;
mod scenarios;

use std::{collections::BTreeMap, ops::Range};

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng, seq::IndexedRandom};

use self::{
    evidence::{SeenCall, is_correct, proves_a_fault},
    scenarios::{FIRST_WIRE_SEED, Size, Writer},
};
use super::{
    gmlc_design::{Defect, GmlcDesign, Pool},
    simulation::Simulation,
    *,
};
use crate::{
    report::terminal,
    scenario,
    scenario::Scenario,
    verdict::{
        Rule,
        location::{FICTIONAL_NUMBERS, made_up_number},
    },
};

const MISTAKES: &[Defect] = &[
    Defect::NoAttempt,
    Defect::NoRetry,
    Defect::WrongServer,
    Defect::LateRetry,
    Defect::ThirdAttempt,
    Defect::NeedlessRetry,
    Defect::ShortTimeout,
    Defect::NoConnectTimeout,
];

/// What really happened in a history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    Correct,
    /// The GMLC was correct, and the command failed to place one call.
    CommandFailed,
    /// One call broke a rule, and no correct GMLC could have made those attempts.
    ProvablyBroken,
    /// One call broke a rule, but the servers saw what a correct GMLC might have done.
    BrokenUnseen,
}

/// One random scenario, played against one random GMLC.
struct Trial {
    seed: u64,
    scenario: Scenario,
    gmlc: GmlcDesign,
    truth: Truth,
    verdict: Verdict,
    events: Vec<Event>,
}

impl Trial {
    fn play(seed: u64, size: Size) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut gmlc = GmlcDesign::random(random);
        let failover = *[gmlc.process, Either].choose(random).unwrap();
        let scenario = random_scenario(random, size, failover, seed >= FIRST_WIRE_SEED);
        let sessions = *[3, 10, 10, 100].choose(random).unwrap();
        let calls = scenario.groups.iter().map(|it| it.calls(sessions) as usize);
        let chosen_call = match calls.sum() {
            0 => FICTIONAL_NUMBERS[1].to_owned(),
            calls => made_up_number(random.random_range(1..=calls)),
        };
        let mut failing_command = None;
        match random.random_range(0..10) {
            0..4 => {}
            4 => failing_command = Some(chosen_call.as_str()),
            // A call that may have met a GMLC's probes is repeated, which undoes one mistake.
            _ if size == Size::OneCall && gmlc.makes_probes() => {}
            _ => gmlc.defect = MISTAKES.choose(random).copied(),
        }

        let healthy = scenario::parse(b"primary: ok", "healthy").unwrap();
        let mut sim = Simulation::new(gmlc, seed, healthy.clone(), 2);
        sim.https = scenario.needs_https();
        sim.exits_with_error = seed % 5 == 1 && !gmlc.makes_probes() && !gmlc.sends_releases;
        sim.defect_only_for = Some(chosen_call.clone());
        if scenario.has_groups() {
            sim.play_in_turn(&[healthy], None);
            sim.load(&scenario);
            sim.play_groups(sessions, failing_command);
        } else {
            sim.play_in_turn(&[healthy, scenario.clone()], failing_command);
        }
        let verdict = sim.history.stop(sim.now);
        Self {
            seed,
            truth: match failing_command {
                Some(_) => Truth::CommandFailed,
                None => truth(&sim, &chosen_call, failover),
            },
            scenario,
            gmlc,
            verdict,
            events: sim.history.events,
        }
    }

    /// The grade, or `None` if no call met a fault and nothing else was found.
    fn grade(&self) -> Option<Grade> {
        let rules = &self.verdict.summary.rules;
        let is_untested =
            self.verdict.verdict == Grade::Inconclusive && !rules.contains_key(&Rule::Ambiguous);
        (!is_untested).then_some(self.verdict.verdict)
    }

    /// What is wrong with the verdict, if anything is.
    fn error(&self) -> Option<String> {
        let grade = self.verdict.verdict;
        match self.truth {
            Truth::Correct | Truth::CommandFailed if grade == Grade::Fail => {
                Some("a correct GMLC failed".into())
            }
            // A scenario of one call may be repeated, which places the call after all.
            Truth::CommandFailed if grade == Grade::Pass && self.scenario.has_groups() => {
                Some("a call that was never placed passed".into())
            }
            Truth::Correct | Truth::CommandFailed => {
                let mut rules = self.verdict.summary.rules.keys();
                let unearned = rules.find(|rule| !self.may_raise(**rule))?;
                Some(format!("a correct GMLC got `{}`", unearned.id()))
            }
            Truth::ProvablyBroken if grade == Grade::Pass => Some("a broken GMLC passed".into()),
            Truth::ProvablyBroken | Truth::BrokenUnseen => None,
        }
    }

    /// Whether this GMLC may get that rule without having broken any that fails.
    fn may_raise(&self, rule: Rule) -> bool {
        match rule {
            Rule::Ambiguous | Rule::NotExercised => true,
            Rule::Unattributed => self.gmlc.makes_probes() || self.gmlc.sends_releases,
            Rule::ConnectNotCounted => {
                self.gmlc.timeout_excludes_connect || self.gmlc.defect == Some(Defect::LateRetry)
            }
            Rule::StaleConnection => {
                self.gmlc.uses_closed_connections || self.scenario.source.contains("forget-after")
            }
            Rule::LongSecondAttempt => self.gmlc.defect == Some(Defect::NoConnectTimeout),
            Rule::EarlyFailover => self.gmlc.defect == Some(Defect::ShortTimeout),
            _ => false,
        }
    }

    fn describe(&self) -> String {
        let result = self.verdict.scenarios.last().unwrap();
        format!(
            "seed {}, {:?}\n{}\n{:?}\n{}",
            self.seed,
            self.truth,
            self.scenario.source,
            self.gmlc,
            terminal::plain(&terminal::scenario(result))
        )
    }
}

fn random_scenario(
    random: &mut ChaCha8Rng,
    size: Size,
    failover: Failover,
    uses_wire: bool,
) -> Scenario {
    // `check` turns down a few, such as a list that goes on after a 200.
    let mut candidates = (0..100).map(|_| {
        let body = Writer::new(random, uses_wire).scenario(size);
        let yaml = format!("failover: {}\n{body}", failover.name());
        scenario::parse(yaml.as_bytes(), "random")
    });
    candidates.find_map(Result::ok).unwrap()
}

/// Whether the call from that number broke a rule, and whether the evidence can show it.
fn truth(sim: &Simulation, msid: &str, failover: Failover) -> Truth {
    let attempts = || sim.attempts.values();
    let own = Vec::from_iter(attempts().filter(|it| it.call.as_deref() == Some(msid)));
    if sim.gmlc.defect.is_none() || is_correct(&own, sim.gmlc.process) {
        return Truth::Correct;
    }
    // An attempt that comes late can be taken for one of the next call from that number.
    let number = sim.number_of(msid);
    if sim.redialled_from.values().any(|it| it == number) {
        return Truth::BrokenUnseen;
    }
    // A fault that is proved among the calls near it is proved whatever the others need.
    let chosen = sim
        .placed
        .iter()
        .position(|(it, _)| it == msid)
        .unwrap_or(0);
    let near = sim.placed.iter().skip(chosen.saturating_sub(30)).take(60);
    let mut calls = BTreeMap::new();
    for (msid, placed_at) in near {
        let call = SeenCall {
            placed_at: *placed_at,
            reports: Vec::new(),
        };
        calls.insert(msid, call);
    }
    for attempt in attempts().filter(|it| it.has_report) {
        if let Some(call) = attempt.call.as_ref().and_then(|it| calls.get_mut(it)) {
            call.reports.push(attempt);
        }
    }
    let anonymous = Vec::from_iter(attempts().filter(|it| !it.has_report));
    if proves_a_fault(&Vec::from_iter(calls.into_values()), &anonymous, failover) {
        Truth::ProvablyBroken
    } else {
        Truth::BrokenUnseen
    }
}

impl GmlcDesign {
    fn makes_probes(&self) -> bool {
        self.health_checks.is_some()
            || self.pings_failed_servers
            || matches!(self.pool, Pool::Warm { .. } | Pool::Eager { .. })
    }
}

/// How many histories of each kind got each grade.
type Counts = BTreeMap<(Truth, Option<Grade>), u64>;

/// Plays a history for each seed. Returns the counts, and a description of each wrong verdict.
fn play_all(seeds: Range<u64>) -> (Counts, Vec<String>) {
    let mut counts = BTreeMap::new();
    let mut errors = Vec::new();
    for seed in seeds {
        let size = match (seed % 1000, seed % 4) {
            (999, _) => Size::LongGroup,
            (_, 0) => Size::OneCall,
            _ => Size::Groups,
        };
        let trial = Trial::play(seed, size);
        *counts.entry((trial.truth, trial.grade())).or_default() += 1;
        if let Some(error) = trial.error() {
            errors.push(format!("{error}: {}", trial.describe()));
        }
    }
    (counts, errors)
}

#[test]
fn no_random_scenario_gets_the_wrong_verdict() {
    assert_verdicts_are_right(0..200);
}

#[test]
fn no_random_scenario_with_the_wire_steps_gets_the_wrong_verdict() {
    assert_verdicts_are_right(FIRST_WIRE_SEED..FIRST_WIRE_SEED + 200);
}

fn assert_verdicts_are_right(seeds: Range<u64>) {
    let (counts, errors) = play_all(seeds);
    assert!(errors.is_empty(), "{}", errors.join("\n"));
    let count = |truth, grade| counts.get(&(truth, grade)).copied().unwrap_or(0);
    let [passed, failed] = [
        count(Truth::Correct, Some(Grade::Pass)),
        count(Truth::ProvablyBroken, Some(Grade::Fail)),
    ];
    let undecided =
        [Truth::Correct, Truth::ProvablyBroken].map(|it| count(it, Some(Grade::Inconclusive)));
    assert!(
        undecided[0] * 10 < passed && undecided[1] * 10 < failed,
        "{counts:#?}"
    );
}

#[test]
fn rare_histories_get_the_right_verdict() {
    // A late report, a retry after a 302, probes that come when an attempt is expected, and a retry
    // that is held until its caller has rung again.
    for seed in [
        4795, 8287, 12052, 12105, 22157, 27570, 39172, 50045, 10_000_747,
    ] {
        assert_eq!(play_all(seed..seed + 1).1, [""; 0]);
    }
}

#[test]
#[ignore = "takes a minute, so only .ci/run runs it"]
fn a_long_group_is_not_closed_in_parts_at_the_cost_of_a_call_that_stays_open() {
    assert_eq!(play_all(10_003_999..10_004_000).1, [""; 0]);
}

#[test]
fn a_saved_journal_of_a_random_scenario_gets_the_same_verdict() {
    for seed in 0..40 {
        let trial = Trial::play(seed, Size::Groups);
        let saved = serde_json::to_value(verdict_from_saved_journal(&trial.events)).unwrap();
        assert!(
            saved == serde_json::to_value(&trial.verdict).unwrap(),
            "{}",
            trial.describe()
        );
    }
}

/// Prints the figures in `docs/performance-and-limits.md`. `HISTORIES=FIRST..END` gives the seeds.
#[test]
#[ignore = "takes minutes, so only .ci/run runs it"]
fn of_many_random_histories_none_gets_the_wrong_verdict() {
    let seeds = std::env::var("HISTORIES").unwrap_or("0..1000".into());
    let (first, end) = seeds.split_once("..").expect("HISTORIES is FIRST..END");
    let (counts, errors) = play_all(first.parse().unwrap()..end.parse().unwrap());
    println!("{}", errors.join("\n"));
    for ((truth, grade), count) in counts {
        println!(
            "{truth:?}, {}: {count}",
            grade.map_or("no fault met", Grade::name)
        );
    }
    assert_eq!(errors.len(), 0, "wrong verdicts");
}
