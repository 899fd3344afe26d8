//! `ok`, and a status with its `after`, `body` and `headers`.

use super::exchange::{Exchange, Flow, Waited, send};
use crate::{
    journal::{Ending, Party},
    micros::Micros,
    scenario::Answer,
};

/// Long enough for a closed socket's RST to come back.
const ROUND_TRIP: Micros = Micros::millis(100);

pub async fn play(exchange: &mut Exchange<'_>, answer: &Answer, due: Micros) -> Flow {
    let bytes = response(answer, exchange.keep_alive);
    let mut rest = &bytes[..];
    if let Waited::HalfClosed = exchange.watch_until(due).await? {
        // The first byte goes early, to learn whether anyone is still listening.
        let written = exchange.link.write(&bytes[..1]).await;
        exchange.sleep_until(due.min(exchange.hub.now() + ROUND_TRIP)).await?;
        if written.is_err() || exchange.link.is_broken() {
            return exchange.unanswered(Party::Gmlc).await;
        }
        exchange.sleep_until(due).await?;
        rest = &bytes[1..];
    }
    exchange.end(Ending::answered(answer.status)).await?;
    send(exchange.link, rest, exchange.keep_alive).await
}

pub fn response(answer: &Answer, keep_alive: bool) -> Vec<u8> {
    let status = http::StatusCode::from_u16(answer.status).unwrap_or_default();
    let mut text = String::with_capacity(128 + answer.body.len());
    text.extend([
        "HTTP/1.1 ",
        status.as_str(),
        " ",
        status.canonical_reason().unwrap_or("Status"),
        "\r\n",
    ]);
    let mut header = |name: &str, value: &str| text.extend([name, ": ", value, "\r\n"]);
    let is_set = |name: &str| answer.headers.iter().any(|(set, _)| set.eq_ignore_ascii_case(name));
    header("Content-Length", &answer.body.len().to_string());
    if !answer.body.is_empty() && !is_set("content-type") {
        header("Content-Type", "text/plain; charset=utf-8");
    }
    if !keep_alive && !is_set("connection") {
        header("Connection", "close");
    }
    answer.headers.iter().for_each(|(name, value)| header(name, value));
    text.extend(["\r\n", &answer.body]);
    text.into_bytes()
}
