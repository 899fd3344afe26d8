//! Which rules a call gave the GMLC a chance to break.

use crate::{
    journal::{Ending, Failover, FaultKind, Outcome},
    micros::Micros,
    services::push::calls::{Call, Criteria},
    verdict::{Rule, RuleSet, attempts::Attempt},
};

pub fn tested(call: &Call, criteria: Criteria) -> RuleSet {
    if call.is_notice() {
        return RuleSet::default();
    }
    let any = |holds: fn(&Attempt) -> bool| call.attempts.iter().any(holds);
    let failed = |index: usize| {
        call.attempts
            .get(index)
            .is_some_and(|attempt| attempt.has_failed(criteria.tolerance))
    };
    let hung = |attempt: &Attempt| matches!(attempt.outcome(), Outcome::Silent | Outcome::Dropped);

    let retried = failed(0) && call.attempts.len() > 1;
    let retried_with_subscribers = retried && !any(Attempt::is_anonymous);
    let server_was_prescribed = criteria.failover != Failover::Either;
    let delivered = call.delivery(criteria.tolerance).is_some();
    let reported = any(|attempt| attempt.report.is_some());
    let reported_over_tls = any(|attempt| attempt.https && attempt.report.is_some());
    let refused_certificate = any(|attempt| {
        attempt
            .ending()
            .is_some_and(Ending::refused_bad_certificate)
    });
    let met_slow_ok = any(|attempt| {
        attempt.fault == Some(FaultKind::Status) && attempt.is_worth_waiting_for(Micros::ZERO)
    });
    let met_silence = any(|attempt| attempt.outcome() == Outcome::Silent);
    let met_silence_after_slow_accept =
        any(|attempt| attempt.admitted.is_some() && attempt.outcome() == Outcome::Silent);
    let second_hung = call.attempts.get(1).is_some_and(hung);
    let subscriber_was_checked = call.launch.as_ref().is_some_and(|launch| {
        (reported && !launch.expected.is_empty()) || retried_with_subscribers
    });

    let rules = [
        (Rule::NoFailover, failed(0)),
        (Rule::WrongServer, retried && server_was_prescribed),
        (Rule::LateFailover, retried),
        (Rule::TooManyAttempts, failed(0) && failed(1)),
        (Rule::NeedlessRetry, delivered),
        (Rule::SessionTooLong, any(hung)),
        (Rule::AbandonedAttempt, met_slow_ok),
        (Rule::InvalidReport, reported),
        (Rule::TlsRejected, reported_over_tls),
        (Rule::AcceptedBadCertificate, refused_certificate),
        (Rule::WrongSubscriber, subscriber_was_checked),
        (Rule::NoAttempt, call.launched().is_some()),
        (Rule::ConnectNotCounted, met_silence_after_slow_accept),
        (Rule::LongSecondAttempt, second_hung),
        (Rule::EarlyFailover, met_silence),
        (Rule::OffProfile, reported),
        (Rule::ChangedReport, retried_with_subscribers),
        (Rule::ClockSkew, reported),
        (Rule::LateFirstAttempt, call.launched().is_some()),
        (Rule::StaleConnection, any(|it| it.stale.is_some())),
        (
            Rule::RejectedRenewal,
            any(|it| it.report.as_ref().is_some_and(|report| report.renewed)),
        ),
        (Rule::CleartextReport, criteria.https && reported),
    ];
    rules
        .into_iter()
        .filter(|(_, was_tested)| *was_tested)
        .map(|(rule, _)| rule)
        .collect()
}
