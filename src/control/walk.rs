//! A person's walk through a suite, from the live page.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::{body::Bytes, http::StatusCode};
use serde::{Deserialize, Serialize};
use tokio::{sync::mpsc, task::AbortHandle};

use super::{Control, Problem, State, json_body};
use crate::{
    Error, catalogue,
    judge::Grade,
    scenario::Failover,
    server::Arming,
    trial::{
        News, Terms, Trial, Venue,
        person::{Answer, Person, Question},
    },
};

#[derive(Default)]
pub struct Walks(Mutex<Option<Walk>>);

struct Walk {
    progress: Progress,
    answers: mpsc::UnboundedSender<Answer>,
    task: AbortHandle,
}

/// What the page shows of a walk.
#[derive(Clone, Serialize)]
pub struct Progress {
    suite: Failover,
    /// Each scenario's name, and its verdict if it has one.
    scenarios: Vec<(String, Option<Grade>)>,
    /// The index of the one in play.
    at: usize,
    stage: Stage,
    /// Why it is being played again, or why the walk broke off.
    remark: Option<String>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Stage {
    Preparing,
    Waiting,
    Watching,
    Judged,
    Finished,
}

impl Walks {
    fn lock(&self) -> MutexGuard<'_, Option<Walk>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn progress(&self) -> Option<Progress> {
        self.lock().as_ref().map(|walk| walk.progress.clone())
    }

    /// Whoever arms a scenario, or starts clean, takes over from the walk.
    pub fn abandon(&self) {
        self.lock().take().inspect(|walk| walk.task.abort());
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        if let Some(walk) = self.lock().as_mut() {
            change(&mut walk.progress);
        }
    }

    fn hear(&self, news: &News<'_>) {
        self.update(|progress| match *news {
            News::Begun(index) => {
                (progress.at, progress.stage, progress.remark) = (index, Stage::Preparing, None)
            }
            News::Recovering => progress.stage = Stage::Preparing,
            News::Placed(_) => progress.stage = Stage::Watching,
            News::Again(.., doubt) => {
                progress.remark = Some(format!("Once more, because {}.", doubt.reason()))
            }
            News::Judged(result) => {
                (progress.scenarios[progress.at].1, progress.remark) = (Some(result.verdict), None)
            }
        });
    }
}

#[derive(Deserialize)]
struct Start {
    suite: Failover,
}

pub async fn start(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let suite = json_body::<Start>(&body)?.suite;
    let selection = catalogue::select(&[suite.name().into()], control.https);
    let selection =
        selection.map_err(|error| Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error))?;
    control.walks.abandon();
    control.servers.hub.reset(Some(selection.programme.clone()))?;
    let scenarios = selection.programme.planned.iter().map(|name| (name.clone(), None)).collect();
    let progress = Progress { suite, scenarios, at: 0, stage: Stage::Preparing, remark: None };
    let (answers, heard) = mpsc::unbounded_channel();
    let mut slot = control.walks.lock();
    let task = tokio::spawn(walk(control.0.clone(), selection, heard)).abort_handle();
    *slot = Some(Walk { progress, answers, task });
    Ok(StatusCode::ACCEPTED)
}

async fn walk(
    control: Arc<Control>,
    selection: catalogue::Selection,
    answers: mpsc::UnboundedReceiver<Answer>,
) {
    let Control { servers, walks, https, .. } = &*control;
    let ask = |question: Question<'_>| {
        let stage = if let Question::Call(_) = question { Stage::Waiting } else { Stage::Judged };
        walks.update(|progress| progress.stage = stage);
        Ok::<_, Error>(())
    };
    let terms = Terms { https: *https, ..Terms::default() };
    let mut trial = Trial::new(Venue::Own(servers.clone()), Person::new(ask, answers, true), terms);
    let played = trial.play_all(&selection.scenarios, |news| walks.hear(&news)).await;
    let handed_back =
        || servers.hub.arm(catalogue::one("healthy")?, Arming { standby: true, on_launch: false });
    let trouble = played.and_then(|_| handed_back()).err().map(|error| error.to_string());
    let mut results = servers.hub.stage().judge.verdict().scenarios.into_iter();
    walks.update(|progress| {
        (progress.stage, progress.remark) = (Stage::Finished, trouble);
        // A late report may have changed one.
        for grade in progress.scenarios.iter_mut().filter_map(|(_, grade)| grade.as_mut()) {
            *grade = results.next().map_or(*grade, |result| result.verdict);
        }
    });
}

pub async fn answer(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let answer = json_body(&body)?;
    match control.walks.lock().as_ref().map(|walk| walk.answers.send(answer)) {
        Some(Ok(())) => Ok(StatusCode::ACCEPTED),
        _ => Err(Problem::new(StatusCode::CONFLICT, "no walk through a suite is in progress")),
    }
}
