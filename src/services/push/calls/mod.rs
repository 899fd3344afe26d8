//! Which call an attempt belongs to, and how sure that is. No I/O, no clock and no rules.
//!
//! There are three ways to tell: `by_time/` under `serve`, `by_launch/` where `run` places one call
//! at a time, and `by_number/` where it places many.
//!
//! The servers keep a [`Calls`] to choose steps, and the judge keeps another to group attempts.
//! [`tracker`] applies the same events to both, so they agree.

mod attempt;
mod by_launch;
mod by_number;
mod by_time;
mod call;
mod pairing;
pub mod script;
mod senders;
mod state;
mod store;
pub mod tracker;

#[cfg(test)]
pub use self::script::ScriptPosition;
pub use self::{
    attempt::{ATTEMPT_LIMIT, ReportSeen, SESSION_LIMIT, SYN_TIMEOUT},
    by_launch::{GmlcProfile, LaunchCalls, ProbeHistory, REMEMBERED_LAUNCHES, TIMING_MARGIN},
    by_number::{Closed, PlacedCall, REMEMBERED_CALLS, Share, Shortage},
    call::{Call, CallKind, Criteria},
    script::FaultScope,
    state::{Attribution, Calls},
};
