//! Sockets and TLS: all that lies below HTTP and SMPP.

pub mod certificates;
pub mod client;
pub mod server;
