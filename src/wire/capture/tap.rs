//! A packet socket that sees the servers' packets on every interface, outside this host's NAT.

use std::{
    collections::{BTreeSet, HashSet},
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::{PoisonError, RwLock},
    time::{Duration, SystemTime},
};

use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice};
use libc::{
    BPF_ABS, BPF_ALU, BPF_B, BPF_H, BPF_IMM, BPF_IND, BPF_JA, BPF_JMP, BPF_LD, BPF_LDX, BPF_MSH,
    BPF_RSH, BPF_W, sock_filter,
};
use socket2::{Domain, Socket, Type};

use crate::wire::{
    bpf::{MARK, give, op, skip_if},
    sys,
};

/// The kernel joins segments into packets of up to 64 KiB.
pub const MAX_PACKET: usize = 1 << 17;
/// The kernel grants up to `net.core.rmem_max` of this.
const BUFFER: usize = 16 << 20;
/// How long a read waits for a packet.
const READ_TIMEOUT: Duration = Duration::from_millis(50);
/// The kernel limits a filter's size. With more ports than this, as under `--jobs`, it passes on
/// all of TCP.
const MAX_FILTERED_PORTS: usize = 100;

pub struct Packet {
    pub time: SystemTime,
    /// From the IP header on.
    pub bytes: Vec<u8>,
}

pub struct Tap {
    socket: Socket,
    servers: RwLock<HashSet<SocketAddr>>,
}

impl Tap {
    pub fn open() -> io::Result<Self> {
        let every_protocol = i32::from((libc::ETH_P_ALL as u16).to_be());
        let socket = Socket::new(Domain::PACKET, Type::DGRAM, Some(every_protocol.into()))?;
        sys::attach(&socket, libc::SO_ATTACH_FILTER, &[give(0)])?;
        socket.set_recv_buffer_size(BUFFER)?;
        socket.set_read_timeout(Some(READ_TIMEOUT))?;
        sys::stamp_arrivals(&socket)?;
        Ok(Self {
            socket,
            servers: RwLock::default(),
        })
    }

    pub fn include(&self, more: impl IntoIterator<Item = SocketAddr>) -> io::Result<()> {
        let mut servers = self.servers.write().unwrap_or_else(PoisonError::into_inner);
        servers.extend(more);
        let ports = servers.iter().map(SocketAddr::port).collect();
        sys::attach(&self.socket, libc::SO_ATTACH_FILTER, &filter(&ports))
    }

    /// The next packet, if it is one of the servers'. It fails with `WouldBlock` if none comes.
    pub fn read(&self, buffer: &mut [u8]) -> io::Result<Option<Packet>> {
        let received = sys::receive(&self.socket, buffer)?;
        let bytes = &buffer[..received.length];
        let is_wanted = ends(bytes).is_some_and(|ends| ends.iter().any(|it| self.is_server(*it)));
        Ok(is_wanted.then(|| Packet {
            time: received.stamp.unwrap_or_else(SystemTime::now),
            bytes: bytes.to_vec(),
        }))
    }

    fn is_server(&self, address: SocketAddr) -> bool {
        let servers = self.servers.read().unwrap_or_else(PoisonError::into_inner);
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
fn ends(packet: &[u8]) -> Option<[SocketAddr; 2]> {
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
    (ttl != MARK).then(|| {
        [
            SocketAddr::new(source, tcp.source_port()),
            SocketAddr::new(destination, tcp.destination_port()),
        ]
    })
}

/// Keeps the TCP packets from or to any of the ports.
fn filter(ports: &BTreeSet<u16>) -> Vec<sock_filter> {
    let (keep, discard) = (give(u32::MAX), give(0));
    let load_byte = |at| op(BPF_LD | BPF_B | BPF_ABS, at);
    let load_fact = |fact: i32| op(BPF_LD | BPF_W | BPF_ABS, (libc::SKF_AD_OFF + fact) as u32);
    let tcp = libc::IPPROTO_TCP as u32;
    let mut program = vec![
        // The loopback interface shows each packet twice, going out and coming in.
        load_fact(libc::SKF_AD_HATYPE),
        skip_if(libc::ARPHRD_LOOPBACK.into(), 0, 3),
        load_fact(libc::SKF_AD_PKTTYPE),
        skip_if(libc::PACKET_OUTGOING.into(), 0, 1),
        discard,
        // By the IP version, find the protocol, and put where its header starts in X.
        load_byte(0),
        op(BPF_ALU | BPF_RSH, 4),
        skip_if(6, 0, 3),
        op(BPF_LDX | BPF_IMM, 40),
        load_byte(6),
        op(BPF_JMP | BPF_JA, 2),
        op(BPF_LDX | BPF_B | BPF_MSH, 0),
        load_byte(9),
        skip_if(tcp, 1, 0),
        discard,
    ];
    if ports.len() > MAX_FILTERED_PORTS {
        program.push(keep);
        return program;
    }
    // The source port, and then the destination port.
    for offset in [0, 2] {
        program.push(op(BPF_LD | BPF_H | BPF_IND, offset));
        for port in ports {
            program.extend([skip_if((*port).into(), 0, 1), keep]);
        }
    }
    program.push(discard);
    program
}
