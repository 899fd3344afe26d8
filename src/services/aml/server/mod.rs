//! The ECP's SMPP links, and their faults. Either side may bind.

mod bind;
mod dial;
mod listen;
mod message;
mod pdus;
mod session;

pub use self::{
    dial::{SmscEndpoint, dial},
    listen::{MAX_CONNECTIONS, serve},
    session::Ecp,
};
