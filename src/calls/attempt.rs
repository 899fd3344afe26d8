//! One attempt, as the events show it.

use std::{
    borrow::Cow,
    hash::{DefaultHasher, Hasher},
    net::SocketAddr,
    sync::Arc,
};

use jiff::Timestamp;

use crate::{
    aml::sms::Aml,
    journal::{
        AttemptId, Ending, HttpRequest, Intercepted, Origin, Outcome, Party, Request, ShortMessage,
    },
    location::{Reading, Trigger},
    micros::Micros,
    pair::Server,
};

/// The time that one attempt has, and that the second has to start (Table 8).
pub const ATTEMPT_LIMIT: Micros = Micros::secs(3);
/// The time that a call's attempts have together (Tables 7 and 8).
pub const SESSION_LIMIT: Micros = Micros::secs(6);

/// A round trip under this is within one machine or one room, where packets are all but never lost.
pub const NEARBY: Micros = Micros::millis(1);
/// TCP's first retransmission timeout, on a timer that may be an eighth late.
pub const SYN_TIMEOUT: Micros = Micros::millis(1125);

/// How many of the latest calls or messages are searched for an attempt that has ended.
pub const MAX_AMENDABLE: usize = 10_000;

pub type Key = (Arc<str>, Trigger);

/// What tells one report from another.
#[derive(Clone, Debug)]
pub struct Identity {
    pub key: Key,
    pub digest: u64,
}

impl Identity {
    /// `None` where no subscriber can be read.
    pub fn of(message: &HttpRequest, reading: &Reading) -> Option<Self> {
        let mut hasher = DefaultHasher::new();
        hasher.write(&message.body.0);
        Some(Self {
            key: (reading.subscriber.clone()?, reading.trigger?),
            digest: hasher.finish(),
        })
    }
}

/// A request that arrived.
#[derive(Clone, Debug)]
pub struct Report {
    pub identity: Option<Identity>,
    pub reading: Arc<Reading>,
    /// Its first byte.
    pub sent: Micros,
    pub wall: Timestamp,
    /// When its 200 is due to be complete, if it has one coming.
    pub ok_at: Option<Micros>,
    pub bad_certificate: Option<Box<str>>,
}

/// What is known of whether an attempt's answer or refusal reached the GMLC.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Reception {
    /// Nothing says that it took longer than a round trip.
    #[default]
    Presumed,
    /// The answer was acknowledged only then.
    Late(Micros),
    /// The answer was not acknowledged, though it may have arrived.
    Unacknowledged,
    /// The GMLC left without the answer that was written then.
    Missed { written: Micros },
    /// The refused SYN came again, first and last at those times.
    SynRepeated { first: Micros, last: Micros },
    /// The refusal never left this host.
    NotSent,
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
    /// What its upper limits run from: the sending of its report, if that came within 3 s of the
    /// start (2.2, D.1.2), and otherwise the start.
    pub clock: Micros,
    /// Whether its connection was open before it began.
    pub pooled: bool,
    /// For how long a fault had lain in wait for whichever connection came next.
    pub exposure: Micros,
    pub fault: Option<Cow<'static, str>>,
    /// The latest SYN, while the connection is being kept from completing.
    pub last_syn: Option<Micros>,
    pub admitted: Option<Micros>,
    pub report: Option<Report>,
    pub end: Option<(Micros, Ending)>,
    pub reception: Reception,
    /// Where its latest `intercepted` or `request` line starts in the journal.
    pub offset: u64,
}

