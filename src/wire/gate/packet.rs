//! A held SYN, and the only two packets that the simulator ever crafts: its refusal and its replay.

use std::net::{IpAddr, SocketAddr};

use etherparse::{Ipv4HeaderSlice, PacketBuilder, TcpHeader};

use super::filter::MARK;

pub struct Syn {
    pub client: SocketAddr,
    pub server: SocketAddr,
    header: TcpHeader,
}

/// What the gate watches for.
pub enum Packet {
    Syn(Syn),
    /// A client aborted its connection to that port.
    Reset(SocketAddr, u16),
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
        let (client, server) = (
            SocketAddr::new(from, header.source_port),
            SocketAddr::new(to, header.destination_port),
        );
        Some(match header.rst {
            true => Self::Reset(client, server.port()),
            false => Self::Syn(Syn {
                client,
                server,
                header,
            }),
        })
    }
}

impl Syn {
    pub fn repeats(&self, earlier: &Self) -> bool {
        self.header.sequence_number == earlier.header.sequence_number
    }

    /// The RST+ACK that a closed port sends, which the client reports as ECONNREFUSED.
    pub fn refusal(&self) -> Option<Vec<u8>> {
        let mut header = TcpHeader::new(self.server.port(), self.client.port(), 0, 0);
        (header.rst, header.ack) = (true, true);
        header.acknowledgment_number = self.header.sequence_number.wrapping_add(1);
        build(self.server.ip(), self.client.ip(), 64, header)
    }

    /// The same SYN, marked, and with its checksum finished: loopback leaves that undone.
    pub fn replay(&self) -> Option<Vec<u8>> {
        build(
            self.client.ip(),
            self.server.ip(),
            MARK,
            self.header.clone(),
        )
    }
}

fn build(from: IpAddr, to: IpAddr, ttl: u8, header: TcpHeader) -> Option<Vec<u8>> {
    let ip = match (from, to) {
        (IpAddr::V4(from), IpAddr::V4(to)) => PacketBuilder::ipv4(from.octets(), to.octets(), ttl),
        (IpAddr::V6(from), IpAddr::V6(to)) => PacketBuilder::ipv6(from.octets(), to.octets(), ttl),
        _ => return None,
    };
    let mut packet = Vec::new();
    ip.tcp_header(header).write(&mut packet, &[]).ok()?;
    Some(packet)
}
