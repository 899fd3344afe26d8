//! The operator's query, over every source.

use axum::{
    Json,
    extract::{Path, Query},
};
use jiff::Timestamp;
use serde::Deserialize;
use tokio::sync::Semaphore;

use super::{Control, Problem, State};
use crate::{
    journal::EventKind,
    location::key_of_typed_number,
    operator::{Card, Dialled, OperatorView, Stored, cards},
    text::clip,
};

#[derive(Deserialize)]
#[cfg_attr(test, derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(test, into_params(parameter_in = Query))]
pub struct Call {
    /// The called number, such as `141162000982`.
    dialled: Option<String>,
}

/// What the operator has of a caller, from every source. With `serve --pull`, the GMLC is asked if
/// neither AML nor push holds a location. The query is recorded.
#[cfg_attr(test, utoipa::path(
    get, path = "/api/v1/operator/{msid}", params(("msid" = String, Path, description = "In any of Table 1's forms"), Call),
    responses((status = 200, body = OperatorView), (status = 500))
))]
pub async fn operator(
    control: State,
    Path(msid): Path<String>,
    Query(call): Query<Call>,
) -> Result<Json<OperatorView>, Problem> {
    Ok(Json(ask(&control, &msid, call).await?.0))
}

/// The same, for the page's panel.
pub async fn panel(
    control: State,
    Path(msid): Path<String>,
    Query(call): Query<Call>,
) -> Result<Json<[Card; 4]>, Problem> {
    let (view, no_pull) = ask(&control, &msid, call).await?;
    Ok(Json(cards(&view, &no_pull, Timestamp::now())))
}

/// With the reason, should pull have given nothing.
async fn ask(control: &Control, msid: &str, call: Call) -> Result<(OperatorView, String), Problem> {
    let (simulation, number) = (&control.servers.simulation, key_of_typed_number(msid));
    let msid = number.clone().unwrap_or_else(|| clip(msid, 64));
    let dialled = call
        .dialled
        .filter(|it| !it.is_empty())
        .map(|it| Dialled::read(&it));
    let view = OperatorView::of(&simulation.judge(), &msid, dialled);
    simulation.record(EventKind::Queried {
        wall: Timestamp::now(),
        msid,
        found: view.has_position(),
    })?;
    let pulled = match number {
        _ if view.has_position() => Err("Not asked for: a location is at hand.".into()),
        Some(number) => pull(control, &number).await?,
        None => Err("Not asked for: that is not a phone number.".into()),
    };
    let no_pull = pulled.as_ref().err().cloned().unwrap_or_default();
    Ok((view.with_pull(pulled.ok()), no_pull))
}

async fn pull(control: &Control, number: &str) -> Result<Result<Stored, String>, Problem> {
    static LINES: Semaphore = Semaphore::const_new(64);
    let Some(pull_client) = &control.pull_client else {
        return Ok(Err(
            "There is no GMLC to ask: `serve --pull` names one.".into()
        ));
    };
    let (ms, found) = match LINES.try_acquire() {
        Err(_) => (
            0.0,
            Err("The GMLC was not asked, as 64 requests are waiting for it.".into()),
        ),
        Ok(_line) => {
            let answer = pull_client.ask(number).await;
            let why_not = || match (answer.findings.first(), answer.result) {
                (Some(finding), _) => finding.message.clone(),
                (None, id) => format!(
                    "The GMLC has none: result {} {}",
                    id.unwrap_or(0),
                    answer.result_text
                ),
            };
            (answer.ms, answer.position().cloned().ok_or_else(why_not))
        }
    };
    let (msid, problem) = (number.into(), found.as_ref().err().cloned());
    control.servers.simulation.record(EventKind::Pulled {
        msid,
        found: found.is_ok(),
        ms,
        problem,
    })?;
    Ok(found.map(|position| Stored {
        position,
        received_time: Some(Timestamp::now()),
    }))
}
