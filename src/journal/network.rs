//! What the servers see of the network between them and a sender on another host.

use serde::{Deserialize, Serialize};

use super::Origin;
use crate::micros::Micros;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct NetworkEvent {
    pub origin: Origin,
    pub problem: NetworkProblem,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NetworkProblem {
    /// The SYN was answered, and nothing more has come. A later `connected` or `probe` event for
    /// the same connection means that the handshake was only slow.
    HandshakeUnfinished,
    /// The handshake passed, but data is not getting through in one direction or the other.
    Stalled,
    /// A segment had to be sent again, or one came out of order.
    PacketLoss,
}

/// Whether an attempt's answer or refusal reached the sender. If the journal has no receipt for an
/// attempt, the answer is taken to have arrived within one round trip.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "receipt", rename_all = "kebab-case")]
pub enum Receipt {
    /// TCP has not acknowledged the answer, well after one round trip.
    Overdue,
    /// An overdue answer has been acknowledged after all.
    Acknowledged,
    /// The sender closed the connection at the time `left`, without having had the answer or RST.
    Missed {
        #[serde(rename = "left_us")]
        left: Micros,
    },
    /// The kernel would not send the RST that refuses the connection.
    NotSent { error: String },
}
