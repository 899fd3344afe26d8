//! Makes histories from a seed. It does no I/O and reads no clock, so a seed always gives the same
//! histories in the same order.
//!
//! A timeout takes as long as 200 quick calls. So each shape of history gets a share of the time,
//! and not of the calls, and each slow fault is surrounded by quick calls that cost almost nothing.

use std::iter::repeat_n;

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng, seq::SliceRandom};

use super::{
    faults::{self, Abilities, idle_time, is_slow, step},
    history::{CallStart, History, PlannedCall, healthy},
};
use crate::{
    journal::Failover,
    micros::Micros,
    pair::{Pair, Server},
    scenario::Step,
};

type MakeCalls = fn(&mut Generator) -> Vec<PlannedCall>;

/// Each shape of history, with its percentage of the time, and the seconds that it gets at the start
/// because its first histories find the most.
const SHAPES: [(MakeCalls, u64, u64); 5] = [
    (Generator::pairs, 15, 20),
    (Generator::swarm, 18, 0),
    (Generator::overlap, 12, 4),
    (Generator::around_slow_fault, 39, 6),
    (Generator::outage, 16, 2),
];

/// The pairs of quick steps are played in this many histories, so that the other shapes need not wait.
const PARTS_OF_PAIRS: usize = 4;

/// The pause between the sparse calls of each outage in turn, and how many such calls it has. The
/// pauses are a little over the usual cooling times of circuit breakers.
const OUTAGES: [(u64, usize); 8] = [
    (1200, 6),
    (1200, 6),
    (2500, 3),
    (5500, 2),
    (1200, 6),
    (2500, 4),
    (11_000, 1),
    (5500, 3),
];

/// Deals its cards in a random order, and deals them all before it deals any again.
struct Deck<T> {
    all: Vec<T>,
    left: Vec<T>,
    /// The cards that are dealt ahead of the others.
    first: Vec<T>,
}

impl<T: Clone + PartialEq> Deck<T> {
    fn new(cards: impl IntoIterator<Item = T>) -> Self {
        Self {
            all: Vec::from_iter(cards),
            left: Vec::new(),
            first: Vec::new(),
        }
    }

    fn with_first(first: &[T], all: &[T]) -> Self {
        Self {
            first: first.into(),
            ..Self::new(all.to_vec())
        }
    }

    fn deal(&mut self, random: &mut ChaCha8Rng) -> T {
        if self.left.is_empty() {
            self.left.clone_from(&self.all);
            self.left.shuffle(random);
            self.left.sort_by_key(|card| self.first.contains(card));
        }
        self.left.pop().expect("no deck is empty")
    }
}

/// Where a fault is played, and what the other server does meanwhile.
#[derive(Clone, Copy)]
enum Aim {
    /// The other server is healthy, so a GMLC that prefers it never meets the fault.
    At(Server),
    /// The other server answers 503, so the fault is met whichever server is tried first.
    OnlyAt(Server),
    Both,
    /// The primary's faults follow each other with no success between them. Under the alternate
    /// process, that takes a fault for both of a call's attempts.
    Unbroken,
}

/// A slow fault, and the quick steps that have yet to come just before it and just after it.
struct SlowFault {
    step: Step,
    before: Deck<Step>,
    after: Deck<Step>,
    times_played: usize,
}

pub struct Generator {
    random: ChaCha8Rng,
    process: Failover,
    sessions: usize,
    /// The time that each of [`SHAPES`] has had, and how many histories it has made.
    spent: [(Micros, usize); SHAPES.len()],
    /// How many histories the shape that is making one has made already.
    turn: usize,
    /// The quick faults, and `ok`.
    quick: Vec<Step>,
    slow: Vec<SlowFault>,
    swarm_faults: Deck<Step>,
    slow_indexes: Deck<usize>,
    holding_faults: Deck<Step>,
    overlapping_steps: Deck<Step>,
    outage_faults: Deck<Step>,
}

/// The first history. Its retries show which failover process the GMLC follows, and its reports
/// show whether the command uses the numbers that it is given.
pub fn opening() -> History {
    let steps = ["ok", "ok", "503", "reset", "garbage", "ok"].map(step);
    let at_both = |step: Step| PlannedCall::new(Pair::from_fn(|_| vec![step.clone()]));
    steps.into_iter().map(at_both).collect()
}

/// For each server, a call that only that server can take. Damage shows only in such a call.
pub fn calls_that_need_each_server(process: Failover) -> [PlannedCall; 2] {
    let needs = |server| match (process, server) {
        (Failover::Alternate, Server::Secondary) => two_attempts(step("503"), healthy()),
        _ => aimed(process, &healthy(), Aim::OnlyAt(server)),
    };
    Server::BOTH.map(needs)
}

