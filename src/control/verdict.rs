//! The verdict so far, in any of its forms.

use std::time::Duration;

use axum::{
    Json,
    extract::Query,
    http::{HeaderMap, StatusCode, header},
    response::{Html, IntoResponse, Response},
};
use serde::Deserialize;

use super::{Problem, State};
use crate::{
    micros::Micros,
    report::{html, junit, terminal},
    verdict::Rule,
};

const LONGEST_WAIT: Micros = Micros::secs(600);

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
pub struct Wanted {
    /// Default: as the Accept header asks, or else JSON.
    #[cfg_attr(test, param(inline))]
    format: Option<Format>,
    /// First wait until this many calls have finished, counted from the start or the latest reset.
    calls: Option<u64>,
    /// The longest wait, such as `10s`; at most `10m`. Default `30s`. With fewer calls, the verdict is no pass.
    timeout: Option<String>,
}

/// The verdict if the simulator stopped now. A call still in progress is `ambiguous`.
#[cfg_attr(test, utoipa::path(
    get, path = "/api/v1/verdict", params(Wanted),
    responses((status = 200, content((crate::verdict::Verdict = "application/json"), (String = "application/xml"), (String = "text/html"), (String = "text/plain"))), (status = 500))
))]
pub async fn verdict(
    control: State,
    headers: HeaderMap,
    Query(wanted): Query<Wanted>,
) -> Result<Response, Problem> {
    let patience = wanted.timeout.as_deref().unwrap_or("30s").parse::<Micros>();
    let patience = patience
        .map_err(|error| Problem::new(StatusCode::BAD_REQUEST, format!("timeout: {error}")))?
        .min(LONGEST_WAIT);
    let (simulation, calls) = (&control.servers.simulation, wanted.calls.unwrap_or(0));
    let finished = async {
        while calls > 0 && simulation.judge().call_counts().finished < calls {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    let shortfall = tokio::time::timeout(patience.into(), finished)
        .await
        .err()
        .map(|_| {
            Rule::NotExercised.finding(format!(
                "Fewer than the {calls} calls asked for had finished after {patience}. Place \
                 them, or wait longer."
            ))
        });
    simulation.flush()?;
    let verdict = simulation.judge().verdict_with(shortfall);
    let accept = headers
        .get(header::ACCEPT)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default();
    let format = wanted
        .format
        .unwrap_or(match accept.split([',', ';']).next() {
            Some("text/html") => Format::Html,
            Some("application/xml" | "text/xml") => Format::Junit,
            _ => Format::Json,
        });
    Ok(match format {
        Format::Json => Json(verdict).into_response(),
        Format::Junit => (
            [(header::CONTENT_TYPE, "application/xml")],
            junit::render(&verdict)?,
        )
            .into_response(),
        Format::Html => Html(html::render(&verdict)?).into_response(),
        Format::Text => terminal::plain(&terminal::whole(&verdict)).into_response(),
    })
}
