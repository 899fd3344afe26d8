//! What a verdict says of the network.

use std::net::IpAddr;

use serde::Serialize;

/// The two sides' addresses, and the network between them.
#[derive(Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct NetworkSummary {
    /// The address that the primary listened on.
    #[cfg_attr(test, schema(value_type = String))]
    pub primary: IpAddr,
    #[cfg_attr(test, schema(value_type = String))]
    pub secondary: IpAddr,
    /// The two host names or addresses that were given with `--advertise`. The primary's comes
    /// first.
    pub advertised: Option<Vec<String>>,
    /// The first 16 addresses that connections came from, after any NAT.
    #[cfg_attr(test, schema(value_type = Vec<String>))]
    pub senders: Vec<IpAddr>,
    /// Whether any sender was on another host.
    pub remote: bool,
    /// The shortest and longest round trips that TCP handshakes measured. Null if none was
    /// measured.
    pub round_trip_ms: Option<RoundTrips>,
    /// How many connections from another host are known to have lost a packet.
    pub connections_with_loss: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct RoundTrips {
    pub min: f64,
    pub max: f64,
}