impl Attempt {
    fn new(id: AttemptId, origin: &Origin, fault: Option<Cow<'static, str>>, offset: u64) -> Self {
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
            exposure: Micros::ZERO,
            fault,
            last_syn: None,
            admitted: None,
            report: None,
            end: None,
            reception: Reception::Presumed,
            offset,
        }
    }

    pub fn intercepted(event: &Intercepted, offset: u64) -> Self {
        let held = matches!(event.fault.as_deref(), Some("blackhole" | "slow-accept"));
        Self {
            last_syn: held.then_some(event.origin.opened),
            ..Self::new(event.attempt, &event.origin, event.fault.clone(), offset)
        }
    }

    pub fn requested(
        request: &Request,
        reading: Arc<Reading>,
        t: Micros,
        tolerance: Micros,
        offset: u64,
    ) -> Self {
        let mut attempt = Self::new(
            request.attempt,
            &request.origin,
            request.fault.clone(),
            offset,
        );
        // Under TLS 1.2 the server ends the handshake, so the request is a round trip behind.
        let longest_gap = tolerance + attempt.round_trip;
        if request
            .usable
            .is_none_or(|usable| request.first_byte - usable > longest_gap)
        {
            (attempt.start, attempt.pooled) = (request.first_byte, true);
        }
        let prompt = request.first_byte - attempt.start <= ATTEMPT_LIMIT + tolerance;
        attempt.clock = if prompt {
            request.first_byte
        } else {
            attempt.start
        };
        attempt.report = Some(Report {
            identity: Identity::of(&request.message, &reading),
            reading,
            sent: request.first_byte,
            wall: request.wall,
            ok_at: request
                .ok_in
                .map(|wait| request.arrived.unwrap_or(t) + wait),
            bad_certificate: request.bad_certificate.as_deref().map(Box::from),
        });
        attempt
    }

    pub fn short_message(message: &ShortMessage, aml: &Aml, offset: u64) -> Self {
        let attempt = Self::new(
            message.attempt,
            &message.origin,
            message.fault.clone(),
            offset,
        );
        let start = if message.standing {
            message.arrived
        } else {
            attempt.start
        };
        let report = Report {
            identity: None,
            reading: aml.reading.clone(),
            sent: message.arrived,
            wall: message.wall,
            ok_at: None,
            bad_certificate: message.bad_certificate.as_deref().map(Box::from),
        };
        Self {
            start,
            clock: start,
            pooled: message.standing,
            report: Some(report),
            ..attempt
        }
    }

    pub fn identity(&self) -> Option<&Identity> {
        self.report.as_ref()?.identity.as_ref()
    }

    /// Whether only a pairing says which call this belongs to.
    pub fn is_anonymous(&self) -> bool {
        self.identity().is_none()
    }

    pub fn ending(&self) -> Option<&Ending> {
        self.end.as_ref().map(|(_, ending)| ending)
    }

    /// The status, if it was answered within `limit` on the more lenient of the two clocks.
    pub fn status_within(&self, limit: Micros) -> Option<u16> {
        self.end
            .as_ref()
            .filter(|(t, _)| *t - self.clock <= limit)?
            .1
            .status
    }

    /// Whether it got a 200 so early that a GMLC on either clock must have seen it.
    pub fn surely_succeeded(&self, tolerance: Micros) -> bool {
        self.status_within(Micros::MAX) == Some(200)
            && self
                .answer_reached()
                .is_some_and(|reached| reached - self.start <= ATTEMPT_LIMIT - tolerance)
    }

    /// Whether the standard asks for a retry. It gives meaning only to 200 and 5xx (Table 10).
    pub fn has_failed(&self, tolerance: Micros) -> bool {
        self.status_within(ATTEMPT_LIMIT + tolerance)
            .is_none_or(|status| status >= 500)
    }

    /// Whether a retry of it should have been seen by `now`, even if its first SYN was lost.
    pub fn is_retry_overdue(&self, now: Micros, tolerance: Micros) -> bool {
        let may_lose_packets = self.remote && self.round_trip >= NEARBY;
        let allowance = if may_lose_packets {
            SYN_TIMEOUT
        } else {
            Micros::ZERO
        };
        now - self.clock > ATTEMPT_LIMIT + tolerance + allowance
    }

    /// Whether its 200 reached the GMLC, or is due to, within `limit` of its start.
    pub fn ok_due_within(&self, limit: Micros) -> bool {
        self.ok_at()
            .is_some_and(|due| due + self.round_trip - self.start <= limit)
    }

    /// Whether a GMLC that waited for as long as D.1.2 asks would get a 200. D.1.2 counts from
    /// the sending, so the time that the handshakes spend on the network is not counted.
    pub fn is_worth_waiting_for(&self, tolerance: Micros) -> bool {
        self.ok_at().is_some_and(|due| {
            let wait = due - self.start - self.handshake_time();
            wait + tolerance.max(self.round_trip) <= ATTEMPT_LIMIT
        })
    }

    fn ok_at(&self) -> Option<Micros> {
        self.report.as_ref()?.ok_at
    }

    /// The network's share of the time before its report: a round trip for TCP, and up to two
    /// more for TLS.
    fn handshake_time(&self) -> Micros {
        let round_trips = if self.https { 3 } else { 1 };
        let before_report = self
            .report
            .as_ref()
            .map_or(Micros::ZERO, |it| it.sent - self.start);
        before_report.min(self.round_trip * round_trips)
    }

    /// When the GMLC committed to it: a connection may be opened ahead of need.
    pub fn committed(&self) -> Micros {
        match &self.report {
            Some(report) if self.admitted.is_none() => report.sent - self.handshake_time(),
            _ => self.start,
        }
    }

    /// Its start, unless its connection was opened before `earlier` and so not for it.
    pub fn came_after(&self, earlier: Micros) -> Micros {
        if self.start < earlier {
            self.committed()
        } else {
            self.start
        }
    }

    /// The last moment at which the GMLC is known to have been waiting on it.
    pub fn waiting_until(&self, now: Micros) -> Micros {
        match (self.last_syn, &self.end) {
            (Some(syn), _) => syn,
            (None, Some((_, ending))) if ending.by == Party::Unseen => self.committed(),
            (None, Some((t, ending))) => ending.listening.unwrap_or(*t),
            (None, None) => now,
        }
    }

    /// How it ended, or would if the GMLC left now.
    pub fn outcome(&self) -> Outcome {
        match (self.ending(), &self.report, self.fault.as_deref()) {
            (Some(ending), ..) => ending.outcome,
            (None, Some(_), _) | (None, None, Some("dead")) => Outcome::Silent,
            (None, None, Some("tls")) => Outcome::TlsFailed,
            (None, None, _) => Outcome::Dropped,
        }
    }

    /// What it met, to follow "the attempt".
    pub fn fate(&self) -> String {
        let server = self.server;
        match (self.outcome(), &self.end) {
            (
                Outcome::Answered,
                Some((
                    t,
                    Ending {
                        status: Some(200), ..
                    },
                )),
            ) => {
                format!("got 200 from the {server} after {}", *t - self.start)
            }
            (Outcome::Answered, end) => format!(
                "got {} from the {server}",
                end.as_ref().and_then(|end| end.1.status).unwrap_or(0)
            ),
            (Outcome::Refused, _) => format!("was refused by the {server}"),
            (Outcome::BindRejected, _) => format!("had its bind rejected by the {server}"),
            (Outcome::Dropped, _) => format!("could not connect to the {server}"),
            (Outcome::Silent, _) => format!("got no answer from the {server}"),
            (Outcome::Reset, _) => format!("was reset by the {server}"),
            (Outcome::Closed, _) => format!("was closed at the {server} without an answer"),
            (Outcome::Garbled, _) => format!("got a broken answer from the {server}"),
            (Outcome::TlsFailed, _) => format!("failed its TLS handshake with the {server}"),
        }
    }
}
