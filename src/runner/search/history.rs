//! A list of calls, each with the steps that it meets, and the scenario that plays it.

use std::fmt::Write;

use crate::{
    journal::Failover,
    micros::Micros,
    pair::{Pair, Server},
    runner::placing::plan::Pauses,
    scenario::{HttpReply, Step, one_or_list},
};

/// The time that is allowed for placing a call. A local command takes a tenth of this, and `ssh`
/// several times as long. It is not measured, because a seed must always give the same histories.
const QUICK_CALL: Micros = Micros::millis(70);
/// Overlapping calls get different steps through `phases`, which must be long enough to aim at.
const SHORTEST_PHASE: Micros = Micros::millis(100);

/// For each server, the steps of a call's first attempt there and of its second. The last repeats.
pub type Steps = Pair<Vec<Step>>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    pub calls: Vec<PlannedCall>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PlannedCall {
    pub start: CallStart,
    pub steps: Steps,
    /// Whether it comes from the number of the call before it.
    pub same_caller: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CallStart {
    /// This long after the earlier calls are over.
    After(Micros),
    /// This long after the previous call began.
    Overlapping(Micros),
}

impl CallStart {
    pub const NEXT: Self = Self::After(Micros::ZERO);
}

pub fn healthy() -> Step {
    Step::http(HttpReply::Ok)
}

impl PlannedCall {
    pub fn new(steps: Steps) -> Self {
        Self {
            start: CallStart::NEXT,
            steps,
            same_caller: false,
        }
    }

    pub fn starting(self, start: CallStart) -> Self {
        Self { start, ..self }
    }

    pub fn overlaps(&self) -> bool {
        matches!(self.start, CallStart::Overlapping(_))
    }

    pub fn pause(&self) -> Micros {
        match self.start {
            CallStart::After(pause) => pause,
            CallStart::Overlapping(_) => Micros::ZERO,
        }
    }

    /// About how long a correct GMLC that starts at the primary waits for the servers.
    pub fn wait(&self) -> Micros {
        let Pair { primary, secondary } = &self.steps;
        let first = primary[0].usual_attempt();
        if first.is_retried {
            first.length
                + primary
                    .get(1)
                    .unwrap_or(&secondary[0])
                    .usual_attempt()
                    .length
        } else {
            first.length
        }
    }

    fn hides_subscriber(&self) -> bool {
        let mut steps = self.steps.primary.iter().chain(&self.steps.secondary);
        steps.any(Step::hides_subscriber)
    }
}

impl FromIterator<PlannedCall> for History {
    fn from_iter<I: IntoIterator<Item = PlannedCall>>(calls: I) -> Self {
        Self {
            calls: Vec::from_iter(calls),
        }
    }
}

impl History {
    pub fn len(&self) -> usize {
        self.calls.len()
    }

    /// The history with only the calls at the indexes that are `wanted`. If the first of some
    /// overlapping calls is left out, the next one starts in its place.
    pub fn only(&self, wanted: impl Fn(usize) -> bool) -> Self {
        let mut calls = Vec::new();
        let mut vacant_start = Some(CallStart::NEXT);
        for (index, call) in self.calls.iter().enumerate() {
            if !call.overlaps() {
                vacant_start = Some(call.start);
            }
            if wanted(index) {
                let start = vacant_start.take().unwrap_or(call.start);
                calls.push(call.clone().starting(start));
            }
        }
        Self { calls }
    }

    /// The history of the last `count` calls.
    pub fn last(&self, count: usize) -> Self {
        self.only(|index| index + count >= self.len())
    }

    /// The calls, divided into a scenario's groups.
    pub fn groups(&self) -> Vec<CallGroup<'_>> {
        let mut groups: Vec<CallGroup<'_>> = Vec::new();
        let mut end = 0;
        for together in self.calls.chunk_by(|_, next| next.overlaps()) {
            end += together.len();
            match (groups.last_mut(), together) {
                (Some(CallGroup(calls)), [call]) if continues(calls, call) => {
                    *calls = &self.calls[end - calls.len() - 1..end];
                }
                _ => groups.push(CallGroup(together)),
            }
        }
        groups
    }

    /// About how long it takes to play against a correct GMLC.
    pub fn duration(&self) -> Micros {
        let groups = self.groups().into_iter();
        groups.fold(Micros::ZERO, |total, group| total + group.duration())
    }

    /// The scenario's YAML. `title` must need no quoting.
    pub fn to_yaml(&self, title: &str, failover: Failover) -> String {
        let mut yaml = format!("title: {title}\n");
        if failover != Failover::Either {
            let _ = writeln!(yaml, "failover: {}", failover.name());
        }
        yaml += "calls:\n";
        for group in self.groups() {
            let keys = group.keys();
            let _ = if keys.iter().any(|key| key.contains('\n')) {
                writeln!(yaml, "  - {}", keys.join("\n    "))
            } else {
                writeln!(yaml, "  - {{{}}}", keys.join(", "))
            };
        }
        yaml
    }
}

