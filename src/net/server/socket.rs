//! Creates TCP sockets with our common options, and describes the kernel's statistics on them.

use std::{
    io,
    net::{IpAddr, SocketAddr},
};

use socket2::{Domain, Socket, Type};

use crate::micros::Micros;

pub struct TcpInfo {
    /// The shortest round trip that the kernel has measured.
    pub round_trip: Option<Micros>,
    pub bytes_acknowledged: u64,
    /// How many retransmission timeouts have passed since anything was last acknowledged.
    pub timeouts_in_a_row: u8,
    /// How many segments were sent again, less those that the peer says it had already.
    pub segments_lost: u32,
    pub segments_out_of_order: u32,
}

/// Whether a connection comes from another host. One from this host has a loopback address, or
/// the very address that it connects to.
pub fn is_remote(peer: IpAddr, local: IpAddr) -> bool {
    !peer.to_canonical().is_loopback() && peer != local
}

pub fn tcp_socket(address: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    // On Windows this option would let another program take the port.
    socket.set_reuse_address(cfg!(unix))?;
    socket.set_nonblocking(true)?;
    Ok(socket)
}
