//! Model GMLCs whose defects need an order of faults, played in simulated time.

use super::super::{
    faults::{SLOW_200, step},
    history::{History, PlannedCall},
};
use crate::{
    micros::Micros,
    pair::{Pair, Server},
    scenario::Step,
};

/// The wait that shows that an attempt is missing.
const TIME_TO_FAIL: Micros = Micros::millis(3300);

/// One attempt, as the GMLC saw it.
pub struct ModelAttempt {
    server: Server,
    step: Step,
    began: Micros,
    ended: Micros,
}

impl ModelAttempt {
    fn has_failed(&self) -> bool {
        self.step.usual_attempt().is_retried
    }
}

/// Watches the attempts at one server as they end, and says when the defect is set off.
type Trigger = Box<dyn FnMut(&ModelAttempt) -> bool>;

#[derive(Clone, Copy, PartialEq)]
enum Damage {
    /// The call that set the defect off fails.
    FailsCall,
    /// The server is never tried again, which shows only in a call that needs it.
    LosesServer,
}

pub struct ModelDefect {
    pub name: String,
    /// The fewest calls that show it.
    pub least_calls: usize,
    damage: Damage,
    trigger: Box<dyn Fn() -> Trigger>,
}

impl ModelDefect {
    fn new(
        name: String,
        calls: usize,
        damage: Damage,
        trigger: impl FnMut(&ModelAttempt) -> bool + Clone + 'static,
    ) -> Self {
        Self {
            name,
            least_calls: calls + usize::from(damage == Damage::LosesServer),
            damage,
            trigger: Box::new(move || Box::new(trigger.clone())),
        }
    }

    /// A run of one step, and then at once another.
    fn run_then(first: &str, length: usize, second: &str, damage: Damage) -> Self {
        let name = format!("{length} of {first}, then {second}");
        let (first, second, mut run) = (step(first), step(second), 0);
        Self::new(name, length + 1, damage, move |attempt| {
            let is_set_off = run >= length && attempt.step == second;
            run = if attempt.step == first { run + 1 } else { 0 };
            is_set_off
        })
    }

    /// Each such fault leaks one of a pool's slots, or only each that follows a success does.
    fn leak(fault: &str, slots: usize, only_flaps: bool) -> Self {
        let name = format!("{slots} of {fault}, only flaps: {only_flaps}");
        let (fault, mut leaked, mut was_up) = (step(fault), 0, true);
        let calls = if only_flaps { 2 * slots - 1 } else { slots };
        Self::new(name, calls, Damage::LosesServer, move |attempt| {
            if attempt.step == fault && (was_up || !only_flaps) {
                leaked += 1;
            }
            was_up = !attempt.has_failed();
            leaked >= slots
        })
    }

    /// A breaker opens after five failures, and sticks if the trial after its cooling gets `fault`.
    fn breaker(cooling_ms: u64, fault: &str) -> Self {
        let name = format!("{fault} after cooling for {cooling_ms} ms");
        let (fault, mut failures, mut opened) = (step(fault), 0, Micros::MAX);
        Self::new(name, 6, Damage::LosesServer, move |attempt| {
            let is_trial = failures >= 5 && attempt.began - opened >= Micros::millis(cooling_ms);
            failures = if attempt.has_failed() {
                failures + 1
            } else {
                0
            };
            if failures == 5 || is_trial {
                opened = attempt.ended;
            }
            is_trial && attempt.step == fault
        })
    }

    /// One call gets `fault` while another waits at the same server.
    fn race(fault: &str, damage: Damage) -> Self {
        let name = format!("{fault} while another call waits");
        let (fault, mut latest) = (step(fault), Micros::ZERO);
        Self::new(name, 2, damage, move |attempt| {
            if attempt.step == fault {
                latest = attempt.ended;
            }
            attempt.step != fault && attempt.began < latest
        })
    }
}