/// A call for the alternate process, which makes both attempts at the server where it starts.
fn two_attempts(first: Step, second: Step) -> PlannedCall {
    let mut steps = vec![first];
    if steps[0].is_fault() && steps[0] != second {
        steps.push(second);
    }
    PlannedCall::new(Pair::from_fn(|_| steps.clone()))
}

fn aimed(process: Failover, fault: &Step, aim: Aim) -> PlannedCall {
    let (target, other) = match aim {
        Aim::At(server) => (server, healthy()),
        Aim::OnlyAt(server) => (server, step("503")),
        Aim::Unbroken if process != Failover::Alternate => (Server::Primary, healthy()),
        // Such a fault may have hit a health check, so only a success ends the wait for a retry.
        Aim::Unbroken if fault.hides_subscriber() => (Server::Primary, healthy()),
        Aim::Both | Aim::Unbroken => (Server::Primary, fault.clone()),
    };
    let steps = Pair::from_fn(|server| if server == target { fault } else { &other }.clone());
    match process {
        Failover::Alternate => two_attempts(steps.primary, steps.secondary),
        _ => PlannedCall::new(Pair::from_fn(|server| vec![steps[server].clone()])),
    }
}

/// A sequence of the numbers below `size` in which every ordered pair comes side by side once.
pub fn de_bruijn(size: usize) -> Vec<usize> {
    let mut sequence = Vec::new();
    for first in 0..size {
        sequence.push(first);
        sequence.extend((first + 1..size).flat_map(|second| [first, second]));
    }
    sequence.push(0);
    sequence
}

impl Iterator for Generator {
    type Item = History;

    fn next(&mut self) -> Option<History> {
        let claim = |index: &usize| {
            let (_, share, head_start) = SHAPES[*index];
            (self.spent[*index].0 - Micros::secs(head_start)) / share
        };
        let index = (0..SHAPES.len()).min_by_key(claim)?;
        self.turn = self.spent[index].1;
        let mut history = History::from_iter(SHAPES[index].0(self));
        let mut ending = calls_that_need_each_server(self.process);
        ending.shuffle(&mut self.random);
        history.calls.extend(ending);
        self.spent[index] = (self.spent[index].0 + history.duration(), self.turn + 1);
        Some(history)
    }
}

