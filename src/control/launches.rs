//! The routes that let `run --attach`, or a pipeline's own script, mark out one call at a time.

use std::collections::BTreeMap;

use axum::{Json, body::Bytes, http::StatusCode};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Problem, State, json_body};
use crate::{journal::Kind, server::Servers, text::clip};

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Status {
    /// The variables for a GMLC, with the URLs of the HTTP ports.
    pub http: BTreeMap<String, String>,
    /// The same with those of the HTTPS ports.
    pub https: BTreeMap<String, String>,
    /// Whether an attempt is open whose end could still change the verdict.
    pub waiting: bool,
    /// Since an attempt last began or ended.
    pub quiet_ms: f64,
    /// The id of the latest event.
    pub journal_length: u64,
}

impl Status {
    pub fn of(servers: &Servers) -> Self {
        let (http, https) = (servers.variables(false), servers.variables(true));
        let stage = servers.hub.stage();
        let quiet_ms = (stage.now() - stage.last_attempt).as_ms();
        Self {
            http,
            https,
            waiting: stage.judge.is_waiting(),
            quiet_ms,
            journal_length: stage.journal_length(),
        }
    }
}

/// Where the servers are, and whether anything is going on.
#[utoipa::path(get, path = "/api/v1/status", responses((status = 200, body = Status)))]
pub async fn status(control: State) -> Json<Status> {
    Json(Status::of(&control.servers))
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Launch {
    /// The number that the GMLC is asked to use.
    pub msid: String,
}

/// Says that one call is about to be placed: everything until `settle` is taken to belong to it.
#[utoipa::path(post, path = "/api/v1/launch", request_body = Launch, responses((status = 204), (status = 422, body = Problem)))]
pub async fn launch(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    control
        .servers
        .hub
        .record(Kind::Launched { msid: clip(&json_body::<Launch>(&body)?.msid, 64) })?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Settle {
    /// How the command that placed the call ended, in words.
    pub command: String,
    /// Whether it had to be stopped.
    pub timed_out: bool,
}

impl From<Settle> for Kind {
    fn from(settle: Settle) -> Self {
        Self::Settled { command: clip(&settle.command, 200), timed_out: settle.timed_out }
    }
}

/// Says that the GMLC has had its time for the launched call, which is then judged for good.
#[utoipa::path(post, path = "/api/v1/settle", request_body = Settle, responses((status = 204), (status = 422, body = Problem)))]
pub async fn settle(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    control.servers.hub.record(json_body::<Settle>(&body)?.into())?;
    Ok(StatusCode::NO_CONTENT)
}
