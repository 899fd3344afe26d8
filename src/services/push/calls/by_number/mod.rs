//! Calls under `run`, in a scenario that has the key `calls`.
//!
//! Each call has a number of its own, so its reports are never in doubt. A server's fault lasts for
//! the whole of a group, as in a real outage, and affects health checks too.

mod attribution;
mod call;
mod sharing;
mod store;

pub use self::{
    attribution::{
        call_continued, close, give_to_owner, note_placed, owner, reason_to_close_before,
    },
    call::{PlacedCall, Share, Shortage, Terms},
    store::{CloseReason, Closed, Owner, PlacedCalls, REMEMBERED_CALLS},
};
