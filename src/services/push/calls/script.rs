//! Where an attempt goes, and what it meets there.

use std::net::IpAddr;

use crate::{
    micros::Micros,
    pair::Server,
    services::push::calls::call::CallKind,
    verdict::attempts::{CallId, Identity},
};

/// What is known of an attempt when it must be placed.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    pub sender: IpAddr,
    pub server: Server,
    pub start: Micros,
    pub identity: Option<&'a Identity>,
}

pub enum Placement {
    Join(CallId),
    /// That call's attempts from this index on turn out to be a separate call, which the new
    /// attempt joins.
    Split(CallId, usize),
    New(CallKind),
}

/// Where an attempt stands in its call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScriptPosition {
    /// The index of its call's group.
    pub group: usize,
    /// Whose script it plays.
    pub script: Server,
    /// How many of the call's attempts this server has already seen.
    pub earlier: usize,
    pub scope: FaultScope,
}

/// How much of its step an attempt meets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaultScope {
    WholeStep,
    /// Only the part that follows the report, because the connection was let in on purpose.
    ReplyOnly,
    /// None of it: the server behaves as a healthy one.
    Healthy,
}
