//! How the API says that it cannot do what was asked.

use std::io;

use axum::{
    Json,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;

use crate::{Error, scenario};

/// The most of an error's body that `as_api_error` reads.
const MAX_ERROR_BYTES: usize = 4096;

/// The answer to a request that has failed. The OpenAPI document calls it `Problem`.
#[derive(Serialize)]
pub struct ApiError {
    #[serde(skip)]
    pub status: StatusCode,
    /// The cause and a remedy.
    pub error: String,
    /// For an invalid scenario, the error as separate fields.
    #[serde(flatten)]
    pub scenario_error: Option<Box<scenario::ScenarioError>>,
}

impl ApiError {
    pub fn new(status: StatusCode, error: impl ToString) -> Self {
        Self {
            status,
            error: error.to_string(),
            scenario_error: None,
        }
    }

    pub fn unprocessable(error: impl ToString) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, error)
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}

impl From<io::Error> for ApiError {
    fn from(error: io::Error) -> Self {
        Error::io(
            "the request could not be answered",
            &error,
            "check that the journal's file can still be read",
        )
        .into()
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        (self.status, Json(self)).into_response()
    }
}

/// Turns axum's own client errors, whose bodies are plain text or empty, into an [`ApiError`].
pub async fn as_api_error(response: Response) -> Response {
    let status = response.status();
    let is_json = response
        .headers()
        .get(header::CONTENT_TYPE)
        .is_some_and(|kind| kind == "application/json");
    if is_json || !status.is_client_error() {
        return response;
    }
    let body = axum::body::to_bytes(response.into_body(), MAX_ERROR_BYTES)
        .await
        .unwrap_or_default();
    let cause = if body.is_empty() {
        status.to_string().into()
    } else {
        String::from_utf8_lossy(&body)
    };
    ApiError::new(
        status,
        format!("{cause}; /openapi.json lists the routes and their parameters"),
    )
    .into_response()
}

/// Reads a JSON body whatever its Content-Type says, so that a plain `curl -d` will do.
pub fn json_body<T: serde::de::DeserializeOwned>(body: &[u8]) -> Result<T, ApiError> {
    serde_json::from_slice(body).map_err(|error| {
        ApiError::unprocessable(format!(
            "the request body is not valid: {error}; see /openapi.json"
        ))
    })
}
