//! The live page: its files, and the routes under `/page` that only it uses.

mod actions;
mod choices;
mod focus;
pub mod manual_run;
mod outage;
mod saved;
pub mod sender;
mod titles;
mod view;
mod walk;

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, Query},
    http::{StatusCode, header},
    routing::{get, post},
};
use serde_json::{Value, json};

use self::{
    actions::place_call, choices::choices, focus::Focus, outage::outage, saved::open_journal,
    view::view,
};
use super::{
    problem::Problem,
    state::{Control, State},
};
use crate::{
    journal::event_at,
    report::{self, diagram, drawing},
    services,
};

const MAX_UPLOAD_BYTES: usize = 64 << 20;

pub fn assets() -> Router<Arc<Control>> {
    const HTML: &str = "text/html; charset=utf-8";
    const CSS: &str = "text/css; charset=utf-8";
    const JS: &str = "text/javascript; charset=utf-8";
    let files = [
        ("/", HTML, include_str!("assets/index.html")),
        ("/page/page.css", CSS, include_str!("assets/page.css")),
        ("/page/phone.css", CSS, include_str!("assets/phone.css")),
        ("/page/diagram.css", CSS, diagram::STYLE),
        ("/page/outage.css", CSS, report::outage::STYLE),
        ("/page/main.js", JS, include_str!("assets/main.js")),
        ("/page/shared.js", JS, include_str!("assets/shared.js")),
        ("/page/call.js", JS, include_str!("assets/call.js")),
        ("/page/journal.js", JS, include_str!("assets/journal.js")),
        ("/page/scenario.js", JS, include_str!("assets/scenario.js")),
        ("/page/stream.js", JS, include_str!("assets/stream.js")),
        ("/page/replay.js", JS, include_str!("assets/replay.js")),
        ("/page/outage.js", JS, include_str!("assets/outage.js")),
        ("/page/walk.js", JS, include_str!("assets/walk.js")),
        ("/page/dialogs.js", JS, include_str!("assets/dialogs.js")),
        ("/page/operator.js", JS, include_str!("assets/operator.js")),
    ];
    let mut router = Router::new();
    for (path, content_type, text) in files {
        let headers = [(header::CONTENT_TYPE, content_type)];
        router = router.route(path, get(async move || (headers, text)));
    }
    router
}

pub fn data() -> Router<Arc<Control>> {
    Router::new()
        .route("/page/choices", get(choices))
        .route("/page/view", get(view))
        .route("/page/outage", get(outage))
        .route("/page/attempt", get(attempt))
        .route("/page/call", post(place_call))
        .route("/page/walk", post(walk::start))
        .route("/page/walk/answer", post(walk::answer))
        .route(
            "/page/journal",
            post(open_journal).layer(DefaultBodyLimit::max(MAX_UPLOAD_BYTES)),
        )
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
            "that call is no longer kept in memory, but the journal still has it",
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
