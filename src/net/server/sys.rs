//! The system calls that `socket2` lacks.
#![allow(unsafe_code)]

use std::{
    io, mem,
    net::SocketAddr,
    os::fd::AsRawFd,
    time::{Duration, SystemTime},
};

use libc::{SOL_SOCKET, c_int, sock_filter, sock_fprog, socklen_t};
use socket2::{SockAddr, SockAddrStorage, Socket};

use super::socket::TcpInfo;
use crate::micros::Micros;

fn check(result: c_int) -> io::Result<()> {
    if result == 0 {
        Ok(())
    } else {
        Err(io::Error::last_os_error())
    }
}

fn set_option<T>(socket: &Socket, level: c_int, option: c_int, value: &T) -> io::Result<()> {
    let size = size_of_val(value) as socklen_t;
    // SAFETY: the kernel only reads `value` and what it points to, and both outlive the call.
    check(unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            level,
            option,
            (&raw const *value).cast(),
            size,
        )
    })
}

/// Sets `SO_ATTACH_FILTER` or `SO_ATTACH_REUSEPORT_CBPF`.
pub fn attach(socket: &Socket, option: c_int, program: &[sock_filter]) -> io::Result<()> {
    set_option(
        socket,
        SOL_SOCKET,
        option,
        &sock_fprog {
            len: program.len() as u16,
            filter: program.as_ptr().cast_mut(),
        },
    )
}

/// Asks the kernel to timestamp arriving packets. A listener's connections inherit the option.
pub fn stamp_arrivals(socket: &Socket) -> io::Result<()> {
    set_option(socket, SOL_SOCKET, libc::SO_TIMESTAMPNS, &(1 as c_int))
}

/// Makes the kernel drop the connection's packets that arrive with a lower TTL or hop limit.
pub fn set_min_ttl(socket: &Socket, ipv6: bool, ttl: u8) -> io::Result<()> {
    let (level, option) = if ipv6 {
        (libc::IPPROTO_IPV6, libc::IPV6_MINHOPCOUNT)
    } else {
        (libc::IPPROTO_IP, libc::IP_MINTTL)
    };
    set_option(socket, level, option, &c_int::from(ttl))
}

pub struct Received {
    pub length: usize,
    /// When the last of the bytes arrived.
    pub stamp: Option<SystemTime>,
    /// The packet's source, which only a raw socket reports.
    pub from: Option<SocketAddr>,
}

/// Room for the one control message that is asked for.
#[repr(C)]
struct TimestampMessage {
    header: libc::cmsghdr,
    time: libc::timespec,
}

/// Reads one packet, or what has arrived of a stream.
pub fn receive(socket: &Socket, buffer: &mut [u8]) -> io::Result<Received> {
    let mut from = SockAddrStorage::zeroed();
    let mut data = libc::iovec {
        iov_base: buffer.as_mut_ptr().cast(),
        iov_len: buffer.len(),
    };
    // SAFETY: this is a C structure, for which all zeroes is a valid value.
    let mut message: libc::msghdr = unsafe { mem::zeroed() };
    // SAFETY: this holds only C structures, for which all zeroes is a valid value.
    let mut control: TimestampMessage = unsafe { mem::zeroed() };
    message.msg_name = (&raw mut from).cast();
    message.msg_namelen = from.size_of();
    message.msg_iov = &raw mut data;
    message.msg_iovlen = 1;
    message.msg_control = (&raw mut control).cast();
    message.msg_controllen = size_of::<TimestampMessage>() as _;
    // SAFETY: each pointer in `message` is to a live value, and has that value's size beside it.
    let length = unsafe { libc::recvmsg(socket.as_raw_fd(), &raw mut message, 0) };
    let length = usize::try_from(length).map_err(|_| io::Error::last_os_error())?;
    let TimestampMessage { header, time } = control;
    let stamp = if header.cmsg_level == SOL_SOCKET && header.cmsg_type == libc::SCM_TIMESTAMPNS {
        SystemTime::UNIX_EPOCH.checked_add(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    } else {
        None
    };
    Ok(Received {
        length,
        stamp,
        // SAFETY: the kernel wrote an address of that length, or left it all zeroes.
        from: unsafe { SockAddr::new(from, message.msg_namelen) }.as_socket(),
    })
}

/// Reads a socket option into `value`, which an older kernel may fill only in part.
///
/// # Safety
///
/// Any bytes must be a valid `T`.
unsafe fn get_option<T>(
    socket: &Socket,
    level: c_int,
    option: c_int,
    value: &mut T,
) -> io::Result<()> {
    let mut size = size_of::<T>() as socklen_t;
    // SAFETY: the kernel writes at most `size` bytes, which is the size of `value`.
    check(unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            level,
            option,
            (&raw mut *value).cast(),
            &raw mut size,
        )
    })
}

fn memory_counter(socket: &Socket, index: c_int) -> io::Result<u32> {
    let mut counters = [0_u32; libc::SK_MEMINFO_DROPS as usize + 1];
    // SAFETY: the counters are plain integers.
    unsafe { get_option(socket, SOL_SOCKET, libc::SO_MEMINFO, &mut counters) }?;
    Ok(counters[index as usize])
}

/// How many packets the socket has had no room for.
pub fn drops(socket: &Socket) -> io::Result<u32> {
    memory_counter(socket, libc::SK_MEMINFO_DROPS)
}

/// Whether segments have arrived that cannot be read, because one before them is missing.
pub fn has_receive_gap(socket: &Socket) -> bool {
    let has_segments =
        memory_counter(socket, libc::SK_MEMINFO_RMEM_ALLOC).is_ok_and(|bytes| bytes > 0);
    let is_unreadable = || {
        let peeked = socket.peek(&mut [mem::MaybeUninit::uninit()]);
        peeked.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    };
    has_segments && is_unreadable()
}

pub fn tcp_info(socket: &Socket) -> Option<TcpInfo> {
    // SAFETY: `tcp_info` holds only integers.
    let info = unsafe {
        let mut info: libc::tcp_info = mem::zeroed();
        get_option(socket, libc::IPPROTO_TCP, libc::TCP_INFO, &mut info).ok()?;
        info
    };
    let is_measured = (1..u32::MAX).contains(&info.tcpi_min_rtt);
    Some(TcpInfo {
        round_trip: is_measured.then_some(Micros(info.tcpi_min_rtt.into())),
        bytes_acknowledged: info.tcpi_bytes_acked,
        timeouts_in_a_row: info.tcpi_retransmits,
        segments_lost: info.tcpi_total_retrans.saturating_sub(info.tcpi_dsack_dups),
        segments_out_of_order: info.tcpi_rcv_ooopack,
    })
}