/// Whether `call` can be one more of a group whose calls do not overlap.
fn continues(group: &[PlannedCall], call: &PlannedCall) -> bool {
    let last = &group[group.len() - 1];
    !last.overlaps()
        && call.start == CallStart::NEXT
        && (&call.steps, call.same_caller) == (&last.steps, last.same_caller)
}

/// Some calls that overlap, or a run of calls that are alike. It is never empty.
pub struct CallGroup<'a>(pub &'a [PlannedCall]);

impl CallGroup<'_> {
    /// The time from one call's start to the next, if they overlap.
    pub fn every(&self) -> Option<Micros> {
        let calls = self.0;
        let CallStart::Overlapping(gap) = calls.get(1)?.start else {
            return None;
        };
        if calls.iter().all(|call| call.steps == calls[0].steps) {
            Some(gap)
        } else {
            Some(gap.max(SHORTEST_PHASE))
        }
    }

    /// How long after the group begins its first call is placed.
    pub fn lead(&self) -> Micros {
        if self.0.iter().any(PlannedCall::hides_subscriber) {
            self.0[0].pause().max(Pauses::TIME_TO_NOTICE)
        } else {
            self.0[0].pause()
        }
    }

    fn duration(&self) -> Micros {
        let playing = match self.every() {
            Some(gap) => {
                let ends = self
                    .0
                    .iter()
                    .zip(0..)
                    .map(|(call, n)| gap * n + call.wait());
                ends.max().unwrap_or_default() + QUICK_CALL
            }
            None => (self.0[0].wait() + QUICK_CALL) * self.0.len() as u64,
        };
        self.lead() + playing
    }

    fn keys(&self) -> Vec<String> {
        let first = &self.0[0];
        let mut keys = Vec::new();
        if first.pause() > Micros::ZERO {
            keys.push(format!("after: {}", first.pause().to_yaml()));
        }
        if self.0.len() > 1 {
            keys.push(format!("count: {}", self.0.len()));
        }
        match self.every() {
            Some(gap) => keys.push(format!("every: {}", gap.to_yaml())),
            None if first.same_caller => keys.push("caller: same".into()),
            None => {}
        }
        keys.extend(Server::BOTH.into_iter().filter_map(|it| self.script(it)));
        keys
    }

    /// The server's key, unless it is healthy for every call.
    fn script(&self, server: Server) -> Option<String> {
        let steps = |call: &PlannedCall| {
            one_or_list(&Vec::from_iter(
                call.steps[server].iter().map(Step::to_yaml),
            ))
        };
        let phases = Vec::from_iter(self.0.chunk_by(|a, b| a.steps[server] == b.steps[server]));
        let (last, earlier) = phases.split_last()?;
        if earlier.is_empty() {
            let is_healthy = last[0].steps[server] == [healthy()];
            return (!is_healthy).then(|| format!("{server}: {}", steps(&last[0])));
        }
        let mut script = format!("{server}:\n      phases:");
        // A group's phases are timed from before its pause.
        let mut lead = self.lead();
        for phase in earlier {
            let length = std::mem::take(&mut lead) + self.every()? * phase.len() as u64;
            let (length, steps) = (length.to_yaml(), steps(&phase[0]));
            let _ = write!(script, "\n        - {{for: {length}, do: {steps}}}");
        }
        Some(format!("{script}\n        - {{do: {}}}", steps(&last[0])))
    }
}
