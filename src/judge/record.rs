//! One judged call, as every report shows it.

use std::{borrow::Cow, net::SocketAddr, sync::Arc};

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use super::{Finding, Grade, Rule, RuleSet};
use crate::{
    calls::{ATTEMPT_LIMIT, Attempt, Call, CallId, Terms},
    journal::{Armed, Ending, Header, Outcome, Party},
    micros::Micros,
    mlp::{Reading, Trigger},
    scenario::{Failover, Server},
};

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct CallRecord {
    /// Rises with each call in a journal.
    #[cfg_attr(test, schema(value_type = u64))]
    pub id: CallId,
    #[cfg_attr(test, schema(value_type = String))]
    pub scenario: Arc<str>,
    /// Null where no report was read.
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub msid: Option<Arc<str>>,
    pub trigger: Option<Trigger>,
    pub verdict: Grade,
    /// False while a correct GMLC could still be at work on it.
    pub finished: bool,
    /// Whether an attempt got a 200 within 3 s.
    pub delivered: bool,
    pub delivery: Delivery,
    /// Why this play decided nothing, and gave way to a later one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub played_again: Option<Box<str>>,
    /// It began at the secondary, which played the `primary` script for it (3.3.3 note 4).
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(test, schema(required = false))]
    pub roles_swapped: bool,
    /// From the start of the first attempt to the start of the second.
    pub failover_ms: Option<f64>,
    /// The stored report's own time (Table 9).
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub send_time: Option<Timestamp>,
    /// When the stored report arrived (Table 9).
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub received_time: Option<Timestamp>,
    /// Whether the operator's query would have found a location from this call (Table 9).
    pub found_in_time: bool,
    /// The positions that ECLIPS stored: those of the last report that it answered 200 to.
    #[serde(rename = "positions", serialize_with = "positions")]
    #[cfg_attr(test, schema(value_type = Vec<crate::mlp::Position>))]
    pub stored: Option<Arc<Reading>>,
    pub attempts: Vec<AttemptRecord>,
    /// Attempts beyond those listed.
    #[serde(skip_serializing_if = "is_zero")]
    #[cfg_attr(test, schema(required = false))]
    pub attempts_omitted: u64,
    pub findings: Vec<Finding>,
    /// The process that it was held to.
    #[serde(skip)]
    pub failover: Failover,
    /// For how long from its first attempt it has been watched, if one is still open.
    #[serde(skip)]
    pub watched: Micros,
    #[serde(skip)]
    pub stored_at: Micros,
    #[serde(skip)]
    pub met_fault: bool,
    /// The rules that this call gave the GMLC a chance to break.
    #[serde(skip)]
    pub tested: RuleSet,
}

/// What became of a call's report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Delivery {
    FirstAttempt,
    SecondAttempt,
    /// On a third or later one.
    ExtraAttempt,
    /// ECLIPS has it, but its 200 came too late for the attempt to count as a success.
    StoredLate,
    Lost,
}

impl Delivery {
    pub fn name(self) -> &'static str {
        [
            "first-attempt",
            "second-attempt",
            "extra-attempt",
            "stored-late",
            "lost",
        ][self as usize]
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::FirstAttempt => "delivered",
            Self::SecondAttempt => "delivered on the second attempt",
            Self::ExtraAttempt => "delivered, on an attempt too many",
            Self::StoredLate => "stored, but its 200 came after the 3 s limit",
            Self::Lost => "not delivered",
        }
    }
}

/// Times are milliseconds from the start of the call's first attempt.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct AttemptRecord {
    /// The physical server, whatever role it played.
    pub server: Server,
    /// For an attempt that is still open, what it has met so far.
    pub outcome: Outcome,
    pub status: Option<u16>,
    pub at_ms: f64,
    /// Null while it is open. For a dropped attempt, its last SYN.
    pub ended_ms: Option<f64>,
    /// When a slow accept let the connection in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accepted_ms: Option<f64>,
    /// The first byte of its request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sent_ms: Option<f64>,
    /// The kind of step that it met, unless that was `ok`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<Cow<'static, str>>,
    /// The step that had to be substituted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scripted: Option<Cow<'static, str>>,
    /// Why it had to be.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub substituted_because: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<Box<str>>,
    #[cfg_attr(test, schema(value_type = String))]
    pub peer: SocketAddr,
    pub https: bool,
    #[serde(skip)]
    pub ended_by: Option<Party>,
    /// Where its line starts in the journal.
    #[serde(skip)]
    pub offset: u64,
}

