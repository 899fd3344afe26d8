//! Applies the passing of time and the servers' events to the [`Calls`].
//!
//! Calls that can no longer change are handed to a function `judge`, at a moment when the rest of
//! the state is still as it was for them.

use std::sync::Arc;

use super::{
    attempt::ReportSeen,
    by_launch::{self, GmlcProfile, LaunchCalls},
    by_number::{self, CloseReason, Closed, Owner, PlacedCalls},
    call::Call,
    pairing,
    state::{Attribution, Calls},
};
use crate::{
    journal::{AttemptId, CommandFailed, Event, EventKind, Request, ScenarioLoaded, ServiceId},
    micros::Micros,
    pair::Server,
    services::push::mlp,
    verdict::{
        attempts::{Attempt, CallId, Cutoff, Launch, OpenCalls},
        location::{Reading, subscriber_key},
    },
};

/// What was in the store at a cutoff.
pub enum TakenOut {
    /// No launch was in progress.
    Calls(Vec<Call>),
    /// A person skipped the launch, and nothing came during it.
    SkippedLaunch,
    Launch(LaunchCalls),
}

/// Lets time pass, and takes out the calls that have gone quiet.
pub fn advance(calls: &mut Calls, now: Micros, mut judge: impl FnMut(&Calls, Box<Call>)) {
    calls.now = calls.now.max(now);
    while let Some(call) = pairing::take_quiet(&mut calls.store, calls.now) {
        judge(calls, call);
    }
}

/// Takes out every open call. `judge` is also given the placed calls that this closes, if a scenario
/// of many calls was being played. It sees the GMLC's profile as it was before the launch.
pub fn cut_off(
    calls: &mut Calls,
    end: Cutoff<'_>,
    judge: impl FnOnce(&mut Calls, Option<Closed>, &TakenOut),
) {
    let closed = match (std::mem::take(&mut calls.placed.is_playing), end) {
        (false, _) => None,
        (true, Cutoff::Settled(_)) => Some(by_number::close(calls, CloseReason::Ended)),
        (true, _) => Some(by_number::close(calls, CloseReason::CutShort)),
    };
    let came = pairing::take_all(&mut calls.store, calls.now, !end.is_complete());
    let taken = match calls.store.launch.take() {
        None => TakenOut::Calls(came),
        Some(_) if came.is_empty() && matches!(end, Cutoff::Skipped(_)) => TakenOut::SkippedLaunch,
        Some(launch) => {
            let criteria = calls.criteria(end.is_complete());
            TakenOut::Launch(by_launch::end_launch(calls, launch, came, criteria))
        }
    };
    judge(calls, closed, &taken);
    if let TakenOut::Launch(ended) = taken {
        for call in ended.own.iter().filter(|call| call.is_call()) {
            calls.profile.learn(call);
        }
    }
}

/// Acts on an event. If it is a cutoff, [`cut_off`] must have been called first. `reading` is a
/// request's report, if that has been read already.
pub fn observe(
    calls: &mut Calls,
    event: &Event,
    reading: Option<&Arc<Reading>>,
    judge: impl FnOnce(&mut Calls, Closed),
) -> Attribution {
    if let Some(reason) = by_number::reason_to_close_before(calls, &event.kind) {
        let closed = by_number::close(calls, reason);
        judge(calls, closed);
    }
    attribute(calls, event, reading.cloned())
}

/// Acts on an event, including a cutoff. The servers use this, because they judge nothing.
pub fn follow(calls: &mut Calls, event: &Event, reading: Option<&Arc<Reading>>) {
    if let Some(end) = Cutoff::of(&event.kind) {
        // Unlike the judge, the servers treat a group that was cut short as one that ended.
        by_number::close(calls, CloseReason::Ended);
        cut_off(calls, end, |_, _, _| {});
    }
    observe(calls, event, reading, |_, _| {});
}

fn attribute(calls: &mut Calls, event: &Event, reading: Option<Arc<Reading>>) -> Attribution {
    let now = calls.now;
    match &event.kind {
        EventKind::Intercepted(_) if calls.is_between_launches() => Attribution::LeftOver,
        EventKind::Intercepted(intercepted) => {
            let origin = &intercepted.origin;
            let attempt = Attempt {
                fault_active_for: fault_active_for(calls, origin.server),
                round_trip: origin.round_trip.unwrap_or(calls.round_trip),
                ..Attempt::intercepted(intercepted, event.offset)
            };
            if calls.placed.is_playing {
                by_number::give_to_owner(calls, Owner::Unknown, attempt)
            } else {
                calls.add(calls.senders.sender(origin.peer), attempt)
            }
        }
        EventKind::Request(request) => receive(calls, request, reading, event.offset),
        EventKind::SynRepeated { attempt } => {
            change_attempt(calls, *attempt, OpenCalls::with_recent_attempt, |it| {
                it.note_repeated_syn(now)
            })
        }
        EventKind::Receipt { attempt, receipt } => {
            change_attempt(calls, *attempt, OpenCalls::with_recent_attempt, |it| {
                it.note_receipt(receipt, now)
            })
        }
        EventKind::Admitted { attempt } => {
            change_attempt(calls, *attempt, OpenCalls::with_open_attempt, |it| {
                it.note_admitted(now)
            })
        }
        EventKind::HeadSent { attempt, status } => {
            change_attempt(calls, *attempt, OpenCalls::with_open_attempt, |it| {
                it.note_head(*status, now)
            })
        }
        EventKind::Ended(ended) => {
            change_attempt(calls, ended.attempt, OpenCalls::with_open_attempt, |it| {
                it.note_ending(&ended.ending, now)
            })
        }
        other => {
            note_other_event(calls, other);
            Attribution::Nowhere
        }
    }
}

