//! One judged AML message, in the form that every report shows.

use super::checks::{MessageContext, findings};
use crate::{
    journal::{Failover, Header, Outcome, ScenarioLoaded, ServiceId},
    micros::Micros,
    pair::Pair,
    services::aml::{messages::Message, smpp::status},
    verdict::{
        AmlRecord, AttemptRecord, CallRecord, Delivery, Grade, LinkRecord, Rule, RuleSet,
        attempts::Attempt,
        location::{Position, Trigger},
    },
};

pub fn message_record(
    message: &Message,
    context: MessageContext<'_>,
    loaded: &ScenarioLoaded,
    header: &Header,
) -> CallRecord {
    let attempts = &message.attempts;
    let findings = findings(message, context);
    let start = attempts
        .iter()
        .map(|it| it.start)
        .min()
        .unwrap_or(message.began);
    let is_accepted = |attempt: &Attempt| {
        attempt.outcome() == Outcome::Answered
            && attempt.status_within(Micros::MAX) == Some(status::OK)
    };
    let accepted = attempts.iter().position(is_accepted);
    let stored = accepted.and_then(|index| attempts[index].report.as_ref());
    let position = stored.and_then(|report| report.reading.positions.first());
    let delivered = context.is_delivered(message);
    let finished = context.is_finished(message);
    let queried_at = message.began + header.settings.query_after;
    let links = message.link_history.iter().map(|event| LinkRecord {
        server: event.server,
        at_ms: (event.at - start).as_ms(),
        change: event.change,
        detail: event.detail.clone(),
    });
    let failover_ms = match attempts.get(1) {
        Some(second) if accepted != Some(0) => Some((second.start - start).as_ms()),
        _ => None,
    };
    let msid = match message.launch() {
        Some(placed) if message.content.is_none() => {
            placed.launch.given.first().filter(|it| !it.is_empty())
        }
        _ => message.subscriber(),
    };
    let launch = context.launch.map(|it| &it.launch);
    let placed = launch.and_then(|it| it.command_started()).unwrap_or(start);
    let delivery_ms = match message.accepted {
        Some(accepted) if delivered => Some((accepted - placed).as_ms()),
        _ => None,
    };
    CallRecord {
        service: ServiceId::Aml,
        id: message.id,
        scenario: loaded.name.clone(),
        place: message.place,
        began: message.began,
        placed,
        msid: msid.cloned(),
        trigger: Some(Trigger::Aml),
        verdict: Grade::of(&findings, header.settings.strict),
        finished,
        delivered,
        delivery: match (delivered, accepted) {
            (true, Some(0)) => Delivery::FirstAttempt,
            (true, Some(1)) => Delivery::SecondAttempt,
            (true, _) => Delivery::ExtraAttempt,
            (false, _) if message.accepted.is_some() => Delivery::StoredLate,
            (false, _) => Delivery::Lost,
        },
        played_again: None,
        roles_swapped: false,
        failover_ms,
        delivery_ms,
        placed_time: launch.and_then(|it| it.placed_time()),
        send_time: position.and_then(|it| it.time),
        received_time: stored.map(|report| report.wall),
        found_in_time: message.accepted.is_some_and(|at| at <= queried_at)
            && position.is_some_and(Position::can_be_found),
        stored: stored.map(|report| report.reading.clone()),
        attempts: attempts
            .iter()
            .map(|it| AttemptRecord::new(it, start, header))
            .collect(),
        attempts_omitted: message.attempts_omitted,
        aml: Some(Box::new(AmlRecord {
            deadline_ms: (message.began + context.settings.deliver_within() - start).as_ms(),
            links: links.collect(),
            note: message.aml().and_then(|aml| aml.note.clone()),
        })),
        findings,
        failover: Failover::Either,
        steps: Pair::default(),
        watched: if finished {
            Micros::ZERO
        } else {
            context.now - start
        },
        stored_at: message.accepted.unwrap_or(start),
        met_fault: context.met_fault(message),
        missed_a_chance: false,
        other_number: None,
        tested: tested(message, context),
    }
}

/// The rules that this message gave its sender a chance to break.
fn tested(message: &Message, context: MessageContext<'_>) -> RuleSet {
    let original = message
        .aml()
        .and_then(|aml| context.launch?.original_of(aml));

    let chances = [
        (
            Rule::AmlLost,
            context.met_fault(message) && context.is_delivered(message),
        ),
        (Rule::AmlUnreadable, message.content.is_some()),
        (Rule::AmlAltered, original.is_some()),
        (Rule::AmlWrongDestination, message.content.is_some()),
        (Rule::AmlDuplicate, message.accepted.is_some()),
    ];
    chances
        .into_iter()
        .filter(|(_, chance)| *chance)
        .map(|(rule, _)| rule)
        .collect()
}