fn positions<S: Serializer>(
    stored: &Option<Arc<Reading>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(stored.iter().flat_map(|reading| &reading.positions))
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl CallRecord {
    pub(super) fn new(
        call: &Call,
        armed: &Armed,
        findings: Vec<Finding>,
        terms: Terms,
        header: &Header,
    ) -> Self {
        let (began, settings) = (call.first().start, &header.settings);
        let stores = || {
            let accepted = call
                .attempts
                .iter()
                .filter(|attempt| attempt.status_within(Micros::MAX) == Some(200));
            accepted.filter_map(|attempt| Some((attempt.end.as_ref()?.0, attempt.report.as_ref()?)))
        };
        let stored = stores().max_by_key(|(t, _)| *t);
        let query = call.launched().unwrap_or(began) + settings.query_after;
        let located = |reading: &Reading| {
            reading
                .positions
                .first()
                .is_some_and(crate::mlp::Position::can_be_found)
        };
        let delivered = call.delivery(terms.tolerance);
        let mut attempts = call.attempts.iter();
        let delivery = match delivered.and_then(|it| attempts.position(|other| other.id == it.id)) {
            Some(0) => Delivery::FirstAttempt,
            Some(1) => Delivery::SecondAttempt,
            Some(_) => Delivery::ExtraAttempt,
            None if stored.is_some() => Delivery::StoredLate,
            None => Delivery::Lost,
        };
        let mirrored = call
            .launch
            .as_ref()
            .is_some_and(|launch| launch.follows_first_contact());
        let verdict = Grade::of(&findings, settings.strict);
        Self {
            id: call.id,
            scenario: armed.name.clone(),
            msid: call.key.as_ref().map(|key| key.0.clone()),
            trigger: call.key.as_ref().map(|key| key.1),
            verdict,
            finished: terms.complete || call.is_finished(terms.now, terms.tolerance),
            delivered: delivered.is_some(),
            delivery,
            played_again: None,
            roles_swapped: mirrored && call.first().server == Server::Secondary,
            failover_ms: call
                .attempts
                .get(1)
                .map(|second| (second.start - began).as_ms()),
            send_time: stored.and_then(|(_, report)| report.reading.positions.first()?.time),
            received_time: stored.map(|(_, report)| report.wall),
            found_in_time: stores().any(|(t, report)| t <= query && located(&report.reading)),
            stored: stored.map(|(_, report)| report.reading.clone()),
            attempts: call
                .attempts
                .iter()
                .map(|attempt| AttemptRecord::new(attempt, began, header))
                .collect(),
            attempts_omitted: call.unlisted,
            findings,
            failover: terms.failover,
            watched: if call.has_open_attempt() {
                terms.now - began
            } else {
                Micros::ZERO
            },
            stored_at: stored.map_or(began, |(t, _)| t),
            met_fault: !call.is_notice() && call.met(armed, settings),
            tested: tested(call, terms),
        }
    }

    /// Whether it is a release or a handover, which are listed but are not calls.
    pub fn is_notice(&self) -> bool {
        self.trigger
            .is_some_and(|trigger| trigger != Trigger::Origination)
    }
}

impl AttemptRecord {
    fn new(attempt: &Attempt, began: Micros, header: &Header) -> Self {
        let since = |t: Micros| (t - began).as_ms();
        let ending = attempt.ending();
        let scripted = ending.and_then(|ending| ending.scripted.clone());
        let substituted_because = scripted.as_deref().map(|step| match step {
            _ if attempt.pooled => "its connection was already open",
            "refuse" | "blackhole" | "slow-accept" if header.substitution.is_some() => {
                "the simulator could not act on SYNs"
            }
            _ => "it was let in to show whose connection it was",
        });
        Self {
            server: attempt.server,
            outcome: attempt.outcome(),
            status: ending.and_then(|ending| ending.status),
            at_ms: since(attempt.start),
            ended_ms: attempt
                .end
                .as_ref()
                .map(|(t, _)| since(attempt.last_syn.unwrap_or(*t))),
            accepted_ms: attempt.admitted.map(since),
            sent_ms: attempt.report.as_ref().map(|report| since(report.sent)),
            fault: attempt.fault.clone(),
            scripted,
            substituted_because,
            cause: ending.and_then(|ending| ending.cause.clone()),
            peer: attempt.peer,
            https: attempt.https,
            ended_by: ending.map(|ending| ending.by),
            offset: attempt.offset,
        }
    }
}

fn tested(call: &Call, terms: Terms) -> RuleSet {
    let any = |holds: fn(&Attempt) -> bool| call.attempts.iter().any(holds);
    let failed = |index: usize| {
        call.attempts
            .get(index)
            .is_some_and(|attempt| attempt.has_failed(terms.tolerance))
    };
    let retried = failed(0) && call.attempts.len() > 1;
    let reported = any(|attempt| attempt.report.is_some());
    let hung = |attempt: &Attempt| matches!(attempt.outcome(), Outcome::Silent | Outcome::Dropped);
    let chances = [
        (Rule::NoFailover, failed(0)),
        (
            Rule::WrongServer,
            retried && terms.failover != Failover::Either,
        ),
        (Rule::LateFailover, retried),
        (Rule::TooManyAttempts, failed(0) && failed(1)),
        (
            Rule::NeedlessRetry,
            call.delivery(terms.tolerance).is_some(),
        ),
        (Rule::SessionTooLong, any(hung)),
        (
            Rule::AbandonedAttempt,
            any(|attempt| {
                attempt.fault.as_deref() == Some("status") && attempt.ok_due_within(ATTEMPT_LIMIT)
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
                attempt.ending().is_some_and(|ending| {
                    ending.cause.as_deref() == Some(Ending::BAD_CERTIFICATE_REFUSED)
                })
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
