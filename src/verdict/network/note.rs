//! What the user should know of the network and the set-up, whatever the verdict.

use std::{fmt, net::IpAddr};

use super::obstacle::Obstacle;
use crate::{
    pair::{Pair, Server},
    verdict::Statement,
};

#[derive(Clone, Debug, PartialEq)]
pub enum SetUpNote {
    /// A location report had this sign of an HTTP proxy.
    Proxy(&'static str),
    Obstacle(Obstacle),
    /// A sender on another host has never reached this server.
    Unreached {
        server: Server,
        address: String,
    },
    /// Nothing has reached either server.
    NeitherReached {
        addresses: Box<Pair<String>>,
        primary_ip: IpAddr,
    },
}

impl SetUpNote {
    pub fn statement(&self) -> Statement {
        match self {
            Self::Proxy(mark) => Statement::new(format!(
                "A location report arrived with {mark}, which suggests that it came through an \
                 HTTP proxy"
            ))
            .because("If so, the proxy made these attempts, and the verdict is about the proxy.")
            .advice("To test the GMLC, make it connect directly."),
            Self::Obstacle(obstacle) => obstacle.reason().capitalised(),
            Self::Unreached { server, address } => Statement::new(format!(
                "No connection has reached the {server} at {address} so far"
            ))
            .advice("Check the route and the firewall to that address."),
            Self::NeitherReached {
                addresses,
                primary_ip,
            } => Statement::new(format!(
                "No connection has reached the servers, which listen on {} and {}",
                addresses.primary, addresses.secondary
            ))
            .advice(advice_on_listening_at(*primary_ip)),
        }
    }
}

impl fmt::Display for SetUpNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.statement().fmt(f)
    }
}

fn advice_on_listening_at(ip: IpAddr) -> &'static str {
    if ip.is_loopback() {
        "Another host cannot reach a loopback address. If the sender is on another host, set \
         --primary and --secondary to this machine's network addresses."
    } else if ip.is_unspecified() {
        "If the sender is on another host, set --advertise to the addresses at which it reaches \
         this machine, and check the route and the firewall to them."
    } else {
        "If the sender is on another host, check the route and the firewall to those addresses."
    }
}
