//! Which launch a report is from: the one in progress, or one that has ended.

use std::{collections::BTreeSet, sync::Arc};

use super::placement::{is_over_limit, leave_out};
use crate::{
    micros::Micros,
    pair::{Pair, Server},
    services::push::calls::{
        call::{Call, Criteria},
        state::{Attribution, Calls},
    },
    verdict::attempts::{Attempt, Launch},
};

/// A report that comes at least this long after a manual launch ended is taken for a new call.
const MANUAL_CALL_GAP: Micros = Micros::secs(5);

/// How many launches are kept for late reports, each with its repeats. That is long enough for a
/// launch's subscriber numbers to have been given out again.
pub const REMEMBERED_LAUNCHES: usize = 64;
/// How many launches are kept for late reports, if each repeat is counted too.
const REMEMBERED_WITH_REPEATS: usize = 1024;

/// What came during a launch that has ended.
pub struct LaunchCalls {
    pub launch: Arc<Launch>,
    pub own: Vec<Call>,
    /// The calls that belong to earlier launches.
    pub late: Vec<(Arc<Launch>, Call)>,
}

/// The latest ended launch that was given this number, if the user's command is known to call from
/// the numbers that it is given.
pub fn launch_identified_by<'a>(
    calls: &'a Calls,
    subscriber: &Arc<str>,
) -> Option<&'a Arc<Launch>> {
    if calls.profile.numbers.identifies_launch(subscriber) {
        latest_launch_given(calls, subscriber)
    } else {
        None
    }
}

fn latest_launch_given<'a>(calls: &'a Calls, subscriber: &Arc<str>) -> Option<&'a Arc<Launch>> {
    let mut launches = calls.ended.iter().map(|(launch, _)| launch);
    launches.rfind(|launch| launch.given.contains(subscriber))
}

/// The earlier launch that a report from this subscriber belongs to.
pub fn earlier_launch_of<'a>(calls: &'a Calls, subscriber: &Arc<str>) -> Option<&'a Arc<Launch>> {
    match &calls.store.launch {
        Some(current) if current.given.contains(subscriber) => None,
        Some(_) => launch_identified_by(calls, subscriber),
        None if calls.placed.is_playing => launch_identified_by(calls, subscriber),
        None if calls.is_between_launches() => {
            launch_identified_by(calls, subscriber).or_else(|| launch_just_ended(calls))
        }
        None => None,
    }
}

/// The latest launch to have ended, unless a person has had time to place another call since.
fn launch_just_ended(calls: &Calls) -> Option<&Arc<Launch>> {
    let (latest, ended) = calls.ended.back()?;
    let may_be_new_call = latest.is_manual() && calls.now - *ended >= MANUAL_CALL_GAP;
    if may_be_new_call { None } else { Some(latest) }
}

/// Puts a request in its call, which may be that of a launch that has ended.
pub fn add_request(calls: &mut Calls, attempt: Attempt) -> Attribution {
    let key = attempt.identity().map(|identity| identity.key.clone());
    if let Some((subscriber, _)) = &key
        && let Some(launch) = &calls.store.launch
    {
        if launch.given.contains(subscriber) {
            calls.profile.numbers.note_given(subscriber);
        } else if latest_launch_given(calls, subscriber).is_none() {
            calls.profile.numbers.note_own(subscriber);
        }
    }
    let sender = calls.senders.sender(attempt.peer);
    match key
        .as_ref()
        .and_then(|key| earlier_launch_of(calls, &key.0))
        .cloned()
    {
        None if calls.is_between_launches() => Attribution::LeftOver,
        None if is_over_limit(&calls.store, &attempt) => {
            leave_out(&mut calls.store, &attempt, calls.now);
            Attribution::OverLimit
        }
        None => calls.add(sender, attempt),
        Some(launch) => {
            calls.store.withdraw(attempt.id, calls.now);
            let call = Call::new(calls.store.ids.next(), sender, vec![attempt], calls.now);
            Attribution::Late(launch, Box::new(Call { key, ..call }))
        }
    }
}

/// Separates a launch's own calls from those of earlier launches, and remembers the launch for late
/// reports.
pub fn end_launch(
    calls: &mut Calls,
    launch: Arc<Launch>,
    came: Vec<Call>,
    criteria: Criteria,
) -> LaunchCalls {
    let mut own = Vec::new();
    let mut late = Vec::new();
    for call in came {
        // An earlier launch's report is still among these calls if it came before the command was
        // known to use the numbers that it is given.
        match call
            .number_not_given_by(&launch)
            .and_then(|number| launch_identified_by(calls, number))
        {
            Some(earlier) => late.push((earlier.clone(), call)),
            None => own.push(call),
        }
    }
    remember(calls, &launch);
    LaunchCalls {
        own: join_retries_from_other_numbers(own, &launch, criteria),
        late,
        launch,
    }
}

/// Keeps a launch for late reports, and forgets the oldest, with its repeats, if there are too
/// many.
fn remember(calls: &mut Calls, launch: &Arc<Launch>) {
    calls.ended.push_back((launch.clone(), calls.now));
    let without_repeats = calls
        .ended
        .iter()
        .filter(|(launch, _)| !launch.is_repeat())
        .count();
    if without_repeats > REMEMBERED_LAUNCHES || calls.ended.len() > REMEMBERED_WITH_REPEATS {
        calls.ended.pop_front();
        while calls
            .ended
            .pop_front_if(|(launch, _)| launch.is_repeat())
            .is_some()
        {}
    }
}

/// Joins each retry that changed its subscriber number to its first attempt. A lone attempt is
/// taken for such a retry if the launch was not given its number, and it came just when the retry
/// of another lone attempt was due.
fn join_retries_from_other_numbers(
    calls: Vec<Call>,
    launch: &Launch,
    criteria: Criteria,
) -> Vec<Call> {
    /// The closing of one connection and the opening of the next may be seen in either order.
    const SAME_MOMENT: Micros = Micros::millis(50);
    let mut joined: Vec<Call> = Vec::new();
    // For each server, the indexes of the lone attempts that failed there, by when their retry is due.
    let mut failed: Pair<BTreeSet<(Micros, usize)>> = Pair::default();
    for call in calls {
        let attempt = call.first();
        if !call.is_call() || call.attempts.len() != 1 {
            joined.push(call);
            continue;
        }
        let due = (attempt.start - criteria.attempt_limit(), 0)
            ..=(attempt.start + SAME_MOMENT, usize::MAX);
        let first_in_time = |server| {
            let is_in_time = |(_, index): &(Micros, usize)| {
                attempt.start - joined[*index].first().clock <= criteria.attempt_limit()
            };
            failed[server].range(due.clone()).copied().find(is_in_time)
        };
        let retried = Server::BOTH
            .into_iter()
            .filter(|server| criteria.failover.allows(*server, attempt.server))
            .filter_map(first_in_time)
            .min();
        if let Some((at, index)) = retried
            && call.number_not_given_by(launch).is_some()
        {
            failed[joined[index].first().server].remove(&(at, index));
            joined[index].attempts.extend(call.attempts);
            continue;
        }
        if attempt.has_failed(criteria.tolerance) {
            failed[attempt.server].insert((attempt.waiting_until(criteria.now), joined.len()));
        }
        joined.push(call);
    }
    joined
}
