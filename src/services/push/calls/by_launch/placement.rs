//! Chooses the call that an attempt joins, during a launch.

use crate::{
    micros::Micros,
    services::push::calls::{
        call::{Call, CallKind},
        store::{CallChoice, CallStore, NewAttempt},
    },
    verdict::{
        Statement,
        attempts::{Attempt, Launch},
        location::Trigger,
    },
};

/// The user's command places one call, so only this many of the latest calls are ever looked at.
const LOOK_BACK: usize = 8;

/// Whether this report would begin a call that the launch did not ask for, and has no room for.
/// An attempt that shows no subscriber joins one of the latest calls, so it needs no limit.
pub fn is_over_limit(store: &CallStore, attempt: &Attempt) -> bool {
    let (Some(launch), Some(identity)) = (&store.launch, attempt.identity()) else {
        return false;
    };
    let (subscriber, trigger) = &identity.key;
    let was_asked_for = *trigger == Trigger::Origination && launch.given.contains(subscriber);
    store.calls.len() >= Launch::MAX_CALLS
        && !was_asked_for
        && store.continued_by(identity).is_none()
}

/// Forgets an attempt that is over the limit. The other attempts of its call may show no
/// subscriber, and be counted in one of the latest calls. So those calls are marked as having
/// unreliable evidence.
pub fn leave_out(store: &mut CallStore, attempt: &Attempt, now: Micros) {
    store.withdraw(attempt.id, now);
    let latest = Vec::from_iter(store.calls.iter().rev().take(LOOK_BACK).map(|call| call.id));
    for id in latest {
        if let Some(uncertainty) = store.uncertainty(id) {
            let cause =
                || Statement::new("more calls came than the simulator keeps track of").into();
            uncertainty.evidence_gap.get_or_insert_with(cause);
        }
    }
}

fn latest(store: &CallStore, wanted: impl Fn(&Call) -> bool) -> Option<&Call> {
    store
        .calls
        .iter()
        .rev()
        .take(LOOK_BACK)
        .find(|call| wanted(call))
}

/// The call that the launch placed, as far as it has come.
pub fn main_call(store: &CallStore) -> Option<&Call> {
    latest(store, Call::is_call)
}

pub fn choose_call_in_launch(store: &CallStore, arrival: NewAttempt<'_>) -> CallChoice {
    let main = main_call(store);
    let after_delivery = latest(store, |call| call.kind == CallKind::AfterDelivery);
    let join_or_new = |call: Option<&Call>, kind| match call {
        Some(call) => CallChoice::Join(call.id),
        None => CallChoice::New(kind),
    };
    match arrival.identity.map(|identity| &identity.key) {
        Some((_, Trigger::Origination)) => {
            let anonymous_main = main.filter(|main| main.key.is_none());
            join_or_new(anonymous_main.or(after_delivery), CallKind::Call)
        }
        Some(_) => match main {
            // What looked like the call's third attempt was this notice's first.
            Some(main) if main.attempts.len() == 3 && main.attempts[2].is_anonymous() => {
                CallChoice::Split(main.id, 2)
            }
            _ => join_or_new(after_delivery, CallKind::Call),
        },
        None => {
            let is_delivered = |call: &Call| call.delivery(store.settings.tolerance).is_some();
            let needs_retry = |call: &Call| call.attempts.len() == 1 && !is_delivered(call);
            if !main.is_some_and(needs_retry)
                && let Some(notice) = latest(store, |call| call.is_notice() && needs_retry(call))
            {
                CallChoice::Join(notice.id)
            } else if main.is_some_and(is_delivered) {
                join_or_new(after_delivery, CallKind::AfterDelivery)
            } else {
                join_or_new(main, CallKind::Call)
            }
        }
    }
}
