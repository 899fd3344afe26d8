//! The rules of G557.5. Each is a function of one call.

mod checks;
mod content;
mod doubt;
mod failover;
mod network;
mod tested;

pub use self::{
    checks::findings,
    doubt::{CallContext, CertificateTrust},
    network::NetworkContext,
    tested::tested,
};

pub use self::content::remarks;
pub mod proxy;
