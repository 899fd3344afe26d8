//! The picture of an outage as the verdict holds it.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{
    band::{Health, Span},
    marks::Mark,
    senders::SenderChange,
    totals::{CallResult, CallTotals},
};
use crate::{journal::LeftOut, pair::Server};

/// The timeline of an outage: what each server did, and what became of each call. Times are
/// milliseconds from the start of the first call.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Outage {
    pub duration_ms: f64,
    /// These counts are exact, however many calls there were.
    pub totals: CallTotals,
    /// How many calls are left out of the timeline and its totals, because `run` repeated them and
    /// the repeat counts instead.
    pub superseded: u64,
    /// How many calls were played with the two servers' scripts swapped. For those calls, a server
    /// did not do what its `band` shows.
    pub roles_swapped: u64,
    pub primary: ServerOutage,
    pub secondary: ServerOutage,
    /// One entry for each of the scenario's groups of calls.
    pub groups: Vec<GroupOutage>,
    pub periods: Vec<Period>,
    /// The calls, in order of time.
    pub marks: Vec<Mark>,
    /// One entry for each time that the primary could take calls again.
    pub recoveries: Vec<Recovery>,
    /// Which reference sender placed the live page's calls. Present if one had a deliberate bug.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(test, schema(required = false))]
    pub senders: Vec<SenderChange>,
}

impl Outage {
    pub fn server(&self, server: Server) -> &ServerOutage {
        match server {
            Server::Primary => &self.primary,
            Server::Secondary => &self.secondary,
        }
    }

    /// The spans of both servers' bands.
    pub fn spans(&self) -> impl Iterator<Item = &Span> {
        self.primary.band.iter().chain(&self.secondary.band)
    }

    /// Every state that either server was in.
    pub fn states(&self) -> BTreeSet<Health> {
        self.spans().map(|span| span.state).collect()
    }

    /// The marks of the calls that were delivered to `server`, or with `None`, to neither server.
    pub fn marks_delivered_to(&self, server: Option<Server>) -> impl Iterator<Item = &Mark> {
        self.marks.iter().filter(move |mark| match mark.result {
            CallResult::Primary => server == Some(Server::Primary),
            CallResult::Secondary => server == Some(Server::Secondary),
            _ => server.is_none(),
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct ServerOutage {
    pub attempts: u64,
    /// How many attempts at this server hit a scripted fault.
    pub faults: u64,
    /// How many calls were delivered to this server.
    pub delivered: u64,
    pub band: Vec<Span>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct GroupOutage {
    /// The state that the group's script puts the primary in.
    pub primary: Health,
    pub secondary: Health,
    pub totals: CallTotals,
    /// The rate at which its calls were placed. Present if the group has an `every` above zero.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate: Option<CallRate>,
    /// Why some or all of the group's calls were not placed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_out: Option<LeftOut>,
}

/// In calls a second.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct CallRate {
    pub asked: f64,
    pub reached: f64,
}

/// A stretch of time that ended when the next group began, or when a server was taken down or
/// brought back.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Period {
    pub from_ms: f64,
    pub to_ms: f64,
    /// The index of the group that was being played, if the scenario has groups.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Recovery {
    pub at_ms: f64,
    /// How long after the recovery the first call was delivered to the primary. Null if no call was
    /// delivered there before the primary failed again. That breaks no rule, because a sender may
    /// stay with the secondary.
    pub returned_after_ms: Option<f64>,
}
