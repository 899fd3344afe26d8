//! Where an attempt came from.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::service_id::ServiceId;
use crate::{micros::Micros, pair::Server};

pub type AttemptId = u64;
pub type ConnectionId = u64;

/// One connection: who made it, and to where.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Origin {
    pub connection: ConnectionId,
    pub server: Server,
    pub https: bool,
    pub peer: SocketAddr,
    /// When its first SYN arrived. If the gate did not see that SYN, this is one round trip before
    /// the connection was accepted.
    #[serde(rename = "opened_us")]
    pub opened: Micros,
    #[serde(default, skip_serializing_if = "ServiceId::is_push")]
    pub service: ServiceId,
    /// Whether the peer is on another host, so that packets can be lost on the way.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub remote: bool,
    /// The round trip that the TCP handshake measured. Absent before the handshake is over, and on
    /// systems other than Linux.
    #[serde(
        rename = "round_trip_us",
        default,
        skip_serializing_if = "Option::is_none"
    )]
    pub round_trip: Option<Micros>,
}

impl Origin {
    pub fn round_trip_or_zero(&self) -> Micros {
        self.round_trip.unwrap_or_default()
    }

    /// Long enough for a segment to be lost, sent again and acknowledged.
    pub fn retransmission_time(&self) -> Micros {
        Micros::secs(1) + self.round_trip_or_zero() * 4
    }
}
