//! `drip`: a 200, one byte at a time.

use super::{
    answer::response,
    exchange::{Exchange, Flow, send},
};
use crate::{journal::Ending, micros::Micros, scenario::Answer};

/// How long the whole answer takes.
pub fn duration(gap: Micros, keep_alive: bool) -> Micros {
    Micros(gap.0 * response(&Answer::new(200), keep_alive).len() as u64)
}

pub async fn play(exchange: &mut Exchange<'_>, mut due: Micros, gap: Micros) -> Flow {
    let keep_alive = exchange.request.keep_alive;
    let bytes = response(&Answer::new(200), keep_alive);
    let (most, last) = bytes.split_at(bytes.len() - 1);
    for byte in most.chunks(1) {
        due = due + gap;
        exchange.wait_until(due).await?;
        exchange.write_part(byte, due + gap).await?;
    }
    exchange.wait_until(due + gap).await?;
    exchange.end(Ending::answered(200)).await?;
    send(exchange.link, last, keep_alive).await
}
