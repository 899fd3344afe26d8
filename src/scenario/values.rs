//! Reads durations.

use super::yaml::{Node, Parsed};
use crate::micros::{BadDuration, Micros};

const LONGEST_DELAY: Micros = Micros::secs(100);

pub fn duration(node: &Node) -> Parsed<Micros> {
    duration_in(node, node.text("1.5s")?)
}

fn duration_in(node: &Node, text: &str) -> Parsed<Micros> {
    if text.contains("..") {
        return Err(node.error(
            "only `after` takes a range of durations",
            "write one duration, such as 1.5s",
        ));
    }
    text.parse()
        .map_err(|error: BadDuration| node.error(error.cause, error.remedy))
}

/// Reads a duration that a server waits for, which may be at most [`LONGEST_DELAY`].
pub fn delay(node: &Node) -> Parsed<Micros> {
    delay_in(node, node.text("1.5s")?)
}

fn delay_in(node: &Node, text: &str) -> Parsed<Micros> {
    let delay = duration_in(node, text)?;
    if delay > LONGEST_DELAY {
        return Err(node.error(
            format!("the longest delay is {LONGEST_DELAY}"),
            "to make the sender wait for ever, use silent or blackhole",
        ));
    }
    Ok(delay)
}

/// Reads one delay, or a range such as `1s..2s`. Returns the shortest delay, and the longest if it
/// is different.
pub fn delay_range(node: &Node) -> Parsed<(Micros, Option<Micros>)> {
    const REMEDY: &str =
        "write the shorter delay first, with two dots between the delays, as in 1s..2s";
    let Some((least, most)) = node.text("1.5s")?.split_once("..") else {
        return Ok((delay(node)?, None));
    };
    if least.trim().is_empty() || most.trim().is_empty() || most.starts_with(['.', '=']) {
        return Err(node.error("this is not a range of delays", REMEDY));
    }
    let least = delay_in(node, least)?;
    let most = delay_in(node, most)?;
    if least > most {
        return Err(node.error("the range ends before it begins", REMEDY));
    }
    Ok((least, (most > least).then_some(most)))
}
