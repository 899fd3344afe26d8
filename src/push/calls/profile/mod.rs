//! What `run` learns of one GMLC's connections from launch to launch.
//!
//! A refused SYN does not say whether it was the call's or a health check's. So a connection fault
//! is applied only to the connections that are expected to be the call's two attempts. Every other
//! connection is let in, so that what it sends shows what it is.

mod numbers;
mod probes;
mod schedule;
mod targeting;
mod timing;

use self::{numbers::NumberUsage, timing::Timings};
pub use self::{probes::ProbeHistory, timing::TIMING_MARGIN};
use super::call::Call;
use crate::micros::Micros;

#[derive(Default)]
pub struct GmlcProfile {
    pub probes: ProbeHistory,
    pub numbers: NumberUsage,
    pub timings: Timings,
    /// Whether any launch's call has been delivered.
    pub has_delivered: bool,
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
    pub fn learn(&mut self, call: &Call, tolerance: Micros) {
        self.timings.learn(call, &self.probes);
        self.has_delivered |= call.delivery(tolerance).is_some();
    }
}
