//! A held SYN, and the only two packets that the simulator ever crafts: its refusal and its replay.

use std::{
    io,
    net::{IpAddr, SocketAddr},
};

use etherparse::{Ipv4HeaderSlice, PacketBuilder, TcpHeader};

use crate::net::server::{bpf::MARKED_TTL, socket::is_remote};

/// A replayed SYN has this as its urgent pointer, so that the sniffer can recognise it. The marked
/// TTL is not enough, because a raw IPv6 socket does not show the TTL. TCP ignores the field unless
/// the URG flag is set.
const REPLAY_TAG: u16 = 0x5557;

pub struct Syn {
    pub client: SocketAddr,
    pub server: SocketAddr,
    header: TcpHeader,
}

/// The packets that the gate acts on.
pub enum Packet {
    Syn(Syn),
    /// A SYN that we replayed, as it reached TCP.
    Replayed(Syn),
    /// A client aborted its connection to that port.
    Reset(SocketAddr, u16),
    /// A client closed its connection to that port.
    Fin(SocketAddr, u16),
}

impl Packet {
    /// Reads what a raw socket bound to `local` got from `from`.
    pub fn parse(packet: &[u8], from: IpAddr, local: IpAddr) -> Option<Self> {
        let (to, segment) = if local.is_ipv6() {
            (local, packet)
        } else {
            let ip = Ipv4HeaderSlice::from_slice(packet).ok()?;
            (
                ip.destination_addr().into(),
                packet.get(ip.slice().len()..)?,
            )
        };
        let (header, _) = TcpHeader::from_slice(segment).ok()?;
        let client = SocketAddr::new(from, header.source_port);
        let server = SocketAddr::new(to, header.destination_port);
        if header.rst {
            return Some(Self::Reset(client, server.port()));
        } else if header.fin {
            return Some(Self::Fin(client, server.port()));
        }
        let is_replay = header.urgent_pointer == REPLAY_TAG;
        let syn = Syn {
            client,
            server,
            header,
        };
        Some(if is_replay {
            Self::Replayed(syn)
        } else {
            Self::Syn(syn)
        })
    }
}

impl Syn {
    /// The initial sequence number, which is the same each time that a SYN is sent.
    pub fn sequence(&self) -> u32 {
        self.header.sequence_number
    }

    pub fn is_remote(&self) -> bool {
        is_remote(self.client.ip(), self.server.ip())
    }

    /// The RST+ACK that a closed port sends, which the client reports as ECONNREFUSED. It has no
    /// IP header.
    pub fn refusal(&self) -> io::Result<Vec<u8>> {
        let mut header = TcpHeader::new(self.server.port(), self.client.port(), 0, 0);
        header.rst = true;
        header.ack = true;
        header.acknowledgment_number = self.sequence().wrapping_add(1);
        let length = header.header_len();
        // The checksum covers the addresses, so the whole packet is built.
        let mut packet = build(self.server.ip(), self.client.ip(), header)?;
        Ok(packet.split_off(packet.len() - length))
    }

    /// The same SYN, marked as admitted. Its checksum is computed afresh, because the loopback
    /// interface leaves checksums incomplete.
    pub fn replay(&self, destination: SocketAddr) -> io::Result<Vec<u8>> {
        let mut header = self.header.clone();
        header.destination_port = destination.port();
        header.urgent_pointer = REPLAY_TAG;
        build(self.client.ip(), destination.ip(), header)
    }
}

fn build(from: IpAddr, to: IpAddr, header: TcpHeader) -> io::Result<Vec<u8>> {
    let ip = match (from, to) {
        (IpAddr::V4(from), IpAddr::V4(to)) => {
            PacketBuilder::ipv4(from.octets(), to.octets(), MARKED_TTL)
        }
        (IpAddr::V6(from), IpAddr::V6(to)) => {
            PacketBuilder::ipv6(from.octets(), to.octets(), MARKED_TTL)
        }
        _ => return Err(io::Error::other("one address is IPv4 and the other IPv6")),
    };
    let mut packet = Vec::new();
    ip.tcp_header(header)
        .write(&mut packet, &[])
        .map_err(io::Error::other)?;
    Ok(packet)
}
