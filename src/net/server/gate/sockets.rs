//! The sockets that hold SYNs, show them to us and answer them.

use std::{
    collections::HashMap,
    io,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    ops::Range,
    sync::{Mutex, MutexGuard},
    time::Duration,
};

use socket2::{Domain, Protocol, SockAddr, Socket, Type};

use super::{
    filter,
    packet::{Packet, Syn},
    steering::Steering,
};
use crate::{
    lock::lock,
    micros::Micros,
    net::server::{
        Clock, GateMode,
        bpf::MARKED_TTL,
        socket::{is_remote, tcp_socket},
        sys,
    },
};

/// The receive buffer to ask for, which holds the SYNs that wait to be read. The kernel grants at
/// most `net.core.rmem_max`.
const SNIFFER_BUFFER: usize = 8 << 20;

pub struct Sockets {
    address: IpAddr,
    /// The plain port and the TLS port, in that order.
    pub ports: [u16; 2],
    pub clock: Clock,
    sinks: Vec<Sink>,
    /// The raw socket that gets a copy of each SYN, FIN and RST that is sent to the ports.
    pub sniffer: Socket,
    /// The raw socket through which an admitted SYN is sent again.
    replayer: Socket,
    steering: Mutex<Steering>,
    /// Maps each of our addresses to the one that clients connect to, which differs if this host
    /// does NAT.
    translations: Mutex<HashMap<SocketAddr, SocketAddr>>,
}

/// A second listener on a port. Its accept queue is full, so the kernel drops every SYN that is
/// steered to it.
struct Sink {
    socket: Socket,
    /// Our own connections, which keep the accept queue full. A backlog of 1 holds two.
    _queue_fillers: [Socket; 2],
}

impl Sockets {
    /// Opens the gate's sockets for two listeners. The error says why that cannot be done.
    pub fn new(listeners: &[(Socket, SocketAddr); 2], clock: Clock) -> io::Result<Self> {
        let local = listeners[0].1;
        // A raw IPv6 socket does not show which address a packet was sent to.
        if let IpAddr::V6(ip) = local.ip()
            && (ip.is_unspecified() || ip.is_unicast_link_local() || ip.to_ipv4_mapped().is_some())
        {
            return Err(io::Error::other(format!(
                "SYNs cannot be answered for {}, which is not one plain IPv6 address",
                local.ip()
            )));
        }
        let sniffer = raw_tcp_socket(local.ip())?;
        let replayer = Socket::new(
            Domain::for_address(local),
            Type::RAW,
            Some(libc::IPPROTO_RAW.into()),
        )?;
        sniffer.set_recv_buffer_size(SNIFFER_BUFFER)?;
        sys::stamp_arrivals(&sniffer)?;
        replayer.set_nonblocking(true)?;
        // Packets that arrived before the filter was attached were not held, so they are discarded.
        let early: std::net::UdpSocket = sniffer.try_clone()?.into();
        while early.recv(&mut [0; 1]).is_ok() {}
        let sinks = listeners
            .iter()
            .map(|(listener, address)| Sink::new(listener, *address))
            .collect::<io::Result<_>>()?;
        let ports = [local.port(), listeners[1].1.port()];
        Ok(Self {
            address: local.ip(),
            ports,
            sinks,
            sniffer,
            replayer,
            clock,
            steering: Mutex::default(),
            translations: Mutex::default(),
        })
    }

