//! The API's routes. The doc comments on them, and on their types, go into the OpenAPI document.

use std::sync::Arc;

use axum::{
    Router,
    extract::DefaultBodyLimit,
    middleware::from_fn_with_state,
    routing::{get, post, put},
};

use super::{
    error::ApiError,
    state::{Admin, AdminState},
};

pub mod calls;
pub mod events;
pub mod hold;
pub mod launches;
pub mod metrics;
pub mod operator;
pub mod scenario;
pub mod verdict;

/// The routes that need the token.
pub fn routes(admin: &Admin) -> Router<Arc<Admin>> {
    Router::new()
        .route(
            "/api/v1/scenario",
            get(scenario::scenario).put(scenario::load),
        )
        .route("/api/v1/servers/{server}", put(scenario::switch))
        .route("/api/v1/reset", post(scenario::reset))
        .route("/api/v1/calls", get(calls::calls))
        .route("/api/v1/locations/{msid}", get(operator::location))
        .route("/api/v1/operator/{msid}", get(operator::operator))
        .route("/api/v1/verdict", get(verdict::verdict))
        .route("/api/v1/events", get(events::events))
        .route("/api/v1/journal", get(events::journal))
        .route("/api/v1/status", get(launches::status))
        .route("/api/v1/drain", post(launches::drain))
        .route("/api/v1/launch", post(launches::launch))
        .route("/api/v1/group", post(launches::group))
        .route("/api/v1/place", post(launches::place))
        .route("/api/v1/command-failed", post(launches::command_failed))
        .route("/api/v1/settle", post(launches::settle))
        .route("/metrics", get(metrics::metrics))
        .route(
            "/api/v1/release",
            post(hold::release).with_state(admin.hold.clone()),
        )
        // This layer covers only the routes above it.
        .route_layer(from_fn_with_state(admin.hold.clone(), hold::require_hold))
        .route(
            "/api/v1/hold",
            post(hold::hold).with_state(admin.hold.clone()),
        )
        .layer(DefaultBodyLimit::max(crate::scenario::MAX_BYTES))
}

/// Says whether the simulator is ready. This request needs no token, and does not affect the scenario.
#[cfg_attr(test, utoipa::path(get, path = "/healthz", tag = "api", responses((status = 200, body = String), (status = 500))))]
pub async fn health(admin: AdminState) -> Result<&'static str, ApiError> {
    admin.simulation().flush()?;
    Ok("ok\n")
}
