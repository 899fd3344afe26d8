//! Who a connection is from, and when each sender last probed. This outlasts a change of scenario.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv4Addr, SocketAddr},
};

use crate::{journal::Header, micros::Micros};

/// Senders past this many are not remembered.
const MAX_SENDERS: usize = 10_000;

pub struct Senders {
    /// Whether the servers are on different networks. If so, one GMLC reaches them from different
    /// addresses, and all connections are taken to have one sender.
    servers_on_two_networks: bool,
    /// When each sender last probed.
    last_probes: HashMap<IpAddr, Micros>,
}

impl Senders {
    pub fn new(header: &Header) -> Self {
        // A network is taken to be a /24 in IPv4 and a /64 in IPv6.
        let network = |address: SocketAddr| match address.ip() {
            IpAddr::V4(address) => u128::from(address.to_bits() >> 8),
            IpAddr::V6(address) => address.to_bits() >> 64,
        };
        let servers_on_two_networks =
            network(header.servers.primary.http) != network(header.servers.secondary.http);
        Self {
            servers_on_two_networks,
            last_probes: HashMap::new(),
        }
    }

    /// Who a connection is from, as far as addresses can tell.
    pub fn sender(&self, peer: SocketAddr) -> IpAddr {
        if self.servers_on_two_networks {
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            peer.ip().to_canonical()
        }
    }

    pub fn note_probe(&mut self, peer: SocketAddr, now: Micros) {
        if self.last_probes.len() < MAX_SENDERS {
            self.last_probes.insert(self.sender(peer), now);
        }
    }

    pub fn forget(&mut self) {
        self.last_probes.clear();
    }

    pub fn last_probe(&self, peer: SocketAddr) -> Option<Micros> {
        self.last_probes.get(&self.sender(peer)).copied()
    }
}
