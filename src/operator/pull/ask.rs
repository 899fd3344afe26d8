//! Asks a GMLC for a location. Each request has a connection of its own.

use std::{
    error::Error as _,
    fmt, io,
    pin::pin,
    time::{Duration, Instant},
};

use futures_util::{FutureExt, future::join_all};
use http::{HeaderMap, Request, header};
use http_body_util::{BodyExt, Full};
use hyper::{
    body::{Body, Bytes, Incoming},
    client::conn::http1,
};
use hyper_util::rt::TokioIo;
use jiff::Timestamp;
use tokio::{io::AsyncReadExt, net::TcpStream, sync::Semaphore, time::timeout};
use tokio_rustls::{TlsConnector, rustls};

use super::{
    judged::JudgedAnswer,
    rules::{PullFailure, PullResponse},
};
use crate::{
    journal::HttpRequest,
    micros::Micros,
    net::client::{ClientStream, Url},
    services::push::mlp,
    verdict::location::e164,
};

/// The most connections that may be waiting in the GMLC's listen backlog, which can be as short as
/// this. A connection that overflows it is delayed by a second or more.
const MAX_NEW_CONNECTIONS: usize = 5;
/// A client cannot see when the GMLC accepts its connection, so we assume that it has by this time.
const TIME_TO_ACCEPT: Duration = Duration::from_millis(100);

/// A client for pull. It does not implement `Debug`, so that no log can show the password.
pub struct PullClient {
    pub url: Url,
    pub id: String,
    pub password: String,
    pub tls: Option<TlsConnector>,
    /// The time allowed for a whole request, from connecting to the answer's last byte.
    pub timeout: Micros,
}

impl PullClient {
    /// Asks for each subscriber, with at most `connections` requests open at once. A request's
    /// timeout starts when its turn comes.
    pub async fn ask_all(&self, subscribers: &[String], connections: usize) -> Vec<JudgedAnswer> {
        let open_connections = Semaphore::new(connections);
        let new_connections = Semaphore::new(MAX_NEW_CONNECTIONS);
        let ask_in_turn = async |subscriber: &str| {
            let _open = open_connections.acquire().await;
            let new = new_connections.acquire().await;
            let mut request = pin!(self.ask(subscriber));
            if let Ok(judged) = timeout(TIME_TO_ACCEPT, &mut request).await {
                return judged;
            }
            drop(new);
            request.await
        };
        join_all(subscribers.iter().map(|it| ask_in_turn(it))).await
    }

    /// Asks where a subscriber is, and judges the answer. `subscriber` is in the form that
    /// [`crate::verdict::location::subscriber_key`] gives.
    pub async fn ask(&self, subscriber: &str) -> JudgedAnswer {
        let started = Instant::now();
        let mut connected = false;
        let attempt = async {
            let tcp = self.url.connect(None).await.map_err(unreachable)?;
            connected = true;
            let mut link = self.start_tls_if_set(tcp).await?;
            let outcome = self.exchange(&mut link, subscriber).await;
            if let Err(PullFailure::NoAnswer { .. }) = outcome
                && let Some(alert) = unread_alert(&mut link)
            {
                return Err(alert);
            }
            outcome
        };
        let outcome = match timeout(self.timeout.into(), attempt).await {
            Ok(outcome) => outcome,
            Err(_) if connected => Err(PullFailure::NoAnswer {
                when: format!("within {}", self.timeout),
            }),
            Err(_) => Err(PullFailure::Unreachable {
                cause: format!("no connection was made within {}", self.timeout),
            }),
        };
        JudgedAnswer::new(
            subscriber,
            outcome,
            started.elapsed().into(),
            Timestamp::now(),
            &self.password,
        )
    }

    async fn start_tls_if_set(&self, tcp: TcpStream) -> Result<ClientStream, PullFailure> {
        let Some(tls) = &self.tls else {
            return Ok(Box::new(tcp));
        };
        let name = self.url.server_name().map_err(tls_failure)?;
        let stream =
            tls.connect(name, tcp)
                .await
                .map_err(|error| match explain_handshake(&error) {
                    Some(words) => {
                        unreachable(format!("the TLS handshake failed, because {words}"))
                    }
                    None => tls_failure(error),
                })?;
        Ok(Box::new(stream))
    }

    /// Sends the request and reads the response.
    async fn exchange(
        &self,
        link: &mut ClientStream,
        subscriber: &str,
    ) -> Result<PullResponse, PullFailure> {
        let body = mlp::write_request(&e164(subscriber), &self.id, &self.password);
        let request = Request::post(self.url.target())
            .header(header::HOST, self.url.authority())
            .header(header::CONTENT_TYPE, "text/xml")
            .header(header::CONNECTION, "close")
            .body(Full::<Bytes>::from(body))
            .map_err(unreachable)?;
        let path = request.uri().path().to_owned();
        let mut builder = http1::Builder::new();
        // Some old servers need header names in title case, or fold a header over several lines.
        // The edition of HTTP that G557.5 cites allows both.
        builder
            .title_case_headers(true)
            .allow_obsolete_multiline_headers_in_responses(true);
        let (mut sender, connection) = builder
            .handshake(TokioIo::new(link))
            .await
            .map_err(http_failure)?;
        let response = async move {
            let response = sender.send_request(request).await.map_err(http_failure)?;
            read_response(path, response).await
        };
        // The connection must be polled for the response to arrive. Its result can be ignored,
        // because hyper also reports a connection's error through the response.
        let drive_connection = async {
            let _ = connection.await;
            std::future::pending().await
        };
        tokio::select! {
            response = response => response,
            never = drive_connection => never,
        }
    }
}

