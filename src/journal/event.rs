//! Everything that can happen, as journal format 1 writes it.
//!
//! Saved journals must open in every later release. So the only changes allowed are new events, and
//! new fields that have a default.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{
    AttemptId, ConnectionId, Ended, GroupReached, Header, HttpRequest, LaunchOptions, LinkEvent,
    NetworkEvent, Origin, Part, Programme, Receipt, ScenarioLoaded, ShortMessage,
    fault::{FaultKind, TlsFault},
    search::SearchEvent,
    service_id::ServiceId,
};
use crate::{micros::Micros, pair::Server};

/// One line of the journal.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    /// The line's number, from 1, so that a missing line shows.
    pub seq: u64,
    /// The time since the simulator started, on a monotonic clock.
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
    /// The first line. Where the journals of shards are joined, it also begins each shard.
    Started(Box<Header>),
    #[serde(rename = "armed")]
    ScenarioLoaded(ScenarioLoaded),
    /// The verdict ignores everything before this event.
    Reset {
        /// The scenarios to be played next, if this reset begins a suite on the live page.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        programme: Option<Programme>,
        /// What is under test until the next reset, in place of the header's subject.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        subject: Option<String>,
    },
    /// A server was taken down, or handed back to its script.
    Switched {
        server: Server,
        down: bool,
    },
    /// The command is about to run. Everything until the `settled` event belongs to this launch.
    Launched {
        msid: String,
        /// How the launch is set up. Absent if the event only marks where a call begins.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        play: Option<LaunchOptions>,
    },
    Group(GroupReached),
    /// The command is about to run for one call of the group in force. Such calls may overlap, and one
    /// `settled` event follows the last of them.
    Placed {
        msid: String,
        play: LaunchOptions,
    },
    CommandFailed(CommandFailed),
    /// The live page's reference sender is about to place a call.
    PageCall {
        msid: String,
        /// The name of the sender's deliberate bug. Null for the correct sender.
        bug: Option<String>,
    },
    /// The live page's reference sender was asked to place a call, and made no attempt.
    Dropped {
        msid: String,
        /// A clause, such as "its circuit breaker is open".
        reason: String,
    },
    /// The command has exited, and the wait for late attempts is over. With `timed_out`, the
    /// command is still running and is about to be stopped.
    Settled {
        command: String,
        timed_out: bool,
        /// The person who was to place the call chose not to.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        skipped: bool,
    },
    /// What the command printed during the current scenario.
    Output {
        text: String,
    },
    GmlcLog(LogExcerpt),
    Search(SearchEvent),
    Connected(Origin),
    Handshake(Handshake),
    /// An attempt began, and met a fault or failed before it could deliver a report.
    Intercepted(Intercepted),
    /// A SYN that was held or refused has been sent again.
    SynRepeated {
        attempt: AttemptId,
    },
    /// A connection that `slow-accept` delayed has now been accepted.
    Admitted {
        attempt: AttemptId,
    },
    Request(Request),
    /// The server has sent a head that does not end the attempt: a 1xx, or that of an answer whose
    /// body will not be complete.
    HeadSent {
        attempt: AttemptId,
        status: u16,
    },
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
    /// From now on connection faults are substituted, for this reason. A null reason means that
    /// they are played as scripted again.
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
    /// From `since_us` until now, this host had more work than CPUs.
    Overloaded {
        since_us: Micros,
        /// For how much of that time some process was waiting for a CPU.
        percent: u8,
    },
    /// From `since_us` until now, the simulator may have missed or spoiled attempts.
    Lost {
        since_us: Micros,
        cause: String,
    },
    Stopped {
        /// Whether the rest of the programme was skipped on purpose.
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

    /// Adds `time` to every time in the event, and `ids` to every connection ID and attempt ID.
    pub fn shift(&mut self, time: Micros, ids: u64) {
        let shift_time = |t: &mut Micros| *t = *t + time;
        let shift_optional_time = |t: &mut Option<Micros>| *t = t.map(|t| t + time);
        let shift_id = |id: &mut u64| *id = id.saturating_add(ids);
        let shift_stale = |stale: &mut Option<Stale>| {
            if let Some(stale) = stale {
                shift_time(&mut stale.since);
            }
        };
        let shift_origin = |origin: &mut Origin| {
            shift_time(&mut origin.opened);
            shift_id(&mut origin.connection);
        };
        match self {
            Self::Connected(origin)
            | Self::Link(LinkEvent { origin, .. })
            | Self::Network(NetworkEvent { origin, .. })
            | Self::Part(Part { origin, .. }) => shift_origin(origin),
            Self::ShortMessage(message) => {
                shift_origin(&mut message.origin);
                shift_id(&mut message.attempt);
                shift_time(&mut message.arrived);
            }
            Self::Handshake(handshake) => shift_id(&mut handshake.connection),
            Self::Intercepted(intercepted) => {
                shift_origin(&mut intercepted.origin);
                shift_id(&mut intercepted.attempt);
                shift_stale(&mut intercepted.stale);
            }
            Self::SynRepeated { attempt }
            | Self::Admitted { attempt }
            | Self::HeadSent { attempt, .. } => shift_id(attempt),
            Self::Request(request) => {
                shift_origin(&mut request.origin);
                shift_id(&mut request.attempt);
                shift_optional_time(&mut request.usable);
                shift_time(&mut request.first_byte);
                shift_optional_time(&mut request.arrived);
                shift_stale(&mut request.stale);
            }
            Self::Ended(ended) => {
                shift_id(&mut ended.attempt);
                shift_optional_time(&mut ended.ending.listening);
                shift_optional_time(&mut ended.ending.left);
            }
            Self::Receipt { attempt, receipt } => {
                shift_id(attempt);
                if let Receipt::Missed { left } = receipt {
                    shift_time(left);
                }
            }
            Self::Probe(probe) => {
                shift_origin(&mut probe.origin);
                shift_optional_time(&mut probe.began);
                if let Some(attempt) = &mut probe.withdraws {
                    shift_id(attempt);
                }
            }
            Self::GmlcLog(excerpt) => shift_time(&mut excerpt.placed),
            Self::Lagged { since_us }
            | Self::Overloaded { since_us, .. }
            | Self::Lost { since_us, .. } => shift_time(since_us),
            Self::Started(_)
            | Self::ScenarioLoaded(_)
            | Self::Reset { .. }
            | Self::Switched { .. }
            | Self::Substituting { .. }
            | Self::Launched { .. }
            | Self::Group(_)
            | Self::Placed { .. }
            | Self::CommandFailed(_)
            | Self::PageCall { .. }
            | Self::Dropped { .. }
            | Self::Settled { .. }
            | Self::Output { .. }
            | Self::Search(_)
            | Self::Queried { .. }
            | Self::Pulled { .. }
            | Self::Stopped { .. } => {}
        }
    }
}

