//! A person's walk through a suite, from the live page.

use std::sync::Arc;

use axum::{body::Bytes, http::StatusCode};
use serde::Deserialize;
use tokio::sync::mpsc;

use super::{
    Control, Problem, State, json_body,
    walks::{Progress, Stage, Walk},
};
use crate::{
    Error, catalogue,
    runner::{
        RunOptions, Runner, Target,
        person::{Answer, Person, Question},
    },
    services,
    state::ArmOptions,
};

#[derive(Deserialize)]
struct Start {
    suite: String,
}

pub async fn start(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let name = json_body::<Start>(&body)?.suite;
    let Some(suite) = services::find_suite(&name) else {
        return Err(Problem::new(
            StatusCode::UNPROCESSABLE_ENTITY,
            catalogue::unknown(&name),
        ));
    };
    let suite = suite.name;
    let selection = catalogue::select(&[suite.into()], control.https);
    let selection =
        selection.map_err(|error| Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error))?;
    control.check_service(&selection.scenarios[0])?;
    control.walks.abandon();
    control
        .servers
        .simulation
        .reset(Some(selection.programme.clone()))?;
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
    let (answers, heard) = mpsc::unbounded_channel();
    let mut slot = control.walks.lock();
    let task = tokio::spawn(walk(control.0.clone(), selection, heard)).abort_handle();
    *slot = Some(Walk {
        progress,
        answers,
        task,
    });
    Ok(StatusCode::ACCEPTED)
}

async fn walk(
    control: Arc<Control>,
    selection: catalogue::Selection,
    answers: mpsc::UnboundedReceiver<Answer>,
) {
    let Control {
        servers,
        walks,
        https,
        ..
    } = &*control;
    let ask = |question: Question<'_>| {
        let stage = if let Question::Call(_) = question {
            Stage::Waiting
        } else {
            Stage::Judged
        };
        walks.update(|progress| progress.stage = stage);
        Ok::<_, Error>(())
    };
    let terms = RunOptions {
        https: *https,
        ..RunOptions::default()
    };
    let mut trial = Runner::new(
        Target::Own(servers.clone()),
        Person::new(ask, answers, true),
        terms,
    );
    let played = trial
        .play_all(&selection.scenarios, |news| walks.hear(&news))
        .await;
    let handed_back = || {
        servers.simulation.arm(
            catalogue::one("healthy")?,
            ArmOptions {
                standby: true,
                on_launch: false,
            },
        )
    };
    let trouble = played
        .and_then(|_| handed_back())
        .err()
        .map(|error| error.to_string());
    let mut results = servers.simulation.judge().verdict().scenarios.into_iter();
    walks.update(|progress| {
        (progress.stage, progress.remark) = (Stage::Finished, trouble);
        // A late report may have changed one.
        for grade in progress
            .scenarios
            .iter_mut()
            .filter_map(|(_, grade)| grade.as_mut())
        {
            *grade = results.next().map_or(*grade, |result| result.verdict);
        }
    });
}

pub async fn answer(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let answer = json_body(&body)?;
    match control
        .walks
        .lock()
        .as_ref()
        .map(|walk| walk.answers.send(answer))
    {
        Some(Ok(())) => Ok(StatusCode::ACCEPTED),
        _ => Err(Problem::new(
            StatusCode::CONFLICT,
            "no walk through a suite is in progress",
        )),
    }
}
