//! What `run` learns of one GMLC's connections from launch to launch.
//!
//! A refused SYN does not say whether it was the call's or a health check's. So a connection fault
//! is aimed: it takes the connections that should be the call's two attempts, and every other one
//! is let in, where it shows what it is.

mod aim;
mod background;
mod numbers;
mod timing;

pub use self::{background::Background, timing::MARGIN};
use self::{numbers::Numbers, timing::Timings};
use super::call::Call;
use crate::micros::Micros;

#[derive(Default)]
pub struct GmlcProfile {
    pub background: Background,
    pub numbers: Numbers,
    pub timings: Timings,
    pub has_delivered: bool,
}

impl GmlcProfile {
    /// Forgets everything but the background, which is the GMLC's whatever is played.
    pub fn restart(&mut self) {
        *self = Self {
            background: std::mem::take(&mut self.background),
            ..Self::default()
        };
    }

    /// Learns from a call whose launch has ended.
    pub fn learn(&mut self, call: &Call, tolerance: Micros) {
        self.timings.learn(call, &self.background);
        self.has_delivered |= call.delivery(tolerance).is_some();
    }
}
