//! The live page: its files, and the routes under `/page` that only it uses. It also uses the API.

mod actions;
mod choices;
mod details;
mod focus;
pub mod manual_run;
mod outage;
pub mod saved;
pub mod sender;
mod titles;
mod view;

use std::sync::Arc;

use axum::{
    Router,
    extract::DefaultBodyLimit,
    http::header,
    middleware::from_fn_with_state,
    routing::{get, post},
};

use super::{api::hold::require_hold, state::Admin};
use crate::report::{self, diagram};

const MAX_UPLOAD_BYTES: usize = 64 << 20;

pub fn assets() -> Router<Arc<Admin>> {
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
        ("/page/bugs.js", JS, include_str!("assets/bugs.js")),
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

/// The routes that need the token.
pub fn routes(admin: &Admin) -> Router<Arc<Admin>> {
    Router::new()
        .route("/page/operator/{msid}", get(details::operator_cards))
        // This layer covers only the route above it.
        .route_layer(from_fn_with_state(admin.hold.clone(), require_hold))
        .route("/page/choices", get(choices::choices))
        .route("/page/view", get(view::view))
        .route("/page/outage", get(outage::outage))
        .route("/page/attempt", get(details::attempt))
        .route("/page/call", post(actions::place_call))
        .route("/page/walk", post(actions::start_manual_run))
        .route("/page/walk/answer", post(actions::answer_manual_run))
        .route(
            "/page/journal",
            post(actions::open_journal).layer(DefaultBodyLimit::max(MAX_UPLOAD_BYTES)),
        )
}
