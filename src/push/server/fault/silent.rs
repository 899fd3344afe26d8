//! `silent`: the report is read, and no byte comes back.

use crate::{
    journal::Party,
    push::server::exchange::{Exchange, Flow},
    wire::HOLD_LIMIT,
};

pub async fn play(exchange: &mut Exchange<'_>) -> Flow {
    exchange
        .watch_until(exchange.request.at + HOLD_LIMIT)
        .await?;
    // After a half-close, closing sends nothing more, so we will never see the GMLC leave.
    let by = if exchange.listening.is_some() {
        Party::Unseen
    } else {
        Party::Simulator
    };
    exchange.unanswered(by).await
}
