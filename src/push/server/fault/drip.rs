//! `drip`: a 200, one byte at a time.

use crate::{
    journal::Ending,
    micros::Micros,
    push::server::{
        exchange::{Exchange, Flow},
        response::{drops, response},
    },
    scenario::Answer,
};

pub async fn play(exchange: &mut Exchange<'_>, mut due: Micros, gap: Micros) -> Flow {
    let keep_alive = exchange.request.keep_alive;
    let bytes = response(&Answer::new(200), keep_alive);
    let (most, last) = bytes.split_at(bytes.len() - 1);
    for drop in drops(most) {
        due = due + gap;
        exchange.wait_until(due).await?;
        exchange.write_part(drop, due + gap).await?;
    }
    exchange.wait_until(due + gap).await?;
    exchange.end(Ending::answered(200)).await?;
    exchange.send(last, keep_alive).await
}
