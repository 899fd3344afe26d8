//! `ok`, and a status with its `after`, `body` and `headers`.

use std::time::SystemTime;

use super::exchange::{Exchange, Flow, send};
use crate::{journal::Ending, micros::Micros, scenario::Answer};

/// An answer that takes longer than this is one that the GMLC should not wait for.
const TOO_LATE: Micros = Micros::millis(3500);

pub async fn play(exchange: &mut Exchange<'_>, answer: &Answer, due: Micros) -> Flow {
    let keep_alive = exchange.request.keep_alive;
    let bytes = response(answer, keep_alive);
    let mut rest = &bytes[..];
    let too_late = exchange.request.at + TOO_LATE;
    exchange.watch_until(due).await?;
    if exchange.listening.is_some() && due > too_late {
        // Only writing shows whether a GMLC that has half-closed is still waiting.
        exchange.wait_until(too_late).await?;
        exchange.write_part(&bytes[..1], due).await?;
        rest = &bytes[1..];
    }
    exchange.wait_until(due).await?;
    let retry_after = answer.header("retry-after").and_then(|value| value.trim().parse().ok());
    exchange.end(Ending { retry_after, ..Ending::answered(answer.status) }).await?;
    send(exchange.link, rest, keep_alive).await
}

pub fn response(answer: &Answer, keep_alive: bool) -> Vec<u8> {
    let status = http::StatusCode::from_u16(answer.status).unwrap_or_default();
    let mut text = String::with_capacity(128 + answer.body.len());
    text.extend([
        "HTTP/1.1 ",
        status.as_str(),
        " ",
        answer.reason.as_deref().or(status.canonical_reason()).unwrap_or("Status"),
        "\r\n",
    ]);
    let mut header = |name: &str, value: &str| text.extend([name, ": ", value, "\r\n"]);
    let is_set = |name: &str| answer.header(name).is_some();
    if !is_set("date") {
        header("Date", &httpdate::fmt_http_date(SystemTime::now()));
    }
    if answer.may_have_body() {
        header("Content-Length", &answer.body.len().to_string());
    }
    if answer.status == 405 && !is_set("allow") {
        header("Allow", "POST, GET, HEAD, OPTIONS");
    }
    if !answer.body.is_empty() && !is_set("content-type") {
        header("Content-Type", "text/plain; charset=utf-8");
    }
    if !keep_alive && !answer.closes() {
        header("Connection", "close");
    }
    answer.headers.iter().for_each(|(name, value)| header(name, value));
    text.extend(["\r\n", &answer.body]);
    text.into_bytes()
}
