//! Which call an attempt belongs to, and how sure that is. No I/O, no clock and no rules.
//!
//! The servers keep one of these to choose steps, and the judge keeps another to group attempts.
//! Both see the same events, so they agree.

mod attempt;
mod awaited;
mod call;
mod launches;
mod pairing;
mod profile;
mod reception;
mod senders;
mod tracker;

pub use self::{
    attempt::{ATTEMPT_LIMIT, ReportSeen, SESSION_LIMIT, SYN_TIMEOUT},
    call::{Call, Criteria, Group},
    launches::{LaunchCalls, REMEMBERED_LAUNCHES},
    pairing::{FaultScope, ScriptPosition},
    profile::{Background, GmlcProfile, MARGIN},
    tracker::{Attribution, Calls},
};
