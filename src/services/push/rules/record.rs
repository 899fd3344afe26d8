//! One judged call, in the form that every report shows.

use std::sync::Arc;

use super::tested::tested;
use crate::{
    journal::{Header, ScenarioLoaded, ServiceId},
    micros::Micros,
    pair::{Pair, Server},
    services::push::calls::{Call, CallKind, Criteria},
    text::count,
    verdict::{
        AttemptRecord, CallRecord, Delivery, Entry, Finding, Grade, OtherNumber, Rule,
        attempts::{Attempt, Report},
        location::{Position, Reading},
    },
};

pub fn call_record(
    call: &Call,
    loaded: &ScenarioLoaded,
    findings: Vec<Finding>,
    criteria: Criteria,
    header: &Header,
) -> CallRecord {
    let began = call.first().start;
    let settings = &header.settings;
    let accepted = || {
        let attempts = call.attempts.iter();
        attempts.filter(|attempt| attempt.status_within(Micros::MAX) == Some(200))
    };
    let stored = accepted()
        .filter_map(stored_report)
        .max_by_key(|(stored_at, _)| *stored_at);
    let other_number_in = |attempt: &Attempt| OtherNumber::of(attempt, call.launch.as_ref()?);
    // The last report is the one that was stored, if any was.
    let last_report = call.attempts.iter().rfind(|it| it.report.is_some());
    let other_number = match last_report {
        Some(attempt) if !call.is_notice() => other_number_in(attempt),
        _ => None,
    };
    let placed = call.launched().unwrap_or(began);
    let query_at = placed + settings.query_after;
    let located = |reading: &Reading| {
        reading
            .positions
            .first()
            .is_some_and(Position::can_be_found)
    };
    let delivered = call.delivery(criteria.tolerance);
    let mut attempts = call.attempts.iter();
    let delivery =
        match delivered.and_then(|delivered| attempts.position(|other| other.id == delivered.id)) {
            Some(0) => Delivery::FirstAttempt,
            Some(1) => Delivery::SecondAttempt,
            Some(_) => Delivery::ExtraAttempt,
            None if stored.is_some() => Delivery::StoredLate,
            None => Delivery::Lost,
        };
    let follows_first_contact = call
        .launch
        .as_ref()
        .is_some_and(|launch| launch.follows_first_contact());
    let verdict = Grade::of(&findings, settings.strict);
    CallRecord {
        service: ServiceId::Push,
        id: call.id,
        scenario: loaded.name.clone(),
        place: call.place,
        began,
        placed,
        msid: call.key.as_ref().map(|key| key.0.clone()),
        trigger: call.key.as_ref().map(|key| key.1),
        verdict,
        finished: criteria.complete || call.is_finished(criteria.now, criteria.tolerance),
        delivered: delivered.is_some(),
        delivery,
        played_again: None,
        roles_swapped: follows_first_contact && call.first().server == Server::Secondary,
        failover_ms: call
            .attempts
            .get(1)
            .map(|second| (second.start - began).as_ms()),
        delivery_ms: delivered.and_then(|it| Some((it.end.as_ref()?.0 - placed).as_ms())),
        placed_time: call.launch.as_ref().and_then(|it| it.placed_time()),
        send_time: stored.and_then(|(_, report)| report.reading.positions.first()?.time),
        received_time: stored.map(|(_, report)| report.wall),
        found_in_time: accepted()
            .filter(|attempt| other_number_in(attempt).is_none())
            .filter_map(stored_report)
            .any(|(stored_at, report)| stored_at <= query_at && located(&report.reading)),
        stored: stored.map(|(_, report)| report.reading.clone()),
        attempts: call
            .attempts
            .iter()
            .map(|attempt| AttemptRecord::new(attempt, began, header))
            .collect(),
        attempts_omitted: call.omitted_attempts,
        findings,
        aml: None,
        failover: criteria.failover,
        watched: if call.has_open_attempt() {
            criteria.now - began
        } else {
            Micros::ZERO
        },
        stored_at: stored.map_or(began, |(stored_at, _)| stored_at),
        met_fault: !call.is_notice() && call.met_faults(loaded, settings),
        missed_a_chance: false,
        other_number,
        tested: tested(call, criteria),
        steps: Pair::default(),
    }
}

/// When an accepted attempt's report was stored, and that report.
fn stored_report(attempt: &Attempt) -> Option<(Micros, &Report)> {
    Some((attempt.answer()?.at, attempt.report.as_ref()?))
}

/// The entry that a judged group of attempts gets in the verdict.
pub fn entry(call: &Call, record: CallRecord) -> Entry {
    let looks_like_retry = call.attempts.len() == 1
        && (record.verdict != Grade::Pass || call.first().server == Server::Secondary);
    match call.kind {
        CallKind::PerhapsLeftOver if looks_like_retry => Entry::LeftOver,
        CallKind::AfterDelivery if record.verdict != Grade::Fail => Entry::ScenarioFinding(
            Rule::Unattributed
                .finding(format!(
                    "After the call was delivered, the GMLC opened {} that carried no location \
                     report",
                    count(call.attempts.len() as u64, "connection")
                ))
                .because(format!(
                    "The first such connection {}. A delivered call needs no more attempts, but \
                     this may be a release notice or a health check.",
                    call.first().describe_outcome()
                ))
                .advice("Check in the GMLC's log that it was not a retry."),
        ),
        _ => Entry::Call(Arc::new(record)),
    }
}
