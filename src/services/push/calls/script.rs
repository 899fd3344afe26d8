//! Where an attempt stands in the scenario's scripts, and so which step it meets.

use std::net::{Ipv4Addr, SocketAddr};

use super::{
    attempt::ReportSeen,
    by_launch::{self, AwaitedAttempt},
    by_number::{self, Owner},
    pairing,
    state::Calls,
    store::{CallChoice, CallStore, NewAttempt},
};
use crate::{
    journal::Roles,
    pair::Server,
    verdict::{attempts::Attempt, location::Trigger},
};

/// Where an attempt stands in its call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScriptPosition {
    /// The index of its call's group.
    pub group: usize,
    /// The server whose script it gets. That is the other server if the roles are swapped.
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

/// Where an attempt that began now would stand in its call.
pub fn position(
    calls: &Calls,
    peer: SocketAddr,
    server: Server,
    report: ReportSeen<'_>,
) -> ScriptPosition {
    let store = &calls.store;
    if let Some(owner) = by_number::owner(calls, report) {
        let scope = match owner {
            Owner::Call(id) if calls.placed.is_open(id) => FaultScope::WholeStep,
            Owner::Unknown => FaultScope::WholeStep,
            Owner::Call(_) | Owner::Stranger => FaultScope::Healthy,
        };
        let call = by_number::call_continued(calls, owner, server);
        let before = call.as_ref().map_or(&[][..], |call| &call.attempts);
        return position_after(store, before, server, store.groups.group, scope);
    }
    let arrival = NewAttempt {
        sender: calls.senders.sender(peer),
        server,
        start: calls.now,
        identity: report.identity(),
    };
    let (before, place) = match pairing::choose_call(store, arrival) {
        CallChoice::Join(id) => (&store.calls[id].attempts[..], store.calls[id].place),
        CallChoice::Split(id, from) => (&store.calls[id].attempts[from..], None),
        CallChoice::New(_) => (&[][..], None),
    };
    let group = place.map_or(store.groups.group, |place| place.group);
    position_after(store, before, server, group, scope(calls, server, report))
}

/// The position of an attempt at `server`, for a call of `group` that has already made the attempts
/// `before`.
fn position_after(
    store: &CallStore,
    before: &[Attempt],
    server: Server,
    group: usize,
    scope: FaultScope,
) -> ScriptPosition {
    let follows_first_contact = store.settings.roles == Roles::FirstContact
        || store
            .launch
            .as_ref()
            .is_some_and(|launch| launch.follows_first_contact());
    let is_first_server = before.first().is_none_or(|first| first.server == server);
    let script = if !follows_first_contact {
        server
    } else if is_first_server {
        Server::Primary
    } else {
        Server::Secondary
    };
    ScriptPosition {
        group,
        script,
        earlier: before
            .iter()
            .filter(|attempt| attempt.server == server)
            .count(),
        scope,
    }
}

/// How much of its step an attempt would meet, if it belongs to none of the placed calls.
fn scope(calls: &Calls, server: Server, report: ReportSeen<'_>) -> FaultScope {
    let Some(launch) = &calls.store.launch else {
        let is_notice = report.identity().is_some_and(|it| it.key.1.is_notice());
        return if calls.placed.is_playing && is_notice {
            FaultScope::ReplyOnly
        } else if calls.loaded.on_launch {
            FaultScope::Healthy
        } else {
            FaultScope::WholeStep
        };
    };
    let is_targeted = |awaited: AwaitedAttempt<'_>| {
        !launch.can_be_repeated() || awaited.fault_applies_since(server, calls.now).is_some()
    };
    match report {
        ReportSeen::Identified(identity)
            if by_launch::earlier_launch_of(calls, &identity.key.0).is_some() =>
        {
            FaultScope::Healthy
        }
        ReportSeen::Identified(identity) if identity.key.1 != Trigger::Origination => {
            FaultScope::ReplyOnly
        }
        ReportSeen::Identified(_) | ReportSeen::Anonymous => FaultScope::WholeStep,
        ReportSeen::NotYet if calls.awaited().is_some_and(is_targeted) => FaultScope::WholeStep,
        // Only its report can tell a third attempt from a release notice or a health check.
        ReportSeen::NotYet => FaultScope::Healthy,
    }
}

/// The script and step of the launch's next attempt, if that is about to come to the server and
/// should find no connection open.
pub fn imminent_position(calls: &Calls, server: Server) -> Option<ScriptPosition> {
    if !calls.loaded.on_launch || !calls.loaded.hides_subscriber {
        return None;
    }
    if !calls.awaited()?.is_retry_imminent(server, calls.now) {
        return None;
    }
    let any_peer = (Ipv4Addr::UNSPECIFIED, 0).into();
    Some(position(calls, any_peer, server, ReportSeen::NotYet))
}
