//! `silent`: the report is read, and no byte comes back.

use super::exchange::{Exchange, Flow, HOLD_LIMIT, Waited};
use crate::journal::Party;

pub async fn play(exchange: &mut Exchange<'_>) -> Flow {
    let by = match exchange.watch_until(exchange.received + HOLD_LIMIT).await? {
        Waited::Fully => Party::Simulator,
        // Its closing will send nothing more, so we will never see it leave.
        Waited::HalfClosed => Party::Unseen,
    };
    exchange.unanswered(by).await
}
