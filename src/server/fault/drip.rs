//! `drip`: a 200, one byte at a time.

use super::{
    answer::response,
    exchange::{Exchange, Flow, send},
};
use crate::{journal::Ending, micros::Micros, scenario::Answer};

/// The `Date` line goes with the byte before it. How long a drip lasts decides whether its 200 is
/// in time, and scenarios rest on that, so it does not grow with the headers.
fn drops(answer: &[u8]) -> Vec<&[u8]> {
    let mut drops = Vec::new();
    let mut at = 0;
    while at < answer.len() {
        let after = &answer[at + 1..];
        let date = after
            .split_inclusive(|byte| *byte == b'\n')
            .next()
            .filter(|it| it.starts_with(b"Date:"));
        let end = at + 1 + date.map_or(0, <[u8]>::len);
        drops.push(&answer[at..end]);
        at = end;
    }
    drops
}

/// How long the whole answer takes.
pub fn duration(gap: Micros, keep_alive: bool) -> Micros {
    Micros(gap.0 * drops(&response(&Answer::new(200), keep_alive)).len() as u64)
}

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
    send(exchange.link, last, keep_alive).await
}

#[test]
fn a_drip_lasts_38_pauses_or_57_if_it_closes() {
    assert_eq!([true, false].map(|keep_alive| duration(Micros(1), keep_alive).0), [38, 57]);
}
