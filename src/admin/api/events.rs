//! The journal, over HTTP. Both routes read the file itself, so a client that stops reading costs
//! no memory, and one that comes back misses nothing.

use std::{convert::Infallible, time::Duration};

use axum::{
    extract::Query,
    http::{HeaderMap, StatusCode, header},
    response::{
        IntoResponse,
        sse::{Event, KeepAlive, Sse},
    },
};
use futures_util::{Stream, StreamExt, stream};
use serde::Deserialize;

use crate::{
    admin::{
        error::ApiError,
        state::{Admin, AdminState},
    },
    journal::lines_from,
};

/// About how many bytes of the journal the event stream reads at a time.
const STREAM_CHUNK_BYTES: u64 = 64 << 10;
/// About how many bytes of the journal one answer holds.
const PAGE_BYTES: u64 = 1 << 20;
/// How often the event stream looks for new lines once it has reached the journal's end.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Deserialize)]
#[cfg_attr(test, derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(test, into_params(parameter_in = Query))]
pub struct Cursor {
    /// Start after the event with this id. An event's id is the journal's length in bytes once that
    /// event was written. The default, 0, is the start of the journal.
    after: Option<u64>,
}

/// Checks that a line of the journal starts at the offset `after`. `None` stands for an id that was
/// not a number, and is rejected in the same way.
fn checked_offset(admin: &Admin, after: Option<u64>) -> Result<u64, ApiError> {
    let length = admin.simulation().flush()?;
    let journal = &admin.servers.journal;
    match after {
        Some(0) => Ok(0),
        Some(after) if after <= length && lines_from(journal, after - 1, 1)? == b"\n" => Ok(after),
        _ => Err(ApiError::new(
            StatusCode::BAD_REQUEST,
            "`after` or Last-Event-ID is not the id of an event in this journal; start again from \
             0",
        )),
    }
}

/// Streams the journal's events as Server-Sent Events. To resume, send Last-Event-ID or `after`.
#[cfg_attr(test, utoipa::path(
    get, path = "/api/v1/events", params(Cursor),
    responses((status = 200, body = String, content_type = "text/event-stream"))
))]
pub async fn events(
    admin: AdminState,
    headers: HeaderMap,
    Query(cursor): Query<Cursor>,
) -> Result<Sse<impl Stream<Item = Result<Event, Infallible>>>, ApiError> {
    let after = match headers.get("last-event-id") {
        Some(id) => id.to_str().ok().and_then(|id| id.parse().ok()),
        None => Some(cursor.after.unwrap_or(0)),
    };
    let start = checked_offset(&admin, after)?;
    let batches = stream::unfold((admin, start), async |(admin, mut offset)| {
        let lines = lines_from(&admin.servers.journal, offset, STREAM_CHUNK_BYTES).ok()?;
        if lines.is_empty() {
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        let event = |line: &[u8]| {
            offset += line.len() as u64;
            Ok(Event::default()
                .id(offset.to_string())
                .data(String::from_utf8_lossy(line.trim_ascii_end())))
        };
        let events: Vec<_> = lines
            .split_inclusive(|byte| *byte == b'\n')
            .map(event)
            .collect();
        Some((stream::iter(events), (admin, offset)))
    });
    Ok(Sse::new(batches.flatten()).keep_alive(KeepAlive::default()))
}

/// Returns about 1 MiB of the journal's lines. To get more, add the response's length in bytes to
/// `after`. An empty response means that there are no more lines.
#[cfg_attr(test, utoipa::path(
    get, path = "/api/v1/journal", params(Cursor),
    responses((status = 200, body = String, content_type = "application/x-ndjson"), (status = 500))
))]
pub async fn journal(
    admin: AdminState,
    Query(cursor): Query<Cursor>,
) -> Result<impl IntoResponse, ApiError> {
    let start = checked_offset(&admin, Some(cursor.after.unwrap_or(0)))?;
    Ok((
        [(header::CONTENT_TYPE, "application/x-ndjson")],
        lines_from(&admin.servers.journal, start, PAGE_BYTES)?,
    ))
}
