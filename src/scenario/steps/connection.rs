//! Reads the faults in a connection and its handshake, which both services have.

use super::{Connect, Step};
use crate::{
    journal::TlsFault,
    scenario::{
        values::delay,
        yaml::{Node, Parsed},
    },
};

/// Reads `{slow-accept: DELAY, then: STEP}`. `rest` is the step that `then` gave, or `ok`.
pub fn slow_accept(delay_node: &Node, then: Option<&Node>, rest: Step) -> Parsed<Step> {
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

/// Reads the value of `tls`. `healthy` is the step that a sender gets if it ignores the bad
/// certificate.
pub fn tls_fault(node: &Node, healthy: Step) -> Parsed<Step> {
    let index = node.word("TLS fault", &TlsFault::ALL.map(TlsFault::name))?;
    Ok(Step {
        tls: Some(TlsFault::ALL[index]),
        ..healthy
    })
}
