//! The routes for a walk: a run of a suite from the live page, in which a person places each call.

use std::sync::Arc;

use axum::{body::Bytes, http::StatusCode};
use serde::Deserialize;
use tokio::sync::mpsc;

use super::manual_run::{Progress, Stage, Walk};
use crate::{
    Error,
    admin::{
        problem::{Problem, json_body},
        state::{Control, State},
    },
    journal::Header,
    runner::{
        RunOptions, Runner, Target, catalogue,
        person::{Answer, Person, Question},
    },
    services::{self, state::LoadOptions},
    simulator::WalkPlan,
};

#[derive(Deserialize)]
struct Start {
    suite: String,
    /// What is under test.
    subject: Option<String>,
}

pub async fn start(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let Start {
        suite: name,
        subject,
    } = json_body(&body)?;
    let subject = subject.as_deref().map(Header::parse_subject).transpose();
    let subject = subject.map_err(|remedy| {
        let error = format!("the name of what is under test is not valid: {remedy}");
        Problem::unprocessable(error)
    })?;
    let Some(suite) = services::find_suite(&name) else {
        return Err(Problem::unprocessable(catalogue::unknown(&name)));
    };
    let suite = suite.name;
    let selection = catalogue::select(&[suite.into()], control.https);
    let selection = selection.map_err(Problem::unprocessable)?;
    control.check_service(&selection.scenarios[0])?;
    control.hold.check_free()?;
    control.walks.abandon();
    control.servers.simulation.reset(Some(WalkPlan {
        programme: selection.programme.clone(),
        subject,
    }))?;
    let scenarios = selection
        .programme
        .planned
        .iter()
        .map(|name| (name.clone(), None))
        .collect();
    let progress = Progress {
        suite,
        scenarios,
        at: 0,
        stage: Stage::Preparing,
        remark: None,
    };
    let (answers, answer_receiver) = mpsc::channel(Answer::MAX_WAITING);
    // The lock is taken first, so that the task cannot report progress before the walk is stored.
    let mut slot = control.walks.lock();
    let task =
        tokio::spawn(play_suite(control.0.clone(), selection, answer_receiver)).abort_handle();
    *slot = Some(Walk {
        progress,
        answers,
        task,
    });
    Ok(StatusCode::ACCEPTED)
}

async fn play_suite(
    control: Arc<Control>,
    selection: catalogue::Selection,
    answers: mpsc::Receiver<Answer>,
) {
    let Control {
        servers,
        walks,
        https,
        ..
    } = &*control;
    let ask = |question: Question<'_>| {
        let stage = match question {
            Question::Call(_) => Stage::Waiting,
            Question::Verdict => Stage::Judged,
        };
        walks.update(|progress| progress.stage = stage);
        Ok::<_, Error>(())
    };
    let options = RunOptions {
        https: *https,
        ..RunOptions::default()
    };
    let mut runner = Runner::new(
        Target::Own(servers.clone()),
        Person::new(ask, answers, true),
        options,
    );
    let played = runner
        .play_all(&selection.scenarios, |event| walks.observe(&event))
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
    walks.update(|progress| {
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

pub async fn answer(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let answer = json_body(&body)?;
    if let Some(walk) = control.walks.lock().as_ref()
        && walk.answers.try_send(answer).is_ok()
    {
        return Ok(StatusCode::ACCEPTED);
    }
    Err(Problem::new(
        StatusCode::CONFLICT,
        "no manual run of a suite is waiting for an answer",
    ))
}
