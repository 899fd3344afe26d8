//! The routes by which a run takes the hold on the simulator, and lets it go.

use axum::{
    extract::Request,
    http::{HeaderMap, HeaderValue, StatusCode},
    middleware::Next,
    response::Response,
};

use crate::{
    admin::{problem::Problem, state::State},
    runner::messages::RUN_HEADER,
};

/// Turns away the requests of a run that is not the holder.
pub async fn require_hold(
    control: State,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    if let Some(run) = request.headers().get(RUN_HEADER) {
        control.hold.renew(run)?;
    }
    Ok(next.run(request).await)
}

fn run_of(headers: &HeaderMap) -> Result<&HeaderValue, Problem> {
    headers.get(RUN_HEADER).ok_or_else(|| {
        let error = "the header Eclips-Run is missing; set it to a random id for your run";
        Problem::new(StatusCode::BAD_REQUEST, error)
    })
}

/// Reserves the simulator for one run. The hold lapses 4 s after the latest request with the same
/// Eclips-Run header. Any route answers 409 to a request with another value in that header.
#[cfg_attr(test, utoipa::path(
    post, path = "/api/v1/hold", params(("Eclips-Run" = String, Header, description = "A random id for the run")),
    responses((status = 204), (status = 409))
))]
pub async fn hold(control: State, headers: HeaderMap) -> Result<StatusCode, Problem> {
    control.hold.take(run_of(&headers)?.clone())?;
    Ok(StatusCode::NO_CONTENT)
}

/// Ends a run's hold on the simulator.
#[cfg_attr(test, utoipa::path(
    post, path = "/api/v1/release", params(("Eclips-Run" = String, Header, description = "The id of the run")),
    responses((status = 204), (status = 409))
))]
pub async fn release(control: State, headers: HeaderMap) -> Result<StatusCode, Problem> {
    control.hold.release(run_of(&headers)?)?;
    Ok(StatusCode::NO_CONTENT)
}