async fn read_response(
    path: String,
    response: http::Response<Incoming>,
) -> Result<PullResponse, PullFailure> {
    let (head, body) = response.into_parts();
    let mut headers = Vec::new();
    for (name, value) in &head.headers {
        let value = String::from_utf8_lossy(value.as_bytes());
        headers.push((name.to_string(), value.into_owned()));
    }
    let body = read_body(&head.headers, body).await?;
    Ok(PullResponse {
        path,
        status: head.status.as_u16(),
        content: HttpRequest {
            headers,
            body: crate::journal::Body(body),
            ..HttpRequest::default()
        },
    })
}

/// Reads a whole body, but stops as soon as it is known to be over [`mlp::MAX_BYTES`].
async fn read_body(headers: &HeaderMap, mut body: Incoming) -> Result<Vec<u8>, PullFailure> {
    let ends_at_close =
        !headers.contains_key(header::TRANSFER_ENCODING) && body.size_hint().exact().is_none();
    let mut bytes = Vec::new();
    loop {
        let still_to_come = body.size_hint().lower();
        if still_to_come.saturating_add(bytes.len() as u64) > mlp::MAX_BYTES as u64 {
            return Err(PullFailure::Unusable {
                cause: format!("it is over the limit of {} bytes", mlp::MAX_BYTES),
            });
        }
        match body.frame().await {
            Some(Ok(frame)) => bytes.extend(frame.into_data().unwrap_or_default()),
            // Many servers close TLS without sending close_notify. That is safe to accept, because
            // the XML shows whether it was cut short.
            Some(Err(error)) if ends_at_close && is_unexpected_eof(&error) => return Ok(bytes),
            Some(Err(error)) => return Err(http_failure(error)),
            None => return Ok(bytes),
        }
    }
}

fn is_unexpected_eof(error: &hyper::Error) -> bool {
    io_cause(error).is_some_and(|cause| cause.kind() == io::ErrorKind::UnexpectedEof)
}

/// The I/O error behind `error`. The whole chain of sources is searched, because hyper nests the
/// cause more deeply if the connection failed before the request was sent.
fn io_cause(error: &hyper::Error) -> Option<&io::Error> {
    std::iter::successors(error.source(), |&source| source.source())
        .find_map(|source| source.downcast_ref())
}

fn http_failure(error: hyper::Error) -> PullFailure {
    if let Some(alert) = io_cause(&error).and_then(tls_alert) {
        alert
    } else if error.is_parse() {
        PullFailure::Unusable {
            cause: format!("it is not HTTP/1 ({error})"),
        }
    } else {
        PullFailure::NoAnswer {
            when: "before the connection ended".into(),
        }
    }
}

/// Treats an alert from the server as a failed handshake. Under TLS 1.3, a server rejects a
/// client's certificate only after the client has finished its side of the handshake.
fn tls_alert(error: &io::Error) -> Option<PullFailure> {
    match error.get_ref()?.downcast_ref()? {
        alert @ rustls::Error::AlertReceived(_) => Some(tls_failure(alert)),
        _ => None,
    }
}

/// Looks, without waiting, for a TLS alert that has arrived but has not been read. Writing the
/// request can fail before the alert that explains the failure is read.
fn unread_alert(link: &mut ClientStream) -> Option<PullFailure> {
    let error = link.read(&mut [0]).now_or_never()?.err()?;
    tls_alert(&error)
}

/// The cause and the remedy, for the usual ways in which a GMLC's TLS is set up wrongly.
fn explain_handshake(error: &io::Error) -> Option<&'static str> {
    use rustls::{
        AlertDescription::*,
        CertificateError::*,
        Error::{AlertReceived, InvalidCertificate},
    };
    Some(match error.get_ref()?.downcast_ref()? {
        InvalidCertificate(Other(other))
            if matches!(
                other.0.downcast_ref(),
                Some(webpki::Error::CaUsedAsEndEntity)
            ) =>
        {
            "the GMLC's certificate is self-signed or a CA's own (it has CA:TRUE). Give the GMLC a \
             certificate that a CA issued, or a self-signed one with basicConstraints=CA:FALSE"
        }
        InvalidCertificate(UnknownIssuer) => {
            "the GMLC's certificate is self-signed, or is from a CA other than the one that you \
             gave. As the CA, give the certificate that signed it"
        }
        InvalidCertificate(NotValidForNameContext { presented, .. }) if presented.is_empty() => {
            "the GMLC's certificate has no subject alternative name, and a common name does not \
             count. Issue it again, with the URL's host in subjectAltName"
        }
        AlertReceived(HandshakeFailure | InsufficientSecurity) => {
            "the GMLC refused it. It may have only CBC ciphers, which this program lacks: enable \
             TLS 1.3, or ECDHE with AES-GCM. Or it may need a client certificate"
        }
        _ => return None,
    })
}

fn tls_failure(error: impl fmt::Display) -> PullFailure {
    unreachable(format!("the TLS handshake failed ({error})"))
}

fn unreachable(cause: impl fmt::Display) -> PullFailure {
    PullFailure::Unreachable {
        cause: cause.to_string(),
    }
}
