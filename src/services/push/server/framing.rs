//! What HTTP asks of a request's head (RFC 2616, which Table 10 cites, and RFC 9112).

use http::uri::{Authority, Uri};

use crate::{journal::HttpRequest, services::push::mlp, text::clip};

/// Why there is no whole request.
pub enum ReadError {
    /// The request is refused, with this status and cause.
    Refused(u16, String),
    /// The server has no room for its body just now.
    Overloaded,
    /// The connection ended first.
    ConnectionEnded,
}

pub fn refuse<T>(status: u16, cause: impl Into<String>) -> Result<T, ReadError> {
    Err(ReadError::Refused(status, cause.into()))
}

/// Refuses a body length that is over the limit for a report.
pub fn within_limit(length: u64) -> Result<usize, ReadError> {
    match usize::try_from(length) {
        Ok(length @ ..=mlp::MAX_BYTES) => Ok(length),
        _ => refuse(
            413,
            format!("the body is over the limit of {} bytes", mlp::MAX_BYTES),
        ),
    }
}

/// How the end of a body is known.
pub enum Framing {
    Length(usize),
    Chunked,
}

pub fn framing(message: &HttpRequest) -> Result<Framing, ReadError> {
    let mut codings = message.codings("transfer-encoding");
    let Some(last) = codings.next_back() else {
        return length(message).map(Framing::Length);
    };
    let is_chunked = |coding: &str| coding.eq_ignore_ascii_case("chunked");
    if !is_chunked(last) || codings.any(is_chunked) {
        return refuse(
            400,
            "Transfer-Encoding must end in chunked, and name it once",
        );
    }
    if message.header("content-length").is_some() {
        return refuse(
            400,
            "the request has both Transfer-Encoding and Content-Length: send one",
        );
    }
    if !message.is_http_1_1() {
        return refuse(
            400,
            "HTTP/1.0 has no chunks: send Content-Length, or use HTTP/1.1",
        );
    }
    Ok(Framing::Chunked)
}

fn length(message: &HttpRequest) -> Result<usize, ReadError> {
    let mut lengths = message.items("content-length").map(|digits| {
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| digits.parse().unwrap_or(u64::MAX))
    });
    match lengths.next() {
        None if message.method() == "POST" => {
            refuse(411, "the request has no Content-Length, and is not chunked")
        }
        None => Ok(0),
        Some(Some(length)) if lengths.all(|other| other == Some(length)) => within_limit(length),
        Some(_) => refuse(
            400,
            "Content-Length is not one whole number, in digits alone",
        ),
    }
}

/// Checks the Host header, the target and the Expect header, none of which affects the framing.
pub fn check_head(message: &HttpRequest) -> Result<(), ReadError> {
    let is_host =
        |host: &str| host.is_empty() || !host.contains('@') && Authority::try_from(host).is_ok();
    let mut hosts = message.values("host");
    match (hosts.next(), hosts.next()) {
        (None, _) if message.is_http_1_1() => {
            return refuse(
                400,
                "the request has no Host header, which HTTP/1.1 requires",
            );
        }
        (_, Some(_)) => return refuse(400, "the request has two Host headers: send one"),
        (Some(host), _) if !is_host(host) => {
            return refuse(
                400,
                format!("`{}` in Host is not a host and port", clip(host, 80)),
            );
        }
        _ => {}
    }
    let target = message.line.split(' ').nth(1).unwrap_or_default();
    let is_url = || Uri::try_from(target).is_ok_and(|uri| uri.scheme().is_some());
    if message.method() == "POST" && !target.starts_with('/') && !is_url() {
        return refuse(
            400,
            format!("the path `{}` does not begin with /", clip(target, 80)),
        );
    }
    match message
        .codings("expect")
        .find(|expectation| !expectation.eq_ignore_ascii_case("100-continue"))
    {
        Some(other) => refuse(417, format!("`Expect: {}` cannot be met", clip(other, 80))),
        None => Ok(()),
    }
}

pub fn expects_continue(message: &HttpRequest) -> bool {
    message.is_http_1_1()
        && message
            .items("expect")
            .any(|expectation| expectation.eq_ignore_ascii_case("100-continue"))
}

/// Whether the client means to send another request on this connection.
pub fn keeps_alive(message: &HttpRequest) -> bool {
    let closes = message
        .items("connection")
        .any(|word| word.eq_ignore_ascii_case("close"));
    message.problem.is_none() && message.is_http_1_1() && !closes
}
