//! One judged call, as every report shows it.

use std::{borrow::Cow, net::SocketAddr, sync::Arc};

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use super::{
    Grade,
    rules::{Finding, RuleSet},
};
use crate::{
    calls::{Attempt, Reception},
    journal::{Armed, Failover, Header, LinkChange, Outcome, Party, ServiceId},
    location::{Reading, Trigger},
    micros::Micros,
    pair::Server,
    push::{Call, CallId, Criteria, rules::tested},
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
    /// Whether an attempt got a 200 within 3 s, or an AML message was accepted by its deadline.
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
    #[cfg_attr(test, schema(value_type = Vec<crate::location::Position>))]
    pub stored: Option<Arc<Reading>>,
    pub attempts: Vec<AttemptRecord>,
    /// Attempts beyond those listed.
    #[serde(skip_serializing_if = "is_zero")]
    #[cfg_attr(test, schema(required = false))]
    pub attempts_omitted: u64,
    pub findings: Vec<Finding>,
    /// Present if it is an AML message.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aml: Option<Box<AmlRecord>>,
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

/// What only an AML message has. Times are milliseconds from the start of its first try.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct AmlRecord {
    /// Before the tolerance. It is the user's setting, and not the standard's.
    pub deadline_ms: f64,
    /// Binds and whatever else is shown, but is no try. What came before the first try is at 0.
    pub links: Vec<LinkRecord>,
    /// What is odd about its text, but is no fault.
    pub note: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct LinkRecord {
    pub server: Server,
    pub at_ms: f64,
    pub change: LinkChange,
    pub detail: Cow<'static, str>,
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
    /// What the network did to its answer or refusal, if anything.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on_the_way: Option<&'static str>,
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
    pub fn new(
        call: &Call,
        armed: &Armed,
        findings: Vec<Finding>,
        terms: Criteria,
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
                .is_some_and(crate::location::Position::can_be_found)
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
            aml: None,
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
        self.trigger.is_some_and(Trigger::is_notice)
    }

    pub fn service(&self) -> ServiceId {
        if self.aml.is_some() {
            ServiceId::Aml
        } else {
            ServiceId::Push
        }
    }

    /// What became of its report or message, in words.
    pub fn fate(&self) -> &'static str {
        match (self.delivery, self.service()) {
            (Delivery::SecondAttempt, ServiceId::Aml) => "delivered on the second try",
            (Delivery::ExtraAttempt, ServiceId::Aml) => "delivered on a later try",
            (Delivery::StoredLate, ServiceId::Aml) => "accepted, but after the deadline",
            (Delivery::FirstAttempt, _) => "delivered",
            (Delivery::SecondAttempt, _) => "delivered on the second attempt",
            (Delivery::ExtraAttempt, _) => "delivered, on an attempt too many",
            (Delivery::StoredLate, _) => "stored, but its 200 came after the 3 s limit",
            (Delivery::Lost, _) => "not delivered",
        }
    }
}

impl AttemptRecord {
    pub fn new(attempt: &Attempt, began: Micros, header: &Header) -> Self {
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
            on_the_way: match attempt.reception {
                Reception::Late(_) => {
                    Some("the answer was acknowledged late, so a packet was lost")
                }
                Reception::Unacknowledged => {
                    Some("the answer was never acknowledged, so it may not have arrived")
                }
                Reception::Missed { .. } => {
                    Some("the server replied, but the GMLC left without having had the reply")
                }
                Reception::SynRepeated { .. } if attempt.remote => {
                    Some("the SYN came again after it was refused, and was refused again")
                }
                _ => None,
            },
            peer: attempt.peer,
            https: attempt.https,
            ended_by: ending.map(|ending| ending.by),
            offset: attempt.offset,
        }
    }
}
