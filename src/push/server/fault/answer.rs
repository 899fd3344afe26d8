//! `ok`, and a status with its `after`, `body` and `headers`.

use crate::{
    journal::Ending,
    micros::Micros,
    push::server::{
        exchange::{Exchange, Flow},
        response::response,
        session::Received,
    },
    scenario::Answer,
};

/// An answer that takes longer than this is one that the GMLC should not wait for.
const TOO_LATE: Micros = Micros::millis(3500);

pub async fn play(exchange: &mut Exchange<'_>, answer: &Answer, due: Micros) -> Flow {
    let keep_alive = exchange.request.keep_alive;
    let bytes = response(answer, keep_alive);
    let mut rest = &bytes[..];
    let Received { at, attempt, .. } = exchange.request;
    let too_late = at + TOO_LATE;
    let wire = exchange.session.connection.wire.clone();
    let slot = (due > at).then(|| wire.timetable.book(due, attempt));
    exchange.watch_until(due).await?;
    if exchange.listening.is_some() && due > too_late {
        // Only writing shows whether a GMLC that has half-closed is still waiting.
        exchange.wait_until(too_late).await?;
        exchange.write_part(&bytes[..1], due).await?;
        rest = &bytes[1..];
    }
    exchange.wait_until(due).await?;
    let retry_after = answer
        .header("retry-after")
        .and_then(|value| value.trim().parse().ok());
    exchange
        .end(Ending {
            retry_after,
            ..Ending::answered(answer.status)
        })
        .await?;
    drop(slot);
    exchange.send(rest, keep_alive).await
}
