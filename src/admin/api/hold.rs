//! Keeps a second run out of a simulator that `run --attach` is using.
//!
//! A run takes the hold under an id of its own, and sends that id with every request, which renews
//! the hold. A request without an id is not a run's, and is never turned away.

use std::{sync::Mutex, time::Instant};

use axum::http::{HeaderValue, StatusCode};

use crate::{admin::problem::Problem, lock::lock, runner::messages::HOLD_TIME};

#[derive(Default)]
pub struct Hold(Mutex<Option<Holder>>);

/// It stays the holder after its time is up, until another run takes its place.
struct Holder {
    run: HeaderValue,
    last_request: Instant,
}

impl Hold {
    pub fn check_free(&self) -> Result<(), Problem> {
        match &*lock(&self.0) {
            Some(holder) if holder.last_request.elapsed() < HOLD_TIME => Err(Problem::new(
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
    pub fn take(&self, run: HeaderValue) -> Result<(), Problem> {
        self.check_free()?;
        *lock(&self.0) = Some(Holder {
            run,
            last_request: Instant::now(),
        });
        Ok(())
    }

    pub fn release(&self, run: &HeaderValue) -> Result<(), Problem> {
        self.renew(run)?;
        *lock(&self.0) = None;
        Ok(())
    }

    pub fn renew(&self, run: &HeaderValue) -> Result<(), Problem> {
        match &mut *lock(&self.0) {
            Some(holder) if holder.run == run => {
                holder.last_request = Instant::now();
                Ok(())
            }
            _ => Err(Problem::new(
                StatusCode::CONFLICT,
                "this run no longer holds the simulator, which has been restarted or taken by \
                 another run; start the run again",
            )),
        }
    }
}
