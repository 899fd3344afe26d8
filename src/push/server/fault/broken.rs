//! `reset`, `close`, `garbage` and `truncated`: the report is read, and the connection breaks.

use crate::{
    journal::{Ending, Outcome, Party},
    micros::Micros,
    push::server::exchange::{Exchange, Farewell, Flow},
};

pub async fn reset(exchange: &mut Exchange<'_>, due: Micros) -> Flow {
    exchange.wait_until(due).await?;
    exchange
        .end(Ending::new(Outcome::Reset, Party::Server))
        .await?;
    exchange
        .session
        .connection
        .follow_reset(exchange.request.attempt);
    Flow::Break(Some(Farewell::Reset))
}

pub async fn close(exchange: &mut Exchange<'_>, due: Micros) -> Flow {
    close_after(exchange, due, Outcome::Closed, b"").await
}

pub async fn garbage(exchange: &mut Exchange<'_>, due: Micros) -> Flow {
    close_after(
        exchange,
        due,
        Outcome::Garbled,
        b"\x00\xfe\x13?? not a status line ??\x7f\x80\r\n\r\n",
    )
    .await
}

/// It stops inside the status code, so that no client can take it for a 200.
pub async fn truncated(exchange: &mut Exchange<'_>, due: Micros) -> Flow {
    close_after(exchange, due, Outcome::Garbled, b"HTTP/1.1 2").await
}

async fn close_after(
    exchange: &mut Exchange<'_>,
    due: Micros,
    outcome: Outcome,
    bytes: &[u8],
) -> Flow {
    exchange.wait_until(due).await?;
    exchange.end(Ending::new(outcome, Party::Server)).await?;
    exchange.send(bytes, false).await
}