impl Generator {
    pub fn new(seed: u64, process: Failover, abilities: Abilities) -> Self {
        let faults = faults::playable(abilities);
        let (slow, quick): (Vec<_>, Vec<_>) = faults.into_iter().partition(|it| is_slow(&it.0));
        let weighted = |(step, weight): &(Step, usize)| repeat_n(step.clone(), *weight);
        let steps = Vec::from_iter(quick.iter().map(|it| it.0.clone()).chain([healthy()]));
        let steps_that = |wanted: fn(&Step) -> bool| steps.iter().filter(move |it| wanted(it));
        let common = Vec::from_iter(steps_that(faults::is_common).cloned());
        let indexes = Vec::from_iter(
            slow.iter()
                .zip(0..)
                .flat_map(|(it, index)| repeat_n(index, it.1)),
        );
        let slow_fault = |(step, _): &(Step, usize)| SlowFault {
            step: step.clone(),
            before: Deck::with_first(&common, &steps),
            after: Deck::with_first(&common, &steps),
            times_played: 0,
        };
        let failing = |steps: &[Step]| {
            Vec::from_iter(
                steps
                    .iter()
                    .filter(|it| it.usual_attempt().is_retried)
                    .cloned(),
            )
        };
        let holds =
            |step: &Step| !step.hides_subscriber() && step.usual_attempt().length > Micros::secs(2);
        Self {
            random: ChaCha8Rng::seed_from_u64(seed),
            process,
            sessions: abilities.sessions,
            spent: Default::default(),
            turn: 0,
            swarm_faults: Deck::new(quick.iter().flat_map(weighted)),
            slow_indexes: Deck::with_first(
                &Vec::from_iter((0..slow.len()).filter(|it| slow[*it].1 > 1)),
                &indexes,
            ),
            holding_faults: Deck::new(slow.iter().flat_map(weighted).filter(holds)),
            overlapping_steps: Deck::new(steps_that(|it| !it.hides_subscriber()).cloned()),
            outage_faults: Deck::with_first(&failing(&common), &failing(&steps)),
            slow: slow.iter().map(slow_fault).collect(),
            quick: steps,
        }
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.random.random_range(0..options.len())].clone()
    }

    fn one_in(&mut self, chances: u32) -> bool {
        self.random.random_ratio(1, chances)
    }

    fn call(&self, fault: &Step, aim: Aim) -> PlannedCall {
        aimed(self.process, fault, aim)
    }

    /// The next part of a sequence that has every ordered pair of quick steps. Each time that it
    /// ends, it begins again with another aim, or with a run in place of each step.
    fn pairs(&mut self) -> Vec<PlannedCall> {
        let rounds = [
            (Aim::Unbroken, 1),
            (Aim::Both, 5),
            (Aim::OnlyAt(Server::Secondary), 1),
            (Aim::At(Server::Primary), 10),
            (Aim::Both, 1),
            (Aim::OnlyAt(Server::Primary), 1),
            (Aim::OnlyAt(Server::Secondary), 3),
        ];
        let (aim, run) = rounds[self.turn / PARTS_OF_PAIRS % rounds.len()];
        let part = self.turn % PARTS_OF_PAIRS;
        if part == 0 {
            self.quick.shuffle(&mut self.random);
        }
        let steps = self
            .quick
            .iter()
            .filter(|it| run == 1 || faults::is_common(it));
        let kinds = Vec::from_iter(steps.map(|step| match aim {
            // A success is made to need its server, so that it shows damage from the step before.
            Aim::Unbroken | Aim::At(Server::Primary) if !step.usual_attempt().is_retried => {
                self.call(step, Aim::OnlyAt(Server::Primary))
            }
            _ => self.call(step, aim),
        }));
        let order = de_bruijn(kinds.len());
        let length = order.len().div_ceil(PARTS_OF_PAIRS);
        // Each part repeats the last step of the one before, so that no pair is lost between them.
        let indexes = order.into_iter().skip(part * length).take(length + 1);
        indexes
            .flat_map(|index| repeat_n(kinds[index].clone(), run))
            .collect()
    }

    /// Runs of a few kinds of call, and of no others (Groce et al., "Swarm Testing", 2012). An even
    /// mix of every kind would almost never have twelve of one kind in a row.
    fn swarm(&mut self) -> Vec<PlannedCall> {
        let aims = [
            Aim::At(Server::Primary),
            Aim::At(Server::Primary),
            Aim::At(Server::Secondary),
            Aim::OnlyAt(Server::Primary),
            Aim::OnlyAt(Server::Secondary),
            Aim::Both,
        ];
        let mut kinds = Vec::new();
        for _ in 0..self.pick(&[1, 1, 2, 2, 3]) {
            let fault = self.swarm_faults.deal(&mut self.random);
            for _ in 0..self.pick(&[1, 2]) {
                let aim = self.pick(&aims);
                kinds.push(self.call(&fault, aim));
            }
        }
        let [needs_primary, needs_secondary] = calls_that_need_each_server(self.process);
        for (kind, chances) in [
            (self.call(&healthy(), Aim::Both), 2),
            (needs_primary, 2),
            (needs_secondary, 4),
        ] {
            if self.one_in(chances) {
                kinds.push(kind);
            }
        }
        let mut runs = Vec::new();
        match self.random.random_range(0..6) {
            // A long run fills a pool or a counter.
            0 => runs.push((kinds[0].clone(), self.pick(&[20, 35, 70]))),
            // A short pattern that repeats is a server that flaps.
            1 | 2 => {
                kinds.truncate(self.pick(&[1, 1, 2]));
                kinds.push(calls_that_need_each_server(self.process)[0].clone());
                for kind in kinds {
                    runs.push((kind, self.pick(&[1, 1, 1, 2, 3, 5])));
                }
                runs = vec![runs; self.pick(&[4, 7, 12])].concat();
            }
            _ => {
                let lengths = self.pick::<&[usize]>(&[&[1], &[1, 1, 2, 3], &[1, 2, 3, 5, 8, 13]]);
                for _ in 0..self.random.random_range(8..24) {
                    runs.push((self.pick(&kinds), self.pick(lengths)));
                }
            }
        }
        let rings_again = self.one_in(5);
        let mut calls = Vec::new();
        for (mut kind, length) in runs {
            kind.same_caller = rings_again && !calls.is_empty() && self.one_in(2);
            calls.extend(repeat_n(kind, length));
        }
        calls
    }

    /// A run of one quick step, a slow fault, and another quick step. Each slow fault goes through
    /// all the quick steps on both sides of it.
    fn around_slow_fault(&mut self) -> Vec<PlannedCall> {
        let index = self.slow_indexes.deal(&mut self.random);
        let slow = &mut self.slow[index];
        let (fault, turn) = (slow.step.clone(), slow.times_played);
        slow.times_played += 1;
        let after = slow.after.deal(&mut self.random);
        // In real life a fault nearly always follows a long healthy spell.
        let (before, length) = if turn.is_multiple_of(3) {
            (
                healthy(),
                if faults::is_common(&fault) {
                    self.pick(&[24, 24, 40])
                } else {
                    6
                },
            )
        } else {
            (
                slow.before.deal(&mut self.random),
                self.pick(&[1, 3, 6, 12]),
            )
        };
        let aim = match turn % 8 {
            5 | 7 => Aim::OnlyAt(Server::Secondary),
            1 | 4 => Aim::OnlyAt(Server::Primary),
            _ => Aim::At(Server::Primary),
        };
        let mut calls = vec![self.call(&before, aim); length];
        let mut slow_call = self.call(&fault, aim);
        if self.process == Failover::Alternate
            && turn.is_multiple_of(2)
            && fault.usual_attempt().is_retried
        {
            // As a second attempt, the fault comes straight before the next call's first.
            slow_call = two_attempts(step("503"), fault.clone());
        }
        if turn > 0 && self.one_in(6) {
            slow_call.start = CallStart::After(Micros::millis(1500));
        }
        calls.push(slow_call.clone());
        if idle_time(&fault) == Micros::ZERO && self.one_in(4) {
            // Timeouts are cheap if they are waited for together.
            let together = slow_call.starting(CallStart::Overlapping(Micros::ZERO));
            calls.extend(repeat_n(together, self.sessions.min(32) - 1));
        }
        let pause = CallStart::After(idle_time(&fault));
        calls.push(self.call(&after, aim).starting(pause));
        calls
    }

    /// A server fails in every quick way, which opens any circuit breaker. Then single calls come
    /// after pauses, so each may be the breaker's trial, and each meets another fault.
    fn outage(&mut self) -> Vec<PlannedCall> {
        let (pause, sparse_calls) = OUTAGES[self.turn % OUTAGES.len()];
        let pause = CallStart::After(Micros::millis(pause));
        let aim = match self.turn % 7 {
            4 => Aim::OnlyAt(Server::Secondary),
            5 => Aim::Both,
            _ if self.process == Failover::Alternate => Aim::Both,
            _ => Aim::At(Server::Primary),
        };
        let mut faults = self.outage_faults.all.clone();
        faults.shuffle(&mut self.random);
        let mut calls = Vec::new();
        for fault in faults {
            let length = if faults::is_common(&fault) { 5 } else { 1 };
            calls.extend(repeat_n(self.call(&fault, aim), length));
        }
        for _ in 0..sparse_calls {
            let fault = self.outage_faults.deal(&mut self.random);
            calls.push(self.call(&fault, aim).starting(pause));
        }
        let server = match aim {
            Aim::OnlyAt(server) => server,
            _ => Server::Primary,
        };
        calls.push(self.call(&healthy(), Aim::OnlyAt(server)).starting(pause));
        calls
    }

    /// Some calls wait for a slow server, while others come and go.
    fn overlap(&mut self) -> Vec<PlannedCall> {
        if self.sessions < 2 {
            return self.around_slow_fault();
        }
        // A call that waits for a slow 200 shows most, because any harm to it breaks a rule.
        let slow_200 = step(faults::SLOW_200);
        let primary = Aim::At(Server::Primary);
        let (held, aim, waiting, others, gap) = match self.turn % 9 {
            // Each of the other calls comes just after one of the timeouts.
            2 => (step("silent"), primary, 9, 9, 350),
            4 => (
                self.holding_faults.deal(&mut self.random),
                primary,
                self.sessions.min(32),
                0,
                0,
            ),
            5 | 6 => (slow_200, Aim::OnlyAt(Server::Secondary), 2, 7, 250),
            7 => (
                self.holding_faults.deal(&mut self.random),
                primary,
                2,
                7,
                250,
            ),
            // This suits a command that is slow to start.
            8 => (slow_200, primary, 2, 4, 500),
            _ => (slow_200, primary, 2, 7, 250),
        };
        let mut calls = vec![self.call(&held, aim); waiting];
        let may_hide_subscriber = self.turn % 9 == 3;
        for _ in 0..others {
            let step = if may_hide_subscriber {
                self.swarm_faults.deal(&mut self.random)
            } else {
                self.overlapping_steps.deal(&mut self.random)
            };
            calls.push(self.call(&step, aim));
        }
        for call in &mut calls[1..] {
            call.start = CallStart::Overlapping(Micros::millis(gap));
        }
        calls
    }
}
