//! The details that the live page shows on request: one attempt, or what the operator would see.

use axum::{
    Json,
    extract::{Path, Query},
    http::StatusCode,
};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::focus::Focus;
use crate::{
    admin::{
        api::operator::{CallDetails, Lookup, look_up},
        error::ApiError,
        state::AdminState,
    },
    journal::event_at,
    operator::{Card, cards},
    report::drawing,
    services,
};

pub async fn attempt(
    admin: AdminState,
    Query(focus): Query<Focus>,
) -> Result<Json<Value>, ApiError> {
    let (call, journal) = focus.ask(&admin, |judge, journal| {
        (focus.call.and_then(|id| judge.call(id)), journal.to_owned())
    })?;
    let found = call
        .as_ref()
        .and_then(|call| Some((call.service, call.attempts.get(focus.attempt)?)));
    let (service, attempt) = found.ok_or_else(|| {
        ApiError::new(
            StatusCode::NOT_FOUND,
            "that call is no longer kept in memory, but the journal still has it",
        )
    })?;
    let kind_at = |offset| event_at(&journal, offset).map(|event| event.kind);
    let details = (services::wording(service).attempt_details)(attempt, &kind_at);
    Ok(Json(json!({
        "number": call.as_ref().map(|call| call.number()),
    "attempt": attempt,
        "head": details.head,
        "body": details.body,
        "tls": details.tls,
        "location": details.shape.as_ref().map(ToString::to_string),
        "drawing": details.shape.as_ref().map(drawing::svg),
    })))
}

/// The operator's query, answered as a card for each source of location.
pub async fn operator_cards(
    admin: AdminState,
    Path(msid): Path<String>,
    Query(call): Query<CallDetails>,
) -> Result<Json<[Card; 4]>, ApiError> {
    let Lookup { view, why_no_pull } = look_up(&admin, &msid, call).await?;
    Ok(Json(cards(&view, &why_no_pull, Timestamp::now())))
}
