//! Instructions for classic BPF programs.

use libc::{BPF_JEQ, BPF_JMP, BPF_RET, sock_filter};

/// The TTL that marks a SYN as admitted by the gate. Real stacks start at 64, 128 or 255, so a
/// client would have to be 56 hops away for its SYN to arrive with this TTL.
pub const MARKED_TTL: u8 = 199;

pub const fn op(code: u32, k: u32) -> sock_filter {
    sock_filter {
        code: code as u16,
        jt: 0,
        jf: 0,
        k,
    }
}

/// Ends the program with `value` as its result.
pub const fn ret(value: u32) -> sock_filter {
    op(BPF_RET, value)
}

/// Skips `then` instructions if the accumulator holds `value`, and `otherwise` if not.
pub fn skip_if(value: u32, then: u8, otherwise: u8) -> sock_filter {
    sock_filter {
        jt: then,
        jf: otherwise,
        ..op(BPF_JMP | BPF_JEQ, value)
    }
}
