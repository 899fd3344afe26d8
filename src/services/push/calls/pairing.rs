//! Puts attempts into the store, by launch if one is in progress and otherwise by time, and takes
//! calls out of it.

use std::net::IpAddr;

use super::{
    attempt::SESSION_LIMIT,
    by_launch::{choose_call_in_launch, main_call},
    by_time,
    call::{Call, CallKind},
    store::{CallChoice, CallStore, NewAttempt},
};
use crate::{
    micros::Micros,
    verdict::{
        attempts::{Attempt, CallId},
        location::Trigger,
    },
};

/// How often a call with an open attempt is looked at again, to see whether it has gone quiet.
const OPEN_CALL_REVIEW: Micros = Micros::secs(1);

/// No health check repeats sooner than this.
const MIN_PROBE_INTERVAL: Micros = Micros::millis(100);

pub fn choose_call(store: &CallStore, arrival: NewAttempt<'_>) -> CallChoice {
    if let Some(id) = arrival.identity.and_then(|it| store.continued_by(it)) {
        CallChoice::Join(id)
    } else if store.launch.is_some() {
        choose_call_in_launch(store, arrival)
    } else if let Some(id) = retried_after_partial_answer(store, arrival) {
        CallChoice::Join(id)
    } else {
        by_time::choose_call(store, arrival)
    }
}

/// After half of a 200 the GMLC may retry, with a report that it has written afresh. Only a timely
/// attempt at the other server is taken for that retry, because any other may be a new call.
fn retried_after_partial_answer(store: &CallStore, arrival: NewAttempt<'_>) -> Option<CallId> {
    let id = store.calls.with_key(&arrival.identity?.key)?;
    let [first] = store.calls.get(id)?.attempts.as_slice() else {
        return None;
    };
    let is_retry = first.partial_answer.is_some()
        && arrival.server != first.server
        && store.failover.allows(first.server, arrival.server)
        && arrival.start - first.clock <= store.retry_window();
    is_retry.then_some(id)
}

/// Puts an attempt in its call, and returns that call.
pub fn add(store: &mut CallStore, sender: IpAddr, mut attempt: Attempt, now: Micros) -> CallId {
    if let Some(id) = store.calls.with_open_attempt(attempt.id) {
        // A report has come on a connection that was already an attempt.
        let call = &store.calls[id];
        let stays = attempt
            .identity()
            .is_none_or(|identity| match store.continued_by(identity) {
                Some(other) => other == id,
                None => {
                    call.key.is_none()
                        && (store.launch.is_none() || identity.key.1 == Trigger::Origination)
                }
            });
        let earlier = call
            .attempts
            .iter()
            .position(|earlier| earlier.id == attempt.id);
        attempt.admitted = earlier.and_then(|index| call.attempts[index].admitted);
        if stays && let Some(index) = earlier {
            store.edit(id, now, |call| call.attempts[index] = attempt);
            return id;
        }
        store.withdraw(attempt.id, now);
    }
    let sender = by_time::register_sender(store, sender);
    if let Some(id) = replace_repeated_probe(store, sender, &attempt, now) {
        return id;
    }
    let arrival = NewAttempt {
        sender,
        server: attempt.server,
        start: attempt.start,
        identity: attempt.identity(),
    };
    let id = match choose_call(store, arrival) {
        CallChoice::Join(id) => id,
        CallChoice::Split(id, from) => {
            let tail = store.edit(id, now, |call| call.attempts.split_off(from));
            open_call(store, sender, CallKind::Call, tail, now)
        }
        CallChoice::New(kind) => return open_call(store, sender, kind, vec![attempt], now),
    };
    by_time::note_retry(store, id, &attempt);
    store.edit(id, now, |call| call.push(attempt));
    id
}

/// With `--probes`, a connection without a report that repeats a call's only attempt takes its
/// place, because the earlier one was probably a health check. A repeat that comes sooner than
/// any health check would is a retry. This is not done in a launch that can be repeated,
/// which has better ways to recognise a probe.
fn replace_repeated_probe(
    store: &mut CallStore,
    sender: IpAddr,
    attempt: &Attempt,
    now: Micros,
) -> Option<CallId> {
    let can_be_repeated = store.launch.as_ref().is_some_and(|it| it.can_be_repeated());
    if !store.settings.probes || can_be_repeated || attempt.report.is_some() {
        return None;
    }
    let call = if store.launch.is_some() {
        main_call(store)?
    } else {
        let (_, id) = store.senders.get(&sender)?.anonymous[attempt.server].last()?;
        &store.calls[*id]
    };
    let id = call.id;
    let [only] = call.attempts.as_slice() else {
        return None;
    };
    let repeats = only.report.is_none()
        && only.server == attempt.server
        && attempt.start - only.start >= MIN_PROBE_INTERVAL + attempt.round_trip;
    if !repeats {
        return None;
    }
    store.edit(id, now, |call| call.attempts[0] = attempt.clone());
    Some(id)
}

/// Begins a call with those attempts.
fn open_call(
    store: &mut CallStore,
    sender: IpAddr,
    kind: CallKind,
    attempts: Vec<Attempt>,
    now: Micros,
) -> CallId {
    let id = store.ids.next();
    let mut call = Box::new(Call {
        kind,
        launch: store.launch.clone(),
        ..Call::new(id, sender, attempts, now)
    });
    if store.expected_retries.may_include(call.first(), now) {
        call.kind = CallKind::PerhapsLeftOver;
    }
    if !call
        .first()
        .identity()
        .is_some_and(|it| it.key.1.is_notice())
    {
        call.place = store.groups.count_call();
    }
    if store.launch.is_none() {
        by_time::note_confusable_calls(store, &mut call);
        store.calls.review_at(now + SESSION_LIMIT, id);
    }
    let start = call.first().start;
    store.calls.insert(id, call);
    by_time::note_overlap(store, id, start);
    store.index(id);
    id
}

/// Takes out one call that has been quiet for 6 s. A launch's calls stay until it ends.
pub fn take_quiet(store: &mut CallStore, now: Micros) -> Option<Box<Call>> {
    let (id, _) = store.calls.next_quiet(now, |call, _| {
        if call.has_open_attempt() {
            now + OPEN_CALL_REVIEW
        } else {
            call.last_activity + SESSION_LIMIT
        }
    })?;
    let call = store.remove(id)?;
    Some(by_time::with_misdirected_retry(store, call))
}

/// Takes out every call as it stands, oldest first. If they are `cut_short`, retries may still come.
pub fn take_all(store: &mut CallStore, now: Micros, cut_short: bool) -> Vec<Call> {
    let mut calls = Vec::new();
    while let Some(call) = store.calls.oldest().and_then(|id| store.remove(id)) {
        let call = by_time::with_misdirected_retry(store, call);
        if cut_short && call.attempts.len() == 1 && !call.is_finished(now, store.settings.tolerance)
        {
            let until = call.first().clock + store.retry_window();
            store.expected_retries.add(&call, until);
        }
        calls.push(*call);
    }
    calls
}
