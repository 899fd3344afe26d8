//! The steps that scenarios of one call and of many calls have in common.

use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::{
    numbers::{PhoneNumbers, with_number},
    plan::Planner,
    wait::POLL_INTERVAL,
};
use crate::{
    Error,
    journal::LaunchOptions,
    runner::{
        Caller, RunEvent, RunOptions, Target,
        messages::{Settle, Status},
    },
    scenario::Scenario,
    services::{
        Launcher,
        common::{PlanningInput, Readiness, Variables},
    },
};

/// The user is told that the runner is waiting for the links once it has waited this long.
const ANNOUNCE_WAIT_AFTER: Duration = Duration::from_secs(1);
/// The longest wait for the GMLC to see that both servers are up again.
const MAX_RECOVERY_WAIT: Duration = Duration::from_secs(35);

/// Whether the caller placed the call that it was asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CallerResponse {
    Placed,
    Skipped,
}

/// A scenario that has been loaded, and the parts of the runner that placing its calls needs.
pub struct ScenarioRun<'a, C, N> {
    pub scenario: &'a Scenario,
    pub launcher: &'a mut Launcher,
    pub target: &'a mut Target,
    pub caller: &'a mut C,
    pub options: &'a RunOptions,
    pub numbers: &'a mut PhoneNumbers,
    pub notify: &'a N,
}

impl<C: Caller, N: Fn(RunEvent<'_>)> ScenarioRun<'_, C, N> {
    /// Asks the servers how things stand, and asks the judge what it knows at that time.
    pub async fn poll(&mut self) -> Result<(Status, PlanningInput), Error> {
        let status = self.target.status().await?;
        let service = self.scenario.service;
        let input = self
            .target
            .ask(|judge| judge.planning_input(service, status.now()));
        Ok((status, input))
    }

    pub async fn planning_input(&mut self) -> Result<PlanningInput, Error> {
        Ok(self.poll().await?.1)
    }

    /// Waits until the service's links, if it has any, are bound or unbound as they should be.
    pub async fn wait_for_links(&mut self) -> Result<(), Error> {
        let began = Instant::now();
        let mut has_announced = false;
        loop {
            let (status, input) = self.poll().await?;
            let waited = began.elapsed();
            match self.launcher.readiness(&status.links, &input, waited)? {
                Readiness::Ready => return Ok(()),
                Readiness::Binding if waited > ANNOUNCE_WAIT_AFTER && !has_announced => {
                    (self.notify)(RunEvent::Binding);
                    has_announced = true;
                }
                Readiness::Binding | Readiness::Settling => {}
            }
            sleep(POLL_INTERVAL).await;
        }
    }

    /// Waits, with both servers healthy, until the GMLC should see both as up.
    pub async fn wait_for_recovery(&mut self, planner: &Planner) -> Result<PlanningInput, Error> {
        let began = Instant::now();
        let mut input = self.planning_input().await?;
        if !planner.has_recovered(&input) {
            (self.notify)(RunEvent::Recovering);
        }
        while !planner.has_recovered(&input) && began.elapsed() < MAX_RECOVERY_WAIT {
            sleep(POLL_INTERVAL).await;
            input = self.planning_input().await?;
        }
        Ok(input)
    }

    /// Returns the variables for a call from `number`. If the service gives the call a text to send,
    /// that is also noted in `launch`.
    pub fn prepare_call(
        &self,
        shared: &Variables,
        number: &str,
        launch: &mut LaunchOptions,
    ) -> Variables {
        let mut variables = with_number(shared, number);
        self.launcher.prepare_call(&mut variables, launch);
        variables
    }

    /// Records that the wait for the calls is over, and then stops whatever the caller left running.
    pub async fn settle(&mut self, ending: Settle) -> Result<(), Error> {
        self.target.settle(ending).await?;
        self.caller.stop_commands().await;
        Ok(())
    }
}
