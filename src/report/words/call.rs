//! The phrases that every kind of report shares.

use crate::{
    micros::Micros,
    services,
    text::{count, escape_controls},
    verdict::{
        CallRecord, CallResult, Finding, Grade, ScenarioVerdict, Summary, network::NetworkSummary,
    },
};

/// How many calls a finding stands for, as ", 12 calls". It is empty for any other finding.
pub fn calls_with(finding: &Finding) -> String {
    match finding.count {
        Some(calls) => format!(", {}", count(calls, "call")),
        None => String::new(),
    }
}

/// A call's heading, such as "Call 3 from 0491570156" or "Call 3 (group 2) from 0491570156".
pub fn heading(call: &CallRecord) -> String {
    let kind = match call.trigger {
        Some(trigger) if trigger.is_notice() => format!("{} notice", trigger.name()),
        _ => services::wording(call.service).call_noun().to_owned(),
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
    Some(services::wording(call.service).clauses_met(call))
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
                wording.untested_without(fault)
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
    departures.extend(wording.notes(call));
    departures
}

/// Says why a scenario was played again, for each reason that none of its calls already gives.
pub fn replays_without_a_call(scenario: &ScenarioVerdict) -> impl Iterator<Item = String> {
    let is_given_by_a_call = |why: &&String| {
        scenario
            .calls
            .iter()
            .any(|call| call.played_again.as_deref() == Some(why))
    };
    let mut reasons = Vec::from_iter(&scenario.played_again);
    reasons.dedup();
    reasons
        .into_iter()
        .filter(move |why| !is_given_by_a_call(why))
        .map(|why| format!("The scenario was repeated, because {why}."))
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

/// Both sides' addresses and the network between them, each with its label.
pub fn network(network: &NetworkSummary) -> Vec<(&'static str, String)> {
    let mut servers = format!("{} and {}", network.primary, network.secondary);
    if let Some(names) = &network.advertised {
        servers += &format!(", reached as {}", escape_controls(&names.join(" and ")));
    }
    let mut facts = vec![("Servers", servers)];
    if !network.senders.is_empty() {
        let senders: Vec<_> = network.senders.iter().map(ToString::to_string).collect();
        facts.push(("Sent from", senders.join(", ")));
    }
    if let Some(times) = network.round_trip_ms {
        let [shortest, longest] = [times.min, times.max].map(|ms| Micros::from_ms(ms).to_string());
        facts.push((
            "Round trip",
            if shortest == longest {
                shortest
            } else {
                format!("{shortest} to {longest}")
            },
        ));
    }
    if network.connections_with_loss > 0 {
        facts.push((
            "Packet loss",
            format!(
                "seen on {}",
                count(network.connections_with_loss, "connection")
            ),
        ));
    }
    facts
}

/// The rules that a scenario raised, by id.
pub fn raised(summary: &Summary) -> String {
    summary
        .rules
        .keys()
        .map(|rule| rule.id())
        .collect::<Vec<_>>()
        .join(", ")
}
