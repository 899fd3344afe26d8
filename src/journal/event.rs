//! Everything that can happen, as journal format 1 writes it.
//!
//! Saved journals must open in every later release: add only events, and fields that have a default.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{
    Armed, AttemptId, ConnectionId, Ended, Header, HttpRequest, LinkEvent, NetworkEvent, Origin,
    Part, Play, Programme, Receipt, ShortMessage,
    fault::{FaultKind, TlsFault},
    service_id::ServiceId,
};
use crate::{micros::Micros, pair::Server};

/// One line of the journal.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    /// The line's number, from 1, so that a missing line shows.
    pub seq: u64,
    /// Since the simulator started, on a monotonic clock.
    #[serde(rename = "t_us")]
    pub t: Micros,
    #[serde(flatten)]
    pub kind: EventKind,
    /// Where the line starts in its file.
    #[serde(skip)]
    pub offset: u64,
}

impl Event {
    /// An event that has yet to be given its place in a journal.
    pub fn new(t: Micros, kind: EventKind) -> Self {
        Self {
            seq: 0,
            t,
            kind,
            offset: 0,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum EventKind {
    Started(Box<Header>),
    Armed(Armed),
    /// Verdicts start clean from here.
    Reset {
        /// What is to be played next, if a walk through a suite begins.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        programme: Option<Programme>,
    },
    /// A server was taken down, or handed back to its script.
    Switched {
        server: Server,
        down: bool,
    },
    /// COMMAND is about to run. Everything until `settled` is its doing.
    Launched {
        msid: String,
        /// Absent where the launch only marks a call out, and is no experiment.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        play: Option<Play>,
    },
    /// COMMAND is over and the watch after it too, or `timed_out` and about to be stopped.
    Settled {
        command: String,
        timed_out: bool,
        /// The person who was to place the call chose not to.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        skipped: bool,
    },
    Connected(Origin),
    Handshake(Handshake),
    /// An attempt began, and a fault or a failure came before any report could.
    Intercepted(Intercepted),
    /// A SYN that was held or refused has been sent again.
    SynRepeated {
        attempt: AttemptId,
    },
    /// A slowly accepted connection got in.
    Admitted {
        attempt: AttemptId,
    },
    Request(Request),
    Link(LinkEvent),
    Part(Part),
    ShortMessage(ShortMessage),
    Ended(Ended),
    Receipt {
        attempt: AttemptId,
        #[serde(flatten)]
        receipt: Receipt,
    },
    Probe(Probe),
    Network(NetworkEvent),
    /// From now on connection faults are substituted, for this reason. Null means no longer.
    Substituting {
        reason: Option<String>,
    },
    /// The operator asked for a subscriber's location (Table 9).
    Queried {
        wall: Timestamp,
        msid: String,
        found: bool,
    },
    /// The GMLC was asked for a location that the operator's query did not find.
    Pulled {
        msid: String,
        found: bool,
        ms: f64,
        problem: Option<String>,
    },
    /// From `since_us` until now, the simulator was not running.
    Lagged {
        since_us: Micros,
    },
    /// From `since_us` until now, the simulator may have missed or spoiled attempts.
    Lost {
        since_us: Micros,
        cause: String,
    },
    Stopped {
        /// Whatever was left of the programme was left on purpose.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        early: bool,
    },
}

impl EventKind {
    /// The connection that the event is about, if it names one.
    pub fn origin(&self) -> Option<&Origin> {
        match self {
            Self::Connected(origin)
            | Self::Intercepted(Intercepted { origin, .. })
            | Self::Request(Request { origin, .. })
            | Self::Link(LinkEvent { origin, .. })
            | Self::Part(Part { origin, .. })
            | Self::ShortMessage(ShortMessage { origin, .. })
            | Self::Probe(Probe { origin, .. })
            | Self::Network(NetworkEvent { origin, .. }) => Some(origin),
            _ => None,
        }
    }

    /// Whether that service needs to see the event. One that names no connection goes to all.
    pub fn concerns(&self, service: ServiceId) -> bool {
        self.origin().is_none_or(|origin| origin.service == service)
    }

    /// Moves every moment that it names on by `time`, and every connection and attempt by `ids`.
    pub fn shift(&mut self, time: Micros, ids: u64) {
        let later = |t: &mut Micros| *t = *t + time;
        let next = |id: &mut u64| *id = id.saturating_add(ids);
        let moved = |origin: &mut Origin| (later(&mut origin.opened), next(&mut origin.connection));
        match self {
            Self::Connected(origin)
            | Self::Link(LinkEvent { origin, .. })
            | Self::Network(NetworkEvent { origin, .. })
            | Self::Part(Part { origin, .. }) => _ = moved(origin),
            Self::ShortMessage(it) => {
                _ = (
                    moved(&mut it.origin),
                    next(&mut it.attempt),
                    later(&mut it.arrived),
                )
            }
            Self::Handshake(handshake) => next(&mut handshake.connection),
            Self::Intercepted(it) => _ = (moved(&mut it.origin), next(&mut it.attempt)),
            Self::SynRepeated { attempt } | Self::Admitted { attempt } => next(attempt),
            Self::Request(it) => {
                (_, _) = (moved(&mut it.origin), next(&mut it.attempt));
                it.usable
                    .iter_mut()
                    .chain(&mut it.arrived)
                    .chain([&mut it.first_byte])
                    .for_each(later);
            }
            Self::Ended(it) => {
                next(&mut it.attempt);
                it.ending.listening.iter_mut().for_each(later);
                it.ending.left.iter_mut().for_each(later);
            }
            Self::Receipt { attempt, receipt } => {
                next(attempt);
                if let Receipt::Missed { left } = receipt {
                    later(left);
                }
            }
            Self::Probe(it) => {
                _ = (
                    moved(&mut it.origin),
                    it.began.as_mut().map(later),
                    it.withdraws.as_mut().map(next),
                );
            }
            Self::Lagged { since_us } | Self::Lost { since_us, .. } => later(since_us),
            Self::Started(_)
            | Self::Armed(_)
            | Self::Reset { .. }
            | Self::Switched { .. }
            | Self::Substituting { .. }
            | Self::Launched { .. }
            | Self::Settled { .. }
            | Self::Queried { .. }
            | Self::Pulled { .. }
            | Self::Stopped { .. } => {}
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Handshake {
    pub connection: ConnectionId,
    pub version: Option<String>,
    pub cipher: Option<String>,
    pub sni: Option<String>,
    pub client_subject: Option<String>,
    pub failure: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Intercepted {
    pub attempt: AttemptId,
    pub origin: Origin,
    /// The scripted fault, if it was one that came first.
    pub fault: Option<FaultKind>,
    /// As much of a request as came, if it broke off.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub received: Option<HttpRequest>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    pub attempt: AttemptId,
    pub origin: Origin,
    /// Since when the connection was ready for a request. Absent if it had already served one.
    #[serde(rename = "usable_us")]
    pub usable: Option<Micros>,
    #[serde(rename = "first_byte_us")]
    pub first_byte: Micros,
    /// When its last byte arrived, by the kernel's stamp. If absent, the event's own time.
    #[serde(
        rename = "arrived_us",
        default,
        skip_serializing_if = "Option::is_none"
    )]
    pub arrived: Option<Micros>,
    pub wall: Timestamp,
    #[serde(flatten)]
    pub message: HttpRequest,
    /// The scripted fault that this attempt meets.
    pub fault: Option<FaultKind>,
    /// How long from its arrival a 200 will be complete, if one is coming.
    #[serde(rename = "ok_in_us")]
    pub ok_in: Option<Micros>,
    /// The fault in the certificate that this connection was shown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bad_certificate: Option<TlsFault>,
    /// Where the connection's `handshake` line starts in this journal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub handshake_at: Option<u64>,
}

/// A health check or a pool's warm-up: recorded, but never an attempt.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Probe {
    pub origin: Origin,
    pub request: Option<String>,
    /// The attempt that it was at first taken for.
    pub withdraws: Option<AttemptId>,
    #[serde(default)]
    pub kind: ProbeKind,
    /// Its first byte, on a connection that had served a request.
    #[serde(rename = "began_us", default, skip_serializing_if = "Option::is_none")]
    pub began: Option<Micros>,
}

impl Probe {
    pub fn start(&self) -> Micros {
        self.began.unwrap_or(self.origin.opened)
    }

    /// A connection that came and went.
    pub fn check(origin: Origin) -> Self {
        Self {
            origin,
            request: None,
            withdraws: None,
            kind: ProbeKind::Check,
            began: None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ProbeKind {
    #[default]
    Check,
    /// A check that began a TLS handshake and could not finish it.
    FailedHandshake,
    /// It was opened ahead of need, and left idle.
    Pooled,
    /// It came just before a call that has to connect, and was refused to keep any pool empty.
    TurnedAway,
}
