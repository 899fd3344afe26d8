//! A connection that has gone dead, as if a firewall had forgotten it.
//!
//! The socket is told to accept only packets with a TTL of 255, so the kernel drops all that the
//! client sends, with no ACK and no RST. A raw socket still gets a copy of each segment. From those
//! the simulator reads the request that the server never gets, and so knows whose call it was.

use std::{
    io,
    net::SocketAddr,
    task::{Context, Poll, ready},
    time::SystemTime,
};

use etherparse::{Ipv4HeaderSlice, TcpSlice};
use libc::{BPF_B, BPF_IMM, BPF_IND, BPF_LD, BPF_LDX, BPF_MSH, BPF_W, sock_filter};
use socket2::{Domain, Protocol, SockRef, Socket, Type};
use tokio::{
    io::{Interest, ReadBuf},
    net::{TcpStream, UdpSocket},
    sync::OwnedSemaphorePermit,
};

use super::{
    bpf::{op, ret, skip_if},
    sys,
};

const LONGEST_PACKET: usize = 65_536;

/// Dropping it lets the connection work again.
pub struct Forgotten {
    socket: Socket,
    client: SocketAddr,
    /// The raw socket, wrapped as a UDP socket so that Tokio can wait for it to be readable.
    copies: UdpSocket,
    sent: SentBytes,
    /// When the latest segment with new bytes arrived.
    arrived: Option<SystemTime>,
    _permit: OwnedSemaphorePermit,
}

impl Forgotten {
    pub fn new(tcp: &TcpStream, permit: OwnedSemaphorePermit) -> io::Result<Self> {
        let (mut server, client) = (tcp.local_addr()?, tcp.peer_addr()?);
        let raw = Socket::new(Domain::for_address(server), Type::RAW, Some(Protocol::TCP))?;
        sys::attach(&raw, libc::SO_ATTACH_FILTER, &between(client, server))?;
        server.set_port(0);
        raw.bind(&server.into())?;
        raw.set_nonblocking(true)?;
        sys::stamp_arrivals(&raw)?;
        // Any TCP packet may have been queued before the filter was attached.
        let raw = std::net::UdpSocket::from(raw);
        while raw.recv(&mut [0; 1]).is_ok() {}
        let forgotten = Self {
            socket: SockRef::from(tcp).try_clone()?,
            client,
            copies: UdpSocket::from_std(raw)?,
            sent: SentBytes::default(),
            arrived: None,
            _permit: permit,
        };
        sys::set_min_ttl(&forgotten.socket, client.is_ipv6(), u8::MAX)?;
        Ok(forgotten)
    }

    /// Reads what the client has sent, and returns when that arrived. Nothing is read once the client
    /// has sent FIN or RST.
    pub fn poll_read(
        &mut self,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<Option<SystemTime>>> {
        while self.sent.unread.is_empty() && !self.sent.has_ended {
            ready!(self.copies.poll_recv_ready(context))?;
            match self.read_packet() {
                Err(error) if error.kind() != io::ErrorKind::WouldBlock => {
                    return Poll::Ready(Err(error));
                }
                _ => {}
            }
        }
        let length = self.sent.unread.len().min(buffer.remaining());
        buffer.put_slice(self.sent.unread.drain(..length).as_slice());
        Poll::Ready(Ok(self.arrived))
    }

    fn read_packet(&mut self) -> io::Result<()> {
        let mut packet = vec![0; LONGEST_PACKET];
        let receive = || sys::receive(&SockRef::from(&self.copies), &mut packet);
        let received = self.copies.try_io(Interest::READABLE, receive)?;
        let packet = &packet[..received.length];
        // Only a raw IPv4 socket shows the IP header.
        let segment = if self.client.is_ipv6() {
            Some(packet)
        } else {
            let ip = Ipv4HeaderSlice::from_slice(packet).ok();
            ip.and_then(|ip| packet.get(ip.slice().len()..))
        };
        if received.from.is_some_and(|it| it.ip() == self.client.ip())
            && let Some(Ok(segment)) = segment.map(TcpSlice::from_slice)
        {
            self.sent.add(segment.sequence_number(), segment.payload());
            self.sent.has_ended |= segment.fin() || segment.rst();
            self.arrived = received.stamp;
        }
        Ok(())
    }
}

impl Drop for Forgotten {
    fn drop(&mut self) {
        let _ = sys::set_min_ttl(&self.socket, self.client.is_ipv6(), 0);
    }
}

/// Keeps the segments from the client's port to the server's.
fn between(client: SocketAddr, server: SocketAddr) -> [sock_filter; 5] {
    let ports = u32::from(client.port()) << 16 | u32::from(server.port());
    [
        if server.is_ipv6() {
            op(BPF_LDX | BPF_IMM, 0)
        } else {
            op(BPF_LDX | BPF_B | BPF_MSH, 0)
        },
        op(BPF_LD | BPF_W | BPF_IND, 0),
        skip_if(ports, 0, 1),
        ret(u32::MAX),
        ret(0),
    ]
}

/// The client's bytes in order, each once, however often its TCP sends them again.
#[derive(Default)]
struct SentBytes {
    /// The sequence number of the next new byte. It is unknown until the first data comes.
    next: Option<u32>,
    unread: Vec<u8>,
    has_ended: bool,
}

impl SentBytes {
    fn add(&mut self, sequence: u32, payload: &[u8]) {
        // A keep-alive probe has no data, or on Windows one byte that was sent before.
        if self.next.is_none() && payload.len() <= 1 {
            return;
        }
        let next = self.next.get_or_insert(sequence);
        // After a gap, the subtraction wraps round to more than any payload's length.
        if let Some(new) = payload.get(next.wrapping_sub(sequence) as usize..) {
            self.unread.extend(new);
            *next = next.wrapping_add(new.len() as u32);
        }
    }
}

#[test]
fn probes_repeats_and_segments_after_a_gap_add_no_bytes() {
    let mut sent = SentBytes::default();
    let start = u32::MAX - 2;
    for (offset, payload) in [
        (-1, "\0"),
        (0, "POST"),
        (0, "POST"),
        (9, "late"),
        (2, "ST /"),
        (6, " "),
    ] {
        sent.add(start.wrapping_add_signed(offset), payload.as_bytes());
    }
    assert_eq!(sent.unread, b"POST / ");
}
