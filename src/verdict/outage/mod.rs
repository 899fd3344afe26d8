//! The picture of an outage: what each server did over time, and what became of each call.

mod band;
mod log;
mod marks;
mod picture;
mod senders;
mod totals;

pub use self::{
    band::{Health, Span},
    log::OutageLog,
    marks::Mark,
    picture::{GroupOutage, Outage},
    totals::{CallResult, CallTotals},
};
