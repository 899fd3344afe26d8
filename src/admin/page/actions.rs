//! The routes by which the live page starts something: a call, a manual run, or a saved journal.

use std::sync::Arc;

use axum::{
    Json,
    body::Bytes,
    extract::{FromRequest, Request},
    http::StatusCode,
};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::Semaphore;

use super::saved::SavedJournal;
use crate::{
    admin::{
        error::{ApiError, json_body},
        state::{AdminState, in_background},
    },
    journal::Header,
    lock::lock,
    runner::catalogue,
    scenario::Suite,
    simulator::ManualRunPlan,
};

#[derive(Deserialize)]
struct Order {
    bug: Option<String>,
}

/// Has a reference sender call this simulator. No address is ever taken from the request.
pub async fn place_call(admin: AdminState, body: Bytes) -> Result<StatusCode, ApiError> {
    let Order { bug } = json_body(&body)?;
    admin
        .page_sender
        .place_call(&admin.servers, admin.https, bug.as_deref())?;
    Ok(StatusCode::ACCEPTED)
}

#[derive(Deserialize)]
struct Start {
    suite: String,
    /// What is under test.
    subject: Option<String>,
}

pub async fn start_manual_run(admin: AdminState, body: Bytes) -> Result<StatusCode, ApiError> {
    let request: Start = json_body(&body)?;
    let subject = request.subject.as_deref().map(Header::parse_subject);
    let subject = subject.transpose().map_err(|remedy| {
        let error = format!("the name of what is under test is not valid: {remedy}");
        ApiError::unprocessable(error)
    })?;
    let Some(suite) = Suite::find(&request.suite) else {
        return Err(ApiError::unprocessable(catalogue::unknown(&request.suite)));
    };
    let filter = catalogue::Filter {
        no_renewal: admin.simulation().header.no_renewal.clone(),
        ..Default::default()
    };
    let selection = catalogue::select_filtered(&[suite.name.into()], admin.https, &filter);
    let selection = selection.map_err(ApiError::unprocessable)?;
    admin.check_service(&selection.scenarios[0])?;
    admin.hold.check_free()?;
    admin.manual_runner.abandon();
    admin.simulation().reset(Some(ManualRunPlan {
        programme: selection.programme.clone(),
        subject,
    }))?;
    admin
        .manual_runner
        .start(admin.servers.clone(), admin.https, suite.name, selection);
    Ok(StatusCode::ACCEPTED)
}

pub async fn answer_manual_run(admin: AdminState, body: Bytes) -> Result<StatusCode, ApiError> {
    admin.manual_runner.answer(json_body(&body)?)?;
    Ok(StatusCode::ACCEPTED)
}

pub async fn open_journal(admin: AdminState, request: Request) -> Result<Json<Value>, ApiError> {
    /// Each upload is held in memory, so the others wait before they are read.
    static UPLOADS: Semaphore = Semaphore::const_new(2);
    let _permit = UPLOADS.acquire().await;
    let body = Bytes::from_request(request, &()).await;
    let body = body.map_err(|error| ApiError::new(error.status(), error.body_text()))?;
    let open = move || SavedJournal::open(&body).map(|saved| (saved.contents(), saved));
    let (contents, saved) = in_background(open).await??;
    *lock(&admin.saved_journal) = Some(Arc::new(saved));
    Ok(Json(contents))
}
