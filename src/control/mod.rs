//! The admin port: the control API and the live page. No fault ever touches it.

mod api;
mod events;
mod guard;
mod launches;
mod metrics;
mod openapi;
mod page;
mod verdict;
mod walk;

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener},
    sync::{Arc, Mutex, atomic::AtomicUsize},
};

use axum::{
    Json, Router,
    extract::DefaultBodyLimit,
    http::{StatusCode, header},
    middleware,
    response::{IntoResponse, Response},
    routing::{get, post, put},
};
use serde::Serialize;

pub use self::guard::Guard;
use crate::{Error, scenario, server::Servers};

pub struct Control {
    servers: Arc<Servers>,
    guard: Guard,
    /// Whether the page's own calls go to the HTTPS ports.
    https: bool,
    /// How many calls the page has placed.
    placed: AtomicUsize,
    /// The saved journal that the page has open.
    opened: Mutex<Option<Arc<page::Opened>>>,
    walks: walk::Walks,
}

type State = axum::extract::State<Arc<Control>>;

pub fn bind(address: &str) -> Result<TcpListener, Error> {
    let listener = TcpListener::bind(address)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    listener.map_err(|error| {
        Error::new(
            format!("the control API cannot listen on {address}: {error}"),
            "give --admin a free ADDR:PORT of this machine, or use --ephemeral",
        )
    })
}

/// How a client on this machine reaches a listener.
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
) -> io::Result<()> {
    let control = Arc::new(Control {
        servers,
        guard,
        https,
        placed: AtomicUsize::new(0),
        opened: Mutex::default(),
        walks: walk::Walks::default(),
    });
    let private = Router::new()
        .route("/api/v1/scenario", get(api::scenario).put(api::arm))
        .route("/api/v1/servers/{server}", put(api::switch))
        .route("/api/v1/reset", post(api::reset))
        .route("/api/v1/calls", get(api::calls))
        .route("/api/v1/locations/{msid}", get(api::location))
        .route("/api/v1/verdict", get(verdict::verdict))
        .route("/api/v1/events", get(events::events))
        .route("/api/v1/journal", get(events::journal))
        .route("/api/v1/status", get(launches::status))
        .route("/api/v1/drain", post(launches::drain))
        .route("/api/v1/launch", post(launches::launch))
        .route("/api/v1/settle", post(launches::settle))
        .route("/metrics", get(metrics::metrics))
        .layer(DefaultBodyLimit::max(scenario::MAX_BYTES))
        .merge(page::data())
        .layer(middleware::from_fn_with_state(control.clone(), guard::require_token));
    let router = private
        .route("/healthz", get(api::health))
        .route("/openapi.json", get(async || Json(openapi::document())))
        .merge(page::assets())
        .layer(middleware::map_response(as_problem))
        .layer(middleware::from_fn_with_state(control.clone(), guard::require_own_origin))
        .with_state(control);
    axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await
}

/// A request that could not be met.
#[derive(Serialize)]
struct Problem {
    #[serde(skip)]
    status: StatusCode,
    /// The cause and a remedy.
    error: String,
    /// For a bad scenario, the same in parts.
    #[serde(flatten)]
    place: Option<Box<scenario::ScenarioError>>,
}

impl Problem {
    fn new(status: StatusCode, error: impl ToString) -> Self {
        Self { status, error: error.to_string(), place: None }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (self.status, Json(self)).into_response()
    }
}

/// Puts the router's own refusals, which are plain text or empty, in the same form as ours.
async fn as_problem(response: Response) -> Response {
    let status = response.status();
    let is_json =
        response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == "application/json");
    if is_json || !status.is_client_error() {
        return response;
    }
    let said = axum::body::to_bytes(response.into_body(), 4096).await.unwrap_or_default();
    let cause =
        if said.is_empty() { status.to_string().into() } else { String::from_utf8_lossy(&said) };
    Problem::new(status, format!("{cause}; /openapi.json lists the routes and their parameters"))
        .into_response()
}

/// Reads a JSON body whatever its Content-Type says, so that a plain `curl -d` will do.
fn json_body<T: serde::de::DeserializeOwned>(body: &[u8]) -> Result<T, Problem> {
    serde_json::from_slice(body).map_err(|error| {
        Problem::new(
            StatusCode::UNPROCESSABLE_ENTITY,
            format!("the body will not do: {error}; see /openapi.json"),
        )
    })
}
