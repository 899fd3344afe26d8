//! Prepares for a call: waits for the links, lets the GMLC recover, and closes its idle connections.

use std::time::{Duration, Instant};

use tokio::time::sleep;

use crate::runner::{
    Caller, event::RunEvent, in_turn::Runner, messages::Drain, plan::Pauses, wait::POLL_INTERVAL,
};
use crate::{
    Error,
    journal::{LaunchOptions, ServiceId},
    micros::Micros,
    services::common::{PlanningInput, Readiness},
};

/// The user is told that the runner is waiting for the links once it has waited this long.
const ANNOUNCE_WAIT_AFTER: Duration = Duration::from_secs(1);
/// The longest wait for the GMLC to see that both servers are up again.
const MAX_RECOVERY_WAIT: Duration = Duration::from_secs(35);

impl<C: Caller> Runner<C> {
    /// Waits until the service's standing links, if it has any, are as they should be.
    pub async fn await_links(
        &mut self,
        service: ServiceId,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<(), Error> {
        let began = Instant::now();
        let mut has_announced = false;
        loop {
            let status = self.target.status().await?;
            let now = Micros::from_ms(status.now_ms);
            let input = self.target.ask(|judge| judge.planning_input(service, now));
            let waited = began.elapsed();
            match self
                .launcher(service)
                .readiness(&status.links, &input, waited)?
            {
                Readiness::Ready => return Ok(()),
                Readiness::Binding if waited > ANNOUNCE_WAIT_AFTER && !has_announced => {
                    notify(RunEvent::Binding);
                    has_announced = true;
                }
                Readiness::Binding | Readiness::Settling => {}
            }
            sleep(POLL_INTERVAL).await;
        }
    }

    /// Waits, with both servers healthy, until the GMLC should see both as up.
    pub async fn recover(
        &mut self,
        service: ServiceId,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<PlanningInput, Error> {
        let began = Instant::now();
        let mut planning_input = self.planning_input(service).await?;
        if !self.planner.has_recovered(&planning_input) {
            notify(RunEvent::Recovering);
        }
        while !self.planner.has_recovered(&planning_input) && began.elapsed() < MAX_RECOVERY_WAIT {
            sleep(POLL_INTERVAL).await;
            planning_input = self.planning_input(service).await?;
        }
        Ok(planning_input)
    }

    /// Pauses, and then drains the GMLC's pool so that the call has to open a connection. A play of
    /// last resort leaves the pool alone.
    pub async fn pause_and_drain(
        &mut self,
        service: ServiceId,
        play: &LaunchOptions,
        planning_input: &PlanningInput,
    ) -> Result<(), Error> {
        let pauses = Pauses::draw(play, planning_input, &mut rand::rng());
        sleep(pauses.before.into()).await;
        if play.last_resort {
            return Ok(());
        }
        let drain = Drain {
            first_contact: play.first_contact,
        };
        if self.target.drain(drain).await? {
            let began = Instant::now();
            while !pauses.is_drained(began.elapsed().into(), &self.planning_input(service).await?) {
                sleep(POLL_INTERVAL / 4).await;
            }
        }
        Ok(())
    }
}
