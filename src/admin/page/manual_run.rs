//! The state of the current walk, which is a run of a suite by a person at the live page.

use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use tokio::{sync::mpsc, task::AbortHandle};

use crate::{
    runner::{RunEvent, person::Answer},
    verdict::Grade,
};

#[derive(Default)]
pub struct Walks(Mutex<Option<Walk>>);

pub struct Walk {
    pub progress: Progress,
    pub answers: mpsc::Sender<Answer>,
    pub task: AbortHandle,
}

/// What the page shows of a walk.
#[derive(Clone, Serialize)]
pub struct Progress {
    pub suite: &'static str,
    /// Each scenario's name, and its verdict if it has one.
    pub scenarios: Vec<(String, Option<Grade>)>,
    /// The index of the scenario in play.
    pub at: usize,
    pub stage: Stage,
    /// Why the scenario is being played again, or the error that ended the walk.
    pub remark: Option<String>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Preparing,
    Waiting,
    Watching,
    Judged,
    Finished,
}

impl Walks {
    pub fn lock(&self) -> MutexGuard<'_, Option<Walk>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn progress(&self) -> Option<Progress> {
        self.lock().as_ref().map(|walk| walk.progress.clone())
    }

    /// Ends the walk, if there is one. Loading a scenario or resetting the simulator does this.
    pub fn abandon(&self) {
        if let Some(walk) = self.lock().take() {
            walk.task.abort();
        }
    }

    pub fn update(&self, change: impl FnOnce(&mut Progress)) {
        if let Some(walk) = self.lock().as_mut() {
            change(&mut walk.progress);
        }
    }

    pub fn observe(&self, event: &RunEvent<'_>) {
        self.update(|progress| match *event {
            RunEvent::Begun(index) => {
                progress.at = index;
                progress.stage = Stage::Preparing;
                progress.remark = None;
            }
            RunEvent::Recovering | RunEvent::Binding => progress.stage = Stage::Preparing,
            RunEvent::Placed(_) => progress.stage = Stage::Watching,
            RunEvent::Again { doubt, .. } => {
                progress.remark = Some(format!(
                    "The call must be repeated, because {}.",
                    doubt.reason()
                ))
            }
            RunEvent::Judged(result) => {
                let (_, grade) = &mut progress.scenarios[progress.at];
                *grade = Some(result.verdict);
                progress.remark = None;
            }
            RunEvent::Notes(_) | RunEvent::Progress { .. } | RunEvent::NoCalls => {}
        });
    }
}
