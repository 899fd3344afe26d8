//! The admin port: the control API and the live page. No fault ever touches it.

mod api;
mod guard;
mod listener;
mod openapi;
mod page;
mod problem;
mod state;

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener},
    sync::{Arc, Mutex, atomic::AtomicUsize},
};

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, Request},
    middleware::{self, Next},
    response::Response,
    routing::{get, post, put},
};

use self::{
    api::{calls, events, hold, hold_routes, launches, metrics, operator, scenario, verdict},
    problem::as_problem,
    state::{Control, State},
};
use crate::{Error, operator::PullClient, scenario::MAX_BYTES, simulator::Servers};

pub use self::guard::Guard;
pub fn bind(address: &str) -> Result<TcpListener, Error> {
    let listener = TcpListener::bind(address)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    listener.map_err(|error| {
        Error::io(
            format!("the control API cannot listen on {address}"),
            &error,
            "give --admin a free ADDR:PORT of this machine, or use --ephemeral",
        )
    })
}

/// The URL at which a client on this machine reaches a listener.
pub fn local_url(mut address: SocketAddr) -> String {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    format!("http://{address}")
}

pub async fn serve(
    listener: TcpListener,
    servers: Arc<Servers>,
    guard: Guard,
    https: bool,
    pull_client: Option<PullClient>,
) -> io::Result<()> {
    let control = Arc::new(Control {
        servers,
        https,
        pull_client,
        placed: AtomicUsize::new(0),
        page_sender: page::sender::PageSender::default(),
        opened: Mutex::default(),
        walks: page::manual_run::Walks::default(),
        hold: hold::Hold::default(),
    });
    let guard = Arc::new(guard);
    let behind_token = Router::new()
        .route(
            "/api/v1/scenario",
            get(scenario::scenario).put(scenario::load),
        )
        .route("/api/v1/servers/{server}", put(scenario::switch))
        .route("/api/v1/reset", post(scenario::reset))
        .route("/api/v1/calls", get(calls::calls))
        .route("/api/v1/locations/{msid}", get(scenario::location))
        .route("/api/v1/operator/{msid}", get(operator::operator))
        .route("/page/operator/{msid}", get(operator::panel))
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
        .route("/api/v1/release", post(hold_routes::release))
        .route_layer(middleware::from_fn_with_state(
            control.clone(),
            hold_routes::require_hold,
        ))
        .route("/api/v1/hold", post(hold_routes::hold))
        .layer(DefaultBodyLimit::max(MAX_BYTES))
        .merge(page::data())
        .route_layer(middleware::from_fn_with_state(
            control.clone(),
            wait_for_judge,
        ))
        .layer(middleware::from_fn_with_state(
            guard.clone(),
            guard::require_token,
        ));
    let router = behind_token
        .route("/healthz", get(scenario::health))
        .route("/openapi.json", get(async || Json(openapi::document())))
        .merge(page::assets())
        .layer(middleware::map_response(as_problem))
        .layer(middleware::from_fn_with_state(
            guard.clone(),
            guard::require_own_origin,
        ))
        .with_state(control);
    let listener = listener::AdminListener(tokio::net::TcpListener::from_std(listener)?);
    axum::serve(listener, router).await
}

/// Has the judge catch up before a request changes anything. Otherwise a client could record events
/// faster than they are judged, and they would pile up in memory.
async fn wait_for_judge(control: State, request: Request, next: Next) -> Response {
    if !request.method().is_safe() {
        drop(control.servers.simulation.judge());
    }
    next.run(request).await
}
