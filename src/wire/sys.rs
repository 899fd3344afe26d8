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

fn check(result: c_int) -> io::Result<()> {
    if result == 0 {
        Ok(())
    } else {
        Err(io::Error::last_os_error())
    }
}

fn set<T>(socket: &Socket, option: c_int, value: &T) -> io::Result<()> {
    let size = size_of_val(value) as socklen_t;
    // SAFETY: the kernel only reads `value` and what it points to, and both outlive the call.
    check(unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            SOL_SOCKET,
            option,
            (&raw const *value).cast(),
            size,
        )
    })
}

/// Sets `SO_ATTACH_FILTER` or `SO_ATTACH_REUSEPORT_CBPF`.
pub fn attach(socket: &Socket, option: c_int, program: &[sock_filter]) -> io::Result<()> {
    set(
        socket,
        option,
        &sock_fprog {
            len: program.len() as u16,
            filter: program.as_ptr().cast_mut(),
        },
    )
}

/// Has the kernel note when each packet arrives. A listener passes that on to its connections.
pub fn stamp_arrivals(socket: &Socket) -> io::Result<()> {
    set(socket, libc::SO_TIMESTAMPNS, &(1 as c_int))
}

pub struct Received {
    pub length: usize,
    /// When the last of the bytes arrived.
    pub stamp: Option<SystemTime>,
    /// Only a raw socket says.
    pub from: Option<SocketAddr>,
}

/// Room for the one control message that is asked for.
#[repr(C)]
struct Stamp {
    header: libc::cmsghdr,
    time: libc::timespec,
}

/// Reads without waiting.
pub fn receive(socket: &Socket, buffer: &mut [u8]) -> io::Result<Received> {
    let mut from = SockAddrStorage::zeroed();
    let mut part = libc::iovec {
        iov_base: buffer.as_mut_ptr().cast(),
        iov_len: buffer.len(),
    };
    // SAFETY: both are C structures, for which all zeroes is a value.
    let (mut message, mut control): (libc::msghdr, Stamp) = unsafe { mem::zeroed() };
    (message.msg_name, message.msg_namelen) = ((&raw mut from).cast(), from.size_of());
    (message.msg_iov, message.msg_iovlen) = (&raw mut part, 1);
    (message.msg_control, message.msg_controllen) =
        ((&raw mut control).cast(), size_of::<Stamp>() as _);
    // SAFETY: each pointer in `message` is to a live value, and has that value's size beside it.
    let length = unsafe { libc::recvmsg(socket.as_raw_fd(), &raw mut message, 0) };
    let length = usize::try_from(length).map_err(|_| io::Error::last_os_error())?;
    let Stamp { header, time } = control;
    let is_stamp = (header.cmsg_level, header.cmsg_type) == (SOL_SOCKET, libc::SCM_TIMESTAMPNS);
    let since_1970 = Duration::new(time.tv_sec as u64, time.tv_nsec as u32);
    Ok(Received {
        length,
        stamp: SystemTime::UNIX_EPOCH
            .checked_add(since_1970)
            .filter(|_| is_stamp),
        // SAFETY: the kernel wrote an address of that length, or left it all zeroes.
        from: unsafe { SockAddr::new(from, message.msg_namelen) }.as_socket(),
    })
}

/// How many packets the socket has had no room for.
pub fn drops(socket: &Socket) -> io::Result<u32> {
    let mut counters = [0_u32; libc::SK_MEMINFO_DROPS as usize + 1];
    let mut size = size_of_val(&counters) as socklen_t;
    // SAFETY: the kernel writes at most `size` bytes, which is the size of `counters`.
    check(unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            SOL_SOCKET,
            libc::SO_MEMINFO,
            counters.as_mut_ptr().cast(),
            &raw mut size,
        )
    })?;
    Ok(counters[libc::SK_MEMINFO_DROPS as usize])
}
