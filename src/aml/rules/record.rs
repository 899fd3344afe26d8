//! One judged AML message, in the form that every report shows.

use super::checks::{MessageContext, findings};
use crate::{
    aml::messages::Message,
    calls::Attempt,
    journal::{Armed, Failover, Header, Outcome, ServiceId},
    location::{Position, Trigger},
    micros::Micros,
    verdict::{AmlRecord, AttemptRecord, CallRecord, Delivery, Grade, LinkRecord, Rule, RuleSet},
};

pub fn message_record(
    message: &Message,
    context: MessageContext<'_>,
    armed: &Armed,
    header: &Header,
) -> CallRecord {
    let (attempts, findings) = (&message.attempts, findings(message, context));
    let start = attempts
        .iter()
        .map(|it| it.start)
        .min()
        .unwrap_or(message.began);
    let is_accepted = |it: &Attempt| {
        it.outcome() == Outcome::Answered && it.status_within(Micros::MAX) == Some(0)
    };
    let accepted = attempts.iter().position(is_accepted);
    let stored = accepted.and_then(|index| attempts[index].report.as_ref());
    let position = stored.and_then(|report| report.reading.positions.first());
    let delivered = context.is_delivered(message);
    let finished = !message.is_owed() || context.now >= context.deadline(message);
    let query = message.began + header.settings.query_after;
    let shown = message.shown.iter().map(|it| LinkRecord {
        server: it.server,
        at_ms: (it.at - start).as_ms(),
        change: it.change,
        detail: it.detail.clone(),
    });
    CallRecord {
        service: ServiceId::Aml,
        id: message.id,
        scenario: armed.name.clone(),
        msid: message.subscriber().cloned(),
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
        failover_ms: attempts
            .get(1)
            .filter(|_| accepted != Some(0))
            .map(|it| (it.start - start).as_ms()),
        send_time: position.and_then(|it| it.time),
        received_time: stored.map(|report| report.wall),
        found_in_time: message.accepted.is_some_and(|at| at <= query)
            && position.is_some_and(Position::can_be_found),
        stored: stored.map(|report| report.reading.clone()),
        attempts: attempts
            .iter()
            .map(|it| AttemptRecord::new(it, start, header))
            .collect(),
        attempts_omitted: message.unlisted,
        aml: Some(Box::new(AmlRecord {
            deadline_ms: (message.began + context.settings.deliver_within() - start).as_ms(),
            links: shown.collect(),
            note: message.aml().and_then(|aml| aml.note.clone()),
        })),
        findings,
        failover: Failover::Either,
        watched: if finished {
            Micros::ZERO
        } else {
            context.now - start
        },
        stored_at: message.accepted.unwrap_or(start),
        met_fault: message.met_fault || context.availability.keeps_unbound(message.began),
        tested: tested(message, context),
    }
}

fn tested(message: &Message, context: MessageContext<'_>) -> RuleSet {
    let original = message
        .aml()
        .and_then(|aml| context.launch?.original_of(aml));
    let met = message.met_fault || context.availability.keeps_unbound(message.began);
    let chances = [
        (Rule::AmlLost, met && context.is_delivered(message)),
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
