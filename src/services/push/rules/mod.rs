//! The rules of G557.5. Each is a function of one call.

mod checks;
mod content;
mod context;
mod deliverable;
mod doubt;
mod exercised;
mod failover;
mod loss;
mod network;
mod overload;
mod placed;
pub mod proxy;
pub mod record;
mod renewal;
mod sessions;
mod stale;
mod tested;
mod unsent;

pub use self::{
    checks::{content_findings, findings},
    context::{CallContext, LaunchSharing, Probing},
    deliverable::ScriptsInForce,
    exercised::why_not_exercised,
    loss::{LossHistory, LossInGroup, LossStreaks, MAY_BE_LOSS},
    network::NetworkContext,
    overload::LoadContext,
    placed::PlacedContext,
    record::{call_record, entry},
    sessions::waited_behind_others,
    unsent::{UnsentCall, dropped, no_attempt},
};