pub fn defects() -> Vec<ModelDefect> {
    use Damage::{FailsCall, LosesServer};

    vec![
        ModelDefect::run_then("garbage", 1, "ok", FailsCall),
        ModelDefect::run_then("reset", 1, "truncated", LosesServer),
        ModelDefect::run_then("{status: 200, interim: 100}", 1, "close", FailsCall),
        ModelDefect::run_then("{status: 503, partial-body: close}", 1, "503", LosesServer),
        ModelDefect::run_then("503", 5, "ok", LosesServer),
        ModelDefect::run_then("refuse", 3, "reset", FailsCall),
        ModelDefect::run_then("close", 8, "close", FailsCall),
        ModelDefect::run_then("reset-on-accept", 2, "ok", LosesServer),
        ModelDefect::run_then("silent", 1, "ok", FailsCall),
        ModelDefect::run_then("silent", 1, "close", FailsCall),
        ModelDefect::run_then("silent", 1, "refuse", LosesServer),
        ModelDefect::run_then("silent", 2, "silent", LosesServer),
        ModelDefect::run_then("blackhole", 1, "503", FailsCall),
        ModelDefect::run_then("503", 1, "silent", FailsCall),
        ModelDefect::run_then("reset", 1, SLOW_200, FailsCall),
        ModelDefect::run_then("ok", 20, SLOW_200, FailsCall),
        ModelDefect::run_then("ok", 10, "silent", FailsCall),
        ModelDefect::run_then("{status: 200, after: 3500ms}", 1, "ok", FailsCall),
        ModelDefect::run_then("{status: 200, close-after: 100ms}", 1, "503", FailsCall),
        ModelDefect::leak("garbage", 16, false),
        ModelDefect::leak("{status: 500, body: Internal error}", 32, false),
        ModelDefect::leak("{status: 503, partial-body: stall}", 2, false),
        ModelDefect::leak("reset", 5, true),
        ModelDefect::leak("refuse", 10, true),
        ModelDefect::breaker(1000, "truncated"),
        ModelDefect::breaker(500, "reset"),
        ModelDefect::breaker(2000, "503"),
        ModelDefect::race("reset", FailsCall),
        ModelDefect::race("truncated", LosesServer),
        ModelDefect::race("refuse", FailsCall),
    ]
}

pub struct ModelGmlc<'a> {
    defect: &'a ModelDefect,
    triggers: Pair<Trigger>,
    is_lost: Pair<bool>,
    /// How long it takes to place a call.
    call_time: Micros,
    pub now: Micros,
}

impl<'a> ModelGmlc<'a> {
    pub fn new(defect: &'a ModelDefect, call_time: Micros) -> Self {
        Self {
            defect,
            triggers: Pair::from_fn(|_| (defect.trigger)()),
            is_lost: Pair::default(),
            call_time,
            now: Micros::ZERO,
        }
    }

    /// If the history fails, returns how many of its calls had begun by then.
    pub fn play(&mut self, history: &History) -> Option<usize> {
        let mut placed = 0;
        for group in history.groups() {
            self.now = self.now + group.lead();
            let together = group.every().map_or(1, |_| group.0.len());
            for calls in group.0.chunks(together) {
                if let Some(begun) = self.play_together(calls, group.every().unwrap_or_default()) {
                    self.now = self.now + TIME_TO_FAIL;
                    return Some(placed + begun);
                }
                placed += calls.len();
            }
        }
        None
    }

    fn play_together(&mut self, calls: &[PlannedCall], gap: Micros) -> Option<usize> {
        let first = self.now + self.call_time;
        // The latest call to have begun, whose steps are in force.
        let latest = |at: Micros| {
            let index = (at - first).0.checked_div(gap.0).unwrap_or(u64::MAX);
            (index as usize).min(calls.len() - 1)
        };
        let mut attempts = Vec::new();
        for index in 0..calls.len() {
            let mut began = first + gap * index as u64;
            let mut is_over = false;
            for server in Server::BOTH.into_iter().filter(|it| !self.is_lost[*it]) {
                let step = calls[latest(began)].steps[server][0].clone();
                let ended = began + step.usual_attempt().length + Micros(1);
                let attempt = ModelAttempt {
                    server,
                    step,
                    began,
                    ended,
                };
                is_over = !attempt.has_failed();
                attempts.push(attempt);
                began = ended;
                if is_over {
                    break;
                }
            }
            if !is_over && (self.is_lost.primary || self.is_lost.secondary) {
                return Some(index + 1);
            }
        }
        attempts.sort_by_key(|attempt| attempt.ended);
        for attempt in attempts {
            self.now = attempt.ended;
            if (self.triggers[attempt.server])(&attempt) {
                match self.defect.damage {
                    Damage::FailsCall => return Some(latest(attempt.ended) + 1),
                    Damage::LosesServer => self.is_lost[attempt.server] = true,
                }
            }
        }
        None
    }
}
