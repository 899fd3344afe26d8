//! Requests to a simulator's control API, directly or through a reverse proxy.

use std::{
    io,
    sync::Mutex,
    time::{Duration, Instant},
};

use http::{HeaderMap, HeaderValue, Method, Request, StatusCode, header};
use http_body_util::{BodyExt, Full, Limited};
use hyper::{body::Bytes, client::conn::http1};
use hyper_util::rt::TokioIo;
use tokio_rustls::TlsConnector;

use super::{ClientStream, Url};
use crate::{Error, lock::lock, net::certificates};

const TIME_LIMIT: Duration = Duration::from_secs(10);
/// The largest answer that `run --attach` reads. A larger one is an error.
const MAX_ANSWER_BYTES: usize = 32 << 20;

/// A connection that has been idle for longer than this is not reused. No server or proxy closes
/// one so soon.
const LONGEST_IDLE: Duration = Duration::from_secs(1);

type RequestSender = http1::SendRequest<Full<Bytes>>;

pub struct ApiClient {
    pub url: Url,
    /// Sent with every request.
    pub headers: HeaderMap,
    tls: Option<TlsConnector>,
    /// The connection that the last request left open, and when it did.
    idle: Mutex<Option<(RequestSender, Instant)>>,
}

impl ApiClient {
    /// The API's routes lie under the URL's path. An `https://` server must have a certificate
    /// that this machine trusts.
    pub fn new(url: Url, token: Option<&str>) -> Result<Self, Error> {
        url.refuse_login(
            "remove the login from the URL, and give the simulator's token with --token",
        )?;
        if url.has_query() {
            return Err(Error::new(
                format!("the URL for {url} has a query"),
                "leave out the ? and what follows it",
            ));
        }
        let tls = if url.is_https() {
            Some(certificates::system_client_config()?.into())
        } else {
            None
        };
        let mut headers = HeaderMap::new();
        if let Some(token) = token {
            headers.insert(header::AUTHORIZATION, bearer_header(token)?);
        }
        Ok(Self {
            url,
            headers,
            tls,
            idle: Mutex::default(),
        })
    }

    /// Returns the answer's status and body. `route` begins with a slash.
    pub async fn send(
        &self,
        method: Method,
        route: &str,
        body: Vec<u8>,
    ) -> io::Result<(StatusCode, Bytes)> {
        let mut request = Request::builder()
            .method(method)
            .uri(self.url.target().trim_end_matches('/').to_owned() + route)
            .header(header::HOST, self.url.authority());
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        let request = request.body(body.into()).map_err(io::Error::other)?;
        let answer = tokio::time::timeout(TIME_LIMIT, self.exchange(request)).await;
        answer.map_err(|_| {
            let cause = format!("no answer came within {} s", TIME_LIMIT.as_secs());
            io::Error::new(io::ErrorKind::TimedOut, cause)
        })?
    }

    /// The idle connection if it is fresh and still open, and otherwise a new one.
    async fn connection(&self) -> io::Result<RequestSender> {
        let idle = lock(&self.idle).take();
        if let Some((mut sender, since)) = idle
            && since.elapsed() < LONGEST_IDLE
            && sender.ready().await.is_ok()
        {
            return Ok(sender);
        }
        let tcp = self.url.connect(None).await?;
        let link: ClientStream = match &self.tls {
            Some(tls) => Box::new(tls.connect(self.url.server_name()?, tcp).await?),
            None => Box::new(tcp),
        };
        let (sender, connection) = http1::handshake(TokioIo::new(link))
            .await
            .map_err(io::Error::other)?;
        // The task ends when the connection does. Its result can be ignored, because hyper also
        // reports a connection's error through the answer.
        tokio::spawn(connection);
        Ok(sender)
    }

    async fn exchange(&self, request: Request<Full<Bytes>>) -> io::Result<(StatusCode, Bytes)> {
        let mut sender = self.connection().await?;
        let answer = sender
            .send_request(request)
            .await
            .map_err(io::Error::other)?;
        let status = answer.status();
        let body = Limited::new(answer.into_body(), MAX_ANSWER_BYTES)
            .collect()
            .await
            .map_err(io::Error::other)?;
        *lock(&self.idle) = Some((sender, Instant::now()));
        Ok((status, body.to_bytes()))
    }
}

fn bearer_header(token: &str) -> Result<HeaderValue, Error> {
    HeaderValue::from_str(&format!("Bearer {token}")).map_err(|_| {
        Error::new(
            "--token holds a control character, which HTTP cannot carry",
            "look for a stray line break",
        )
    })
}
