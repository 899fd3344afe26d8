//! The route that lists calls, each with the body of its request.

use std::{path::Path, sync::Arc};

use axum::{Json, extract::Query};
use serde::{Deserialize, Serialize};

use crate::{
    admin::{
        error::ApiError,
        state::{AdminState, in_background},
    },
    journal::{EventKind, event_at},
    services,
    verdict::{AttemptRecord, CallRecord, location::subscriber_key},
};

const DEFAULT_PAGE_SIZE: usize = 100;
const MAX_PAGE_SIZE: usize = 1000;
/// A page ends early once its bodies come to this many bytes.
const MAX_BODY_BYTES: usize = 16 << 20;

#[derive(Deserialize)]
#[cfg_attr(test, derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(test, into_params(parameter_in = Query))]
pub struct CallQuery {
    /// List calls with an id above this.
    after: Option<u64>,
    /// The most calls to return, from 1 to 1000. The default is 100. A page also ends once it holds
    /// 16 MiB of bodies.
    limit: Option<usize>,
    /// List only this subscriber's calls. The phone number may be in any form that G557.5 Table 1 allows.
    msid: Option<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct CallPage {
    calls: Vec<ListedCall>,
    /// The value of `after` that gets the next page. Null on the last page.
    next: Option<u64>,
    /// How many older calls are no longer kept in memory. The journal still has them.
    omitted: u64,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
struct ListedCall {
    #[serde(flatten)]
    call: Arc<CallRecord>,
    /// The body of its latest request as text, or an AML message's text. Null if none was read.
    body: Option<String>,
}

/// Lists calls, oldest first, each with its verdict so far. Attempts that are still waiting for an
/// answer are included.
#[cfg_attr(test, utoipa::path(get, path = "/api/v1/calls", params(CallQuery), responses((status = 200, body = CallPage), (status = 500))))]
pub async fn calls(
    admin: AdminState,
    Query(query): Query<CallQuery>,
) -> Result<Json<CallPage>, ApiError> {
    let after = query.after.unwrap_or(0);
    let limit = query
        .limit
        .unwrap_or(DEFAULT_PAGE_SIZE)
        .clamp(1, MAX_PAGE_SIZE);
    let (found, omitted) = {
        let judge = admin.simulation().judge();
        // A `+` that was not escaped arrives as a space.
        let found = match query.msid.as_deref().map(str::trim) {
            Some(msid) => {
                let subscriber = subscriber_key(msid).unwrap_or_else(|| msid.to_owned());
                judge.calls_from(&subscriber, after, limit + 1)
            }
            None => judge.calls_after(after, limit + 1),
        };
        (found, judge.omitted())
    };
    let journal = admin.servers.journal.clone();
    let read_page = move || page(&found, limit, omitted, &journal);
    Ok(Json(in_background(read_page).await?))
}

/// As many of the calls as fit on a page, with their bodies from the journal.
fn page(found: &[Arc<CallRecord>], limit: usize, omitted: u64, journal: &Path) -> CallPage {
    let mut calls = Vec::new();
    let mut body_bytes = 0;
    for call in found.iter().take(limit) {
        let mut latest_first = call.attempts.iter().rev();
        let body = latest_first.find_map(|attempt| body_of(call, attempt, journal));
        body_bytes += body.as_ref().map_or(0, String::len);
        calls.push(ListedCall {
            call: call.clone(),
            body,
        });
        if body_bytes >= MAX_BODY_BYTES {
            break;
        }
    }
    let next = if calls.len() < found.len() {
        calls.last().map(|listed| listed.call.id)
    } else {
        None
    };
    CallPage {
        calls,
        next,
        omitted,
    }
}

fn body_of(call: &CallRecord, attempt: &AttemptRecord, journal: &Path) -> Option<String> {
    let kind_at = |offset| event_at(journal, offset).map(|event| event.kind);
    // The details of a short message break its text into lines, for showing.
    if let Some(EventKind::ShortMessage(message)) = kind_at(attempt.offset) {
        return Some(message.text);
    }
    (services::wording(call.service).attempt_details)(attempt, &kind_at).body
}
