//! The live page: its files, and the routes under `/page` that only it uses.

use std::{
    io::Write,
    net::Ipv4Addr,
    path::Path,
    sync::{Arc, PoisonError, atomic::Ordering},
};

use axum::{
    Json, Router,
    body::Bytes,
    extract::{DefaultBodyLimit, Query},
    http::{StatusCode, header},
    routing::{get, post},
};
use clap::ValueEnum;
use serde::Deserialize;
use serde_json::{Value, json};
use tempfile::NamedTempFile;
use tokio::sync::Semaphore;

use super::{Control, Problem, State, api::InPlay, json_body, shared::Opened, walk};
use crate::{
    calls::CallId,
    gmlc::{Bug, Gmlc, Payload, ShapeKind},
    journal::{Kind, Reader, event_at},
    judge::Judge,
    micros::Micros,
    mlp::{self, FICTIONAL_NUMBERS},
    replay::replay,
    report::{self, diagram, drawing, sequence::expectation},
    scenario::builtin::Builtin,
    text,
};

const MAX_UPLOAD: usize = 64 << 20;
/// How many calls the list shows, live and from a saved journal.
const LISTED: [usize; 2] = [50, 1000];

pub fn assets() -> Router<Arc<Control>> {
    let file = |kind: &'static str, text: &'static str| {
        get(async move || {
            (
                [(header::CONTENT_TYPE, format!("text/{kind}; charset=utf-8"))],
                text,
            )
        })
    };
    Router::new()
        .route("/", file("html", include_str!("assets/index.html")))
        .route(
            "/page/page.css",
            file("css", include_str!("assets/page.css")),
        )
        .route("/page/diagram.css", file("css", diagram::STYLE))
        .route(
            "/page/main.js",
            file("javascript", include_str!("assets/main.js")),
        )
        .route(
            "/page/shared.js",
            file("javascript", include_str!("assets/shared.js")),
        )
        .route(
            "/page/replay.js",
            file("javascript", include_str!("assets/replay.js")),
        )
        .route(
            "/page/walk.js",
            file("javascript", include_str!("assets/walk.js")),
        )
        .route(
            "/page/dialogs.js",
            file("javascript", include_str!("assets/dialogs.js")),
        )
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
            let mut state = control.servers.hub.lock();
            state.flush()?;
            return Ok(question(&state.judge, &control.servers.journal));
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

async fn choices() -> Json<Value> {
    let scenarios = Builtin::all().map(|builtin| json!({"name": builtin.name, "label": builtin.scenario().title, "source": builtin.source}));
    let bugs = Bug::ALL
        .iter()
        .map(|bug| json!({"name": bug.name(), "label": bug.description()}));
    Json(json!({"scenarios": scenarios.collect::<Vec<_>>(), "bugs": bugs.collect::<Vec<_>>()}))
}

async fn view(control: State, Query(focus): Query<Focus>) -> Result<Json<Value>, Problem> {
    let (in_play, floor) = {
        let state = control.servers.hub.lock();
        (
            InPlay::of(&state),
            if focus.saved {
                0
            } else {
                state.judge.calls_before_play()
            },
        )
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
    let list = calls.iter().take(listed).map(|it| json!({"id": it.id, "scenario": text::inert(&it.scenario), "verdict": it.verdict, "finished": it.finished}));
    Ok(Json(json!({
        "calls": list.collect::<Vec<_>>(),
        "cut": calls.len() > listed,
        "diagram": diagram::svg(call, tolerance),
        "expects": expectation(call.map_or(in_play.failover, |call| call.failover), call),
        "heading": call.map(report::heading),
        "delivery": call.map(|call| call.delivery.words()),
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
    let attempt = call
        .as_ref()
        .and_then(|call| call.attempts.get(focus.attempt));
    let attempt = attempt.ok_or_else(|| {
        Problem::new(
            StatusCode::NOT_FOUND,
            "that call has left memory; the journal has it",
        )
    })?;
    let kind_at = |offset| event_at(&journal, offset).map(|event| event.kind);
    let (message, handshake) = match kind_at(attempt.offset) {
        Some(Kind::Request(request)) => (
            Some(request.message),
            request.handshake_at.and_then(kind_at),
        ),
        Some(Kind::Intercepted(intercepted)) => (intercepted.received, None),
        _ => (None, None),
    };
    let reading = message.as_ref().map(mlp::read_posted);
    let shape = reading
        .as_ref()
        .and_then(|reading| reading.positions.first()?.shape.as_ref());
    Ok(Json(json!({
        "attempt": attempt,
        "head": message.as_ref().map(|it| it.headers.iter().fold(it.line.clone(), |head, (name, value)| format!("{head}\n{name}: {value}"))),
        "body": message.as_ref().map(legible_body),
        "tls": handshake,
        "location": shape.map(ToString::to_string),
        "drawing": shape.map(drawing::svg),
    })))
}

#[derive(Deserialize)]
struct Order {
    bug: Option<String>,
}

/// The built-in GMLC calls this simulator: no address is ever taken from the request.
async fn place_call(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    static LINES: Semaphore = Semaphore::const_new(FICTIONAL_NUMBERS.len());
    let bug = json_body::<Order>(&body)?
        .bug
        .map(|name| Bug::from_str(&name, true))
        .transpose();
    let bug = bug.map_err(|error| Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error))?;
    let line = LINES.try_acquire().map_err(|_| {
        Problem::new(
            StatusCode::TOO_MANY_REQUESTS,
            "30 calls are in progress; wait, or reset",
        )
    })?;
    let (failover, needs_https) = {
        let state = control.servers.hub.lock();
        (InPlay::of(&state).failover, state.scenario().needs_https())
    };
    let https = control.https || needs_https || bug.is_some_and(Bug::needs_https);
    let mut gmlc = Gmlc::for_servers(&control.servers, https, failover.into(), bug)?;
    let number = control.placed.fetch_add(1, Ordering::Relaxed);
    let (msid, shapes) = (
        FICTIONAL_NUMBERS[number % FICTIONAL_NUMBERS.len()],
        ShapeKind::value_variants(),
    );
    // Each call comes from a loopback address of its own, so that a buggy GMLC is not given the
    // benefit of the doubt for what a correct one did before it.
    gmlc.source = Some(Ipv4Addr::new(127, 0, 1, 1 + (number % 250) as u8));
    tokio::spawn(async move {
        gmlc.call(msid, &Payload::somewhere(shapes[number % shapes.len()]))
            .await;
        drop(line);
    });
    Ok(StatusCode::ACCEPTED)
}

async fn open_journal(control: State, body: Bytes) -> Result<Json<Value>, Problem> {
    let open = move || -> Result<Opened, Problem> {
        let judge = replay(Reader::new(&body[..], "that file"), |_| {}, |_| Ok(()));
        let judge = judge.map_err(|error| Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error))?;
        let mut file = NamedTempFile::new_in(crate::files::scratch_folder())?;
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

fn legible_body(message: &crate::journal::Message) -> String {
    let bytes = mlp::content(message).unwrap_or_else(|_| (&message.body.0).into());
    text::decode(&bytes, encoding_rs::UTF_8)
        .unwrap_or_else(|_| String::from_utf8_lossy(&bytes))
        .into()
}
