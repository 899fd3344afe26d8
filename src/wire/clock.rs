//! The simulator's one monotonic clock.

use std::time::{Duration, Instant, SystemTime};

use crate::micros::Micros;

#[derive(Clone, Copy)]
pub struct Clock(Instant);

impl Clock {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub fn now(self) -> Micros {
        self.0.elapsed().into()
    }

    /// When a packet arrived, given the kernel's stamp on it, which is on the wall clock.
    pub(super) fn arrival(self, stamp: Option<SystemTime>) -> Micros {
        // Read in this order, a pause between the two clocks can only make it later.
        let age = stamp.and_then(|stamp| stamp.elapsed().ok());
        self.now() - age.unwrap_or_default().into()
    }

    /// Tokio rounds a deadline and then its wait up to the millisecond, so this wakes early and
    /// yields through the rest.
    pub async fn sleep_until(self, t: Micros) {
        tokio::time::sleep_until((self.0 + Duration::from(t - Micros::millis(2))).into()).await;
        while self.now() < t {
            tokio::task::yield_now().await;
        }
    }
}