    pub fn steering(&self) -> MutexGuard<'_, Steering> {
        lock(&self.steering)
    }

    /// Changes the reasons for holding SYNs, and sets the sockets to match.
    pub fn steer(&self, change: impl FnOnce(&mut Steering)) -> io::Result<()> {
        let mut steering = self.steering();
        let mut changed = steering.clone();
        change(&mut changed);
        let before = steering.mode();
        let after = changed.mode();
        let ipv6 = self.address.is_ipv6();
        if before == GateMode::Off && after != GateMode::Off {
            self.set_sniffer_filter(&filter::openings_and_closings(ipv6, self.ports))?;
        }
        if before != GateMode::Hold && after == GateMode::Hold {
            changed.start_holding(self.steer_sinks(&filter::steer_unmarked_syns_to_sink(ipv6))?);
        } else if before == GateMode::Hold && after != GateMode::Hold {
            changed.stop_holding(self.steer_sinks(&filter::TO_LISTENER)?);
        }
        if before != GateMode::Off && after == GateMode::Off {
            self.set_sniffer_filter(&filter::NOTHING)?;
        }
        *steering = changed;
        Ok(())
    }

    fn set_sniffer_filter(&self, program: &[libc::sock_filter]) -> io::Result<()> {
        sys::attach(&self.sniffer, libc::SO_ATTACH_FILTER, program)
    }

    /// Attaches `program` to every sink, and returns the period during which that was done.
    fn steer_sinks(&self, program: &[libc::sock_filter]) -> io::Result<Range<Micros>> {
        let began = self.clock.now();
        for sink in &self.sinks {
            steer(&sink.socket, program)?;
        }
        Ok(began..self.clock.now())
    }

    /// The sniffer's next packet, if it can be parsed, and when that arrived. It does not wait.
    pub fn receive(&self) -> io::Result<(Option<Packet>, Micros)> {
        let mut bytes = [0; 256];
        let received = sys::receive(&self.sniffer, &mut bytes)?;
        let parse =
            |from: SocketAddr| Packet::parse(&bytes[..received.length], from.ip(), self.address);
        Ok((
            received.from.and_then(parse),
            self.clock.arrival(received.stamp),
        ))
    }

    /// Sends the RST from a TCP socket with the server's address, so that routing rules and IPsec
    /// policies treat it as they do the server's other packets.
    pub fn refuse(&self, syn: &Syn) -> io::Result<()> {
        let to = SocketAddr::new(syn.client.ip(), 0).into();
        if self.address.is_unspecified() {
            raw_tcp_socket(syn.server.ip())?.send_to(&syn.refusal()?, &to)?;
        } else {
            self.sniffer.send_to(&syn.refusal()?, &to)?;
        }
        Ok(())
    }

    /// Sends a SYN to our own listener. If this host does NAT, the SYN gets the destination that
    /// the client used. Otherwise the NAT would take it for another connection and give it another
    /// port. The sniffer shows whether it arrived.
    pub fn replay(&self, syn: &Syn) {
        let translated = lock(&self.translations).get(&syn.server).copied();
        let destination = match translated {
            Some(address) if syn.is_remote() => address,
            _ => syn.server,
        };
        let to = SocketAddr::new(syn.server.ip(), 0).into();
        let sent = syn
            .replay(destination)
            .and_then(|packet| self.replayer.send_to(&packet, &to));
        if let Err(error) = sent {
            tracing::debug!("cannot replay a SYN: {error}");
        }
    }

    /// Notes which address an accepted connection was made to, before any NAT on this host.
    pub fn learn_translation(&self, accepted: &Socket) {
        let original = if self.address.is_ipv6() {
            accepted.original_dst_v6()
        } else {
            accepted.original_dst_v4()
        };
        let address = |found: io::Result<SockAddr>| found.ok()?.as_socket();
        let (Some(original), Some(local), Some(peer)) = (
            address(original),
            address(accepted.local_addr()),
            address(accepted.peer_addr()),
        ) else {
            return;
        };
        if !is_remote(peer.ip(), local.ip()) {
            return;
        }
        let previous = lock(&self.translations)
            .insert(local, original)
            .unwrap_or(local);
        if previous != original {
            // Replays are now addressed differently, so they are worth another try.
            let _ = self.steer(|it| it.replay_fails = false);
        }
    }
}

/// Opens a raw socket that is bound to `address`, with a filter that discards every packet.
fn raw_tcp_socket(address: IpAddr) -> io::Result<Socket> {
    let address = SocketAddr::new(address, 0);
    let socket = Socket::new(Domain::for_address(address), Type::RAW, Some(Protocol::TCP))?;
    sys::attach(&socket, libc::SO_ATTACH_FILTER, &filter::NOTHING)?;
    socket.bind(&address.into())?;
    socket.set_nonblocking(true)?;
    Ok(socket)
}

impl Sink {
    fn new(listener: &Socket, address: SocketAddr) -> io::Result<Self> {
        // Set only now, after the listener's own bind, so that a port in use is still an error.
        listener.set_reuse_port(true)?;
        let socket = marked_socket(address)?;
        socket.set_reuse_port(true)?;
        socket.bind(&address.into())?;
        socket.listen(1)?;
        // Only our own connections have the marked TTL, so a client that connects just now does not
        // end up in the sink.
        steer(&socket, &filter::steer_marked_to_sink(address.is_ipv6()))?;
        let queue_fillers = [queue_filler(address)?, queue_filler(address)?];
        steer(&socket, &filter::TO_LISTENER)?;
        Ok(Self {
            socket,
            _queue_fillers: queue_fillers,
        })
    }
}

/// Sets the program that chooses a listener for each SYN to the sink's port.
fn steer(sink: &Socket, program: &[libc::sock_filter]) -> io::Result<()> {
    sys::attach(sink, libc::SO_ATTACH_REUSEPORT_CBPF, program)
}

/// Makes a connection that takes up a place in a sink's accept queue.
fn queue_filler(mut address: SocketAddr) -> io::Result<Socket> {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    let socket = marked_socket(address)?;
    socket.connect_timeout(&address.into(), Duration::from_secs(2))?;
    Ok(socket)
}

/// A TCP socket whose packets have the marked TTL, which also keeps them out of a capture.
fn marked_socket(address: SocketAddr) -> io::Result<Socket> {
    let socket = tcp_socket(address)?;
    if address.is_ipv6() {
        socket.set_unicast_hops_v6(MARKED_TTL.into())?;
    } else {
        socket.set_ttl_v4(MARKED_TTL.into())?;
    }
    Ok(socket)
}
