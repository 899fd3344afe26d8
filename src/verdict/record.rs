//! One judged call, as every form of the results shows it.

use std::{net::SocketAddr, sync::Arc};

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use super::{
    Finding, Grade, Level, OtherNumber,
    attempts::{SentHead, call_number},
    rules::RuleSet,
};
use crate::{
    journal::{
        Cause, Failover, FaultKind, Header, LinkChange, LinkDetail, Outcome, Party, ServiceId,
    },
    micros::Micros,
    pair::{Pair, Server},
    scenario::Step,
    verdict::{
        attempts::{Attempt, CallId, PlaceInScenario, Reception},
        location::{Reading, Trigger},
    },
};

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct CallRecord {
    /// The call's number in the journal. Each new call has a higher one.
    #[cfg_attr(test, schema(value_type = u64))]
    pub id: CallId,
    #[cfg_attr(test, schema(value_type = String))]
    pub scenario: Arc<str>,
    /// The call's group and number. Present only in a scenario that has the key `calls`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<PlaceInScenario>,
    /// The caller's number. Null if no location report was read.
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub msid: Option<Arc<str>>,
    pub trigger: Option<Trigger>,
    pub verdict: Grade,
    /// False while a correct GMLC could still be working on the call.
    pub finished: bool,
    /// Whether an attempt got a 200 within 3 s, or an AML message was accepted by its deadline.
    pub delivered: bool,
    pub delivery: Delivery,
    /// Present if `run` repeated this call. It says why this call did not decide the result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub played_again: Option<Box<str>>,
    /// True if the call began at the secondary, which then played the `primary` script for it
    /// (3.3.3 note 4).
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(test, schema(required = false))]
    pub roles_swapped: bool,
    /// The time from the start of the first attempt to the start of the second.
    pub failover_ms: Option<f64>,
    /// The time from the placing of the call to the answer that delivered it. It runs from the first
    /// attempt if `run` did not place the call with a command. Null if it was not delivered.
    pub delivery_ms: Option<f64>,
    /// When `run` started the command for this call. Null if the call was placed in another way.
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub placed_time: Option<Timestamp>,
    /// The time that is written in the stored location report (Table 9).
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub send_time: Option<Timestamp>,
    /// When the stored location report arrived (Table 9).
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub received_time: Option<Timestamp>,
    /// Whether the emergency operator's query would have found a location from this call (Table 9).
    pub found_in_time: bool,
    /// The positions that ECLIPS stored. They come from the last location report that it answered
    /// with 200.
    #[serde(rename = "positions", serialize_with = "positions")]
    #[cfg_attr(test, schema(value_type = Vec<crate::verdict::location::Position>))]
    pub stored: Option<Arc<Reading>>,
    pub attempts: Vec<AttemptRecord>,
    /// How many more attempts there were than `attempts` lists.
    #[serde(skip_serializing_if = "is_zero")]
    #[cfg_attr(test, schema(required = false))]
    pub attempts_omitted: u64,
    pub findings: Vec<Finding>,
    /// Present if the call is an AML message.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aml: Option<Box<AmlRecord>>,
    #[serde(skip)]
    pub service: ServiceId,
    /// The failover process that it was judged by.
    #[serde(skip)]
    pub failover: Failover,
    /// When its first attempt began, on the journal's clock. For a call that had none, this is when
    /// it was placed.
    #[serde(skip)]
    pub began: Micros,
    /// When it was placed, on the journal's clock. If that is not known, this is `began`.
    #[serde(skip)]
    pub placed: Micros,
    /// If an attempt is still open, how long the simulator has waited since the first attempt
    /// began.
    #[serde(skip)]
    pub watched: Micros,
    #[serde(skip)]
    pub stored_at: Micros,
    #[serde(skip)]
    pub met_fault: bool,
    /// Whether it was not delivered, although an attempt that the sender left out or gave up on
    /// might have succeeded.
    #[serde(skip)]
    pub missed_a_chance: bool,
    /// Present if its report did not carry the caller's number.
    #[serde(skip)]
    pub other_number: Option<OtherNumber>,
    /// The rules that this call gave the GMLC a chance to break.
    #[serde(skip)]
    pub tested: RuleSet,
    /// For each server, the step that its first attempt there met or would have met, and then that
    /// of its second if it differs. Both lists are empty for an AML message.
    #[serde(skip)]
    pub steps: Pair<Vec<Step>>,
}

