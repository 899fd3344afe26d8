//! The verdict so far, in any of its forms.

use std::time::Duration;

use axum::{
    Json,
    extract::Query,
    http::{HeaderMap, StatusCode, header},
    response::{Html, IntoResponse, Response},
};
use serde::Deserialize;

use crate::{
    admin::{
        error::ApiError,
        state::{AdminState, in_background},
    },
    micros::Micros,
    report::{html, junit, provenance::Provenance, terminal},
    verdict::Rule,
};

const MAX_TIMEOUT: Micros = Micros::secs(600);
/// How often a waiting request checks how many calls have finished.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
enum Format {
    Json,
    Junit,
    Html,
    Text,
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(test, into_params(parameter_in = Query))]
pub struct VerdictQuery {
    /// The format of the response. By default the Accept header chooses it, or else it is JSON.
    #[cfg_attr(test, param(inline))]
    format: Option<Format>,
    /// First wait until this many calls have finished, counted from the start or the latest reset.
    calls: Option<u64>,
    /// The longest time to wait for those calls, such as `10s`. The default is `30s`, and the most is
    /// `10m`. If too few calls have finished by then, the verdict cannot be a pass.
    timeout: Option<String>,
}

/// The format that the first media type in the Accept header asks for.
fn accepted_format(headers: &HeaderMap) -> Format {
    let accept = headers
        .get(header::ACCEPT)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default();
    match accept.split([',', ';']).next() {
        Some("text/html") => Format::Html,
        Some("application/xml" | "text/xml") => Format::Junit,
        _ => Format::Json,
    }
}

/// Returns the verdict as it would be if the simulator stopped now. A call that is still in progress
/// gets the finding `ambiguous`.
#[cfg_attr(test, utoipa::path(
    get, path = "/api/v1/verdict", params(VerdictQuery),
    responses((status = 200, content((crate::verdict::Verdict = "application/json"), (String = "application/xml"), (String = "text/html"), (String = "text/plain"))), (status = 500))
))]
pub async fn verdict(
    admin: AdminState,
    headers: HeaderMap,
    Query(query): Query<VerdictQuery>,
) -> Result<Response, ApiError> {
    let timeout = query.timeout.as_deref().unwrap_or("30s").parse::<Micros>();
    let timeout = timeout
        .map_err(|error| ApiError::new(StatusCode::BAD_REQUEST, format!("timeout: {error}")))?
        .min(MAX_TIMEOUT);
    let simulation = admin.simulation();
    let calls = query.calls.unwrap_or(0);
    let finished = async {
        while calls > 0 && simulation.judge().call_counts().finished < calls {
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    };
    let shortfall = match tokio::time::timeout(timeout.into(), finished).await {
        Ok(()) => None,
        Err(_) => Some(
            Rule::NotExercised
                .finding(format!(
                    "Fewer than the {calls} calls asked for had finished after {timeout}"
                ))
                .advice("Place the remaining calls, or raise `timeout`."),
        ),
    };
    simulation.flush()?;
    let verdict = simulation.judge().verdict_with(shortfall);
    let format = query.format.unwrap_or_else(|| accepted_format(&headers));
    Ok(match format {
        Format::Json => Json(verdict).into_response(),
        Format::Junit => (
            [(header::CONTENT_TYPE, "application/xml")],
            junit::render(&verdict)?,
        )
            .into_response(),
        Format::Html => {
            let journal = admin.servers.journal.clone();
            let render = move || html::render(&verdict, &Provenance::of(&journal));
            Html(in_background(render).await??).into_response()
        }
        Format::Text => terminal::plain(&terminal::whole(&verdict)).into_response(),
    })
}
