//! The live page: its files, and the routes under `/page` that only it uses.

use std::{
    io::Write,
    path::Path,
    sync::{Arc, PoisonError},
};

use axum::{
    Json, Router,
    body::Bytes,
    extract::{DefaultBodyLimit, Query},
    http::{StatusCode, header},
    routing::{get, post},
};
use serde::Deserialize;
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use super::{Control, Problem, State, api::InPlay, calling::place_call, shared::Opened, walk};
use crate::{
    calls::CallId,
    journal::{Reader, event_at},
    judge::Judge,
    micros::Micros,
    replay::replay,
    report::{self, diagram, drawing},
    scenario::Builtin,
    services, text,
};

const MAX_UPLOAD: usize = 64 << 20;
/// How many calls the list shows, live and from a saved journal.
const LISTED: [usize; 2] = [50, 1000];

pub fn assets() -> Router<Arc<Control>> {
    macro_rules! asset {
        ($name:literal) => {
            (
                concat!("/page/", $name),
                include_str!(concat!("assets/", $name)),
            )
        };
    }
    let page = [("/", include_str!("assets/index.html"))];
    let styles = [asset!("page.css"), ("/page/diagram.css", diagram::STYLE)];
    let scripts = [
        asset!("main.js"),
        asset!("shared.js"),
        asset!("replay.js"),
        asset!("walk.js"),
        asset!("dialogs.js"),
        asset!("operator.js"),
    ];
    let kinds: [(_, &[_]); 3] = [("html", &page), ("css", &styles), ("javascript", &scripts)];
    let files = kinds
        .into_iter()
        .flat_map(|(kind, files)| files.iter().map(move |file| (kind, *file)));
    files.fold(Router::new(), |router, (kind, (path, text))| {
        let head = [(header::CONTENT_TYPE, format!("text/{kind}; charset=utf-8"))];
        router.route(path, get(async move || (head, text)))
    })
}

pub fn data() -> Router<Arc<Control>> {
    Router::new()
        .route("/page/choices", get(choices))
        .route("/page/view", get(view))
        .route("/page/attempt", get(attempt))
        .route("/page/call", post(place_call))
        .route("/page/walk", post(walk::start))
        .route("/page/walk/answer", post(walk::answer))
        .route(
            "/page/journal",
            post(open_journal).layer(DefaultBodyLimit::max(MAX_UPLOAD)),
        )
}

#[derive(Deserialize)]
struct Focus {
    /// Default: the latest.
    call: Option<CallId>,
    #[serde(default)]
    attempt: usize,
    #[serde(default)]
    saved: bool,
}

impl Focus {
    /// Asks the judge that the page is looking at, which comes with its journal.
    fn ask<T>(
        &self,
        control: &Control,
        question: impl FnOnce(&Judge, &Path) -> T,
    ) -> Result<T, Problem> {
        if !self.saved {
            let simulation = &control.servers.simulation;
            simulation.flush()?;
            return Ok(question(&simulation.judge(), &control.servers.journal));
        }
        let opened = control
            .opened
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        let opened = opened
            .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "no saved journal is open"))?;
        Ok(question(&opened.judge, opened.file.path()))
    }
}

async fn choices(control: State) -> Json<Value> {
    let scenarios: Vec<_> = services::builtins()
        .map(Builtin::scenario)
        .filter(|scenario| control.servers.simulation.is_running(scenario.service))
        .map(|scenario| {
            json!({"name": scenario.name, "label": scenario.title, "source": scenario.source})
        })
        .collect();
    let mut bugs_by_service = serde_json::Map::new();
    for service in services::ALL {
        let bugs = service.reference_sender().bugs();
        let choices = bugs
            .iter()
            .map(|bug| json!({"name": bug.name, "label": bug.description}));
        bugs_by_service.insert(service.id().name().into(), choices.collect());
    }
    Json(json!({
        "scenarios": scenarios,
        "bugs": bugs_by_service,
        "aml": control.has_links(),
    }))
}

async fn view(control: State, Query(focus): Query<Focus>) -> Result<Json<Value>, Problem> {
    let in_play = InPlay::of(&control.servers.simulation);
    let floor = if focus.saved {
        0
    } else {
        control
            .servers
            .simulation
            .judge()
            .last_call_before_scenario()
    };
    let listed = LISTED[usize::from(focus.saved)];
    let (calls, chosen, tolerance): (_, _, Micros) = focus.ask(&control, |judge, _| {
        (
            judge.latest_calls(listed + 1),
            focus.call.and_then(|id| judge.call(id)),
            judge.header().settings.tolerance,
        )
    })?;
    // A newly armed scenario starts with an empty stage.
    let call = chosen
        .as_ref()
        .or(calls.first().filter(|call| call.id > floor))
        .map(AsRef::as_ref);
    let list = calls.iter().take(listed).map(|it| json!({"id": it.id, "scenario": text::escape_controls(&it.scenario), "verdict": it.verdict, "finished": it.finished}));
    Ok(Json(json!({
        "calls": list.collect::<Vec<_>>(),
        "cut": calls.len() > listed,
        "diagram": diagram::svg(call, in_play.service, tolerance),
        "expects": services::wording(call.map_or(in_play.service, |call| call.service)).expectation(in_play.failover, call),
        "heading": call.map(report::heading),
        "delivery": call.map(report::fate),
        "departures": call.map(report::departures).unwrap_or_default(),
        "operator": call.map(report::operator_view),
        "clauses": call.and_then(report::clauses_met),
        "call": call,
        "scenario": in_play,
        "walk": control.walks.progress(),
    })))
}

async fn attempt(control: State, Query(focus): Query<Focus>) -> Result<Json<Value>, Problem> {
    let (call, journal) = focus.ask(&control, |judge, journal| {
        (focus.call.and_then(|id| judge.call(id)), journal.to_owned())
    })?;
    let found = call
        .as_ref()
        .and_then(|call| Some((call.service, call.attempts.get(focus.attempt)?)));
    let (service, attempt) = found.ok_or_else(|| {
        Problem::new(
            StatusCode::NOT_FOUND,
            "that call has left memory; the journal has it",
        )
    })?;
    let kind_at = |offset| event_at(&journal, offset).map(|event| event.kind);
    let details = services::wording(service).attempt_details(attempt, &kind_at);
    Ok(Json(json!({
        "attempt": attempt,
        "head": details.head,
        "body": details.body,
        "tls": details.tls,
        "location": details.shape.as_ref().map(ToString::to_string),
        "drawing": details.shape.as_ref().map(drawing::svg),
    })))
}

async fn open_journal(control: State, body: Bytes) -> Result<Json<Value>, Problem> {
    let open = move || -> Result<Opened, Problem> {
        let judge = replay(Reader::new(&body[..], "that file"), |_| {}, |_| Ok(()));
        let judge = judge.map_err(|error| Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error))?;
        let mut file = NamedTempFile::new_in(crate::files::temp_dir())?;
        file.write_all(&body)?;
        Ok(Opened { file, judge })
    };
    let opened = tokio::task::spawn_blocking(open)
        .await
        .map_err(std::io::Error::other)??;
    let verdict = opened.judge.verdict().verdict;
    *control
        .opened
        .lock()
        .unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(opened));
    Ok(Json(json!({"verdict": verdict})))
}
