//! Writes a random scenario, as YAML: any step, lists, `random`, `phases`, and groups that overlap.

use rand::{RngExt, rngs::ChaCha8Rng, seq::IndexedRandom};

/// `refuse` is listed three times, because a refusal hides most from the judge.
const STEPS: &[&str] = &[
    "ok",
    "refuse",
    "refuse",
    "refuse",
    "blackhole",
    "503",
    "302",
    "silent",
    "reset",
    "close",
    "garbage",
    "truncated",
    "{status: 200, after: 2s}",
    "{status: 200, after: 2900ms}",
    "{status: 200, after: 100ms..4s}",
    "{status: 503, after: 1s}",
    "{status: 200, close-after: 200ms}",
    "{drip: 20ms}",
    "{drip: 400ms}",
    "{slow-accept: 300ms}",
    "{slow-accept: 2s, then: silent}",
    "{slow-accept: 1s, then: 503}",
    "{slow-accept: 5s}",
    "{tls: expired}",
    "{tls: alert}",
    "{tls: stall}",
    "{slow-accept: 1s, then: {tls: stall}}",
];

/// Seeds from this one on also use [`WIRE_STEPS`] and `caller: same`. Lower seeds keep the histories
/// that tests and the manual name.
pub const FIRST_WIRE_SEED: u64 = 10_000_000;
const WIRE_STEPS: &[&str] = &[
    "reset-on-accept",
    "close-on-accept",
    "{slow-accept: 1s, then: reset-on-accept}",
    "{status: 200, forget-after: 200ms}",
    "{status: 503, forget-after: 200ms}",
    "{status: 503, partial-body: stall}",
    "{status: 503, partial-body: close}",
    "{status: 200, partial-body: stall}",
    "{status: 200, after: 1s, partial-body: reset}",
    "{status: 200, interim: 100}",
    "{status: 503, interim: 103, after: 1s}",
    "{tls: renewed}",
];

/// Which scenarios to choose from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Size {
    OneCall,
    /// A few groups of a few calls.
    Groups,
    /// One group that is too long for the judge to keep whole.
    LongGroup,
}

pub struct Writer<'a> {
    random: &'a mut ChaCha8Rng,
    /// Each scenario uses only a few steps, so that it has long runs of each.
    steps: Vec<&'static str>,
    uses_wire: bool,
}

impl<'a> Writer<'a> {
    pub fn new(random: &'a mut ChaCha8Rng, uses_wire: bool) -> Self {
        let kinds = random.random_range(1..=4);
        let mut steps = Vec::from_iter(STEPS.sample(random, kinds).copied());
        if uses_wire {
            steps.truncate(kinds - 1);
            steps.extend(WIRE_STEPS.sample(random, 2));
        }
        steps.push("ok");
        Self {
            random,
            steps,
            uses_wire,
        }
    }

    pub fn scenario(&mut self, size: Size) -> String {
        let groups = match size {
            Size::OneCall => {
                return format!("primary: {}\nsecondary: {}", self.script(), self.script());
            }
            Size::Groups => self.several(1, 4, |it| {
                let count = it.pick(&[1, 1, 2, 3, 4, 6, 8, 30]);
                it.group(count)
            }),
            Size::LongGroup => {
                let count = self.random.random_range(1001..2100);
                self.group(count)
            }
        };
        format!("calls: [{groups}]")
    }

    fn group(&mut self, count: u32) -> String {
        let every = self.pick(&[
            "",
            "",
            "every: 0s, ",
            "every: 0s, ",
            "every: 50ms, ",
            "every: 700ms, ",
        ]);
        let every = if self.uses_wire && every.is_empty() {
            self.pick(&["", "caller: same, "])
        } else {
            every
        };
        let after = self.pick(&["", "", "", "after: 400ms, "]);
        let [primary, secondary] = [self.script(), self.script()];
        format!("{{count: {count}, {every}{after}primary: {primary}, secondary: {secondary}}}")
    }

    fn script(&mut self) -> String {
        if !self.random.random_ratio(1, 5) {
            return self.attempts();
        }
        let phases = self.several(2, 3, |it| {
            let length = it.pick(&["20ms", "500ms", "1s", "4s"]);
            format!("{{for: {length}, do: {}}}", it.attempts())
        });
        format!("{{phases: [{phases}]}}")
    }

    fn attempts(&mut self) -> String {
        if self.random.random_ratio(1, 5) {
            format!("[{}]", self.several(2, 2, Self::choice))
        } else {
            self.choice()
        }
    }

    fn choice(&mut self) -> String {
        if self.random.random_ratio(1, 3) {
            format!("{{random: [{}]}}", self.several(2, 3, Self::step))
        } else {
            self.step()
        }
    }

    fn step(&mut self) -> String {
        (*self.steps.choose(self.random).unwrap()).to_owned()
    }

    fn several(&mut self, least: u32, most: u32, one: impl Fn(&mut Self) -> String) -> String {
        let count = self.random.random_range(least..=most);
        Vec::from_iter((0..count).map(|_| one(self))).join(", ")
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(self.random).unwrap()
    }
}