/// The details that only an AML message has. Times are milliseconds from the start of its first
/// attempt.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct AmlRecord {
    /// The delivery deadline, not counting the tolerance. The user sets it, not the standard.
    pub deadline_ms: f64,
    /// Events on the SMPP links that are not attempts, such as binds. An event that came before the
    /// first attempt has the time 0.
    pub links: Vec<LinkRecord>,
    /// Anything unusual in the message's text that breaks no rule.
    pub note: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct LinkRecord {
    pub server: Server,
    pub at_ms: f64,
    pub change: LinkChange,
    #[cfg_attr(test, schema(value_type = String))]
    pub detail: LinkDetail,
}

/// What became of a call's location report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Delivery {
    FirstAttempt,
    SecondAttempt,
    /// It was delivered on a third or later attempt.
    ExtraAttempt,
    /// ECLIPS stored it, but the 200 came too late for the attempt to count as a success.
    StoredLate,
    Lost,
}

impl Delivery {
    pub fn name(self) -> &'static str {
        match self {
            Self::FirstAttempt => "first-attempt",
            Self::SecondAttempt => "second-attempt",
            Self::ExtraAttempt => "extra-attempt",
            Self::StoredLate => "stored-late",
            Self::Lost => "lost",
        }
    }
}

/// One attempt to deliver a call. Times are milliseconds from the start of the call's first
/// attempt.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct AttemptRecord {
    /// The server that the attempt went to, whichever script that server played.
    pub server: Server,
    /// How the attempt ended. If it is still open, this is what has happened to it so far.
    pub outcome: Outcome,
    pub status: Option<u16>,
    pub at_ms: f64,
    /// When the attempt ended, or null while it is open. If its connection was never accepted, this
    /// is the time of its last SYN.
    pub ended_ms: Option<f64>,
    /// When the server accepted the connection, in a `slow-accept` step.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accepted_ms: Option<f64>,
    /// When the first byte of the request arrived.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sent_ms: Option<f64>,
    /// The kind of fault that the attempt hit. Absent if its step was `ok`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub fault: Option<FaultKind>,
    /// True if the attempt came on a connection that the server no longer served. It then failed,
    /// and hit no fault.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(test, schema(required = false))]
    pub stale: bool,
    /// True if that connection had been forgotten, and not closed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(test, schema(required = false))]
    pub forgotten: bool,
    /// True if its report came under the server's renewed certificate.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(test, schema(required = false))]
    pub renewed: bool,
    /// A 1xx that the server sent before its answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interim: Option<HeadRecord>,
    /// The head of an answer whose body was not complete. `outcome` says what followed it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partial_answer: Option<HeadRecord>,
    /// The fault that was scripted, if another had to be substituted for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub scripted: Option<FaultKind>,
    /// Why the scripted fault had to be substituted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub substituted_because: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub cause: Option<Cause>,
    /// What the network did to the server's answer or refusal, if anything.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on_the_way: Option<&'static str>,
    #[cfg_attr(test, schema(value_type = String))]
    pub peer: SocketAddr,
    pub https: bool,
    #[serde(skip)]
    pub ended_by: Option<Party>,
    /// Whether its request was a GET, which can only have followed a redirect.
    #[serde(skip)]
    pub is_get: bool,
    /// Where its line starts in the journal.
    #[serde(skip)]
    pub offset: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct HeadRecord {
    pub status: u16,
    pub at_ms: f64,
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
    /// The number that reports show for the call.
    pub fn number(&self) -> u64 {
        call_number(self.id, self.place)
    }

    /// Whether a repeat replaced this call. A failure stands even if the call was repeated.
    pub fn is_superseded(&self) -> bool {
        self.played_again.is_some() && self.verdict != Grade::Fail
    }

    /// The finding that made it fail, if it failed. Under `--strict` that may be a warning.
    pub fn failure(&self) -> Option<&Finding> {
        let with_level = |level| self.findings.iter().find(|it| it.level == level);
        match self.verdict {
            Grade::Fail => with_level(Level::Fail).or_else(|| with_level(Level::Warn)),
            Grade::Pass | Grade::Inconclusive => None,
        }
    }

    /// Each attempt, with the step that the server's script had for it.
    pub fn attempts_with_steps(&self) -> impl Iterator<Item = (&AttemptRecord, &Step)> {
        let mut earlier = Pair::<usize>::default();
        self.attempts.iter().filter_map(move |attempt| {
            let steps = &self.steps[attempt.server];
            let step = steps.get(earlier[attempt.server]).or(steps.last())?;
            earlier[attempt.server] += 1;
            Some((attempt, step))
        })
    }

    /// When its first `count` attempts were over, on the journal's clock. An attempt is over after
    /// 3 s, even if the sender leaves its connection open.
    pub fn end_of_attempts(&self, count: usize) -> Micros {
        let end = |it: &AttemptRecord| it.ended_ms.unwrap_or(f64::MAX).min(it.at_ms + 3000.0);
        let ends = self.attempts.iter().take(count).map(end);
        self.began + Micros::from_ms(ends.fold(0.0, f64::max))
    }

    /// Whether it is a release or a handover, which are listed but are not calls.
    pub fn is_notice(&self) -> bool {
        self.trigger.is_some_and(Trigger::is_notice)
    }
}

