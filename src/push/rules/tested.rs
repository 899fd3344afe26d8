//! Which rules a call gave the GMLC a chance to break.

use crate::{
    calls::Attempt,
    journal::{Ending, Failover, FaultKind, Outcome},
    micros::Micros,
    push::calls::{Call, Criteria},
    verdict::{Rule, RuleSet},
};

pub fn tested(call: &Call, criteria: Criteria) -> RuleSet {
    let any = |holds: fn(&Attempt) -> bool| call.attempts.iter().any(holds);
    let failed = |index: usize| {
        call.attempts
            .get(index)
            .is_some_and(|attempt| attempt.has_failed(criteria.tolerance))
    };
    let retried = failed(0) && call.attempts.len() > 1;
    let reported = any(|attempt| attempt.report.is_some());
    let hung = |attempt: &Attempt| matches!(attempt.outcome(), Outcome::Silent | Outcome::Dropped);
    let chances = [
        (Rule::NoFailover, failed(0)),
        (
            Rule::WrongServer,
            retried && criteria.failover != Failover::Either,
        ),
        (Rule::LateFailover, retried),
        (Rule::TooManyAttempts, failed(0) && failed(1)),
        (
            Rule::NeedlessRetry,
            call.delivery(criteria.tolerance).is_some(),
        ),
        (Rule::SessionTooLong, any(hung)),
        (
            Rule::AbandonedAttempt,
            any(|attempt| {
                attempt.fault == Some(FaultKind::Status)
                    && attempt.is_worth_waiting_for(Micros::ZERO)
            }),
        ),
        (Rule::InvalidReport, reported),
        (
            Rule::TlsRejected,
            any(|attempt| attempt.https && attempt.report.is_some()),
        ),
        (
            Rule::AcceptedBadCertificate,
            any(|attempt| {
                attempt
                    .ending()
                    .is_some_and(Ending::refused_bad_certificate)
            }),
        ),
        (
            Rule::WrongSubscriber,
            call.launch.as_ref().is_some_and(|launch| {
                (reported && !launch.expected.is_empty())
                    || (retried && !any(Attempt::is_anonymous))
            }),
        ),
        (
            Rule::ConnectNotCounted,
            any(|attempt| attempt.admitted.is_some() && attempt.outcome() == Outcome::Silent),
        ),
        (
            Rule::LongSecondAttempt,
            call.attempts.get(1).is_some_and(hung),
        ),
        (
            Rule::EarlyFailover,
            any(|attempt| attempt.outcome() == Outcome::Silent),
        ),
        (Rule::OffProfile, reported),
        (Rule::ChangedReport, retried && !any(Attempt::is_anonymous)),
        (Rule::ClockSkew, reported),
        (Rule::LateFirstAttempt, call.launched().is_some()),
    ];
    chances
        .into_iter()
        .filter(|(_, chance)| *chance && !call.is_notice())
        .map(|(rule, _)| rule)
        .collect()
}
