//! The likelihood that a GMLC's probes, and not its call, met a launch's fault.
//!
//! A connection without a report is certainly the call's if the GMLC makes no probes, if its health
//! checks kept to their interval around it, or if no report came at all from a command that has
//! made the GMLC send before. Otherwise the chance that a probe took the call's place is the rate
//! of probes, multiplied by how long the fault was waiting.
//!
//! The hardest case is a pool that opens a connection every few hundred milliseconds, with a
//! command whose delay varies by as much.

use super::{health::PerceivedHealth, odds::PASS_THRESHOLD};
use crate::{
    micros::Micros,
    pair::Pair,
    services::push::calls::{Call, GmlcProfile, TIMING_MARGIN},
    verdict::attempts::{Attempt, Launch},
};

/// A call comes at a usual time if its delay is at most twice the longest delay so far, plus this.
const USUAL_DELAY_MARGIN: Micros = Micros::millis(250);
/// A retry that comes sooner than this after the first attempt is not taken to be on a timer.
const SHORTEST_RETRY_TIMER: Micros = Micros::millis(250);
/// If probes could have caused a failure at all, they are taken to be at least this likely to have.
const MIN_FALSE_FAILURE: f64 = 0.02;

/// How far a launch's connections without a report can be trusted, by what was known when the
/// launch ended.
#[derive(Clone, Copy)]
pub struct Evidence {
    /// The likelihood that probes made a broken GMLC look right. 0 rules that out.
    pub false_pass: f64,
    /// The likelihood that probes made a correct GMLC look wrong. 0 rules that out.
    pub false_failure: f64,
    pub probes: ProbeActivity,
    /// Whether the GMLC may have thought that each server was down when the call was placed.
    pub believed_down: Pair<bool>,
}

/// What had been seen of the GMLC's probes when a launch ended.
#[derive(Clone, Copy)]
pub struct ProbeActivity {
    pub any_seen: bool,
    /// A drain turned a connection away during the launch, and it may have been the retry.
    pub turned_away: bool,
    /// Whether some of the health checks begin a TLS handshake that they cannot finish.
    pub fail_handshakes: bool,
}

impl Evidence {
    /// Whether the call's first attempt was surely its own, and not a probe.
    pub fn is_first_attempt_sure(&self, call: &Call) -> bool {
        let surely_retried = call.attempts.len() == 2 && self.false_pass <= PASS_THRESHOLD;
        call.first().report.is_some() || self.false_failure == 0.0 || surely_retried
    }

    pub fn weigh(
        launch: &Launch,
        calls: &[&Call],
        profile: &GmlcProfile,
        health: &PerceivedHealth,
    ) -> Self {
        let attempts: Vec<_> = calls.iter().flat_map(|call| &call.attempts).collect();
        let probes = ProbeActivity {
            any_seen: profile.probes.any_seen(),
            turned_away: profile.probes.turned_away_since(launch.began),
            fail_handshakes: profile.probes.fails_handshakes,
        };
        // A correct GMLC gets a report through, unless faults stop both of its attempts. Probes
        // that use up a fault only make that easier, so they cannot explain a failure in which no
        // report came.
        let is_report_missing = profile.has_sent()
            && !launch.is_manual()
            && !probes.turned_away
            && attempts.iter().all(|attempt| attempt.report.is_none());
        let estimator = Estimator {
            launch,
            profile,
            attempts: &attempts,
        };
        let mut false_failure = estimator.false_failure();
        // What looks like an extra attempt may be a kind of probe that has not been seen yet,
        // however regular the health checks are.
        let reports = attempts.iter().filter(|it| it.report.is_some()).count();
        if probes.any_seen && attempts.len() > 2 && reports < attempts.len() {
            false_failure = false_failure.max(MIN_FALSE_FAILURE);
        }
        let believed_down = |server| {
            if calls.is_empty() && profile.has_sent() {
                health.could_seem_down(server, launch.began, &profile.probes)
            } else {
                health.may_be_thought_down(server, launch.began, &profile.probes)
            }
        };
        Self {
            false_pass: estimator.false_pass().min(1.0),
            false_failure: if is_report_missing || false_failure == 0.0 {
                0.0
            } else {
                false_failure.clamp(MIN_FALSE_FAILURE, 1.0)
            },
            probes,
            believed_down: Pair::from_fn(believed_down),
        }
    }
}

/// Estimates how likely it is that some of a launch's attempts were really probes.
struct Estimator<'a> {
    launch: &'a Launch,
    profile: &'a GmlcProfile,
    attempts: &'a [&'a Attempt],
}

impl Estimator<'_> {
    /// The likelihood that a probe came within a `window` of time and was taken for this attempt.
    fn probe_likelihood(&self, attempt: &Attempt, window: Micros) -> f64 {
        if attempt.report.is_some() {
            return 0.0;
        }
        let rate = self
            .profile
            .probes
            .rate_at(attempt.server, attempt.start, self.launch.began);
        rate * window.as_ms() / 1000.0
    }

    fn false_pass(&self) -> f64 {
        let (first, second) = match self.attempts {
            [] => return 0.0,
            [only] => return self.probe_likelihood(only, only.fault_active_for),
            [first, second, ..] => (*first, *second),
        };
        let timings = &self.profile.timings;
        // To be taken for one of two attempts, a probe must come this close to the other.
        let gap = second.start_after(first.start) - first.start;

        // To be taken for the first, it must also be followed by a call at a usual time.
        let usual_delay = match timings.after(None).latest() {
            Some(longest) => longest + longest + USUAL_DELAY_MARGIN,
            None => Micros::MAX,
        };
        let first_window = if second.start - self.launch.began <= usual_delay {
            gap
        } else {
            Micros::ZERO
        };

        // If the GMLC's retry timer has been seen to fire after such a gap, the second is no probe.
        let matches_retry_timer = timings
            .after(Some(first))
            .latest()
            .is_some_and(|latest| (SHORTEST_RETRY_TIMER..=latest).contains(&gap));
        let second_window = if matches_retry_timer {
            Micros::ZERO
        } else {
            gap
        };

        self.probe_likelihood(first, first.fault_active_for.min(first_window))
            + self.probe_likelihood(second, second.fault_active_for.min(second_window))
    }

    /// A probe can make a launch fail just by coming before an attempt, at any server that the call
    /// might go to. To cause this particular failure, it must also come as close to the call's
    /// attempts as these attempts are to each other.
    fn false_failure(&self) -> f64 {
        let timings = &self.profile.timings;
        let span = match self.attempts {
            [first, .., last] => last.start_after(first.start) - first.start + Micros::millis(1),
            _ => Micros::MAX,
        };
        let mut likelihood = 0.0;
        for (index, attempt) in self.attempts.iter().enumerate() {
            if attempt.report.is_none() && timings.call_opens_other_connections() {
                likelihood += 1.0;
                continue;
            }
            let is_first = index == 0;
            let timing = timings.after(if is_first {
                None
            } else {
                Some(self.attempts[0])
            });
            let spread = match (timing.soonest(), timing.latest()) {
                (Some(soonest), Some(latest)) => latest - soonest,
                _ => Micros::ZERO,
            };
            let window = spread
                .max(attempt.fault_active_for + TIMING_MARGIN)
                .min(span);
            let servers = if is_first && self.launch.follows_first_contact() {
                2.0
            } else {
                1.0
            };
            likelihood += servers * self.probe_likelihood(attempt, window);
        }
        likelihood
    }
}
