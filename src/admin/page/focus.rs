//! What the live page is looking at, and how much room it has to show it.

use std::path::Path;

use axum::http::StatusCode;
use serde::Deserialize;

use crate::{
    admin::{error::ApiError, state::Admin},
    lock::lock,
    report::diagram::Frame,
    simulator::judge::Judge,
    verdict::attempts::CallId,
};

/// The limits on a diagram's height, as a fraction of its width.
const FLATTEST_SHAPE: f64 = 0.25;
const TALLEST_SHAPE: f64 = 2.0;

#[derive(Deserialize)]
pub struct Focus {
    /// By default this is the latest call, or the one that explains the grade of a saved scenario.
    pub call: Option<CallId>,
    /// The index of a scenario, which is ignored if `call` is given. The default is the current one.
    scenario: Option<usize>,
    #[serde(default)]
    pub attempt: usize,
    /// Whether the call is in the saved journal that is open, and not in the running simulator.
    #[serde(default)]
    pub saved: bool,
    /// Whether the screen is as narrow as a phone's.
    #[serde(default)]
    pub narrow: bool,
    /// The room for the diagram, in pixels.
    #[serde(default)]
    width: u16,
    #[serde(default)]
    height: u16,
}

impl Focus {
    /// Calls `question` with the judge that the page is looking at, and the path of its journal.
    pub fn ask<T>(
        &self,
        admin: &Admin,
        question: impl FnOnce(&Judge, &Path) -> T,
    ) -> Result<T, ApiError> {
        if !self.saved {
            let simulation = admin.simulation();
            simulation.flush()?;
            return Ok(question(&simulation.judge(), &admin.servers.journal));
        }
        let saved = lock(&admin.saved_journal).clone();
        let saved = saved
            .ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "no saved journal is open"))?;
        Ok(question(&saved.judge, saved.file.path()))
    }

    /// The index of the scenario that the page is looking at.
    pub fn scenario(&self, judge: &Judge) -> usize {
        match (self.call, self.scenario) {
            (None, Some(index)) => index,
            (call, _) => judge.scenario_of(call),
        }
    }

    pub fn frame(&self) -> Frame {
        if self.narrow {
            return Frame::Phone;
        }
        let shape = f64::from(self.height) / f64::from(self.width.max(1));
        Frame::Screen {
            shape: shape.clamp(FLATTEST_SHAPE, TALLEST_SHAPE),
        }
    }
}
