//! When this GMLC's attempts come, as learnt from those that showed their report.

use std::collections::VecDeque;

use super::probes::ProbeHistory;
use crate::{
    journal::Outcome,
    micros::Micros,
    pair::{Pair, Server},
    services::push::calls::call::Call,
    verdict::attempts::Attempt,
};

/// How far outside the times seen so far an attempt may still be expected.
pub const TIMING_MARGIN: Micros = Micros::millis(20);
/// A probe this close to a call's first attempt may have been set off by the call.
const SIMULTANEOUS: Micros = Micros::millis(5);
/// How many of the latest launches are used to estimate when the first attempt will come.
const FIRST_ATTEMPT_SAMPLES: usize = 8;
/// A retry is on a timer, so the latest is enough to show when it comes.
const RETRY_SAMPLES: usize = 1;

#[derive(Default)]
pub struct Timings {
    /// From the launch to the first attempt.
    first: Timing,
    /// From a first attempt with each outcome to the second.
    second: [Timing; Outcome::ALL.len()],
    /// How many calls began on a new connection.
    calls_that_connected: usize,
    /// How many calls began on a new connection at the same moment as a probe.
    calls_with_simultaneous_probe: usize,
}

/// The latest measurements of how long one kind of attempt took to come.
#[derive(Default)]
pub struct Timing(VecDeque<DelaySample>);

struct DelaySample {
    delay: Micros,
    /// How many health checks came during the delay. The user's command may make some itself.
    checks: Pair<usize>,
}

impl Timing {
    /// The shortest delay to expect, if there is any sample. It allows `TIMING_MARGIN` and 0.5%.
    pub fn soonest(&self) -> Option<Micros> {
        let delay = self.0.iter().map(|sample| sample.delay).min()?;
        Some(delay - TIMING_MARGIN - Micros(delay.0 / 200))
    }

    /// The longest delay to expect, if there is any sample.
    pub fn latest(&self) -> Option<Micros> {
        self.0
            .iter()
            .map(|sample| sample.delay + TIMING_MARGIN)
            .max()
    }

    /// How many health checks of the server have always come before the attempt.
    pub fn checks_before(&self, server: Server) -> usize {
        self.0
            .iter()
            .map(|sample| sample.checks[server])
            .min()
            .unwrap_or(0)
    }

    fn learn(&mut self, from: Micros, attempt: &Attempt, probes: &ProbeHistory, kept: usize) {
        let checks = Pair::from_fn(|server| probes.checks_between(server, from, attempt.start));
        self.0.push_back(DelaySample {
            delay: attempt.start_after(from) - from,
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
        self.calls_with_simultaneous_probe > 0
            && self.calls_with_simultaneous_probe * 2 >= self.calls_that_connected
    }

    pub fn learn(&mut self, call: &Call, probes: &ProbeHistory) {
        let first = call.first();
        if first.report.is_some()
            && let Some(launched) = call.launched()
        {
            self.first
                .learn(launched, first, probes, FIRST_ATTEMPT_SAMPLES);
        }
        if !first.pooled {
            self.calls_that_connected += 1;
            if probes.was_probed(
                first.server,
                first.start - SIMULTANEOUS,
                first.start + SIMULTANEOUS,
            ) {
                self.calls_with_simultaneous_probe += 1;
            }
        }
        let mut later_reports = call.attempts[1..]
            .iter()
            .filter(|attempt| attempt.report.is_some());
        let Some(retry) = later_reports.next() else {
            return;
        };
        // If two reports follow a connection without one, they may be both of the call's attempts,
        // and that connection a probe.
        let first_may_be_probe = first.report.is_none() && later_reports.next().is_some();
        if !first_may_be_probe {
            self.second[first.outcome() as usize].learn(first.start, retry, probes, RETRY_SAMPLES);
        }
    }
}