/// Changes an attempt. If it is not among the placed calls, `find` looks for its call in the store.
fn change_attempt(
    calls: &mut Calls,
    attempt: AttemptId,
    find: fn(&OpenCalls<Call>, AttemptId) -> Option<CallId>,
    change: impl FnOnce(&mut Attempt),
) -> Attribution {
    if let Some((found, call)) = calls.placed.attempt_mut(attempt) {
        change(found);
        return call.map_or(Attribution::Nowhere, Attribution::Placed);
    }
    let Some(call) = find(&calls.store.calls, attempt) else {
        return Attribution::Nowhere;
    };
    calls.store.change_attempt(call, attempt, calls.now, change);
    Attribution::In(call)
}

/// Acts on an event that is about no call.
fn note_other_event(calls: &mut Calls, kind: &EventKind) {
    let now = calls.now;
    calls.store.groups.observe(kind);
    match kind {
        EventKind::Connected(origin) => {
            calls.round_trip = origin.round_trip.unwrap_or(calls.round_trip);
        }
        EventKind::Probe(probe) => {
            let origin = &probe.origin;
            calls.senders.note_probe(origin.peer, now);
            if let Some(attempt) = probe.withdraws {
                calls.store.withdraw(attempt, now);
                let tolerance = calls.settings().tolerance;
                calls.placed.note_probe(attempt, probe, now, tolerance);
            }
            let probes = &mut calls.profile.probes;
            probes.note(origin.server, probe.start(), probe.kind);
        }
        EventKind::ScenarioLoaded(loaded) => {
            if loaded.standby || loaded.alone {
                calls.ended.clear();
                calls.placed = PlacedCalls::default();
            }
            if loaded.alone {
                calls.profile = GmlcProfile::default();
                calls.senders.forget();
            }
            calls.loaded = Arc::new(ScenarioLoaded {
                source: String::new(),
                ..loaded.clone()
            });
            calls.store.restart(loaded.held_to(calls.settings()));
        }
        EventKind::Launched { msid, play } if calls.loaded.service == ServiceId::Push => {
            calls.store.launch = Some(Arc::new(Launch::new(now, msid, play.as_ref())));
        }
        EventKind::Group(_) => calls.placed.is_playing = calls.places_groups(),
        EventKind::Placed { msid, play } => by_number::note_placed(calls, msid, play),
        EventKind::CommandFailed(failed) => note_command_failure(calls, failed),
        EventKind::Reset { .. } => {
            calls.ended.clear();
            calls.placed = PlacedCalls::default();
            calls.store.expected_retries.was_reset = true;
            calls.profile.restart();
            calls.senders.forget();
        }
        _ => {}
    }
}

fn receive(
    calls: &mut Calls,
    request: &Request,
    reading: Option<Arc<Reading>>,
    offset: u64,
) -> Attribution {
    let reading = reading.unwrap_or_else(|| mlp::read_posted(&request.message).into());
    let tolerance = calls.settings().tolerance;
    let mut attempt = Attempt::requested(request, reading, calls.now, tolerance, offset);
    let opened_during =
        |launch: &Arc<Launch>| launch.can_be_repeated() && request.origin.opened >= launch.began;
    if request.usable.is_some() && calls.store.launch.as_ref().is_some_and(opened_during) {
        // The connection was opened during this launch. The client is only slow to send, as a
        // JVM is when it starts, and that does not show a pool.
        attempt.pooled = false;
    } else if request.usable.is_some() && attempt.pooled {
        // The connection was opened ahead of need: this sender warms a pool.
        calls.senders.note_probe(attempt.peer, calls.now);
        calls.profile.probes.note_pool(attempt.server);
    }
    if let Some(held) = calls.placed.withdraw(attempt.id) {
        attempt.admitted = held.admitted;
    }
    match by_number::owner(calls, ReportSeen::of(attempt.identity())) {
        Some(owner) => {
            calls.store.withdraw(attempt.id, calls.now);
            by_number::give_to_owner(calls, owner, attempt)
        }
        None => by_launch::add_request(calls, attempt),
    }
}

/// For how long any new connection to the server would have met the fault.
fn fault_active_for(calls: &Calls, server: Server) -> Micros {
    let Some(launch) = &calls.store.launch else {
        return Micros::ZERO;
    };
    let since = match calls.awaited() {
        Some(awaited) => awaited
            .fault_applies_since(server, calls.now)
            .unwrap_or(awaited.since()),
        None => launch.began,
    };
    calls.now - since
}

/// Notes that the command failed for the launch in progress, or else for the call with that
/// number.
fn note_command_failure(calls: &mut Calls, failed: &CommandFailed) {
    let subscriber = subscriber_key(&failed.msid).unwrap_or_default();
    let placed = calls.placed.with_subscriber(&subscriber);
    let placed = placed.and_then(|id| Some(&calls.placed.get(id)?.launch));
    if let Some(launch) = calls.store.launch.as_ref().or(placed) {
        launch.note_command_failure(failed, calls.now);
    }
}
