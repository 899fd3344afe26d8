//! When this GMLC's attempts come, as learnt from those that showed their report.

use std::collections::VecDeque;

use super::background::Background;
use crate::{
    calls::Attempt,
    journal::Outcome,
    micros::Micros,
    pair::{Pair, Server},
    push::calls::call::Call,
};

/// How much sooner than ever before an attempt may come, besides 0.5%.
pub const MARGIN: Micros = Micros::millis(20);
const BESIDE: Micros = Micros::millis(5);
/// How many launches show how long a call takes to come. A retry is on a timer, so one will do.
const SAMPLES: usize = 8;

#[derive(Default)]
pub struct Timings {
    /// From the launch to the first attempt.
    first: Timing,
    /// From a first attempt with each outcome to the second.
    second: [Timing; Outcome::ALL.len()],
    /// How many calls have had to connect, and how many of those had a probe right beside them.
    connected: usize,
    accompanied: usize,
}

#[derive(Default)]
pub struct Timing(VecDeque<Sample>);

struct Sample {
    after: Micros,
    /// The checks that came in between. A COMMAND may make its own before it calls.
    checks: Pair<usize>,
}

impl Timing {
    /// The soonest that the attempt should come, if one has ever been seen.
    pub fn soonest(&self) -> Option<Micros> {
        let after = self.0.iter().map(|sample| sample.after).min()?;
        Some(after - MARGIN - Micros(after.0 / 200))
    }

    /// The latest that it should come.
    pub fn latest(&self) -> Option<Micros> {
        self.0.iter().map(|sample| sample.after + MARGIN).max()
    }

    /// How many checks of the server have always come before it.
    pub fn checks_first(&self, server: Server) -> usize {
        self.0
            .iter()
            .map(|sample| sample.checks[server])
            .min()
            .unwrap_or(0)
    }

    fn learn(&mut self, from: Micros, attempt: &Attempt, background: &Background, kept: usize) {
        let checks = Pair::from_fn(|server| background.checks_between(server, from, attempt.start));
        self.0.push_back(Sample {
            after: attempt.came_after(from) - from,
            checks,
        });
        self.0.drain(..self.0.len().saturating_sub(kept));
    }
}

impl Timings {
    /// The timing for the attempt after `first`, or for a call's first.
    pub fn after(&self, first: Option<&Attempt>) -> &Timing {
        first.map_or(&self.first, |first| &self.second[first.outcome() as usize])
    }

    /// Whether a call sets off other connections, as it does where a pool fills on demand.
    pub fn call_opens_other_connections(&self) -> bool {
        self.accompanied > 0 && self.accompanied * 2 >= self.connected
    }

    pub fn learn(&mut self, call: &Call, background: &Background) {
        let first = call.first();
        if let Some(launched) = call.launched().filter(|_| first.report.is_some()) {
            self.first.learn(launched, first, background, SAMPLES);
        }
        let (from, to) = (first.start - BESIDE, first.start + BESIDE);
        self.connected += usize::from(!first.pooled);
        self.accompanied +=
            usize::from(!first.pooled && background.was_probed(first.server, from, to));
        // Two reports may be both of the call's attempts, with the first connection someone else's.
        let mut later = call
            .attempts
            .iter()
            .skip(1)
            .filter(|retry| retry.report.is_some());
        if let (Some(retry), None) = (
            later.next(),
            later.next().filter(|_| first.report.is_none()),
        ) {
            self.second[first.outcome() as usize].learn(first.start, retry, background, 1);
        }
    }
}
