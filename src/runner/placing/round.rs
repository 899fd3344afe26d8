//! Tracks the progress of a scenario of many calls, and reports it to the user.

use std::time::{Duration, Instant};

use crate::runner::{event::RunEvent, messages::Settle, wait::PLACED_BY_HAND};
use crate::{
    journal::LeftOut,
    scenario::Scenario,
    services::common::{CallStage, CallsInProgress, Variables},
};

const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);

pub struct Round<'a> {
    pub scenario: &'a Scenario,
    pub sessions: u32,
    /// The variables that every call gets, apart from its phone number.
    pub variables: Variables,
    pub placed: u64,
    /// How the most recently finished caller ended.
    pub ending: Settle,
    /// Why the remaining groups are left out, if they are.
    pub stopped: Option<LeftOut>,
    /// How many calls the person has been told about since they placed them.
    announced: u64,
    progress_shown: Instant,
}

impl<'a> Round<'a> {
    pub fn new(scenario: &'a Scenario, sessions: u32, variables: Variables) -> Self {
        Self {
            scenario,
            sessions,
            variables,
            placed: 0,
            ending: Settle::ended("no call was placed"),
            stopped: None,
            announced: 0,
            progress_shown: Instant::now(),
        }
    }

    /// Tells a person, once, that their latest call has come.
    pub fn announce_arrival(
        &mut self,
        in_progress: &CallsInProgress,
        notify: &impl Fn(RunEvent<'_>),
    ) {
        let is_awaited = in_progress
            .stages
            .values()
            .any(|it| *it == CallStage::NotBegun);
        if !is_awaited && self.announced < self.placed {
            self.announced = self.placed;
            notify(RunEvent::Placed(&Settle::ended(PLACED_BY_HAND)));
        }
    }

    /// Says every few seconds how many calls have been placed. `group` is the index of the one in force.
    pub fn show_progress(&mut self, group: usize, notify: &impl Fn(RunEvent<'_>)) {
        if self.progress_shown.elapsed() < PROGRESS_INTERVAL {
            return;
        }
        self.progress_shown = Instant::now();
        let groups = &self.scenario.groups;
        let sizes = groups.iter().map(|it| u64::from(it.calls(self.sessions)));
        notify(RunEvent::Progress {
            placed: self.placed,
            calls: sizes.sum(),
            group: group + 1,
            groups: groups.len(),
        });
    }
}
