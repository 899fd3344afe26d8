//! A server's state over time, worked out from its scripts.

use std::ops::Range;

use serde::Serialize;

use crate::{
    micros::Micros,
    pair::{Pair, Server},
    scenario::{Connect, Effect, Scenario, ScenarioClock, Script, Step},
    text::clip,
};

/// The most phases that can be told apart across the width of the picture.
const MAX_PHASES: u64 = 400;
/// A period may have this many phases, however short it is.
const PHASES_IN_ANY_PERIOD: u64 = 16;
const MAX_DESCRIPTION_CHARS: usize = 200;

/// The state of a server, which says what a call's first attempt there would get.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Health {
    Healthy,
    /// The attempt succeeds in time, but after a delay.
    Slow,
    /// The result is chosen at random, or changes too often to show.
    Intermittent,
    /// The connection is made, but the attempt does not succeed in time.
    Failing,
    /// No connection is made.
    Down,
}

impl Health {
    pub fn name(self) -> &'static str {
        match self {
            Self::Healthy => "healthy",
            Self::Slow => "slow",
            Self::Intermittent => "intermittent",
            Self::Failing => "failing",
            Self::Down => "down",
        }
    }

    pub(super) fn takes_calls(self) -> bool {
        matches!(self, Self::Healthy | Self::Slow)
    }

    fn of_step(step: &Step) -> Self {
        if matches!(step.connect, Connect::Refuse | Connect::Blackhole) {
            return Self::Down;
        }
        match step.effect() {
            Effect::SucceedsAfter(Micros::ZERO) => Self::Healthy,
            _ if step.succeeds() => Self::Slow,
            _ => Self::Failing,
        }
    }

    /// The state of a server that may play any of these steps.
    fn of_steps<'a>(steps: impl Iterator<Item = &'a Step>) -> Self {
        let combine = |a: Self, b: Self| {
            let is_mixed = a == Self::Intermittent || a.takes_calls() != b.takes_calls();
            if is_mixed {
                Self::Intermittent
            } else {
                a.max(b)
            }
        };
        let states = steps.map(Self::of_step);
        states.reduce(combine).unwrap_or(Self::Healthy)
    }

    /// The state of a server over all the phases of its script.
    pub(super) fn of_script(script: &Script) -> Self {
        if script.has_phases() {
            Self::of_steps(script.steps())
        } else {
            Self::of_steps(script.at(Micros::ZERO).possible_steps(0))
        }
    }
}

/// A stretch of time in which a server's behaviour did not change.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Span {
    pub from_ms: f64,
    pub to_ms: f64,
    pub state: Health,
    /// What the server did, in words.
    pub doing: String,
}

/// Everything that decides which steps the servers play during one period.
#[derive(Clone)]
pub(super) struct ServerConditions {
    pub since: Micros,
    pub clock: ScenarioClock,
    /// Which servers have been taken down by hand.
    pub down: Pair<bool>,
}

/// Builds one server's band, which is its list of spans, one period at a time.
pub(super) struct Band<'a> {
    scenario: &'a Scenario,
    server: Server,
    /// The time that the picture covers.
    whole: Range<Micros>,
    pub spans: Vec<Span>,
}

impl<'a> Band<'a> {
    pub fn new(scenario: &'a Scenario, server: Server, whole: Range<Micros>) -> Self {
        Self {
            scenario,
            server,
            whole,
            spans: Vec::new(),
        }
    }

    pub fn add_period(&mut self, period: Range<Micros>, conditions: &ServerConditions) {
        let Self {
            scenario, server, ..
        } = *self;
        if conditions.down[server] {
            return self.push(period, Health::Down, "taken down by hand");
        }
        let group = conditions.clock.group();
        let script = scenario.script(group, server);
        let script_at = |time| conditions.clock.script(scenario, group, server, time);
        let phases = if script.has_phases() {
            self.phases(period.clone(), |time| script_at(time).time_left)
        } else {
            Some(vec![period.clone()])
        };
        let Some(phases) = phases else {
            return self.push(period, Health::of_script(script), &script.to_string());
        };
        for phase in phases {
            let playing = script_at(phase.start);
            let state = Health::of_steps(playing.possible_steps(0));
            self.push(phase, state, &playing.describe());
        }
    }

    /// Divides a period where its phase changes, unless there are too many changes to show.
    fn phases(
        &self,
        period: Range<Micros>,
        time_left_at: impl Fn(Micros) -> Micros,
    ) -> Option<Vec<Range<Micros>>> {
        let whole = self.whole.end - self.whole.start;
        let narrowest = (whole / MAX_PHASES).0.max(1);
        let limit = ((period.end - period.start).0 / narrowest).max(PHASES_IN_ANY_PERIOD);
        let mut phases = Vec::new();
        let mut start = period.start;
        while start < period.end {
            if phases.len() as u64 > limit {
                return None;
            }
            let end = period.end.min(start + time_left_at(start));
            phases.push(start..end);
            start = end;
        }
        Some(phases)
    }

    fn push(&mut self, time: Range<Micros>, state: Health, doing: &str) {
        let doing = clip(doing, MAX_DESCRIPTION_CHARS);
        let to_ms = (time.end - self.whole.start).as_ms();
        match self.spans.last_mut() {
            Some(last) if last.state == state && last.doing == doing => last.to_ms = to_ms,
            _ => self.spans.push(Span {
                from_ms: (time.start - self.whole.start).as_ms(),
                to_ms,
                state,
                doing,
            }),
        }
    }
}
