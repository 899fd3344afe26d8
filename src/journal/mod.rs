//! The journal: one JSON line for each thing that happens, written as it happens.

mod aml;
mod ending;
mod event;
mod failover;
pub mod fault;
mod group;
mod http;
mod line;
mod network;
mod origin;
mod read;
mod search;
pub mod secrets;
mod service_id;
mod setup;
mod shard;
mod write;

pub use self::{
    aml::{LinkChange, LinkDetail, LinkEvent, Part, PduAnswer, ShortMessage},
    ending::{Cause, Ended, Ending, Outcome, Party},
    event::{
        CommandFailed, Event, EventKind, Handshake, Intercepted, LogExcerpt, Probe, ProbeKind,
        Request, Stale,
    },
    failover::Failover,
    fault::{FaultKind, TlsFault},
    group::{GroupReached, LeftOut},
    http::{Body, HttpRequest},
    network::{NetworkEvent, NetworkProblem, Receipt},
    origin::{AttemptId, ConnectionId, Origin},
    read::{Reader, event_at, lines_from},
    search::{Discovery, Exploration, SearchEvent},
    service_id::ServiceId,
    setup::{
        Endpoint, FORMAT, Header, Invocation, LaunchOptions, LinkSetup, Programme, Roles,
        ScenarioLoaded, Settings,
    },
    shard::{Shard, ShardNumber},
    write::Writer,
};
