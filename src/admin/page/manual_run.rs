//! A manual run: a suite that is run from the live page, with a person placing each call. The
//! routes and the JSON call it a walk.

use std::sync::{Arc, Mutex};

use axum::http::StatusCode;
use serde::Serialize;
use tokio::{sync::mpsc, task::AbortHandle};

use crate::{
    Error,
    admin::error::ApiError,
    lock::lock,
    runner::{
        RunEvent, RunOptions, Runner, Target,
        catalogue::{self, Selection},
        person::{Person, PersonAnswer, Question},
    },
    services::state::LoadOptions,
    simulator::Servers,
    verdict::Grade,
};

/// Holds the latest manual run, so that there is never more than one.
#[derive(Clone, Default)]
pub struct ManualRunner(Arc<Mutex<Option<ManualRun>>>);

struct ManualRun {
    progress: ManualRunProgress,
    answers: mpsc::Sender<PersonAnswer>,
    task: AbortHandle,
}

/// What the page shows of a manual run.
#[derive(Clone, Serialize)]
pub struct ManualRunProgress {
    suite: &'static str,
    /// Each scenario's name, and its verdict if it has one.
    scenarios: Vec<(String, Option<Grade>)>,
    /// The index of the current scenario.
    at: usize,
    stage: Stage,
    /// Why the scenario is being repeated, or the error that ended the run.
    remark: Option<String>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Stage {
    Preparing,
    #[serde(rename = "waiting")]
    WaitingForCall,
    #[serde(rename = "watching")]
    CallInProgress,
    Judged,
    Finished,
}

impl ManualRunner {
    /// Starts to run the suite in the background. The caller has reset the simulator for it.
    pub fn start(
        &self,
        servers: Arc<Servers>,
        https: bool,
        suite: &'static str,
        selection: Selection,
    ) {
        let planned = selection.programme.planned.iter();
        let progress = ManualRunProgress {
            suite,
            scenarios: planned.map(|name| (name.clone(), None)).collect(),
            at: 0,
            stage: Stage::Preparing,
            remark: None,
        };
        let (answers, receiver) = mpsc::channel(PersonAnswer::MAX_WAITING);
        // The lock is taken first, so that the task cannot report progress before the run is stored.
        let mut current = lock(&self.0);
        let task = tokio::spawn(self.clone().run_suite(servers, https, selection, receiver));
        *current = Some(ManualRun {
            progress,
            answers,
            task: task.abort_handle(),
        });
    }

    pub fn answer(&self, answer: PersonAnswer) -> Result<(), ApiError> {
        match &*lock(&self.0) {
            Some(run) if run.answers.try_send(answer).is_ok() => Ok(()),
            _ => Err(ApiError::new(
                StatusCode::CONFLICT,
                "no manual run of a suite is waiting for an answer",
            )),
        }
    }

    pub fn progress(&self) -> Option<ManualRunProgress> {
        lock(&self.0).as_ref().map(|run| run.progress.clone())
    }

    /// Ends the run, if there is one. Loading a scenario or resetting the simulator does this.
    pub fn abandon(&self) {
        if let Some(run) = lock(&self.0).take() {
            run.task.abort();
        }
    }

    async fn run_suite(
        self,
        servers: Arc<Servers>,
        https: bool,
        selection: Selection,
        answers: mpsc::Receiver<PersonAnswer>,
    ) {
        let ask = |question: Question<'_>| {
            let stage = match question {
                Question::Call(_) => Stage::WaitingForCall,
                Question::Verdict => Stage::Judged,
            };
            self.update(|progress| progress.stage = stage);
            Ok::<_, Error>(())
        };
        let options = RunOptions {
            https,
            ..RunOptions::default()
        };
        let mut runner = Runner::new(
            Target::Own(servers.clone()),
            Person::new(ask, answers, true),
            options,
        );
        let played = runner
            .play_all(&selection.scenarios, |event| self.observe(&event))
            .await;
        let load_healthy = || {
            servers.simulation.load(
                catalogue::one("healthy")?,
                LoadOptions {
                    standby: true,
                    on_launch: false,
                },
            )
        };
        let failure = played
            .and_then(|_| load_healthy())
            .err()
            .map(|error| error.to_string());
        let results = servers.simulation.judge().verdict().scenarios;
        self.update(|progress| {
            progress.stage = Stage::Finished;
            progress.remark = failure;
            // A late report may have changed a scenario's grade since it was shown.
            let grades = progress
                .scenarios
                .iter_mut()
                .filter_map(|(_, grade)| grade.as_mut());
            for (grade, result) in grades.zip(results) {
                *grade = result.verdict;
            }
        });
    }

    fn update(&self, change: impl FnOnce(&mut ManualRunProgress)) {
        if let Some(run) = lock(&self.0).as_mut() {
            change(&mut run.progress);
        }
    }

    fn observe(&self, event: &RunEvent<'_>) {
        self.update(|progress| match *event {
            RunEvent::Begun(index) => {
                progress.at = index;
                progress.stage = Stage::Preparing;
                progress.remark = None;
            }
            RunEvent::Recovering | RunEvent::Binding => progress.stage = Stage::Preparing,
            RunEvent::Placed(_) => progress.stage = Stage::CallInProgress,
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
