//! The routes that let `run --attach`, or a pipeline's own script, say when each call begins and ends.

use axum::{Json, body::Bytes, http::StatusCode};

use crate::{
    admin::{
        error::{ApiError, json_body},
        state::{Admin, AdminState},
    },
    journal::{CommandFailed, EventKind, GroupReached, LaunchOptions},
    runner::messages::{
        Drain, Drained, LaunchRequest, MAX_MSID_LENGTH, PlaceRequest, Settle, Status,
    },
    scenario::Group,
    services::state::{self, Marking},
    text::count,
};

/// The most calls that one launch can ask for, which is also the limit of `--simultaneous`.
const MAX_CALLS_AT_ONCE: usize = 500;
/// An AML text that is longer than this cannot be read.
const MAX_TEXT_LENGTH: usize = 2000;

/// Returns the servers' addresses, and whether any attempt is still open.
#[cfg_attr(test, utoipa::path(get, path = "/api/v1/status", responses((status = 200, body = Status), (status = 500))))]
pub async fn status(admin: AdminState) -> Result<Json<Status>, ApiError> {
    Ok(Json(Status::of(&admin.servers)?))
}

/// Closes idle connections and turns new ones away until `/api/v1/launch`, so that the next call has
/// to open a new connection.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/drain", request_body = Drain, responses((status = 200, body = Drained), (status = 422))))]
pub async fn drain(admin: AdminState, body: Bytes) -> Result<Json<Drained>, ApiError> {
    let drain: Drain = json_body(&body)?;
    let needed = admin.simulation().drain(drain.first_contact)?;
    Ok(Json(Drained { needed }))
}

/// Tells the simulator that one call is about to be placed. Every attempt until `/api/v1/settle` is
/// counted as part of that call.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/launch", request_body = LaunchRequest, responses((status = 204), (status = 422), (status = 500))))]
pub async fn launch(admin: AdminState, body: Bytes) -> Result<StatusCode, ApiError> {
    let launch: LaunchRequest = json_body(&body)?;
    if let Some(options) = &launch.play {
        check_launch_options(options, MAX_CALLS_AT_ONCE)?;
    }
    record(&admin, launch)
}

/// In a scenario with the key `calls`, starts a group of calls, or records that the group is left out.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/group", request_body = GroupReached, responses((status = 204), (status = 422), (status = 500))))]
pub async fn group(admin: AdminState, body: Bytes) -> Result<StatusCode, ApiError> {
    let reached: GroupReached = json_body(&body)?;
    check_group(&admin.simulation().lock(), reached.group)?;
    record(&admin, reached)
}

/// Tells the simulator that a call of the current group is about to be placed. Send `/api/v1/settle`
/// after the last call.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/place", request_body = PlaceRequest, responses((status = 204), (status = 422), (status = 500))))]
pub async fn place(admin: AdminState, body: Bytes) -> Result<StatusCode, ApiError> {
    let place: PlaceRequest = json_body(&body)?;
    check_launch_options(&place.play, 1)?;
    check_place(&admin.simulation().lock())?;
    record(&admin, place)
}

/// Tells the simulator that the command for a call has failed. If that call gets no attempt, or is
/// cut short, it is `ambiguous`.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/command-failed", request_body = CommandFailed, responses((status = 204), (status = 422), (status = 500))))]
pub async fn command_failed(admin: AdminState, body: Bytes) -> Result<StatusCode, ApiError> {
    let failed: CommandFailed = json_body(&body)?;
    record(&admin, failed)
}

/// Tells the simulator that the GMLC has had enough time to finish the call, which is then judged.
#[cfg_attr(test, utoipa::path(post, path = "/api/v1/settle", request_body = Settle, responses((status = 204), (status = 422), (status = 500))))]
pub async fn settle(admin: AdminState, body: Bytes) -> Result<StatusCode, ApiError> {
    let settle: Settle = json_body(&body)?;
    record(&admin, settle)
}

fn record(admin: &Admin, message: impl Into<EventKind>) -> Result<StatusCode, ApiError> {
    admin.simulation().record(message.into())?;
    Ok(StatusCode::NO_CONTENT)
}

/// Checks that the lists in a request's `play` are no longer than that many calls need.
fn check_launch_options(options: &LaunchOptions, calls: usize) -> Result<(), ApiError> {
    let lists = [
        ("others", &options.others, calls - 1, MAX_MSID_LENGTH),
        ("expected", &options.expected, calls, MAX_MSID_LENGTH),
        ("texts", &options.texts, calls, MAX_TEXT_LENGTH),
    ];
    for (name, list, most, longest) in lists {
        if list.len() > most || list.iter().any(|it| it.chars().count() > longest) {
            return Err(ApiError::unprocessable(format!(
                "`play.{name}` is too long; on this route it may have {}, of up to {longest} \
                 characters each",
                count(most as u64, "item")
            )));
        }
    }
    Ok(())
}

fn check_group(state: &state::State, index: usize) -> Result<(), ApiError> {
    let error = match state.scenario().groups.len() {
        0 => "the scenario has no groups; load one that has the key `calls`".to_owned(),
        groups if index >= groups => format!(
            "the scenario has no group {index}; give a number from 0 to {}",
            groups - 1
        ),
        _ if state.marking == Marking::Launch => {
            "a launch is in progress; send /api/v1/settle first".to_owned()
        }
        _ => return Ok(()),
    };
    Err(ApiError::unprocessable(error))
}

fn check_place(state: &state::State) -> Result<(), ApiError> {
    let error = match state.marking {
        Marking::Group { placed } if placed >= Group::MAX_CALLS => format!(
            "this group has had {placed} calls, which is the limit; send /api/v1/group or \
             /api/v1/settle"
        ),
        Marking::Group { .. } if state.loaded.on_launch => return Ok(()),
        _ => "no group is being played; load a scenario that has the key `calls` with \
              `on_launch=true`, and then send /api/v1/group"
            .to_owned(),
    };
    Err(ApiError::unprocessable(error))
}
