//! What the live page is looking at, and how much room it has to show it.

use std::path::Path;

use axum::http::StatusCode;
use serde::Deserialize;

use crate::{
    admin::{problem::Problem, state::Control},
    lock::lock,
    report::diagram::Frame,
    simulator::judge::Judge,
    verdict::attempts::CallId,
};

/// The least and the most that a diagram's height may be of its width.
const FLATTEST_SHAPE: f64 = 0.25;
const TALLEST_SHAPE: f64 = 2.0;

#[derive(Deserialize)]
pub struct Focus {
    /// Default: the latest call, or the one that explains the grade of a saved scenario.
    pub call: Option<CallId>,
    /// The index of a scenario. A call's own scenario takes its place. Default: the one in play.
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
        control: &Control,
        question: impl FnOnce(&Judge, &Path) -> T,
    ) -> Result<T, Problem> {
        if !self.saved {
            let simulation = &control.servers.simulation;
            simulation.flush()?;
            return Ok(question(&simulation.judge(), &control.servers.journal));
        }
        let opened = lock(&control.opened).clone();
        let opened = opened
            .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "no saved journal is open"))?;
        Ok(question(&opened.judge, opened.file.path()))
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
