//! `drip`: a 200, one byte at a time.

use super::{
    answer::response,
    exchange::{Exchange, Flow, send},
};
use crate::{
    journal::{Ending, Party},
    micros::Micros,
    scenario::Answer,
};

/// How long the whole answer takes.
pub fn duration(gap: Micros, keep_alive: bool) -> Micros {
    Micros(gap.0 * response(&Answer::new(200), keep_alive).len() as u64)
}

pub async fn play(exchange: &mut Exchange<'_>, mut due: Micros, gap: Micros) -> Flow {
    let bytes = response(&Answer::new(200), exchange.keep_alive);
    let (most, last) = bytes.split_at(bytes.len() - 1);
    let mut half_closed = false;
    for byte in most.chunks(1).map(Some).chain([None]) {
        due = due + gap;
        if half_closed {
            exchange.sleep_until(due).await?;
        } else {
            half_closed = exchange.wait_until(due).await?;
        }
        if exchange.link.is_broken() || exchange.link.write(byte.unwrap_or_default()).await.is_err()
        {
            return exchange.unanswered(Party::Gmlc).await;
        }
    }
    exchange.end(Ending::answered(200)).await?;
    send(exchange.link, last, exchange.keep_alive).await
}
