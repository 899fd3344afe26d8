//! The problems of the network or the set-up that can stop a sender, and how each is explained.

use std::net::IpAddr;

use crate::pair::Server;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// A SYN came from `sender`, and its handshake never ended.
    NoReturnRoute { server: Server, sender: IpAddr },
    /// Data stopped getting through after the handshake.
    Stalled { server: Server, sender: IpAddr },
    /// A connection brought no byte, to a server that has never had a report. A request that is one
    /// packet, and too large for the tunnel, leaves no other trace.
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

    /// What was seen and what to do, without a capital or a full stop.
    pub fn reason(self) -> String {
        match self {
            Self::NoReturnRoute { server, sender } => format!(
                "the {server} received a SYN from {sender}, and the TCP handshake never finished. \
                 The server's replies do not seem to reach that address. Check this host's route \
                 to {sender}, and the firewalls along it"
            ),
            Self::Stalled { server, sender } => format!(
                "a connection from {sender} to the {server} stalled after its first small packets \
                 got through. Unless the network is losing packets at random, larger packets are \
                 being blocked. Check the MTU of any tunnel or VPN between the hosts"
            ),
            Self::Silent { server, sender } => format!(
                "a connection from {sender} to the {server} carried no data after its TCP \
                 handshake. If a location report was sent on it, larger packets may be blocked. \
                 Check the MTU of any tunnel or VPN between the hosts"
            ),
            Self::OnLoopback { server, address } => format!(
                "the {server} listens on {address}, a loopback address that another host cannot \
                 reach. Set --{server} to one of this machine's network addresses"
            ),
        }
    }

    pub fn sentence(self) -> String {
        let mut sentence = self.reason() + ".";
        sentence[..1].make_ascii_uppercase();
        sentence
    }
}
