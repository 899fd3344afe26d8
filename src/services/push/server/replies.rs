//! Plays a reply to a report that has been read.

use super::{
    exchange::{Exchange, ExchangeFlow, Stop, Teardown},
    response::{drip_pieces, interim_response, response},
    session::{HttpSession, ReceivedRequest},
    stale,
};
use crate::{
    journal::{Ending, Outcome, Party},
    micros::Micros,
    net::server::{Awaited, HOLD_LIMIT},
    scenario::{Answer, Disconnect, HttpReply, IdleEnd, PartialBody},
};

/// An answer that takes longer than this is one that the GMLC should not wait for.
const TOO_LATE: Micros = Micros::millis(3500);
/// A RST can make a client's stack discard bytes that its program has yet to read.
const TIME_TO_READ: Micros = Micros::millis(50);
const GARBAGE: &[u8] = b"\x00\xfe\x13?? not a status line ??\x7f\x80\r\n\r\n";
/// A response that stops inside the status code, so that no client can take it for a 200.
const TRUNCATED: &[u8] = b"HTTP/1.1 2";

pub async fn play(session: &mut HttpSession, request: ReceivedRequest) -> ExchangeFlow {
    let due = request.at + request.plan.pause;
    let reply = request.plan.reply.clone();
    let exchange = &mut Exchange::new(session, request);
    match reply {
        HttpReply::Ok => answer(exchange, due, &Answer::new(200)).await,
        HttpReply::Answer(scripted) => answer(exchange, due, &scripted).await,
        HttpReply::Silent => stay_silent(exchange).await,
        HttpReply::Drip(gap) => drip(exchange, due, gap).await,
        HttpReply::Reset => reset(exchange, due).await,
        HttpReply::Close => close(exchange, due, Outcome::Closed, b"").await,
        HttpReply::Garbage => close(exchange, due, Outcome::Garbled, GARBAGE).await,
        HttpReply::Truncated => close(exchange, due, Outcome::Garbled, TRUNCATED).await,
    }
}

async fn answer(exchange: &mut Exchange<'_>, due: Micros, answer: &Answer) -> ExchangeFlow {
    let ReceivedRequest {
        at,
        attempt,
        keep_alive,
        ..
    } = exchange.request;
    if let Some(status) = answer.interim
        && exchange.request.accepts_interim
    {
        exchange.record_head(status).await?;
        exchange.write_part(&interim_response(status), due).await?;
    }
    let bytes = response(answer, keep_alive);
    let mut rest = &bytes[..];
    let too_late = at + TOO_LATE;
    let eclips = exchange.session.eclips.clone();
    let booking = if due > at {
        Some(eclips.timetable.book(due, attempt))
    } else {
        None
    };
    exchange.wait_until_or_half_close(due).await?;
    if exchange.last_listening.is_some() && due > too_late {
        // Only writing shows whether a GMLC that has half-closed is still waiting.
        exchange.wait_until(too_late).await?;
        exchange.write_part(&bytes[..1], due).await?;
        rest = &bytes[1..];
    }
    exchange.wait_until(due).await?;
    eclips.redirects.note(answer, due);
    if let Some(ending) = answer.partial_body {
        drop(booking);
        exchange.record_head(answer.status).await?;
        let withheld = answer.body.len().div_ceil(2);
        return send_part(exchange, &rest[..rest.len() - withheld], ending).await;
    }
    let retry_after = answer
        .header("retry-after")
        .and_then(|value| value.trim().parse().ok());
    let ending = Ending {
        retry_after,
        ..Ending::answered(answer.status)
    };
    exchange.end(ending).await?;
    drop(booking);
    exchange.finish_answer(rest).await?;
    match answer.when_idle {
        Some((idle, end)) => end_when_idle(exchange.session, idle, end).await,
        None => ExchangeFlow::Continue(()),
    }
}

/// Sends the head of an answer and a part of its body, and no more.
async fn send_part(exchange: &mut Exchange<'_>, bytes: &[u8], ending: PartialBody) -> ExchangeFlow {
    let now = exchange.clock.now();
    let read_by = now + exchange.session.origin().round_trip_or_zero() + TIME_TO_READ;
    match ending {
        PartialBody::Then(Disconnect::Close) => close(exchange, now, Outcome::Closed, bytes).await,
        PartialBody::Then(Disconnect::Reset) => {
            exchange.write_part(bytes, read_by).await?;
            reset(exchange, read_by).await
        }
        PartialBody::Stall => {
            exchange.write_part(bytes, read_by).await?;
            stay_silent(exchange).await
        }
    }
}

/// Closes or forgets the connection, unless another request begins within `idle`.
async fn end_when_idle(session: &mut HttpSession, idle: Micros, end: IdleEnd) -> ExchangeFlow {
    if !session.pipelined.is_empty() {
        return ExchangeFlow::Continue(());
    }
    let new_scenarios = session.connection.servers.new_scenarios();
    match tokio::time::timeout(idle.into(), session.await_request()).await {
        Ok(Awaited::Bytes) => ExchangeFlow::Continue(()),
        Ok(Awaited::End) => ExchangeFlow::Break(Stop::Connection(Teardown::Close)),
        Err(_) if end == IdleEnd::Forget => stale::forget(session, new_scenarios).await,
        Ok(Awaited::Idle) | Err(_) => ExchangeFlow::Break(Stop::IdleConnection),
    }
}

async fn stay_silent(exchange: &mut Exchange<'_>) -> ExchangeFlow {
    exchange
        .wait_until_or_half_close(exchange.request.at + HOLD_LIMIT)
        .await?;
    // After a half-close, closing sends nothing more, so we will never see the GMLC leave.
    let by = if exchange.last_listening.is_some() {
        Party::Unseen
    } else {
        Party::Simulator
    };
    exchange.end_unanswered(by).await
}

/// Sends a 200, one byte at a time.
async fn drip(exchange: &mut Exchange<'_>, mut due: Micros, gap: Micros) -> ExchangeFlow {
    let keep_alive = exchange.request.keep_alive;
    let bytes = response(&Answer::new(200), keep_alive);
    let (all_but_last, last) = bytes.split_at(bytes.len() - 1);
    for piece in drip_pieces(all_but_last) {
        due = due + gap;
        exchange.wait_until(due).await?;
        exchange.write_part(piece, due + gap).await?;
    }
    exchange.wait_until(due + gap).await?;
    exchange.end(Ending::answered(200)).await?;
    exchange.finish_answer(last).await
}

async fn reset(exchange: &mut Exchange<'_>, due: Micros) -> ExchangeFlow {
    exchange.wait_until(due).await?;
    exchange
        .end(Ending::new(Outcome::Reset, Party::Server))
        .await?;
    let attempt = exchange.request.attempt;
    exchange.session.connection.follow_reset(attempt);
    ExchangeFlow::Break(Stop::Connection(Teardown::Reset))
}

/// Sends `bytes` in place of an answer, and closes the connection.
async fn close(
    exchange: &mut Exchange<'_>,
    due: Micros,
    outcome: Outcome,
    bytes: &[u8],
) -> ExchangeFlow {
    exchange.wait_until(due).await?;
    exchange.end(Ending::new(outcome, Party::Server)).await?;
    exchange.send(bytes, false).await
}
