//! The two socket options that `socket2` lacks. The only `unsafe` in the crate.
#![allow(unsafe_code)]

use std::{io, os::fd::AsRawFd};

use libc::{SOL_SOCKET, c_int, sock_filter, sock_fprog, socklen_t};
use socket2::Socket;

fn check(result: c_int) -> io::Result<()> {
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Sets `SO_ATTACH_FILTER` or `SO_ATTACH_REUSEPORT_CBPF`.
pub fn attach(socket: &Socket, option: c_int, program: &[sock_filter]) -> io::Result<()> {
    let value = sock_fprog { len: program.len() as u16, filter: program.as_ptr().cast_mut() };
    let size = size_of_val(&value) as socklen_t;
    // SAFETY: the kernel only reads `value` and the program it points to, and both outlive the call.
    check(unsafe {
        libc::setsockopt(socket.as_raw_fd(), SOL_SOCKET, option, (&raw const value).cast(), size)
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
