//! Each attempt goes to the oldest call that it could be a timely retry of. If any way of pairing
//! the attempts makes the GMLC look correct, this way does too. Where a call still looks wrong, its
//! `uncertainty` says how far to believe that.

use std::net::{IpAddr, Ipv4Addr};

use super::sender::{MAX_SEARCH, SenderCalls};
use crate::{
    journal::{Failover, Roles},
    micros::Micros,
    pair::Server,
    services::push::calls::{
        attempt::SESSION_LIMIT,
        call::{Call, CallKind},
        store::{CallChoice, CallStore, NewAttempt},
    },
    verdict::attempts::{Attempt, CallId},
};

/// Senders past this many in one scenario are treated as one.
const MAX_SENDERS: usize = 4096;

/// The address under which a sender's calls are kept.
fn tracked_address(store: &CallStore, sender: IpAddr) -> IpAddr {
    let known = store.senders.len() < MAX_SENDERS || store.senders.contains_key(&sender);
    if known {
        sender
    } else {
        Ipv4Addr::UNSPECIFIED.into()
    }
}

pub fn register_sender(store: &mut CallStore, sender: IpAddr) -> IpAddr {
    let sender = tracked_address(store, sender);
    store.senders.entry(sender).or_default();
    sender
}

pub fn choose_call(store: &CallStore, arrival: NewAttempt<'_>) -> CallChoice {
    let Some(sender) = store.senders.get(&tracked_address(store, arrival.sender)) else {
        return CallChoice::New(CallKind::Call);
    };
    let anonymous = arrival.identity.is_none();
    let since = arrival.start - store.retry_window();
    let allowed = |first| store.failover.allows(first, arrival.server);
    // A retry is more likely to follow an attempt that has ended than one that is still open.
    let timely = sender
        .awaiting_retry(anonymous, since, allowed)
        .min_by_key(|&(start, id)| (store.calls[id].has_open_attempt(), start, id));
    if let Some((_, id)) = timely {
        return CallChoice::Join(id);
    }
    let unlikely_first = is_unlikely_first(store, anonymous, arrival.server);
    if unlikely_first
        && store.failover == Failover::Either
        && let Some(pair) = anonymous_pair(store, sender, since)
            .filter(|pair| pair.attempts[1].server != arrival.server)
    {
        return CallChoice::Split(pair.id, 1);
    }
    // No call can take it as a timely retry, so it may be a late or misdirected one.
    let latest = sender
        .awaiting_retry(anonymous, Micros::ZERO, |first| {
            unlikely_first || allowed(first)
        })
        .max();
    latest.map_or(CallChoice::New(CallKind::Call), |(_, id)| {
        CallChoice::Join(id)
    })
}

/// With fixed roles, a report at the secondary is more likely a retry than a call's first
/// attempt.
fn is_unlikely_first(store: &CallStore, anonymous: bool, server: Server) -> bool {
    !anonymous && server == Server::Secondary && store.settings.roles == Roles::Fixed
}

/// The sender's latest call with two anonymous attempts, if the second began at `since` or later.
fn anonymous_pair<'a>(
    store: &'a CallStore,
    sender: &SenderCalls,
    since: Micros,
) -> Option<&'a Call> {
    let call = store.calls.get(sender.latest_anonymous_pair?)?;
    match call.attempts.as_slice() {
        [_, second] if call.key.is_none() && second.start >= since => Some(call),
        _ => None,
    }
}

pub fn note_retry(store: &mut CallStore, id: CallId, retry: &Attempt) {
    let call = &store.calls[id];
    let window = store.retry_window();
    let Some(sender) = store.senders.get_mut(&call.sender) else {
        return;
    };
    if let [first] = call.attempts.as_slice() {
        sender.failed_over |= retry.start - first.clock <= window
            && store.failover.allows(first.server, retry.server);
    }
    note_overlap(store, id, retry.start);
}

/// Marks this call and the sender's previous one as overlapping, if the attempt at `start` came
/// soon after that call's latest.
pub fn note_overlap(store: &mut CallStore, id: CallId, start: Micros) {
    let Some(sender) = store.senders.get_mut(&store.calls[id].sender) else {
        return;
    };
    if let Some((earlier, other)) = sender.latest_attempt.replace((start, id))
        && other != id
        && start - earlier <= SESSION_LIMIT + store.settings.tolerance
    {
        for call in [id, other] {
            if let Some(uncertainty) = store.uncertainty(call) {
                uncertainty.overlapped = true;
            }
        }
    }
}

/// Marks as uncertain the calls that a new call's first attempt could have belonged to. Where
/// the other call is from another address, the new call is marked too.
pub fn note_confusable_calls(store: &mut CallStore, call: &mut Call) {
    let first = &call.attempts[0];
    let anonymous = first.is_anonymous();
    let since = first.start - store.retry_window();
    let allowed = |server| store.failover.allows(server, first.server);
    let others = store
        .senders
        .iter()
        .filter(|(address, _)| **address != call.sender)
        .take(MAX_SEARCH);
    let mut candidates =
        others.flat_map(|(_, other)| other.awaiting_retry(anonymous, since, allowed));
    let other_address = candidates
        .find(|(_, id)| !store.calls[*id].uncertainty.other_address)
        .map(|(_, id)| id);
    drop(candidates);
    if let Some(uncertainty) = other_address.and_then(|id| store.uncertainty(id)) {
        uncertainty.other_address = true;
        call.uncertainty.other_address = true;
    }

    if is_unlikely_first(store, anonymous, first.server)
        && let Some(pair) = anonymous_pair(store, &store.senders[&call.sender], since)
        && let Some(uncertainty) = store.uncertainty(pair.id)
    {
        uncertainty.may_have_third_attempt = true;
    }
}

/// Joins two lone anonymous attempts in a row. They fail however they are grouped, but one call
/// that was retried at the wrong server is likelier than two calls with no retry.
pub fn with_misdirected_retry(store: &mut CallStore, mut call: Box<Call>) -> Box<Call> {
    if let [first] = call.attempts.as_slice()
        && call.key.is_none()
        && let Some(sender) = store.senders.get(&call.sender)
        && !sender.failed_over
        && store.launch.is_none()
    {
        let wrong = |server| !store.failover.allows(first.server, server);
        let later: Vec<_> = sender
            .awaiting_retry(false, first.start, wrong)
            .take(2)
            .collect();
        if let [(start, id)] = later[..]
            && start - first.start <= store.retry_window()
            && !store.calls[id].has_open_attempt()
            && let Some(retry) = store.remove(id)
        {
            call.attempts.extend(retry.attempts);
        }
    }
    call
}
