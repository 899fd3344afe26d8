//! The page's own calls, placed by the reference senders.

use std::{net::Ipv4Addr, sync::atomic::Ordering};

use axum::{body::Bytes, http::StatusCode};
use clap::ValueEnum;
use serde::Deserialize;
use tokio::sync::Semaphore;

use super::{Problem, State, api::InPlay, json_body};
use crate::{
    aml::{
        sms,
        smsc::{self, Smsc},
    },
    journal::LinkSetup,
    location::FICTIONAL_NUMBERS,
    push::{Bug, Gmlc, Payload, ShapeKind},
    service::Sender,
};

#[derive(Deserialize)]
struct Order {
    bug: Option<String>,
}

/// A built-in sender calls this simulator: no address is ever taken from the request.
pub async fn place_call(control: State, body: Bytes) -> Result<StatusCode, Problem> {
    static LINES: Semaphore = Semaphore::const_new(FICTIONAL_NUMBERS.len());
    let bug = json_body::<Order>(&body)?.bug;
    let line = LINES.try_acquire().map_err(|_| {
        Problem::new(
            StatusCode::TOO_MANY_REQUESTS,
            "30 calls are in progress; wait, or reset",
        )
    })?;
    let failover = InPlay::of(&control.servers.simulation).failover;
    let scenario = control.servers.simulation.lock().scenario().clone();
    let number = control.placed.fetch_add(1, Ordering::Relaxed);
    let (msid, https) = (
        FICTIONAL_NUMBERS[number % FICTIONAL_NUMBERS.len()],
        control.https || scenario.needs_https(),
    );
    if !scenario.service.is_push() {
        if matches!(
            control.servers.simulation.header.aml,
            Some(LinkSetup::Smsc(_))
        ) {
            return Err(Problem::new(
                StatusCode::CONFLICT,
                "the links are bound to your SMSC, so only it can send on them",
            ));
        }
        let bug = named(bug)?;
        let variables = control
            .servers
            .variables(https || bug == Some(smsc::Bug::SkipVerify), Sender::BuiltIn);
        let smsc = Smsc::from_variables(&variables, bug)?;
        tokio::spawn(async move {
            smsc.forward(msid, &sms::random_text()).await;
            drop(line);
        });
        return Ok(StatusCode::ACCEPTED);
    }
    let bug = named(bug)?;
    let https = https || bug.is_some_and(Bug::needs_https);
    let (mut gmlc, shapes) = (
        Gmlc::for_servers(&control.servers, https, failover.into(), bug)?,
        ShapeKind::value_variants(),
    );
    // Each call comes from a loopback address of its own, so that a buggy GMLC is not given the
    // benefit of the doubt for what a correct one did before it.
    gmlc.source = Some(Ipv4Addr::new(127, 0, 1, 1 + (number % 250) as u8));
    tokio::spawn(async move {
        gmlc.call(msid, &Payload::somewhere(shapes[number % shapes.len()]))
            .await;
        drop(line);
    });
    Ok(StatusCode::ACCEPTED)
}

fn named<B: ValueEnum>(bug: Option<String>) -> Result<Option<B>, Problem> {
    let bug = bug.map(|name| B::from_str(&name, true)).transpose();
    bug.map_err(|error| Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error))
}
