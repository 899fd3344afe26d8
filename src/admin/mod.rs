//! The admin port, which serves the API (`api/`) and the live page (`page/`). A scenario's faults
//! never affect it.

mod api;
mod error;
mod guard;
mod listener;
mod openapi;
mod page;
mod state;

use std::{io, net::TcpListener, sync::Arc};

use axum::{
    Json,
    extract::Request,
    middleware::{Next, from_fn_with_state, map_response},
    response::Response,
    routing::get,
};

use self::state::{Admin, AdminState};
pub use self::{
    guard::Guard,
    listener::{DEFAULT_ADDRESS, bind, local_url},
};
use crate::{operator::PullClient, simulator::Servers};

pub async fn serve(
    listener: TcpListener,
    servers: Arc<Servers>,
    guard: Guard,
    https: bool,
    pull_client: Option<PullClient>,
) -> io::Result<()> {
    let admin = Arc::new(Admin::new(servers, https, pull_client));
    let guard = Arc::new(guard);
    let behind_token = api::routes(&admin)
        .merge(page::routes(&admin))
        .route_layer(from_fn_with_state(admin.clone(), wait_for_judge))
        .layer(from_fn_with_state(guard.clone(), guard::require_token));
    let router = behind_token
        .route("/healthz", get(api::health))
        .route("/openapi.json", get(async || Json(openapi::document())))
        .merge(page::assets())
        .layer(map_response(error::as_api_error))
        .layer(from_fn_with_state(guard, guard::require_own_origin))
        .with_state(admin);
    let listener = listener::AdminListener(tokio::net::TcpListener::from_std(listener)?);
    axum::serve(listener, router).await
}

/// Has the judge catch up before a request changes anything. Otherwise a client could record events
/// faster than they are judged, and they would pile up in memory.
async fn wait_for_judge(admin: AdminState, request: Request, next: Next) -> Response {
    if !request.method().is_safe() {
        drop(admin.simulation().judge());
    }
    next.run(request).await
}
