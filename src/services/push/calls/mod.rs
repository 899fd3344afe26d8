//! Which call an attempt belongs to, and how sure that is. No I/O, no clock and no rules.
//!
//! The servers keep a [`Calls`] to choose steps, and the judge keeps another to group attempts.
//! Both see the same events, so they agree.

mod attempt;
mod awaited;
mod call;
mod cut_short;
mod launches;
mod pairing;
mod placed;
mod profile;
mod reception;
mod senders;
mod tracker;

#[cfg(test)]
pub use self::pairing::ScriptPosition;
pub use self::{
    attempt::{ATTEMPT_LIMIT, ReportSeen, SESSION_LIMIT, SYN_TIMEOUT},
    call::{Call, CallKind, Criteria},
    launches::{LaunchCalls, REMEMBERED_LAUNCHES},
    pairing::FaultScope,
    placed::{Closing, PlacedCall, REMEMBERED_CALLS, Share, Shortage},
    profile::{GmlcProfile, ProbeHistory, TIMING_MARGIN},
    tracker::{Attribution, Calls},
};
