//! The layers of a pair of servers that lie below HTTP and SMPP: binding, the gate, accepting, TLS,
//! and the faults that stop a connection. A [`Decider`] says which step each connection gets.

// Other systems have no gate, so the code that only the gate uses is dead there. Pass `--cfg
// without_gate` to check that build on Linux.
#![cfg_attr(any(not(target_os = "linux"), without_gate), allow(dead_code))]

mod accept;
mod bind;
#[cfg(all(target_os = "linux", not(without_gate)))]
mod bpf;
#[cfg_attr(
    any(not(target_os = "linux"), without_gate),
    path = "capture/absent.rs"
)]
mod capture;
mod clock;
mod connection;
mod decider;
mod ephemeral;
#[cfg_attr(
    any(not(target_os = "linux"), without_gate),
    path = "forgotten/absent.rs"
)]
mod forgotten;
#[cfg_attr(any(not(target_os = "linux"), without_gate), path = "gate/absent.rs")]
mod gate;
mod handshake;
mod held;
mod link;
mod monitor;
mod pair;
mod rejection;
mod socket;
mod stream;
#[cfg_attr(any(not(target_os = "linux"), without_gate), path = "sys_portable.rs")]
mod sys;

pub use self::{
    accept::{MAX_CONNECTIONS, listen, raise_file_limit},
    bind::{Addresses, BoundPorts, Fidelity, PortWording, Ports, RAW_SOCKET_REMEDY},
    capture::Capture,
    clock::Clock,
    connection::{ARRIVAL_LIMIT, Awaited, Connection, HOLD_LIMIT},
    decider::{Admission, Decider, GateMode, InterceptedAttempt, ReservedDraw},
    ephemeral::with_ephemeral_hint,
    gate::Gate,
    handshake::{Established, establish},
    link::{Link, Reaction},
    pair::ServerPair,
    stream::Stream,
};
