//! How far the walk through a suite has come, if there is one.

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
    pub answers: mpsc::UnboundedSender<Answer>,
    pub task: AbortHandle,
}

/// What the page shows of a walk.
#[derive(Clone, Serialize)]
pub struct Progress {
    pub suite: &'static str,
    /// Each scenario's name, and its verdict if it has one.
    pub scenarios: Vec<(String, Option<Grade>)>,
    /// The index of the one in play.
    pub at: usize,
    pub stage: Stage,
    /// Why it is being played again, or why the walk broke off.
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

    /// Whoever arms a scenario, or starts clean, takes over from the walk.
    pub fn abandon(&self) {
        self.lock().take().inspect(|walk| walk.task.abort());
    }

    pub fn update(&self, change: impl FnOnce(&mut Progress)) {
        if let Some(walk) = self.lock().as_mut() {
            change(&mut walk.progress);
        }
    }

    pub fn hear(&self, news: &RunEvent<'_>) {
        self.update(|progress| match *news {
            RunEvent::Begun(index) => {
                (progress.at, progress.stage, progress.remark) = (index, Stage::Preparing, None)
            }
            RunEvent::Recovering | RunEvent::Binding => progress.stage = Stage::Preparing,
            RunEvent::Placed(_) => progress.stage = Stage::Watching,
            RunEvent::Again(.., doubt) => {
                progress.remark = Some(format!("Once more, because {}.", doubt.reason()))
            }
            RunEvent::Judged(result) => {
                (progress.scenarios[progress.at].1, progress.remark) = (Some(result.verdict), None)
            }
            RunEvent::Notes(_) | RunEvent::NoCalls => {}
        });
    }
}
