//! A packet socket that sees the servers' packets on every interface, outside this host's NAT.

use std::{
    collections::{BTreeSet, HashSet},
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Mutex,
    time::{Duration, SystemTime},
};

use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice};
use libc::{
    BPF_ABS, BPF_ALU, BPF_B, BPF_H, BPF_IMM, BPF_IND, BPF_JA, BPF_JMP, BPF_LD, BPF_LDX, BPF_MSH,
    BPF_RSH, BPF_W, sock_filter,
};
use socket2::{Domain, Socket, Type};

use crate::{
    lock::lock,
    net::server::{
        bpf::{MARKED_TTL, op, ret, skip_if},
        sys,
    },
};

/// The kernel joins segments into packets of up to 64 KiB.
pub const MAX_PACKET: usize = 1 << 17;
/// The receive buffer to ask for. The kernel grants at most `net.core.rmem_max`.
const RECEIVE_BUFFER: usize = 16 << 20;
/// How long a read waits for a packet.
const READ_TIMEOUT: Duration = Duration::from_millis(50);
/// The kernel limits a filter's size. With more ports than this, as under `--jobs`, the filter
/// keeps every TCP packet.
const MAX_FILTERED_PORTS: usize = 100;

pub struct CapturedPacket {
    pub time: SystemTime,
    /// The packet's bytes, starting with the IP header.
    pub bytes: Vec<u8>,
}

impl CapturedPacket {
    /// Leaves out the urgent byte with which a server tests for a half-close. The client's program
    /// never reads that byte, but Wireshark would take it for the start of the next TLS record.
    pub fn bytes_to_save(&self) -> &[u8] {
        match LaxSlicedPacket::from_ip(&self.bytes).map(|packet| packet.transport) {
            Ok(Some(TransportSlice::Tcp(tcp))) if tcp.urg() && tcp.payload().len() == 1 => {
                &self.bytes[..self.bytes.len() - 1]
            }
            _ => &self.bytes,
        }
    }
}

pub struct Tap {
    socket: Socket,
    servers: Mutex<HashSet<SocketAddr>>,
}

impl Tap {
    pub fn open() -> io::Result<Self> {
        let every_protocol = i32::from((libc::ETH_P_ALL as u16).to_be());
        let socket = Socket::new(Domain::PACKET, Type::DGRAM, Some(every_protocol.into()))?;
        sys::attach(&socket, libc::SO_ATTACH_FILTER, &[ret(0)])?;
        socket.set_recv_buffer_size(RECEIVE_BUFFER)?;
        socket.set_read_timeout(Some(READ_TIMEOUT))?;
        sys::stamp_arrivals(&socket)?;
        Ok(Self {
            socket,
            servers: Mutex::default(),
        })
    }

    pub fn include(&self, more: impl IntoIterator<Item = SocketAddr>) -> io::Result<()> {
        let mut servers = lock(&self.servers);
        servers.extend(more);
        let ports = servers.iter().map(SocketAddr::port).collect();
        sys::attach(&self.socket, libc::SO_ATTACH_FILTER, &filter(&ports))
    }

    /// Reads the next packet, and returns `None` if it is not to or from a server. Fails with
    /// `WouldBlock` if no packet comes in time.
    pub fn read(&self, buffer: &mut [u8]) -> io::Result<Option<CapturedPacket>> {
        let received = sys::receive(&self.socket, buffer)?;
        let bytes = &buffer[..received.length];
        let Some((source, destination)) = source_and_destination(bytes) else {
            return Ok(None);
        };
        if !self.is_server(source) && !self.is_server(destination) {
            return Ok(None);
        }
        Ok(Some(CapturedPacket {
            time: received.stamp.unwrap_or_else(SystemTime::now),
            bytes: bytes.to_vec(),
        }))
    }

    fn is_server(&self, address: SocketAddr) -> bool {
        let servers = lock(&self.servers);
        let bound_to = [
            address.ip(),
            Ipv4Addr::UNSPECIFIED.into(),
            Ipv6Addr::UNSPECIFIED.into(),
        ];
        bound_to
            .into_iter()
            .any(|ip| servers.contains(&SocketAddr::new(ip, address.port())))
    }

    pub fn drops(&self) -> u32 {
        sys::drops(&self.socket).unwrap_or(0)
    }
}

/// A TCP packet's source and destination, unless it is one that the gate sent to itself.
fn source_and_destination(packet: &[u8]) -> Option<(SocketAddr, SocketAddr)> {
    let packet = LaxSlicedPacket::from_ip(packet).ok()?;
    let (source, destination, ttl): (IpAddr, IpAddr, u8) = match packet.net? {
        LaxNetSlice::Ipv4(ip) => {
            let ip = ip.header();
            (
                ip.source_addr().into(),
                ip.destination_addr().into(),
                ip.ttl(),
            )
        }
        LaxNetSlice::Ipv6(ip) => {
            let ip = ip.header();
            (
                ip.source_addr().into(),
                ip.destination_addr().into(),
                ip.hop_limit(),
            )
        }
        LaxNetSlice::Arp(_) => return None,
    };
    let TransportSlice::Tcp(tcp) = packet.transport? else {
        return None;
    };
    if ttl == MARKED_TTL {
        return None;
    }
    Some((
        SocketAddr::new(source, tcp.source_port()),
        SocketAddr::new(destination, tcp.destination_port()),
    ))
}

/// Keeps the TCP packets from or to any of the ports.
fn filter(ports: &BTreeSet<u16>) -> Vec<sock_filter> {
    const IPV4_PROTOCOL_OFFSET: u32 = 9;
    const IPV6_NEXT_HEADER_OFFSET: u32 = 6;
    const IPV6_HEADER_LENGTH: u32 = 40;
    let keep = ret(u32::MAX);
    let discard = ret(0);
    let load_byte = |at| op(BPF_LD | BPF_B | BPF_ABS, at);
    let load_metadata =
        |field: i32| op(BPF_LD | BPF_W | BPF_ABS, (libc::SKF_AD_OFF + field) as u32);
    let tcp = libc::IPPROTO_TCP as u32;
    let mut program = vec![
        // The loopback interface shows each packet twice, going out and coming in.
        load_metadata(libc::SKF_AD_HATYPE),
        skip_if(libc::ARPHRD_LOOPBACK.into(), 0, 3),
        load_metadata(libc::SKF_AD_PKTTYPE),
        skip_if(libc::PACKET_OUTGOING.into(), 0, 1),
        discard,
        // For IPv6 or IPv4, load the protocol number, and put the IP header's length in X.
        load_byte(0),
        op(BPF_ALU | BPF_RSH, 4),
        skip_if(6, 0, 3),
        op(BPF_LDX | BPF_IMM, IPV6_HEADER_LENGTH),
        load_byte(IPV6_NEXT_HEADER_OFFSET),
        op(BPF_JMP | BPF_JA, 2),
        op(BPF_LDX | BPF_B | BPF_MSH, 0),
        load_byte(IPV4_PROTOCOL_OFFSET),
        skip_if(tcp, 1, 0),
        discard,
    ];
    if ports.len() > MAX_FILTERED_PORTS {
        program.push(keep);
        return program;
    }
    // A TCP header has its source port at offset 0 and its destination port at offset 2.
    for offset in [0, 2] {
        program.push(op(BPF_LD | BPF_H | BPF_IND, offset));
        for port in ports {
            program.extend([skip_if((*port).into(), 0, 1), keep]);
        }
    }
    program.push(discard);
    program
}
