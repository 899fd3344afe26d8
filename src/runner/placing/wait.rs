//! Waits for a launch's attempts until its service's checker has seen enough.

use std::time::{Duration, Instant};

use tokio::time::{sleep, sleep_until};

use crate::{
    Error,
    journal::ServiceId,
    micros::Micros,
    runner::Target,
    scenario::Scenario,
    services::common::WaitProgress,
    verdict::{ScenarioVerdict, location::FICTIONAL_NUMBERS},
};

/// How often the runner asks the simulator how things stand.
pub const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// What the journal records instead of an exit status, for a call that a person places.
pub const PLACED_BY_HAND: &str = "placed by hand";

pub struct AttemptWait {
    service: ServiceId,
    pub began: Instant,
    settle: Micros,
    /// How many calls the launch placed.
    calls: usize,
    /// See [`WaitProgress::may_end_early`].
    pub may_end_early: bool,
}

impl AttemptWait {
    pub fn begin(service: ServiceId, settle: Micros, calls: usize) -> Self {
        Self {
            service,
            began: Instant::now(),
            settle,
            calls,
            may_end_early: false,
        }
    }

    pub async fn until_over(&self, target: &mut Target) -> Result<(), Error> {
        loop {
            let status = target.status().await?;
            let progress = WaitProgress {
                now: status.now(),
                elapsed: self.began.elapsed().into(),
                attempt_is_open: status.waiting,
                quiet_for: Micros::from_ms(status.quiet_ms),
                settle: self.settle,
                calls: self.calls as u64,
                may_end_early: self.may_end_early,
            };
            if target.ask(|judge| judge.is_launch_over(self.service, &progress)) {
                return Ok(());
            }
            sleep(POLL_INTERVAL).await;
        }
    }
}

/// To save time, a wait may end before `--settle` has passed, while the run goes on to other
/// scenarios. This keeps track of the waiting that is still owed, so that no late attempt is missed.
#[derive(Default)]
pub struct ShortenedWaits {
    /// Whether a scenario will follow the current one. If none will, no wait is shortened.
    pub has_next_scenario: bool,
    /// The wait for the latest launch, if it may have ended before `--settle` had passed.
    unfinished: Option<AttemptWait>,
    /// How many phone numbers have been given out since [`Self::finish`] was last called.
    numbers_given: usize,
    /// The run does not end before this time. See [`Self::allow_for_queued_report`].
    earliest_end: Option<Instant>,
}

impl ShortenedWaits {
    pub fn note_numbers_given(&mut self, count: usize) {
        self.numbers_given += count;
    }

    pub fn note_end(&mut self, wait: AttemptWait) {
        self.unfinished = wait.may_end_early.then_some(wait);
    }

    /// Whether a late attempt for an earlier launch could be mistaken for one of this scenario's.
    /// A connection fault hides an attempt's phone number, and a number that is given out twice no
    /// longer identifies one call.
    pub fn must_finish_before(&self, scenario: &Scenario, simultaneous: usize) -> bool {
        let is_other_service = self
            .unfinished
            .as_ref()
            .is_some_and(|wait| wait.service != scenario.service);
        let reuses_number = self.numbers_given + simultaneous > FICTIONAL_NUMBERS.len();
        scenario.hides_subscriber() || is_other_service || reuses_number
    }

    /// Waits until `--settle` has passed for the launches that ended early.
    pub async fn finish(&mut self, target: &mut Target) -> Result<(), Error> {
        self.numbers_given = 0;
        if let Some(mut wait) = self.unfinished.take() {
            wait.may_end_early = false;
            wait.until_over(target).await?;
        }
        Ok(())
    }

    /// A GMLC may queue a report that it could not deliver, and send it again seconds later. With
    /// full waits, the run would go on for this scenario's `--settle` and at least the next one's.
    /// Ending a wait early must not hide that attempt, so the run still lasts as long.
    pub fn allow_for_queued_report(&mut self, result: &ScenarioVerdict) {
        let totals = &result.summary.totals;
        if let Some(wait) = &self.unfinished
            && totals.delivered < totals.calls
        {
            self.earliest_end = Some(Instant::now() + Duration::from(wait.settle) * 2);
        }
    }

    pub async fn wait_for_queued_reports(&self) {
        if let Some(earliest_end) = self.earliest_end {
            sleep_until(earliest_end.into()).await;
        }
    }
}
