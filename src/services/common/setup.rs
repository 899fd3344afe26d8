//! How a service's servers are put together and started.

use std::{io, net::SocketAddr, sync::Arc};

use tokio_rustls::rustls::KeyLog;

use super::{placing::Variables, sender::Sender};
use crate::{
    Error,
    journal::{Header, ServiceId},
    net::{
        certificates::ClientFiles,
        server::{Addresses, BoundPorts, ServerPair},
    },
    services::state::{Player, ServiceState},
};

/// A service's own options. This and [`Endpoints`] are traits so that the simulator can start a
/// service without naming it.
pub trait Setup: Send + Sync {
    /// Claims the ports that the service needs.
    fn claim(&self, site: &Site<'_>) -> Result<Box<dyn Endpoints>, Error>;

    /// The same options, for one of several simulators that run side by side.
    fn on_free_ports(&self) -> Arc<dyn Setup>;
}

/// What every service's servers have in common.
pub struct Site<'a> {
    pub addresses: &'a Addresses,
    /// The ports that `--primary-ports` and `--secondary-ports` set.
    pub main_ports: &'a Arc<BoundPorts>,
    /// The certificates for connections that the simulator itself opens, if TLS was asked for.
    pub client: Option<&'a ClientFiles>,
    /// Where TLS secrets go, under `--pcap`.
    pub key_log: Option<Arc<dyn KeyLog>>,
}

/// A service's two servers, ready to start.
pub trait Endpoints {
    fn service(&self) -> ServiceId;

    /// The ports that it listens on. `None` if it makes its connections itself.
    fn ports(&self) -> Option<&BoundPorts>;

    /// The addresses that its packets have, as far as they can be resolved.
    fn packet_addresses(&self) -> Vec<SocketAddr> {
        self.ports()
            .map(BoundPorts::packet_addresses)
            .unwrap_or_default()
    }

    /// Adds what the journal's first line should say of it.
    fn describe(&self, _: &mut Header) {}

    /// The variables that tell a sender where to send.
    fn variables(&self, tls: bool, sender: Sender) -> Variables;

    fn player(&self, header: &Header) -> Box<dyn Player>;

    /// Starts serving, on the current runtime.
    fn start(self: Box<Self>, state: ServiceState, servers: &Arc<ServerPair>) -> io::Result<()>;
}
