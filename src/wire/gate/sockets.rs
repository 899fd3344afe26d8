//! The sockets that hold SYNs, show them to us and answer them.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::{Mutex, PoisonError},
    time::Duration,
};

use socket2::{Domain, Protocol, Socket, Type};

use super::filter;
use crate::wire::{socket::tcp_socket, sys};

/// The kernel grants up to `net.core.rmem_max` of this, for SYNs that wait to be read.
const WATCH_BUFFER: usize = 8 << 20;

pub struct Sockets {
    pub address: IpAddr,
    /// Plain, then TLS.
    pub ports: [u16; 2],
    sinks: Vec<Sink>,
    pub watcher: Socket,
    sender: Socket,
    reasons: Mutex<Reasons>,
}

/// SYNs are held while there is any.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Reasons {
    /// The scenario needs it.
    pub wanted: bool,
    /// A connect is being kept waiting, and its next SYN would get in as a new connection.
    pub waiting: bool,
}

struct Sink {
    socket: Socket,
    /// A backlog of 1 is full with two connections.
    _plugs: [Socket; 2],
}

impl Sockets {
    /// Sets a gate, not yet holding, before two listeners. The error says why that cannot be done.
    pub fn new(listeners: &[(Socket, SocketAddr); 2]) -> Result<Self, String> {
        let local = listeners[0].1;
        // A raw IPv6 socket does not show which address a packet was sent to.
        if matches!(local.ip(), IpAddr::V6(ip) if ip.is_unspecified() || ip.is_unicast_link_local() || ip.to_ipv4_mapped().is_some())
        {
            return Err(format!(
                "SYNs cannot be answered for {}, which is not one plain IPv6 address",
                local.ip()
            ));
        }
        let build = || -> io::Result<Self> {
            let raw = |protocol| Socket::new(Domain::for_address(local), Type::RAW, Some(protocol));
            let (watcher, sender) = (raw(Protocol::TCP)?, raw(libc::IPPROTO_RAW.into())?);
            sys::attach(&watcher, libc::SO_ATTACH_FILTER, &filter::NOTHING)?;
            watcher.bind(&SocketAddr::new(local.ip(), 0).into())?;
            watcher.set_recv_buffer_size(WATCH_BUFFER)?;
            watcher.set_nonblocking(true)?;
            sys::stamp_arrivals(&watcher)?;
            sender.set_nonblocking(true)?;
            // Whatever came before the filter did was not held, and is not ours to answer.
            let early: std::net::UdpSocket = watcher.try_clone()?.into();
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
                watcher,
                sender,
                reasons: Mutex::default(),
            })
        };
        build().map_err(|error| match error.kind() {
            io::ErrorKind::PermissionDenied => "this process has no CAP_NET_RAW".to_owned(),
            _ => format!("this kernel cannot hold SYNs ({error})"),
        })
    }

    pub fn change(&self, change: impl FnOnce(&mut Reasons)) -> io::Result<()> {
        let mut reasons = self.reasons.lock().unwrap_or_else(PoisonError::into_inner);
        let mut changed = *reasons;
        change(&mut changed);
        let holds = |reasons| reasons != Reasons::default();
        if holds(changed) != holds(*reasons) {
            self.set_holding(holds(changed))?;
        }
        *reasons = changed;
        Ok(())
    }

    /// Only a SYN that was held is ever watched.
    fn set_holding(&self, hold: bool) -> io::Result<()> {
        let ipv6 = self.address.is_ipv6();
        let watch = |program: &[_]| sys::attach(&self.watcher, libc::SO_ATTACH_FILTER, program);
        let steer = |program: &[_]| self.sinks.iter().try_for_each(|sink| sink.steer(program));
        if hold {
            steer(&filter::steer_unmarked_syns_to_sink(ipv6))
                .and_then(|()| watch(&filter::unmarked_syns_and_resets(ipv6, self.ports)))
        } else {
            watch(&filter::NOTHING).and_then(|()| steer(&filter::TO_LISTENER))
        }
    }

    pub fn send(&self, packet: Option<Vec<u8>>, to: IpAddr) {
        let sent =
            packet.map(|packet| self.sender.send_to(&packet, &SocketAddr::new(to, 0).into()));
        if let Some(Err(error)) = sent {
            tracing::warn!("cannot answer a SYN: {error}");
        }
    }
}

impl Sink {
    fn new(listener: &Socket, address: SocketAddr) -> io::Result<Self> {
        // Set only now, after the listener's own bind, so that a port in use is still an error.
        listener.set_reuse_port(true)?;
        let socket = tcp_socket(address)?;
        socket.set_reuse_port(true)?;
        socket.bind(&address.into())?;
        socket.listen(1)?;
        // Our plugs are marked, so that a client who connects just now does not end up in the sink.
        let steer = |program: &[_]| sys::attach(&socket, libc::SO_ATTACH_REUSEPORT_CBPF, program);
        let plugs = steer(&filter::steer_marked_to_sink(address.is_ipv6()))
            .and_then(|()| Ok([plug(address)?, plug(address)?]))?;
        steer(&filter::TO_LISTENER)?;
        Ok(Self {
            socket,
            _plugs: plugs,
        })
    }

    fn steer(&self, program: &[libc::sock_filter]) -> io::Result<()> {
        sys::attach(&self.socket, libc::SO_ATTACH_REUSEPORT_CBPF, program)
    }
}

fn plug(mut address: SocketAddr) -> io::Result<Socket> {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    let (socket, mark) = (tcp_socket(address)?, filter::MARK.into());
    if address.is_ipv6() {
        socket.set_unicast_hops_v6(mark)
    } else {
        socket.set_ttl_v4(mark)
    }?;
    socket.connect_timeout(&address.into(), Duration::from_secs(2))?;
    Ok(socket)
}