impl AttemptRecord {
    pub fn new(attempt: &Attempt, began: Micros, header: &Header) -> Self {
        let ms_since_start = |time: Micros| (time - began).as_ms();
        let head = |head: SentHead| HeadRecord {
            status: head.status,
            at_ms: ms_since_start(head.at),
        };
        let ending = attempt.ending();
        let scripted = ending.and_then(|ending| ending.scripted);
        let substituted_because = scripted.map(|fault| why_substituted(fault, attempt, header));
        Self {
            server: attempt.server,
            outcome: attempt.outcome(),
            status: ending.and_then(|ending| ending.status),
            at_ms: ms_since_start(attempt.start),
            ended_ms: attempt
                .end
                .as_ref()
                .map(|(ended, _)| ms_since_start(attempt.last_syn.unwrap_or(*ended))),
            accepted_ms: attempt.admitted.map(ms_since_start),
            sent_ms: attempt
                .report
                .as_ref()
                .map(|report| ms_since_start(report.sent)),
            fault: attempt.fault,
            stale: attempt.stale.is_some(),
            forgotten: attempt.is_on_forgotten_connection(),
            renewed: attempt.report.as_ref().is_some_and(|it| it.renewed),
            interim: attempt.interim.map(head),
            partial_answer: attempt.partial_answer.map(head),
            scripted,
            substituted_because,
            cause: ending.and_then(|ending| ending.cause.clone()),
            on_the_way: network_effect(attempt),
            peer: attempt.peer,
            https: attempt.https,
            ended_by: ending.map(|ending| ending.by),
            is_get: attempt.report.as_ref().is_some_and(|it| it.is_get),
            offset: attempt.offset,
        }
    }
}

fn why_substituted(scripted: FaultKind, attempt: &Attempt, header: &Header) -> &'static str {
    if scripted == FaultKind::ForgetAfter && header.substitution.is_none() {
        "too many connections had been forgotten already"
    } else if attempt.pooled && scripted != FaultKind::ForgetAfter {
        "its connection was already open"
    } else if scripted.needs_gate() && header.substitution.is_some() {
        "real connection faults were not available"
    } else {
        "the simulator accepted the connection to find out whether it belonged to the call"
    }
}

/// What the network did to an attempt's answer or refusal, if anything.
fn network_effect(attempt: &Attempt) -> Option<&'static str> {
    match attempt.reception {
        Reception::Late(_) => {
            Some("the server's answer was acknowledged late, so a packet was lost")
        }
        Reception::Unacknowledged => {
            Some("the server's answer was never acknowledged, so it may not have arrived")
        }
        Reception::Missed { .. } => {
            Some("the server replied, but the GMLC gave up before the reply reached it")
        }
        Reception::SynRepeated { .. } if attempt.remote => {
            Some("the GMLC sent its SYN again after the refusal, and the server refused it again")
        }
        _ => None,
    }
}
