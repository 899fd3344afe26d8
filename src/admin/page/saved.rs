//! A saved journal on the live page: opening it, and showing its scenarios as they were played.

use std::{io::Write, path::Path, sync::Arc};

use axum::{
    Json,
    body::Bytes,
    extract::{FromRequest, Request},
};
use serde_json::{Value, json};
use tempfile::NamedTempFile;
use tokio::sync::Semaphore;

use crate::{
    admin::{
        problem::Problem,
        state::{SavedJournal, State, in_background},
    },
    journal::{EventKind, Reader, event_at},
    lock::lock,
    pair::Server,
    services,
    simulator::{judge::Judge, replay::replay},
    text::escape_controls,
    verdict::{CallRecord, Grade, ScenarioResults, ScenarioVerdict},
};

pub async fn open_journal(control: State, request: Request) -> Result<Json<Value>, Problem> {
    /// Each upload is held in memory, so the others wait before they are read.
    static UPLOADS: Semaphore = Semaphore::const_new(2);
    let _permit = UPLOADS.acquire().await;
    let body = Bytes::from_request(request, &()).await;
    let body = body.map_err(|error| Problem::new(error.status(), error.body_text()))?;
    let open = move || -> Result<(Value, SavedJournal), Problem> {
        let judge = replay(Reader::new(&body[..], "that file"), |_| {}, |_| Ok(()));
        let judge = judge.map_err(Problem::unprocessable)?;
        let mut file = NamedTempFile::new_in(crate::files::temp_dir())?;
        file.write_all(&body)?;
        Ok((contents(&judge), SavedJournal { file, judge }))
    };
    let (contents, opened) = in_background(open).await??;
    *lock(&control.opened) = Some(Arc::new(opened));
    Ok(Json(contents))
}

/// A journal's verdict, its scenarios, and the one to open on, which is the first with that verdict.
fn contents(judge: &Judge) -> Value {
    let verdict = judge.verdict();
    let scenarios: Vec<_> = judge.listed_scenarios().zip(&verdict.scenarios).collect();
    let first = scenarios
        .iter()
        .find(|(_, it)| it.verdict == verdict.verdict);
    let choices = scenarios.iter().map(|(index, scenario)| {
        let title = escape_controls(scenario.title.as_ref().unwrap_or(&scenario.name));
        json!({"index": index, "title": title, "verdict": scenario.verdict})
    });
    json!({
        "verdict": verdict.verdict,
        "subject": verdict.subject.as_deref().map(escape_controls),
        "scenarios": choices.collect::<Vec<_>>(),
        "first": first.map_or(0, |(index, _)| *index),
    })
}

/// The first call that has its scenario's grade. There is none where the grade comes from a finding
/// on the scenario as a whole.
pub fn call_that_explains(scenario: &ScenarioVerdict) -> Option<&Arc<CallRecord>> {
    scenario.calls.iter().find(|call| {
        // A failure stands even if its play was replaced.
        let stands = call.played_again.is_none() || call.verdict == Grade::Fail;
        stands && call.verdict == scenario.verdict
    })
}

/// What the servers of a saved scenario did for a call, in the form of the scenario in play.
pub fn as_played(scenario: &ScenarioResults, call: Option<&CallRecord>, journal: &Path) -> Value {
    let parsed = match event_at(journal, scenario.loaded_offset).map(|event| event.kind) {
        Some(EventKind::ScenarioLoaded(loaded)) => {
            services::parse_scenario(loaded.source.as_bytes(), &loaded.name).ok()
        }
        _ => None,
    };
    let place = call.and_then(|call| call.place);
    let down = call.map(|call| scenario.down_for(call)).unwrap_or_default();
    let servers = Server::BOTH.map(|server| {
        let doing = match &parsed {
            _ if down[server] => "taken down: refuses every connection".into(),
            Some(parsed) => parsed
                .script(place.map_or(0, |it| it.group), server)
                .to_string(),
            None => "the journal does not say".into(),
        };
        json!({"server": server, "doing": doing, "down": down[server]})
    });
    let group = place
        .zip(parsed)
        .map(|(place, parsed)| json!({"index": place.group, "groups": parsed.groups.len()}));
    json!({"servers": servers, "group": group})
}
