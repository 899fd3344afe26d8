//! The problems of the network or the set-up that can stop a sender, and how each is explained.

use std::net::IpAddr;

use crate::{pair::Server, verdict::Statement};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// A SYN came from `sender`, and its handshake never completed.
    NoReturnRoute { server: Server, sender: IpAddr },
    /// Data stopped getting through after the handshake.
    Stalled { server: Server, sender: IpAddr },
    /// A connection sent no data, to a server that has never had a report. This is the only trace
    /// of a request that fits in one packet, but is too large for a tunnel on the way.
    Silent { server: Server, sender: IpAddr },
    /// The sender is on another host, and this server is on a loopback address.
    OnLoopback { server: Server, address: IpAddr },
}

impl Obstacle {
    pub fn server(self) -> Server {
        match self {
            Self::NoReturnRoute { server, .. }
            | Self::Stalled { server, .. }
            | Self::Silent { server, .. }
            | Self::OnLoopback { server, .. } => server,
        }
    }

    /// What was seen and what to do, worded to follow "but".
    pub fn reason(self) -> Statement {
        match self {
            Self::NoReturnRoute { server, sender } => Statement::new(format!(
                "the {server} received a SYN from {sender}, and the TCP handshake never finished"
            ))
            .because("The server's replies do not seem to reach that address.")
            .advice(format!(
                "Check this host's route to {sender}, and the firewalls along it."
            )),
            Self::Stalled { server, sender } => Statement::new(format!(
                "a connection from {sender} to the {server} stalled after its first small packets \
                 got through"
            ))
            .because(
                "Unless the network is losing packets at random, larger packets are being blocked.",
            )
            .advice("Check the MTU of any tunnel or VPN between the hosts."),
            Self::Silent { server, sender } => Statement::new(format!(
                "a connection from {sender} to the {server} carried no data after its TCP \
                 handshake"
            ))
            .because("If a location report was sent on it, larger packets may be blocked.")
            .advice("Check the MTU of any tunnel or VPN between the hosts."),
            Self::OnLoopback { server, address } => Statement::new(format!(
                "the {server} listens on {address}, a loopback address that another host cannot \
                 reach"
            ))
            .advice(format!(
                "Set --{server} to one of this machine's network addresses."
            )),
        }
    }
}
