//! Who a connection is from, and when each sender last probed. This outlasts a change of scenario.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv4Addr, SocketAddr},
};

use crate::{journal::Header, micros::Micros};

/// Senders past this many are not remembered.
const MAX_SENDERS: usize = 10_000;

pub struct Senders {
    /// The servers are on different networks, so one GMLC reaches them from different addresses.
    two_networks: bool,
    /// When each sender last probed.
    probing: HashMap<IpAddr, Micros>,
}

impl Senders {
    pub fn new(header: &Header) -> Self {
        let network = |address: SocketAddr| match address.ip() {
            IpAddr::V4(address) => u128::from(address.to_bits() >> 8),
            IpAddr::V6(address) => address.to_bits() >> 64,
        };
        let two_networks =
            network(header.servers.primary.http) != network(header.servers.secondary.http);
        Self {
            two_networks,
            probing: HashMap::new(),
        }
    }

    /// Who a connection is from, as far as addresses can tell.
    pub fn sender(&self, peer: SocketAddr) -> IpAddr {
        if self.two_networks {
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            peer.ip().to_canonical()
        }
    }

    pub fn note_probe(&mut self, peer: SocketAddr, now: Micros) {
        if self.probing.len() < MAX_SENDERS {
            self.probing.insert(self.sender(peer), now);
        }
    }

    pub fn forget(&mut self) {
        self.probing.clear();
    }

    pub fn last_probe(&self, peer: SocketAddr) -> Option<Micros> {
        self.probing.get(&self.sender(peer)).copied()
    }
}
