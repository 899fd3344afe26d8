//! The control API of the simulator that a run is attached to, and the run's hold on it.

use std::{
    io,
    sync::{Arc, OnceLock},
    time::Duration,
};

use http::{Method, StatusCode};
use hyper::body::Bytes;

use super::messages::{HOLD_TIME, RUN_HEADER, Status};
use crate::{
    Error,
    net::client::{ApiClient, Url},
    text::clip,
};

/// Several renewals in a row can be late before the hold lapses.
const RENEWAL_INTERVAL: Duration = Duration::from_millis(500);

const REMEDY: &str =
    "check that `eclips-sim serve` is running there, and that --token matches its token";
const HTTPS_REMEDY: &str = "`eclips-sim serve` uses plain HTTP, so an https:// URL needs a TLS \
    proxy in front of it. If the proxy's CA is private, set SSL_CERT_FILE to the CA's certificate";
const LOST_REMEDY: &str = "look in the output of `eclips-sim serve` for the reason, and then run \
    the test again. The results cover only what was seen until then";

pub struct Remote {
    client: ApiClient,
    /// Set once a request has timed out, so that no later one has to wait as long.
    hang: OnceLock<Error>,
}

impl Remote {
    /// Takes the hold on the simulator, unless another run has it.
    pub async fn hold(mut client: ApiClient) -> Result<Self, Error> {
        client
            .headers
            .insert(RUN_HEADER, rand::random::<u64>().into());
        let url = &client.url;
        match client.send(Method::POST, "/api/v1/hold", Vec::new()).await {
            Ok((StatusCode::CONFLICT, _)) => Err(Error::new(
                format!("another run is using the simulator at {url}"),
                format!(
                    "wait until that run ends, or for {} s if it has been killed. To run tests \
                     side by side, give each its own `eclips-sim serve --ephemeral`",
                    HOLD_TIME.as_secs()
                ),
            )),
            // A simulator of an earlier release has no such route, and cannot be held.
            Ok((status, _)) if status.is_success() || status == StatusCode::NOT_FOUND => Ok(Self {
                client,
                hang: OnceLock::new(),
            }),
            Ok((status, answer)) => Err(unexpected(url, status, &answer)),
            Err(error) => Err(Error::io(
                format!("cannot reach {url}"),
                &error,
                if url.is_https() { HTTPS_REMEDY } else { REMEDY },
            )),
        }
    }

    /// Keeps the hold while the run has nothing to ask. Resolves if the simulator is lost.
    pub async fn keep_hold(self: Arc<Self>) -> Error {
        loop {
            tokio::time::sleep(RENEWAL_INTERVAL).await;
            if let Err(error) = self.get("status").await {
                return error;
            }
        }
    }

    pub async fn release(&self) {
        // If this fails, the hold lapses by itself.
        let _ = self.post("release", &()).await;
    }

    pub fn url(&self) -> &Url {
        &self.client.url
    }

    pub async fn request(&self, method: Method, path: &str, body: Vec<u8>) -> Result<Bytes, Error> {
        if let Some(error) = self.hang.get() {
            return Err(error.clone());
        }
        let url = self.url();
        match self
            .client
            .send(method, &format!("/api/v1/{path}"), body)
            .await
        {
            Ok((status, answer)) if status.is_success() => Ok(answer),
            Ok((StatusCode::CONFLICT, _)) => Err(Error::new(
                format!(
                    "the simulator at {url} was restarted, or another run took it while this one \
                     was suspended"
                ),
                LOST_REMEDY,
            )),
            Ok((status, answer)) => Err(unexpected(url, status, &answer)),
            Err(error) => {
                let what = format!("the simulator at {url} stopped answering during the run");
                let lost = Error::io(what, &error, LOST_REMEDY);
                if error.kind() == io::ErrorKind::TimedOut {
                    self.hang.get_or_init(|| lost.clone());
                }
                Err(lost)
            }
        }
    }

    pub async fn get(&self, path: &str) -> Result<Bytes, Error> {
        self.request(Method::GET, path, Vec::new()).await
    }

    pub async fn post(&self, path: &str, body: &impl serde::Serialize) -> Result<Bytes, Error> {
        let body = serde_json::to_vec(body).unwrap_or_default();
        self.request(Method::POST, path, body).await
    }

    pub fn parse<T: serde::de::DeserializeOwned>(&self, json: &[u8]) -> Result<T, Error> {
        serde_json::from_slice(json).map_err(|error| {
            Error::new(
                format!("cannot read what {} sent: {error}", self.url()),
                "use the same release of eclips-sim on both sides",
            )
        })
    }

    pub async fn status(&self) -> Result<Status, Error> {
        self.parse(&self.get("status").await?)
    }
}

fn unexpected(url: &Url, status: StatusCode, answer: &[u8]) -> Error {
    let answer = clip(&String::from_utf8_lossy(answer), 300);
    Error::new(
        format!("{url} answered {}: {answer}", status.as_u16()),
        REMEDY,
    )
}
