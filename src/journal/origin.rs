//! Where an attempt came from.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::{
    micros::Micros,
    scenario::{Server, Service},
};

pub type AttemptId = u64;
pub type ConnectionId = u64;

/// One connection: who made it, and to where.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Origin {
    pub connection: ConnectionId,
    pub server: Server,
    pub https: bool,
    pub peer: SocketAddr,
    /// Its first SYN, or its accept where SYNs are not watched.
    #[serde(rename = "opened_us")]
    pub opened: Micros,
    #[serde(default, skip_serializing_if = "Service::is_push")]
    pub service: Service,
}
