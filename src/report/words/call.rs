//! What the reports say about one call.

use crate::{
    journal::{LogExcerpt, Outcome},
    micros::Micros,
    services,
    text::escape_controls,
    verdict::{ArrowKind, AttemptRecord, CallRecord, CallResult, Delivery, Grade},
};

/// The most attempts that are named in saying why a call was undeliverable.
const MAX_ATTEMPTS_NAMED: usize = 3;

/// A call's heading, such as "Call 3 from 0491570156" or "Call 3 (group 2) from 0491570156".
pub fn heading(call: &CallRecord) -> String {
    let kind = match call.trigger {
        Some(trigger) if trigger.is_notice() => format!("{} notice", trigger.name()),
        _ => services::wording(call.service).call_noun.to_owned(),
    };
    let mut name = format!("{kind} {}", call.number());
    if let Some(place) = call.place {
        name += &format!(" (group {})", place.group.saturating_add(1));
    }
    match &call.msid {
        Some(msid) => format!("{name} from {msid}"),
        None => format!("{name} (no phone number seen)"),
    }
}

/// The clauses that a passing call has met. No clause applies to a notice, and a call without an
/// attempt has met none.
pub fn clauses_met(call: &CallRecord) -> Option<String> {
    if call.is_notice() || call.attempts.is_empty() {
        return None;
    }
    Some((services::wording(call.service).clauses_met)(call))
}

/// A sentence for each way in which the call differed from the scenario as written.
pub fn departures(call: &CallRecord) -> Vec<String> {
    let wording = services::wording(call.service);
    let mut departures = Vec::new();
    if call.roles_swapped {
        departures.push(
            "The call went to the secondary first, which 3.3.3 note 4 allows, so the two servers \
             swapped their scripts for this call."
                .to_owned(),
        );
    }
    for (attempt, number) in call.attempts.iter().zip(1..) {
        if let (Some(fault), Some(why)) = (attempt.scripted, attempt.substituted_because) {
            departures.push(format!(
                "Attempt {number} got a similar fault in place of `{fault}`, because {why}. So it \
                 did not test {}.",
                (wording.untested_without)(fault)
            ));
        }
    }
    for (attempt, number) in call.attempts.iter().zip(1..) {
        if let Some(what) = attempt.on_the_way {
            departures.push(format!("In attempt {number}, {what}."));
        }
    }
    if call.verdict == Grade::Pass && CallResult::of(call) == CallResult::Lost {
        departures.push(
            "The call broke no rule, but counts as lost, because an attempt that was left out or \
             given up might have delivered it."
                .to_owned(),
        );
    }
    if let Some(why) = &call.played_again {
        departures.push(format!("This call was repeated, because {why}."));
    }
    departures.extend((wording.notes)(call));
    departures
}

/// A sentence that says what the emergency operator would have got from this call (Table 9).
pub fn operator_view(call: &CallRecord) -> String {
    let position = call
        .stored
        .as_ref()
        .and_then(|reading| reading.positions.first());
    let shape = position.and_then(|position| position.shape.as_ref());
    let (Some(shape), Some(received)) = (shape, call.received_time) else {
        return "No location was stored for the emergency operator.".into();
    };
    let found = if call.found_in_time {
        "The emergency operator would have found the location in time"
    } else if call.other_number.is_some() {
        "The location was stored under another number than the one that the call was to come from"
    } else if position.is_some_and(|position| position.has_number) {
        "The location was stored too late for the emergency operator's query"
    } else {
        "The location was stored without a phone number, so the emergency operator could not find \
         it"
    };
    let received = received.strftime("%T%.3f");
    match call.send_time {
        Some(sent) => format!(
            "{found}: {shape}; sent {}, received {received} UTC.",
            sent.strftime("%T")
        ),
        None => format!("{found}: {shape}; received {received} UTC."),
    }
}

/// A sentence that says when the call was placed and how soon it was delivered, if the first is known.
pub fn timing(call: &CallRecord) -> Option<String> {
    let placed = call.placed_time?.strftime("%F %T%.3f");
    Some(match call.delivery_ms.map(Micros::from_ms) {
        Some(time) => format!("Placed at {placed} UTC, and delivered {time} later."),
        None => format!("Placed at {placed} UTC."),
    })
}

pub fn log_heading(excerpt: &LogExcerpt) -> String {
    format!(
        "Added to {} during this call:",
        escape_controls(&excerpt.file)
    )
}

/// A log's lines, without their colours or anything else that a terminal would act on.
pub fn log_lines(excerpt: &LogExcerpt) -> impl Iterator<Item = String> {
    let lines = excerpt.lines.iter().map(|line| line.replace('\t', "  "));
    lines.map(|line| escape_controls(&anstream::adapter::strip_str(&line).to_string()))
}

/// What became of a call's report, in a few words.
pub fn fate(call: &CallRecord) -> &'static str {
    let wording = services::wording(call.service);
    match call.delivery {
        Delivery::FirstAttempt => "delivered",
        Delivery::SecondAttempt => "delivered on the second attempt",
        Delivery::ExtraAttempt => wording.delivered_by_extra_attempt,
        Delivery::StoredLate => wording.stored_late,
        Delivery::Lost if is_undeliverable(call) => "undeliverable",
        Delivery::Lost => "not delivered",
    }
}

fn is_undeliverable(call: &CallRecord) -> bool {
    !call.is_notice() && !call.is_superseded() && CallResult::of(call) == CallResult::Undeliverable
}

/// A sentence that says what stopped the call, if it was undeliverable.
pub fn why_undeliverable(call: &CallRecord) -> Option<String> {
    if !is_undeliverable(call) {
        return None;
    }
    let named = call.attempts.iter().take(MAX_ATTEMPTS_NAMED);
    let faults: Vec<_> = named
        .map(|it| (it.server, describe_failure(call, it)))
        .collect();
    Some(match faults.as_slice() {
        [] => "Neither server would accept a connection.".to_owned(),
        [(first, fault), (second, same)] if fault == same && first == second => {
            format!("The {first} {fault}, twice.")
        }
        [(_, fault), (_, same)] if fault == same => format!("Both servers {fault}."),
        _ => {
            let describe = |(server, fault): &(_, _)| format!("{server} {fault}");
            let mut steps: Vec<_> = faults.iter().map(describe).collect();
            if call.attempts.len() > MAX_ATTEMPTS_NAMED {
                steps.push("remaining attempts failed too".to_owned());
            }
            format!("The {}.", steps.join(", then the "))
        }
    })
}

/// What the server did to an attempt that failed.
fn describe_failure(call: &CallRecord, attempt: &AttemptRecord) -> String {
    if let Some(head) = attempt.partial_answer {
        return format!("answered {}, with only a part of the body", head.status);
    }
    let words = match attempt.outcome {
        _ if attempt.forgotten => "never got the request, which went on a forgotten connection",
        Outcome::Answered => {
            let wording = services::wording(call.service);
            match attempt.status.and_then(|it| (wording.status_arrow)(it)) {
                Some((ArrowKind::Success, _)) => "answered too late",
                Some((_, status)) => return format!("answered {status}"),
                None => "answered with an error",
            }
        }
        Outcome::Refused => "refused the connection",
        Outcome::Dropped => "could not be reached",
        Outcome::Silent => "gave no complete answer in time",
        Outcome::Reset => "reset the connection",
        Outcome::Closed if attempt.stale => "had already closed the connection",
        Outcome::Closed => "closed the connection",
        Outcome::Garbled => "gave a broken answer",
        Outcome::TlsFailed => "failed the TLS handshake",
        Outcome::BindRejected => "rejected the bind",
    };
    words.to_owned()
}
