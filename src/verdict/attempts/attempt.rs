//! One attempt, as the events show it.

use std::{net::SocketAddr, sync::Arc};

use jiff::Timestamp;

use crate::{
    journal::{
        AttemptId, Cause, Ending, FaultKind, Intercepted, Origin, Outcome, Party, Receipt, Stale,
        TlsFault,
    },
    micros::Micros,
    pair::Server,
    verdict::location::{Reading, Trigger},
};

/// A call's subscriber and trigger.
pub type CallKey = (Arc<str>, Trigger);

/// What tells one report from another: its call, and a hash of its body.
#[derive(Clone, Debug)]
pub struct Identity {
    pub key: CallKey,
    pub digest: u64,
}

impl Identity {
    /// Returns `None` if the report has no readable subscriber or trigger.
    pub fn of(reading: &Reading) -> Option<Self> {
        Some(Self {
            key: (reading.subscriber.clone()?, reading.trigger?),
            digest: reading.digest,
        })
    }
}

/// A request that arrived.
#[derive(Clone, Debug)]
pub struct Report {
    pub identity: Option<Identity>,
    pub reading: Arc<Reading>,
    /// When its first byte arrived.
    pub sent: Micros,
    pub wall: Timestamp,
    /// When the server is due to finish sending a 200, if it will send one.
    pub ok_at: Option<Micros>,
    pub bad_certificate: Option<TlsFault>,
    /// Whether it came under the server's renewed certificate.
    pub renewed: bool,
    pub is_get: bool,
}

/// What is known of whether an attempt's answer or refusal reached the GMLC.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Reception {
    /// Nothing says that it took longer than a round trip.
    #[default]
    Presumed,
    /// The answer was acknowledged late, at this time.
    Late(Micros),
    /// The answer was not acknowledged, though it may have arrived.
    Unacknowledged,
    /// The GMLC left without the answer, which the server wrote at `written`.
    Missed { written: Micros },
    /// The GMLC sent the refused SYN again. These are the times of the first and last repeats.
    SynRepeated { first: Micros, last: Micros },
    /// The refusal never left this host.
    NotSent,
}

#[derive(Clone, Copy, Debug)]
pub struct SentHead {
    pub at: Micros,
    pub status: u16,
}

#[derive(Clone, Debug)]
pub struct Attempt {
    pub id: AttemptId,
    pub server: Server,
    pub https: bool,
    pub peer: SocketAddr,
    /// Whether it came from another host.
    pub remote: bool,
    /// Its connection's round trip, or else the latest round trip measured. Zero if none has been.
    pub round_trip: Micros,
    pub start: Micros,
    /// The time from which its upper time limits are measured. That is the sending of its report,
    /// if that came within 3 s of the start (2.2, D.1.2), and otherwise the start.
    pub clock: Micros,
    /// Whether its connection was open before it began.
    pub pooled: bool,
    /// Present if the server no longer served that connection.
    pub stale: Option<Stale>,
    /// For how long before this attempt any new connection would have met the fault.
    pub fault_active_for: Micros,
    pub fault: Option<FaultKind>,
    /// The latest SYN, while the connection is being kept from completing.
    pub last_syn: Option<Micros>,
    /// When the gate let in a connection that it had been holding.
    pub admitted: Option<Micros>,
    pub report: Option<Report>,
    /// A 1xx that the server sent.
    pub interim: Option<SentHead>,
    /// The head of an answer whose body the server did not complete.
    pub partial_answer: Option<SentHead>,
    pub end: Option<(Micros, Ending)>,
    pub reception: Reception,
    /// Where its latest `intercepted` or `request` line starts in the journal.
    pub offset: u64,
}

impl Attempt {
    pub fn new(id: AttemptId, origin: &Origin, fault: Option<FaultKind>, offset: u64) -> Self {
        let Origin {
            server,
            https,
            peer,
            remote,
            opened: start,
            ..
        } = *origin;
        Self {
            id,
            server,
            https,
            peer,
            remote,
            round_trip: origin.round_trip.unwrap_or_default(),
            start,
            clock: start,
            pooled: false,
            stale: None,
            fault_active_for: Micros::ZERO,
            fault,
            last_syn: None,
            admitted: None,
            report: None,
            interim: None,
            partial_answer: None,
            end: None,
            reception: Reception::Presumed,
            offset,
        }
    }

    pub fn intercepted(event: &Intercepted, offset: u64) -> Self {
        let held = matches!(
            event.fault,
            Some(FaultKind::Blackhole | FaultKind::SlowAccept)
        );
        Self {
            last_syn: held.then_some(event.origin.opened),
            pooled: event.stale.is_some(),
            stale: event.stale,
            ..Self::new(event.attempt, &event.origin, event.fault, offset)
        }
    }

    pub fn ending(&self) -> Option<&Ending> {
        self.end.as_ref().map(|(_, ending)| ending)
    }

    /// The head of its answer, whether or not the body was complete.
    pub fn answer(&self) -> Option<SentHead> {
        self.partial_answer.or_else(|| {
            let (at, ending) = self.end.as_ref()?;
            Some(SentHead {
                at: *at,
                status: ending.status?,
            })
        })
    }

    /// The status of the answer, if it came within `limit` of the attempt's `clock` time.
    pub fn status_within(&self, limit: Micros) -> Option<u16> {
        let answer = self.answer()?;
        (answer.at - self.clock <= limit).then_some(answer.status)
    }

    pub fn note_head(&mut self, status: u16, at: Micros) {
        let head = Some(SentHead { at, status });
        if status < 200 {
            self.interim = head;
        } else {
            self.partial_answer = head;
        }
    }

    /// Whether the GMLC ended it once it had seen the renewed certificate.
    pub fn was_left_at_renewal(&self) -> bool {
        let cause = self.ending().and_then(|ending| ending.cause.as_ref());
        matches!(cause, Some(Cause::RenewalRejected | Cause::RenewalUnused))
    }

    pub fn is_on_forgotten_connection(&self) -> bool {
        self.stale.is_some_and(|stale| stale.forgotten)
    }

    /// Notes that the gate has let in the connection that it was holding.
    pub fn note_admitted(&mut self, now: Micros) {
        self.last_syn = None;
        self.admitted = Some(now);
    }

    pub fn note_receipt(&mut self, receipt: &Receipt, now: Micros) {
        let Some((ended, ending)) = &mut self.end else {
            return;
        };
        self.reception = match receipt {
            Receipt::Overdue => Reception::Unacknowledged,
            Receipt::Acknowledged => Reception::Late(now),
            Receipt::Missed { left } => {
                *ending = Ending {
                    scripted: ending.scripted.take(),
                    ..Ending::new(Outcome::Silent, Party::Sender)
                };
                let written = std::mem::replace(ended, *left);
                Reception::Missed { written }
            }
            Receipt::NotSent { error } => {
                *ending = Ending::new(Outcome::Dropped, Party::Unseen)
                    .because(format!("the refusal could not be sent: {error}"));
                self.last_syn = Some(now);
                Reception::NotSent
            }
        };
    }

    /// How it ended, or would if the GMLC left now.
    pub fn outcome(&self) -> Outcome {
        match (self.ending(), &self.report, self.fault) {
            (Some(ending), ..) => ending.outcome,
            (None, Some(_), _) | (None, None, Some(FaultKind::Dead)) => Outcome::Silent,
            (None, None, _) if self.stale.is_some() => Outcome::Silent,
            (None, None, Some(FaultKind::Tls)) => Outcome::TlsFailed,
            (None, None, _) => Outcome::Dropped,
        }
    }
}
