//! What happens to the store when a message is placed, and when its text arrives.

use super::{
    earlier::EarlierLaunchMatch,
    launch::AmlLaunch,
    links::LinkTracker,
    message::{MessageIdentity, MessagePlacement},
    store::{MessageStore, TextOwner},
};
use crate::{
    journal::{LaunchOptions, ShortMessage},
    micros::Micros,
    services::aml::sms::{Aml, is_ecp_number},
    verdict::attempts::{Attempt, CallId, Launch, Report},
};

/// Under `serve`, a new message is shown with what happened on the links this long before it.
const LINK_HISTORY: Micros = Micros::secs(6);

/// Whether an event was used, or else why it was left out.
#[derive(PartialEq)]
pub enum Observed {
    Used,
    /// It is an attempt that belongs to no launch, or to an earlier one.
    LeftOver,
    /// It is another copy of a placed message that was accepted, and has been judged.
    LateDuplicate,
    /// It is a message for which the launch in progress has no room.
    OverLimit,
}

/// Opens a message just before the user's command is run to send it. The steps that connections and
/// binds have used since the previous message count as used by this one.
pub fn place(
    store: &mut MessageStore,
    links: &LinkTracker,
    msid: &String,
    options: &LaunchOptions,
    now: Micros,
) {
    // `run` may still be waiting for an overdue message of which there has been no sign.
    let latest = store
        .latest_placed()
        .filter(|it| store.is_in_progress(it, now) || it.is_untried())
        .map(|it| it.id)
        .collect();
    let id = store
        .open
        .unclaimed
        .unwrap_or_else(|| store.open_unclaimed(now));
    let launch = AmlLaunch::new(Launch::new(now, msid, Some(options)));
    let placed = store.placed.get_or_insert_default();
    placed.latest = latest;
    placed.insert(id, &launch);
    if let Some(message) = store.open.get_mut(id) {
        message.attempts.retain(|attempt| attempt.end.is_none());
        message.attempts_omitted = 0;
        message.placement = Some(Box::new(MessagePlacement {
            msid: msid.as_str().into(),
            launch,
        }));
        message.place = store.groups.count_call();
        message.began = now;
        message.last_activity = now;
        message.taken_down = links.taken_down;
        message.met_fault |= links.met_fault;
    }
    store.open.mark_pending(id);
}

/// Adds an attempt that carried a text to its message.
pub fn receive(
    store: &mut MessageStore,
    links: &mut LinkTracker,
    received: &ShortMessage,
    offset: u64,
    now: Micros,
) -> Observed {
    let aml = Aml::received(received);
    // The attempt may have begun as a connection, and been listed under another message.
    let intercepted = store.open.withdraw(received.attempt);
    let owner = store.owner_of(&aml, now);
    if matches!(owner, TextOwner::Earlier(_)) || store.is_between_launches() {
        return receive_left_over(store, &aml, &owner, now);
    }
    if let Some(placed) = &mut store.placed {
        match owner {
            TextOwner::Placed(_) => placed.note_match_by_text_or_number(),
            TextOwner::NextPlaced(_) => placed.note_match_by_order(MessageIdentity::of(&aml)),
            _ => {}
        }
    }
    let joined = store.message_for(&owner).map(|it| it.id);
    if joined.is_none()
        && store.open.len() >= Launch::MAX_CALLS
        && let Some(current) = &store.launch
        && !current.missing_texts.iter().any(|it| aml.is_same_fix(it))
    {
        return Observed::OverLimit;
    }
    let id = joined.unwrap_or_else(|| store.open_unclaimed(now));
    let mut attempt = Attempt {
        admitted: intercepted.and_then(|attempt| attempt.admitted),
        ..attempt_with_text(received, &aml, offset)
    };
    if let Some(current) = launch_mut(store, Some(id)) {
        current.missing_texts.retain(|text| !aml.is_same_fix(text));
        if attempt.start < current.launch.began {
            // The connection is older than the launch, so it was not opened for this message.
            attempt.start = received.arrived;
            attempt.pooled = true;
        }
    }
    if !matches!(owner, TextOwner::Retry(_)) {
        claim(store, links, id, aml, attempt.start);
    }
    if let Some(message) = store.open.get_mut(id) {
        if !is_ecp_number(&received.destination) {
            message.misaddressed = Some(received.destination.clone());
        }
        if message.accepted.is_some() {
            message.duplicates += 1;
        }
        message.met_fault |= links.met_fault;
    }
    links.contacted[attempt.server] = true;
    store.open.push(id, attempt, now);
    Observed::Used
}

