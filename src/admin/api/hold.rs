//! Keeps a second run out of a simulator that `run --attach` is using.
//!
//! A run takes the hold under an id of its own, and sends that id with every request, which renews
//! the hold. A request without an id is not a run's, and is never turned away.

use std::{
    sync::{Arc, Mutex},
    time::Instant,
};

use axum::{
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, StatusCode},
    middleware::Next,
    response::Response,
};

use crate::{
    admin::error::ApiError,
    lock::lock,
    runner::messages::{HOLD_TIME, RUN_HEADER},
};

#[derive(Clone, Default)]
pub struct RunHold(Arc<Mutex<Option<Holder>>>);

/// A run stays the holder after its time is up, until another run takes its place.
struct Holder {
    run: HeaderValue,
    last_request: Instant,
}

impl RunHold {
    pub fn check_free(&self) -> Result<(), ApiError> {
        match &*lock(&self.0) {
            Some(holder) if holder.last_request.elapsed() < HOLD_TIME => Err(ApiError::new(
                StatusCode::CONFLICT,
                format!(
                    "another run is using this simulator; wait until it ends, or for {} s if it \
                     has been killed",
                    HOLD_TIME.as_secs()
                ),
            )),
            _ => Ok(()),
        }
    }

    /// Every request is handled on one thread, so no other run can come between the two steps.
    fn take(&self, run: HeaderValue) -> Result<(), ApiError> {
        self.check_free()?;
        *lock(&self.0) = Some(Holder {
            run,
            last_request: Instant::now(),
        });
        Ok(())
    }

    fn release(&self, run: &HeaderValue) -> Result<(), ApiError> {
        self.renew(run)?;
        *lock(&self.0) = None;
        Ok(())
    }

    fn renew(&self, run: &HeaderValue) -> Result<(), ApiError> {
        match &mut *lock(&self.0) {
            Some(holder) if holder.run == run => {
                holder.last_request = Instant::now();
                Ok(())
            }
            _ => Err(ApiError::new(
                StatusCode::CONFLICT,
                "this run no longer holds the simulator, which has been restarted or taken by \
                 another run; start the run again",
            )),
        }
    }
}

/// Renews the hold for a request from the holder, and rejects a request from any other run.
pub async fn require_hold(
    hold: State<RunHold>,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    if let Some(run) = request.headers().get(RUN_HEADER) {
        hold.renew(run)?;
    }
    Ok(next.run(request).await)
}

fn run_of(headers: &HeaderMap) -> Result<&HeaderValue, ApiError> {
    headers.get(RUN_HEADER).ok_or_else(|| {
        let error = "the header Eclips-Run is missing; set it to a random id for your run";
        ApiError::new(StatusCode::BAD_REQUEST, error)
    })
}

/// Reserves the simulator for one run. The hold lapses 4 s after the latest request with the same
/// Eclips-Run header. Any route answers 409 to a request with another value in that header.
#[cfg_attr(test, utoipa::path(
    post, path = "/api/v1/hold", tag = "hold_routes", params(("Eclips-Run" = String, Header, description = "A random id for the run")),
    responses((status = 204), (status = 409))
))]
pub async fn hold(hold: State<RunHold>, headers: HeaderMap) -> Result<StatusCode, ApiError> {
    hold.take(run_of(&headers)?.clone())?;
    Ok(StatusCode::NO_CONTENT)
}

/// Ends a run's hold on the simulator.
#[cfg_attr(test, utoipa::path(
    post, path = "/api/v1/release", tag = "hold_routes", params(("Eclips-Run" = String, Header, description = "The id of the run")),
    responses((status = 204), (status = 409))
))]
pub async fn release(hold: State<RunHold>, headers: HeaderMap) -> Result<StatusCode, ApiError> {
    hold.release(run_of(&headers)?)?;
    Ok(StatusCode::NO_CONTENT)
}
