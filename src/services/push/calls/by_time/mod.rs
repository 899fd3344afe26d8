//! Calls under `serve`, where an attempt that shows no subscriber is paired by sender and time.
//!
//! A refused connection with nothing after it is `no-failover`, or `ambiguous` if that GMLC ever
//! fails over or makes health checks. A retry from another address is `ambiguous`, unless the
//! servers are on different networks, in which case all addresses count as one GMLC.

mod expected;
mod placement;
mod sender;

pub use self::{
    expected::ExpectedRetries,
    placement::{
        choose_call, note_confusable_calls, note_overlap, note_retry, register_sender,
        with_misdirected_retry,
    },
    sender::SenderCalls,
};
