//! The page's own calls, placed by the reference senders.

use std::sync::atomic::Ordering;

use axum::{body::Bytes, http::StatusCode};
use serde::Deserialize;
use tokio::sync::Semaphore;

use crate::{
    admin::{
        api::scenario::InPlay,
        problem::{Problem, json_body},
        state::State,
    },
    journal::EventKind,
    services::{
        self,
        common::{BugSummary, DroppedCall, ReferenceCall, ReferenceSender, Sender},
    },
    verdict::location::FICTIONAL_NUMBERS,
};

/// There can be as many calls in progress as there are fictional numbers to call from.
static CALLS_IN_PROGRESS: Semaphore = Semaphore::const_new(FICTIONAL_NUMBERS.len());

#[derive(Deserialize)]
struct Order {
    bug: Option<String>,
}

/// Has a reference sender call this simulator. No address is ever taken from the request.
pub async fn place_call(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    let order: Order = json_body(&body)?;
    let permit = CALLS_IN_PROGRESS.try_acquire().map_err(|_| {
        Problem::new(
            StatusCode::TOO_MANY_REQUESTS,
            "30 calls are already in progress. Wait for some to end, or press Start clean.",
        )
    })?;
    let simulation = &control.servers.simulation;
    let failover = InPlay::of(simulation).failover;
    let scenario = simulation.lock().scenario().clone();
    let serial = control.placed.fetch_add(1, Ordering::Relaxed);
    let service = services::get(scenario.service);
    // A service that makes its own connections has no port for the reference sender to call.
    if simulation.header.endpoints(service.id()).is_none() {
        let sender = service.wording().sender();
        return Err(Problem::new(
            StatusCode::CONFLICT,
            format!(
                "The page cannot send a message, because the links are bound to your own \
                 {sender}. Send the message from there."
            ),
        ));
    }

    let sender = service.reference_sender();
    let bug = order.bug.map(|name| find_bug(sender, &name)).transpose()?;
    let bug_needs_tls = bug.as_ref().is_some_and(|bug| bug.needs_tls);
    let tls = control.https || scenario.needs_https() || bug_needs_tls;
    let reference_call = ReferenceCall {
        variables: &control.servers.variables(tls, Sender::BuiltIn),
        failover,
        number: FICTIONAL_NUMBERS[serial % FICTIONAL_NUMBERS.len()],
        serial: Some(serial),
    };
    let bug_name = bug.map(|bug| bug.name);
    let call = control
        .page_sender
        .prepare_call(service, bug_name, &reference_call)?;
    let msid = reference_call.number.to_owned();
    let simulation = simulation.clone();
    tokio::spawn(async move {
        // The servers never see a dropped call, so it is written to the journal here.
        if let Err(DroppedCall { reason }) = call.await {
            // If this write fails, the simulator stops and reports the error itself.
            let _ = simulation.record(EventKind::Dropped { msid, reason });
        }
        drop(permit);
    });
    Ok(StatusCode::ACCEPTED)
}

fn find_bug(sender: &dyn ReferenceSender, name: &str) -> Result<BugSummary, Problem> {
    sender.find_bug(name).ok_or_else(|| {
        Problem::unprocessable(format!("the reference sender has no bug named `{name}`"))
    })
}
