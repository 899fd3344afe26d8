//! The simulator's one monotonic clock.

use std::time::{Duration, Instant, SystemTime};

use crate::micros::Micros;

/// Tokio rounds a deadline up to the millisecond, and then rounds its wait up again.
const TIMER_ROUNDING: Micros = Micros::millis(2);

#[derive(Clone, Copy)]
pub struct Clock(Instant);

impl Clock {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub fn now(self) -> Micros {
        self.0.elapsed().into()
    }

    /// Converts the kernel's timestamp on a packet, which is wall-clock time, to this clock.
    pub(super) fn arrival(self, stamp: Option<SystemTime>) -> Micros {
        // The wall clock is read first, so that a pause between the two readings can only make the
        // result later.
        let age = stamp.and_then(|stamp| stamp.elapsed().ok());
        self.now() - age.unwrap_or_default().into()
    }

    /// Sleeps more precisely than Tokio's timer can, by waking early and yielding until `deadline`.
    pub async fn sleep_until(self, deadline: Micros) {
        let wake_at = self.0 + Duration::from(deadline - TIMER_ROUNDING);
        tokio::time::sleep_until(wake_at.into()).await;
        while self.now() < deadline {
            tokio::task::yield_now().await;
        }
    }
}
