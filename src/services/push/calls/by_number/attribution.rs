//! Which placed call an attempt belongs to.

use std::sync::Arc;

use super::{
    call::{PlacedCall, Share},
    store::{CloseReason, Closed, Owner},
};
use crate::{
    journal::{EventKind, LaunchOptions},
    pair::Server,
    services::{
        common::CallStage,
        push::calls::{
            attempt::ReportSeen,
            by_launch::launch_identified_by,
            call::Call,
            state::{Attribution, Calls},
        },
    },
    verdict::{
        attempts::{Attempt, CallId, Launch},
        location::subscriber_key,
    },
};

/// In a long group, the finished calls are closed each time that this many more have been placed.
const CALLS_BETWEEN_CLOSINGS: u64 = 1000;
/// How many of the latest calls are looked at, to choose an attempt's step.
const LOOK_BACK: usize = 32;

/// The reason to close placed calls before this event is observed, if there is one.
pub fn reason_to_close_before(calls: &Calls, event: &EventKind) -> Option<CloseReason> {
    let placed = calls.store.groups.calls_in_group;
    match event {
        EventKind::Group(reached) if reached.in_force().is_some() => Some(CloseReason::Ended),
        EventKind::Placed { .. } if placed > 0 && placed.is_multiple_of(CALLS_BETWEEN_CLOSINGS) => {
            Some(CloseReason::TooLong)
        }
        _ => None,
    }
}

pub fn note_placed(calls: &mut Calls, msid: &String, options: &LaunchOptions) {
    if calls.placed.is_playing
        && let Some(place) = calls.store.groups.count_call()
    {
        calls.placed.forget_excess();
        calls.placed.insert(PlacedCall {
            id: calls.store.ids.next(),
            msid: msid.as_str().into(),
            launch: Arc::new(Launch::new(calls.now, msid, Some(options))),
            earlier_call: subscriber_key(msid).and_then(|it| calls.placed.with_subscriber(&it)),
            place,
            attempts: Vec::new(),
            omitted_attempts: 0,
            share: Share::default(),
            share_if_recommended: None,
            evidence_gap: None,
        });
    }
}

/// Which call an attempt belongs to, or `None` if it has nothing to do with the placed calls.
pub fn owner(calls: &Calls, report: ReportSeen<'_>) -> Option<Owner> {
    let Some((subscriber, trigger)) = report.identity().map(|identity| &identity.key) else {
        return calls.placed.is_playing.then_some(Owner::Unknown);
    };
    let launch = calls.store.launch.as_ref();
    if trigger.is_notice() || launch.is_some_and(|it| it.given.contains(subscriber)) {
        None
    } else if let Some(id) = calls.placed.with_subscriber(subscriber) {
        Some(Owner::Call(id))
    } else if !calls.placed.is_playing || launch_identified_by(calls, subscriber).is_some() {
        None
    } else if calls.profile.numbers.are_used() {
        Some(Owner::Stranger)
    } else {
        // A GMLC with a number of its own is given one call at a time.
        let latest = calls.placed.open().next_back();
        Some(latest.map_or(Owner::Stranger, |call| Owner::Call(call.id)))
    }
}

pub fn give_to_owner(calls: &mut Calls, owner: Owner, attempt: Attempt) -> Attribution {
    if let Some((subscriber, _)) = attempt.identity().map(|identity| &identity.key) {
        let numbers = &mut calls.profile.numbers;
        match calls.placed.with_subscriber(subscriber) {
            Some(_) => numbers.note_unique_given(),
            None if !numbers.are_used() => numbers.note_own(subscriber),
            None => {}
        }
    }
    match owner {
        Owner::Call(id) => {
            let id = earlier_call_retried_by(calls, id, &attempt).unwrap_or(id);
            calls.profile.note_report(&attempt);
            calls.placed.add(id, attempt);
            if let Some(call) = calls.placed.get(id) {
                calls.profile.note_retry(&call.attempts);
            }
            Attribution::Placed(id)
        }
        Owner::Unknown => {
            calls.placed.add_anonymous(attempt);
            Attribution::Nowhere
        }
        Owner::Stranger => Attribution::LeftOver,
    }
}

/// The open call that an attempt with this owner would continue, if it came to the server now.
pub fn call_continued(calls: &Calls, owner: Owner, server: Server) -> Option<Call> {
    let terms = calls.terms(false);
    let criteria = terms.criteria;
    let mut latest: Vec<_> = calls.placed.open().rev().take(LOOK_BACK).collect();
    latest.reverse();
    let shares = calls.placed.share(&latest, terms).shares;
    let mut shared = latest.iter().copied().zip(&shares);
    let awaits_retry_here = |(call, share): &(&PlacedCall, &Share)| {
        let attempts = Vec::from_iter(call.attempts.iter().chain(&share.attempts));
        matches!(attempts[..], [only] if criteria.failover.allows(only.server, server))
            && call.stage(share, criteria) == CallStage::Open
    };
    match owner {
        Owner::Call(id) if calls.placed.is_open(id) => match shared.find(|(call, _)| call.id == id)
        {
            Some((call, share)) => call.with(share),
            None => calls.placed.get(id)?.with(&Share::default()),
        },
        Owner::Unknown => shared
            .find(awaits_retry_here)
            .and_then(|(call, share)| call.with(share)),
        Owner::Call(_) | Owner::Stranger => None,
    }
}

/// Closes placed calls, and updates the GMLC's profile from them.
pub fn close(calls: &mut Calls, reason: CloseReason) -> Closed {
    let terms = calls.terms(reason == CloseReason::Ended);
    let closed = calls.placed.close(reason, terms);
    let is_whole_group = closed.calls.len() as u64 == calls.store.groups.calls_in_group;
    let first = closed.calls.first().and_then(|id| calls.placed.get(*id));
    if is_whole_group && let Some(call) = first.and_then(|it| it.with(&it.share)) {
        calls.profile.note_lone_wait(&call);
    }
    closed
}

/// A slow accept can hold a retry back until the same caller has rung again. Its connection is then
/// older than the later calls, and the call that it was opened for still lacks it.
fn earlier_call_retried_by(calls: &Calls, latest: CallId, attempt: &Attempt) -> Option<CallId> {
    attempt.admitted?;
    let mut from_same_number = std::iter::successors(calls.placed.get(latest), |call| {
        calls.placed.get(call.earlier_call?)
    });
    let call = from_same_number.find(|call| call.placed_at() <= attempt.start)?;
    let lacks_retry = match call.attempts.as_slice() {
        [] => true,
        [only] => !only.surely_succeeded(calls.settings().tolerance),
        _ => false,
    };
    lacks_retry.then_some(call.id)
}
