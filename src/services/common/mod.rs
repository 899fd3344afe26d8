//! The types through which the rest of the code reaches either service.

mod bug_table;
mod checker;
mod placing;
mod planning;
mod reference;
mod sender;
mod service;
mod setup;
mod wording;

pub(crate) use self::bug_table::bugs;
pub use self::{
    checker::{Activity, CallCounts, Checker, Entries, EvidenceGap, Facts, Wanted},
    placing::{CallStage, CallsInProgress, CommandKind, Readiness, Variables, WaitProgress},
    planning::{Doubt, PlanningInput},
    reference::{
        BugSummary, Credentials, DroppedCall, PreparedCall, ReferenceCall, ReferenceSender,
        RunningSender, parse_bug,
    },
    sender::Sender,
    service::Service,
    setup::{Endpoints, Setup, Site},
    wording::{AttemptDetails, Clause, EventAt, ProcessWords, Transports, Wording},
};
