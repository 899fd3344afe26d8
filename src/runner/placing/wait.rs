//! Waits for a launch's attempts until its service's checker has seen enough.

use std::time::{Duration, Instant};

use tokio::time::sleep;

use crate::runner::{messages::Settle, target::Target};
use crate::{
    Error, journal::ServiceId, micros::Micros, services::common::WaitProgress,
    simulator::judge::Judge,
};

/// How often the runner asks the simulator how things stand.
pub const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// What the journal records instead of an exit status, for a call that a person places.
pub const PLACED_BY_HAND: &str = "placed by hand";

pub struct Watcher {
    pub service: ServiceId,
    pub began: Instant,
    pub settle: Micros,
    /// How many calls the launch placed.
    pub calls: u64,
    /// See [`WaitProgress::may_end_early`].
    pub may_end_early: bool,
}

impl Watcher {
    /// Returns once the launch is over.
    pub async fn watch(&self, target: &mut Target) -> Result<(), Error> {
        loop {
            let status = target.status().await?;
            let watch = WaitProgress {
                now: Micros::from_ms(status.now_ms),
                elapsed: self.began.elapsed().into(),
                attempt_is_open: status.waiting,
                quiet_for: Micros::from_ms(status.quiet_ms),
                settle: self.settle,
                calls: self.calls,
                may_end_early: self.may_end_early,
            };
            if target.ask(|judge| judge.is_launch_over(self.service, &watch)) {
                return Ok(());
            }
            sleep(POLL_INTERVAL).await;
        }
    }
}

/// Waits for a person's call, for as long as they take.
pub async fn wait_for_manual_call(target: &mut Target) -> Result<Settle, Error> {
    while !target.ask(Judge::has_call) {
        sleep(POLL_INTERVAL).await;
        target.status().await?;
    }
    Ok(Settle::ended(PLACED_BY_HAND))
}
