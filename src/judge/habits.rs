//! What senders have been seen to do besides placing calls. This outlasts a change of scenario.

use std::{
    collections::{HashMap, HashSet},
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::Arc,
};

use crate::{journal::Header, micros::Micros, mlp::subscriber_key};

/// Habits of senders past this many are not remembered.
const MAX_SENDERS: usize = 10_000;

pub struct Habits {
    /// The servers are on different networks, so one GMLC reaches them from different addresses.
    two_networks: bool,
    /// When each sender last probed.
    probing: HashMap<IpAddr, Micros>,
    /// Whether any release or handover notice has been seen.
    pub notices: bool,
    /// The numbers given to launches so far, and to the latest.
    given: HashSet<Arc<str>>,
    latest_given: Option<Arc<str>>,
    /// Whether COMMAND reports the number that it is given. `None` until it reports any.
    uses_given: Option<bool>,
}

impl Habits {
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
            notices: false,
            given: HashSet::new(),
            latest_given: None,
            uses_given: None,
        }
    }

    /// Who a connection is from, as far as addresses can tell.
    pub fn sender(&self, peer: SocketAddr) -> IpAddr {
        if self.two_networks { Ipv4Addr::UNSPECIFIED.into() } else { peer.ip().to_canonical() }
    }

    pub fn note_probe(&mut self, peer: SocketAddr, now: Micros) {
        if self.probing.len() < MAX_SENDERS {
            self.probing.insert(self.sender(peer), now);
        }
    }

    pub fn last_probe(&self, peer: SocketAddr) -> Option<Micros> {
        self.probing.get(&self.sender(peer)).copied()
    }

    /// Notes a launch's number, and returns the numbers that now mark a straggler.
    pub fn note_launch(&mut self, msid: &str) -> HashSet<Arc<str>> {
        self.latest_given = subscriber_key(msid).map(Arc::from);
        if self.given.len() < 100 {
            self.given.extend(self.latest_given.clone());
        }
        let retired = |number: &&Arc<str>| {
            self.uses_given == Some(true) && Some(*number) != self.latest_given.as_ref()
        };
        self.given.iter().filter(retired).cloned().collect()
    }

    pub fn note_subscriber(&mut self, subscriber: &Arc<str>) {
        if let Some(given) = &self.latest_given {
            self.uses_given.get_or_insert(given == subscriber);
        }
    }
}
