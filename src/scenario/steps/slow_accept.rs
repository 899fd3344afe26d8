//! Reads `slow-accept`, which both services have.

use super::{Connect, Step};
use crate::scenario::{
    values::delay,
    yaml::{Node, Parsed},
};

/// Reads `{slow-accept: DELAY, then: STEP}`. `rest` is the step that `then` gave, or `ok`.
pub fn read(delay_node: &Node, then: Option<&Node>, rest: Step) -> Parsed<Step> {
    if let Some(then) = then
        && rest.connect != Connect::Accept
    {
        return Err(then.error(
            "this step can never be reached, because `slow-accept` has already accepted the \
             connection",
            "after `then`, give a step that acts on an open connection, such as silent or reset",
        ));
    }
    Ok(rest.with_connect(Connect::Slow(delay(delay_node)?)))
}
