//! What `run` learns of one GMLC's connections from launch to launch.
//!
//! A refused SYN does not say whether it was the call's or a health check's. So a connection fault
//! is applied only to the connections that are expected to be the call's two attempts. Every other
//! connection is let in, so that what it sends shows what it is.

mod numbers;
mod probes;
mod schedule;

mod timing;

use self::{numbers::NumberUsage, timing::Timings};
pub use self::{probes::ProbeHistory, timing::TIMING_MARGIN};

use crate::{
    journal::Failover, micros::Micros, pair::Server, services::push::calls::call::Call,
    verdict::attempts::Attempt,
};

#[derive(Default)]
pub struct GmlcProfile {
    pub probes: ProbeHistory,
    pub numbers: NumberUsage,
    pub timings: Timings,
    /// When a report first came for a call that `run` placed, if one has.
    pub first_report: Option<Micros>,
    /// The longest that a first attempt has taken to come, with no other call ahead of it.
    pub longest_lone_wait: Micros,
    /// The failover process that its retries have followed. `Either` if they have followed both.
    pub process: Option<Failover>,
    /// Whether a launch of one call has ended with no attempt, since the first report.
    pub has_missed_a_call: bool,
}

impl GmlcProfile {
    /// Forgets everything but the probes, which do not depend on the scenario.
    pub fn restart(&mut self) {
        *self = Self {
            probes: std::mem::take(&mut self.probes),
            ..Self::default()
        };
    }

    /// Learns from a call whose launch has ended.
    pub fn learn(&mut self, call: &Call) {
        self.timings.learn(call, &self.probes);
        self.note_retry(&call.attempts);
        for attempt in &call.attempts {
            self.note_report(attempt);
        }
        if call
            .launch
            .as_ref()
            .is_some_and(|launch| launch.given.len() == 1)
        {
            self.note_lone_wait(call);
        }
    }

    pub fn note_report(&mut self, attempt: &Attempt) {
        if !attempt.is_anonymous() {
            self.first_report.get_or_insert(attempt.start);
        }
    }

    /// Learns from a call's attempts, if its first two showed their reports.
    pub fn note_retry(&mut self, attempts: &[Attempt]) {
        if let [first, second, ..] = attempts
            && first.report.is_some()
            && second.report.is_some()
        {
            let seen = if first.server == second.server {
                Failover::Alternate
            } else {
                Failover::Recommended
            };
            self.process = match self.process {
                Some(earlier) if earlier != seen => Some(Failover::Either),
                _ => Some(seen),
            };
        }
    }

    pub fn note_lone_wait(&mut self, call: &Call) {
        if let Some(launched) = call.launched() {
            self.longest_lone_wait = self.longest_lone_wait.max(call.first().start - launched);
        }
    }

    /// Whether a missing call cannot be blamed on the made-up number that it was given. That is so
    /// if a call from a made-up number has arrived, if the GMLC ignores the numbers that it is
    /// given, or if it has already dropped a call from an ordinary number.
    pub fn is_number_no_excuse(&self) -> bool {
        self.numbers.may_be_made_up() || self.has_missed_a_call
    }

    pub fn has_sent(&self) -> bool {
        self.first_report.is_some()
    }

    /// Whether a TLS handshake that fails with no fault scripted should be taken for a health
    /// check's, even though an attempt is awaited.
    pub fn expects_failed_check(&self, server: Server, now: Micros) -> bool {
        self.probes.fails_handshakes && (self.has_sent() || self.probes.is_check_due(server, now))
    }
}
