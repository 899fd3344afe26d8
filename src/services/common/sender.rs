//! The address at which each kind of sender reaches a server.

use crate::{net::server::BoundPorts, pair::Server};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sender {
    /// It may be on another host, so it is given the advertised names.
    UnderTest,
    /// It runs in this process, and must reach these servers and no others.
    BuiltIn,
}

impl Sender {
    /// The URL at which it reaches a server.
    pub fn url(self, bound: &BoundPorts, server: Server, tls: bool) -> String {
        let scheme = if tls { "https" } else { "http" };
        format!("{scheme}://{}", self.address(bound, server, tls))
    }

    /// The `host:port` at which it reaches a server.
    pub fn address(self, bound: &BoundPorts, server: Server, tls: bool) -> String {
        let host = match self {
            Self::UnderTest => &bound.advertised[server],
            Self::BuiltIn => &bound.hosts[server],
        };
        let endpoint = bound.endpoints[server];
        let port = if tls {
            endpoint.https.port()
        } else {
            endpoint.http.port()
        };
        if host.contains(':') {
            format!("[{host}]:{port}")
        } else {
            format!("{host}:{port}")
        }
    }
}
