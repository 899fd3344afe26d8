//! One request, on a connection of its own.

use std::{error::Error as _, io, time::Instant};

use futures_util::FutureExt;
use http::{Request, header};
use http_body_util::{BodyExt, Full};
use hyper::{
    body::{Body, Bytes, Incoming},
    client::conn::http1,
};
use hyper_util::rt::TokioIo;
use tokio::{io::AsyncReadExt, time::timeout};
use tokio_rustls::{TlsConnector, rustls};

use super::judged::{Came, Judged};
use crate::{
    client::{Link, Url},
    journal::HttpRequest,
    location::e164,
    micros::Micros,
    push::mlp,
};

/// It has no `Debug`, so that no log can show the password.
pub struct Puller {
    pub url: Url,
    pub id: String,
    pub password: String,
    pub tls: Option<TlsConnector>,
    /// For the whole of it: connecting, asking and the answer's last byte.
    pub timeout: Micros,
}

impl Puller {
    /// `subscriber` is a key, as [`crate::location::subscriber_key`] gives.
    pub async fn ask(&self, subscriber: &str) -> Judged {
        let (began, mut connected) = (Instant::now(), false);
        let exchange = async {
            let tcp = self
                .url
                .connect(None)
                .await
                .map_err(|error| Came::Unreachable(error.to_string()))?;
            connected = true;
            let mut link: Link = match &self.tls {
                Some(tls) => {
                    let name = self
                        .url
                        .server_name()
                        .map_err(|error| tls_failure(&error))?;
                    Box::new(
                        tls.connect(name, tcp)
                            .await
                            .map_err(|error| tls_failure(&error))?,
                    )
                }
                None => Box::new(tcp),
            };
            self.exchange(&mut link, subscriber)
                .await
                .map_err(|came| match came {
                    Came::Nothing(_) => unread_alert(&mut link).unwrap_or(came),
                    _ => came,
                })
        };
        let came = match timeout(self.timeout.into(), exchange).await {
            Ok(Ok(came) | Err(came)) => came,
            Err(_) if connected => Came::Nothing(format!("within {} (--timeout)", self.timeout)),
            Err(_) => Came::Unreachable(format!("no connection was made within {}", self.timeout)),
        };
        Judged::new(subscriber, came, began.elapsed().into(), &self.password)
    }

    async fn exchange(&self, link: &mut Link, subscriber: &str) -> Result<Came, Came> {
        let body = mlp::write_request(&e164(subscriber), &self.id, &self.password);
        let request = Request::post(self.url.target())
            .header(header::HOST, self.url.authority())
            .header(header::CONTENT_TYPE, "text/xml")
            .header(header::CONNECTION, "close")
            .body(Full::<Bytes>::from(body))
            .map_err(|error| Came::Unreachable(error.to_string()))?;
        let mut builder = http1::Builder::new();
        // As G557.5's own edition of HTTP allows, and as some old servers need.
        builder
            .title_case_headers(true)
            .allow_obsolete_multiline_headers_in_responses(true);
        let (mut sender, connection) = builder
            .handshake(TokioIo::new(link))
            .await
            .map_err(broken)?;
        let answer = async move {
            let (head, body) = sender
                .send_request(request)
                .await
                .map_err(broken)?
                .into_parts();
            let has_length = head.headers.contains_key(header::TRANSFER_ENCODING)
                || body.size_hint().exact().is_some();
            let text =
                |value: &http::HeaderValue| String::from_utf8_lossy(value.as_bytes()).into_owned();
            let headers = head
                .headers
                .iter()
                .map(|(name, value)| (name.to_string(), text(value)))
                .collect();
            let body = crate::journal::Body(whole(body, has_length).await?);
            Ok(Came::Answer(
                head.status.as_u16(),
                HttpRequest {
                    headers,
                    body,
                    ..HttpRequest::default()
                },
            ))
        };
        // The connection's own error reaches the answer too.
        let driven = async {
            let _ = connection.await;
            std::future::pending().await
        };
        tokio::select! {
            answer = answer => answer,
            never = driven => never,
        }
    }
}

async fn whole(mut body: Incoming, has_length: bool) -> Result<Vec<u8>, Came> {
    let too_long = || Came::Unusable(format!("it is over the limit of {} bytes", mlp::MAX_BYTES));
    let mut bytes = Vec::new();
    while bytes.len() as u64 + body.size_hint().lower().min(u32::MAX.into())
        <= mlp::MAX_BYTES as u64
    {
        match body.frame().await {
            Some(Ok(frame)) => bytes.extend(frame.into_data().unwrap_or_default()),
            // Many servers end TLS without its farewell, and XML shows whether it is whole.
            Some(Err(error))
                if has_length
                    || cause(&error).is_none_or(|it| it.kind() != io::ErrorKind::UnexpectedEof) =>
            {
                return Err(broken(error));
            }
            Some(Err(_)) | None => return Ok(bytes),
        }
    }
    Err(too_long())
}

/// It lies deeper if the connection failed before the request had gone.
fn cause(error: &hyper::Error) -> Option<&io::Error> {
    std::iter::successors(error.source(), |it| (*it).source()).find_map(|it| it.downcast_ref())
}

fn broken(error: hyper::Error) -> Came {
    match cause(&error).and_then(alert) {
        Some(came) => came,
        None if error.is_parse() => Came::Unusable(format!("it is not HTTP/1 ({error})")),
        None => Came::Nothing("before the connection ended".into()),
    }
}

/// Under TLS 1.3, a server turns our certificate down only after the handshake.
fn alert(error: &io::Error) -> Option<Came> {
    let error = error.get_ref()?.downcast_ref()?;
    matches!(error, rustls::Error::AlertReceived(_)).then(|| tls_failure(error))
}

/// Writing the request can fail before the server's reason has been read.
fn unread_alert(link: &mut Link) -> Option<Came> {
    alert(&link.read(&mut [0]).now_or_never()?.err()?)
}

fn tls_failure(error: &impl std::fmt::Display) -> Came {
    Came::Unreachable(format!("the TLS handshake failed ({error})"))
}
