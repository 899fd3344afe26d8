//! The routes that let `run --attach`, or a pipeline's own script, mark out one call at a time.

use axum::{Json, body::Bytes, http::StatusCode};

use super::{Problem, State, json_body};
use crate::{
    journal::{CommandFailed, EventKind, GroupReached},
    runner::messages::{Drain, Drained, Launch, Place, Settle, Status},
};

/// Returns the servers' addresses, and whether any attempt is still open.
#[cfg_attr(test, utoipa::path(get, path = "/api/v1/status", responses((status = 200, body = Status), (status = 500))))]
pub async fn status(control: State) -> Result<Json<Status>, Problem> {
    Ok(Json(Status::of(&control.servers)?))
}

/// Closes idle connections and turns new ones away until `/api/v1/launch`, so that the next call has
/// to open a new connection.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/drain", request_body = Drain, responses((status = 200, body = Drained), (status = 422))))]
pub async fn drain(control: State, body: Bytes) -> Result<Json<Drained>, Problem> {
    let drain: Drain = json_body(&body)?;
    let needed = control.servers.simulation.drain(drain.first_contact)?;
    Ok(Json(Drained { needed }))
}

/// Tells the simulator that one call is about to be placed. Every attempt until `/api/v1/settle` is
/// counted as part of that call.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/launch", request_body = Launch, responses((status = 204), (status = 422), (status = 500))))]
pub async fn launch(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let launch: Launch = json_body(&body)?;
    record(&control, launch)
}

/// In a scenario with the key `calls`, starts a group of calls, or records that the group is left out.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/group", request_body = GroupReached, responses((status = 204), (status = 422), (status = 500))))]
pub async fn group(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let reached: GroupReached = json_body(&body)?;
    record(&control, reached)
}

/// Tells the simulator that a call of the current group is about to be placed. Send `/api/v1/settle`
/// after the last call.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/place", request_body = Place, responses((status = 204), (status = 422), (status = 500))))]
pub async fn place(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let place: Place = json_body(&body)?;
    record(&control, place)
}

/// Tells the simulator that the command for a call has failed. If that call gets no attempt, or is
/// cut short, it is `ambiguous`.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/command-failed", request_body = CommandFailed, responses((status = 204), (status = 422), (status = 500))))]
pub async fn command_failed(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let failed: CommandFailed = json_body(&body)?;
    record(&control, failed)
}

/// Tells the simulator that the GMLC has had enough time to finish the call, which is then judged.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/settle", request_body = Settle, responses((status = 204), (status = 422), (status = 500))))]
pub async fn settle(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let settle: Settle = json_body(&body)?;
    record(&control, settle)
}

fn record(control: &State, message: impl Into<EventKind>) -> Result<StatusCode, Problem> {
    control.servers.simulation.record(message.into())?;
    Ok(StatusCode::NO_CONTENT)
}