/// What the GMLC added to one of its logs while a call that failed was open.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LogExcerpt {
    /// When the call was placed, which identifies it even after journals have been joined.
    #[serde(rename = "placed_us")]
    pub placed: Micros,
    pub file: String,
    pub lines: Vec<String>,
}

/// The command for a call has exited with an error, or is about to be stopped.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct CommandFailed {
    /// The number that the call was given.
    pub msid: String,
    /// How the command ended, in words.
    pub command: String,
    /// Whether it ran for too long, and is stopped after this event.
    #[serde(default)]
    pub timed_out: bool,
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
    /// The scripted fault that the attempt met. `None` if the attempt failed without one.
    pub fault: Option<FaultKind>,
    /// As much of a request as came, if it broke off.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub received: Option<HttpRequest>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stale: Option<Stale>,
}

/// Marks an attempt that came on a connection which the server no longer served. Such an attempt
/// fails. It uses up a step of the script, but that step is not played, so this records what the
/// step would have done.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stale {
    /// When the server stopped serving the connection.
    #[serde(rename = "since_us")]
    pub since: Micros,
    /// The fault that the attempt would have met on a new connection.
    pub missed_fault: Option<FaultKind>,
    /// How long a 200 would have taken on a new connection, if the step sends one.
    #[serde(rename = "missed_ok_in_us")]
    pub missed_ok_in: Option<Micros>,
    /// Whether the connection went dead with no sign to the GMLC, and was not closed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub forgotten: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    pub attempt: AttemptId,
    pub origin: Origin,
    /// When the connection became ready for a request. Absent if it had already served one.
    #[serde(rename = "usable_us")]
    pub usable: Option<Micros>,
    #[serde(rename = "first_byte_us")]
    pub first_byte: Micros,
    /// When the last byte arrived, by the kernel's timestamp. If absent, use the event's own time.
    #[serde(
        rename = "arrived_us",
        default,
        skip_serializing_if = "Option::is_none"
    )]
    pub arrived: Option<Micros>,
    pub wall: Timestamp,
    #[serde(flatten)]
    pub message: HttpRequest,
    /// The scripted fault that this attempt gets.
    pub fault: Option<FaultKind>,
    /// How long after the request's arrival the 200 will be complete, if the step sends one.
    #[serde(rename = "ok_in_us")]
    pub ok_in: Option<Micros>,
    /// The fault in the certificate that this connection was shown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bad_certificate: Option<TlsFault>,
    /// Whether this connection was shown the server's renewed certificate.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub renewed: bool,
    /// Where the connection's `handshake` line starts in this journal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub handshake_at: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stale: Option<Stale>,
}

/// A health check or a pool's warm-up: recorded, but never an attempt.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Probe {
    pub origin: Origin,
    pub request: Option<String>,
    /// The attempt that this connection was first recorded as, and which no longer counts.
    pub withdraws: Option<AttemptId>,
    #[serde(default)]
    pub kind: ProbeKind,
    /// When the probe's first byte arrived, if its connection had already served a request.
    #[serde(rename = "began_us", default, skip_serializing_if = "Option::is_none")]
    pub began: Option<Micros>,
}

impl Probe {
    pub fn start(&self) -> Micros {
        self.began.unwrap_or(self.origin.opened)
    }

    /// A health check that connected and closed without sending a request.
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
    /// A connection that a pool opened in advance and left idle.
    Pooled,
    /// A connection that was refused to keep the sender's pool empty, just before a call that has
    /// to open a new connection.
    TurnedAway,
    /// A check that got no answer, because the server no longer served its connection.
    Stale,
}
