//! The gate's classic BPF programs.

use libc::{
    BPF_ABS, BPF_ALU, BPF_AND, BPF_B, BPF_H, BPF_IMM, BPF_IND, BPF_JMP, BPF_JSET, BPF_LD, BPF_LDX,
    BPF_MSH, sock_filter,
};

use crate::net::server::bpf::{MARKED_TTL, op, ret, skip_if};

/// The offset of the flags in a TCP header. The constants after it are the flags' bits.
const FLAGS: u32 = 13;
const FIN: u32 = 0x01;
const SYN: u32 = 0x02;
const RST: u32 = 0x04;
const ACK: u32 = 0x10;

/// A reuseport program returns the index of a listener, in the order that they began to listen.
pub const TO_LISTENER: [sock_filter; 1] = [ret(0)];
const TO_SINK: [sock_filter; 1] = [ret(1)];
/// A socket filter returns how many bytes to keep.
pub const NOTHING: [sock_filter; 1] = [ret(0)];

fn load_ttl(ipv6: bool) -> sock_filter {
    let ttl_offset = if ipv6 { 7 } else { 8 };
    op(
        BPF_LD | BPF_B | BPF_ABS,
        (libc::SKF_NET_OFF + ttl_offset) as u32,
    )
}

/// Only SYNs go to the sink. With SYN cookies, the program also sees a handshake's last packet, and
/// it must reach the listener that sent the cookie.
pub fn steer_unmarked_syns_to_sink(ipv6: bool) -> [sock_filter; 8] {
    let ip = libc::SKF_NET_OFF as u32;
    [
        load_ttl(ipv6),
        skip_if(MARKED_TTL.into(), 4, 0),
        if ipv6 {
            op(BPF_LDX | BPF_IMM, 40)
        } else {
            op(BPF_LDX | BPF_B | BPF_MSH, ip)
        },
        op(BPF_LD | BPF_B | BPF_IND, ip + FLAGS),
        op(BPF_ALU | BPF_AND, SYN | RST | ACK),
        skip_if(SYN, 1, 0),
        TO_LISTENER[0],
        TO_SINK[0],
    ]
}

pub fn steer_marked_to_sink(ipv6: bool) -> [sock_filter; 4] {
    [
        load_ttl(ipv6),
        skip_if(MARKED_TTL.into(), 0, 1),
        TO_SINK[0],
        TO_LISTENER[0],
    ]
}

/// Keeps the packets that begin or end a connection to either port.
pub fn openings_and_closings(ipv6: bool, [http, https]: [u16; 2]) -> [sock_filter; 10] {
    [
        // Where the TCP header starts: a raw IPv4 socket sees the IP header too.
        if ipv6 {
            op(BPF_LDX | BPF_IMM, 0)
        } else {
            op(BPF_LDX | BPF_B | BPF_MSH, 0)
        },
        op(BPF_LD | BPF_B | BPF_IND, FLAGS),
        sock_filter {
            jt: 2,
            ..op(BPF_JMP | BPF_JSET, RST | FIN)
        },
        op(BPF_ALU | BPF_AND, SYN | ACK),
        skip_if(SYN, 0, 4),
        op(BPF_LD | BPF_H | BPF_IND, 2),
        skip_if(http.into(), 1, 0),
        skip_if(https.into(), 0, 1),
        ret(u32::MAX),
        NOTHING[0],
    ]
}
