//! The emergency operator's queries for a caller's location.

use axum::{
    Json,
    extract::{Path, Query},
    http::StatusCode,
};
use jiff::Timestamp;
use serde::Deserialize;
use tokio::sync::Semaphore;

use crate::{
    admin::{
        error::ApiError,
        state::{Admin, AdminState},
    },
    journal::EventKind,
    operator::{Dialled, OperatorView, Stored},
    text::clip,
    verdict::location::{key_of_typed_number, subscriber_key},
};

/// The most pull requests that may wait for the GMLC at once.
const MAX_OPEN_PULLS: usize = 64;

#[derive(Deserialize)]
#[cfg_attr(test, derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(test, into_params(parameter_in = Query))]
pub struct CallDetails {
    /// The called number, such as `141162000982`.
    dialled: Option<String>,
}

/// Returns a subscriber's latest stored location, as the emergency operator's query would. The query
/// is recorded in the journal, as G557.5 Table 9 asks.
#[cfg_attr(test, utoipa::path(
    get, path = "/api/v1/locations/{msid}", tag = "api",
    params(("msid" = String, Path, description = "The phone number, in any form that G557.5 Table 1 allows")),
    responses((status = 200, body = Stored), (status = 404), (status = 500))
))]
pub async fn location(
    admin: AdminState,
    Path(msid): Path<String>,
) -> Result<Json<Stored>, ApiError> {
    let msid = subscriber_key(&msid).unwrap_or_else(|| clip(&msid, 64));
    let stored = Stored::pushed(&admin.simulation().judge(), &msid);
    admin.simulation().record(EventKind::Queried {
        wall: jiff::Timestamp::now(),
        msid,
        found: stored.is_some(),
    })?;
    stored.map(Json).ok_or_else(|| {
        ApiError::new(
            StatusCode::NOT_FOUND,
            "no location is stored for that subscriber",
        )
    })
}

/// Returns a caller's location from every source, as the emergency operator would see it. With
/// `serve --pull`, the simulator asks the GMLC if neither AML nor push has given a location. The query
/// is recorded in the journal.
#[cfg_attr(test, utoipa::path(
    get, path = "/api/v1/operator/{msid}",
    params(("msid" = String, Path, description = "The phone number, in any form that G557.5 Table 1 allows"), CallDetails),
    responses((status = 200, body = OperatorView), (status = 500))
))]
pub async fn operator(
    admin: AdminState,
    Path(msid): Path<String>,
    Query(call): Query<CallDetails>,
) -> Result<Json<OperatorView>, ApiError> {
    Ok(Json(look_up(&admin, &msid, call).await?.view))
}

pub struct Lookup {
    pub view: OperatorView,
    /// Why pull gave no location. Empty if it gave one.
    pub why_no_pull: String,
}

/// A location from the GMLC, or the reason to show the operator for having none.
type PullResult = Result<Stored, String>;

pub async fn look_up(admin: &Admin, msid: &str, call: CallDetails) -> Result<Lookup, ApiError> {
    let simulation = admin.simulation();
    let number = key_of_typed_number(msid);
    let msid = number.clone().unwrap_or_else(|| clip(msid, 64));
    let dialled = call
        .dialled
        .filter(|digits| !digits.is_empty())
        .map(|digits| Dialled::read(&digits));
    let view = OperatorView::of(&simulation.judge(), &msid, dialled);
    // A GMLC may have pushed a location under a malformed number, and that can still be found.
    if number.is_none() && !view.has_position() {
        return Err(ApiError::new(
            StatusCode::BAD_REQUEST,
            format!("`{msid}` is not a phone number; give one such as 0491570156 or +61491570156"),
        ));
    }
    simulation.record(EventKind::Queried {
        wall: Timestamp::now(),
        msid,
        found: view.has_position(),
    })?;
    let pulled = match number {
        Some(number) if !view.has_position() => pull(admin, &number).await?,
        _ => Err("The GMLC was not asked, because a location had already arrived.".into()),
    };
    Ok(Lookup {
        why_no_pull: pulled.as_ref().err().cloned().unwrap_or_default(),
        view: view.with_pull(pulled.ok()),
    })
}

/// Asks the GMLC for a location, and records the outcome in the journal.
async fn pull(admin: &Admin, number: &str) -> Result<PullResult, ApiError> {
    static OPEN_PULLS: Semaphore = Semaphore::const_new(MAX_OPEN_PULLS);
    let Some(pull_client) = &admin.pull_client else {
        return Ok(Err(
            "Pull is turned off. To ask a GMLC for locations, give its URL to `serve --pull`."
                .into(),
        ));
    };
    let (ms, found) = match OPEN_PULLS.try_acquire() {
        Err(_) => (
            0.0,
            Err(format!(
                "The GMLC was not asked, because {MAX_OPEN_PULLS} requests are already waiting \
                 for it."
            )),
        ),
        Ok(_permit) => {
            let answer = pull_client.ask(number).await;
            let why_not = || match answer.findings.first() {
                Some(finding) => finding.message(),
                None => format!("The GMLC gave {}.", answer.describe_no_location()),
            };
            (answer.ms, answer.position().cloned().ok_or_else(why_not))
        }
    };
    admin.simulation().record(EventKind::Pulled {
        msid: number.into(),
        found: found.is_ok(),
        ms,
        problem: found.as_ref().err().cloned(),
    })?;
    Ok(found.map(|position| Stored {
        position,
        received_time: Some(Timestamp::now()),
    }))
}
