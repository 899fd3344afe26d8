//! The rules of G557.5. Each is a function of one call.

mod checks;
mod content;
mod context;
mod doubt;
mod exercised;
mod failover;
mod loss;
mod network;
pub mod proxy;
pub mod record;
mod tested;

pub use self::{
    checks::findings,
    context::{CallContext, LaunchSharing, Probing},
    exercised::why_not_exercised,
    loss::{LossHistory, LossStreaks, MAY_BE_LOSS},
    network::NetworkContext,
    record::{call_record, entry},
};
