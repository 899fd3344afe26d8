//! Calls that were placed and never came.
//!
//! Once the user's command has made the GMLC send, such a call is an [`UnsentCall`] and counts
//! against the GMLC. Until then the command is the likelier cause, and the scenario is untested.

use std::sync::Arc;

use super::{
    calls::{Call, Calls, PlacedCall, SESSION_LIMIT},
    rules::{UnsentCall, dropped},
};
use crate::{
    services::common::Facts,
    verdict::{
        Entry, Finding, Rule,
        attempts::{Cutoff, Launch},
        location::subscriber_key,
    },
};

/// The finding for a command that has never made the GMLC send. `ending` is how it ended.
pub fn no_call_arrived(ending: Option<&str>) -> Finding {
    let subject = match ending {
        Some(ending) => format!("Your command ended ({ending}). It"),
        None => "Your command".to_owned(),
    };
    Rule::NotExercised
        .finding("No call arrived")
        .because(format!(
            "{subject} must make the GMLC POST a location report for a new call (EME_ORG) to \
             $ECLIPS_PRIMARY_URL."
        ))
        .advice("Check that the GMLC has that URL.")
}

/// The launch's numbers from which no call came. The list is empty if any call came from another
/// number or showed none, because that call may be the missing one.
pub fn numbers_without_call<'a, 'b>(
    launch: &'a Launch,
    calls: impl Iterator<Item = &'b Call>,
) -> Vec<&'a Arc<str>> {
    let mut missing = Vec::from_iter(&launch.given);
    for call in calls.filter(|call| call.is_call()) {
        match &call.key {
            Some((subscriber, _)) if launch.given.contains(subscriber) => {
                missing.retain(|number| *number != subscriber)
            }
            _ => return Vec::new(),
        }
    }
    missing
}

/// The calls of a launch that got no attempt. There are none unless the user's command is known to
/// work, and they were waited for.
pub fn of_launch(
    launch: &Launch,
    came: &[Call],
    end: Cutoff<'_>,
    calls: &Calls,
    facts: &Facts,
) -> Vec<UnsentCall> {
    let was_waited_for = end.is_complete() && facts.now - launch.began >= SESSION_LIMIT;
    let can_be_told =
        launch.can_be_repeated() && !launch.is_manual() && facts.gap_since(launch.began).is_none();
    if !was_waited_for || !can_be_told || !calls.profile.has_sent() {
        return Vec::new();
    }
    let call = |subscriber: &Arc<str>| UnsentCall {
        id: calls.store.ids.next(),
        subscriber: subscriber.clone(),
        place: None,
        placed_at: launch.began,
        placed_time: launch.placed_time(),
    };
    let missing = numbers_without_call(launch, came.iter());
    missing.into_iter().map(call).collect()
}

/// The unsent call for a placed call that got no attempt.
pub fn of_placed(placed: &PlacedCall) -> UnsentCall {
    UnsentCall {
        id: placed.id,
        subscriber: placed.launch.given.first().cloned().unwrap_or_default(),
        place: Some(placed.place),
        placed_at: placed.placed_at(),
        placed_time: placed.launch.placed_time(),
    }
}

/// The result for a call that the live page's reference GMLC reports having dropped.
pub fn dropped_call(msid: &str, reason: &str, calls: &Calls, facts: &Facts) -> Entry {
    let call = UnsentCall {
        id: calls.store.ids.next(),
        subscriber: subscriber_key(msid).unwrap_or_default().into(),
        place: calls.store.groups.latest_place(),
        placed_at: facts.now,
        placed_time: None,
    };
    let findings = vec![dropped(reason)];
    let record = call.record(
        findings,
        &facts.loaded,
        calls.criteria(true),
        facts.settings(),
    );
    Entry::Call(record.into())
}
