//! Stands in for `sys.rs` on systems other than Linux. Bytes count as arriving when they are read,
//! and there are no TCP statistics.

use std::{
    io::{self, Read},
    time::SystemTime,
};

use socket2::Socket;

use super::socket::TcpInfo;

pub fn stamp_arrivals(_: &Socket) -> io::Result<()> {
    Ok(())
}

pub struct Received {
    pub length: usize,
    pub stamp: Option<SystemTime>,
}

pub fn receive(mut socket: &Socket, buffer: &mut [u8]) -> io::Result<Received> {
    socket.read(buffer).map(|length| Received {
        length,
        stamp: None,
    })
}

pub fn has_receive_gap(_: &Socket) -> bool {
    false
}

pub fn tcp_info(_: &Socket) -> Option<TcpInfo> {
    None
}