fn receive_left_over(
    store: &mut MessageStore,
    aml: &Aml,
    owner: &TextOwner,
    now: Micros,
) -> Observed {
    if *owner == TextOwner::Earlier(EarlierLaunchMatch::ByNumber) {
        let awaited = store
            .placed_in_progress(now)
            .find(|it| it.content.is_none());
        if let Some(launch) = launch_mut(store, awaited.map(|it| it.id)) {
            launch.matched_earlier_by_number = true;
        }
    }
    store.earlier.note_arrival(aml);
    if store.placed.is_some() && store.open.was_accepted(aml) {
        Observed::LateDuplicate
    } else {
        Observed::LeftOver
    }
}

/// The launch in progress, or else the one that placed this message.
fn launch_mut(store: &mut MessageStore, id: Option<CallId>) -> Option<&mut AmlLaunch> {
    if store.launch.is_some() {
        return store.launch.as_mut();
    }
    Some(&mut store.open.get_mut(id?)?.placement.as_mut()?.launch)
}

/// When the user's command was run for the message whose text has just come. `None` if no command
/// was run for it.
fn launched_at(store: &MessageStore, id: CallId) -> Option<Micros> {
    let AmlLaunch { launch, .. } = match &store.launch {
        Some(current) if store.with_text().count() < current.launch.given.len() => current,
        Some(_) => return None,
        None => store.open.get(id)?.launch()?,
    };
    launch.command_started()
}

/// Gives a message its text, which first came in an attempt that began at `start`.
fn claim(store: &mut MessageStore, links: &mut LinkTracker, id: CallId, aml: Aml, start: Micros) {
    // A message that the command was asked to send is timed from the start of its launch.
    let launched_at = launched_at(store, id);
    let since = launched_at.unwrap_or(start - LINK_HISTORY);
    if let Some(message) = store.open.get_mut(id) {
        message.attempts.retain(|attempt| {
            attempt
                .end
                .as_ref()
                .is_none_or(|(ended, _)| *ended >= since)
        });
        message.link_history.extend(links.recent_events.drain(..));
        message.link_history.retain(|event| event.at >= since);
        message.began = launched_at.unwrap_or(start);
        if message.placement.is_none() {
            message.taken_down = links.taken_down;
        }
        if launched_at.is_none() {
            message.attempts_omitted = 0;
        }
        match &mut store.placed {
            Some(placed) => placed.arrived += 1,
            None => message.place = store.groups.count_call(),
        }
    }
    store.latest_begun = id;
    store.open.claim(id, aml);
}

fn attempt_with_text(message: &ShortMessage, aml: &Aml, offset: u64) -> Attempt {
    let attempt = Attempt::new(message.attempt, &message.origin, message.fault, offset);
    let start = if message.standing {
        message.arrived
    } else {
        attempt.start
    };
    let report = Report {
        renewed: false,
        is_get: false,
        identity: None,
        reading: aml.reading.clone(),
        sent: message.arrived,
        wall: message.wall,
        ok_at: None,
        bad_certificate: message.bad_certificate,
    };
    Attempt {
        start,
        clock: start,
        pooled: message.standing,
        report: Some(report),
        ..attempt
    }
}
