//! An attempt as G557.5 sees it: its report, its time limits, and whether its answer got through.
//!
//! The packets of a GMLC on another host all arrive half a round trip after it sends them, so the
//! intervals between its own actions are measured correctly. On the same timeline, whatever a server
//! does reaches the GMLC one whole round trip later.
//!
//! An attempt on a new connection starts at its first SYN, or one round trip before the accept if
//! the SYN could not be seen. On a connection that has served a request, or has been ready for
//! longer than the tolerance, it starts at its request's first byte. A connection that is being
//! ignored counts as waiting only while its SYNs keep coming.

use std::sync::Arc;

use crate::{
    journal::{Ending, Outcome, Party, Request},
    micros::Micros,
    verdict::{
        attempts::{Attempt, CommandFailure, Identity, Reception, Report},
        location::Reading,
        network::NEARBY,
    },
};

/// How long one attempt may take, and how soon after the first the second must start (Table 8).
pub const ATTEMPT_LIMIT: Micros = Micros::secs(3);

/// The time that a call's attempts have together (Tables 7 and 8).
pub const SESSION_LIMIT: Micros = Micros::secs(6);

/// TCP's first retransmission timeout of 1 s, plus the eighth by which its timer may be late.
pub const SYN_TIMEOUT: Micros = Micros::millis(1125);

/// TCP's timer never sends a SYN again sooner than this. A repeat that comes sooner is a reaction
/// to the refusal, which is how Windows behaves.
const SOONEST_SYN_TIMEOUT: Micros = Micros::millis(900);
/// How long Windows waits, after a refusal, before it sends the SYN again.
const WINDOWS_SYN_PAUSE: Micros = Micros::millis(500);
/// How far from `WINDOWS_SYN_PAUSE` a pause may be and still be taken for Windows.
const WINDOWS_SYN_JITTER: Micros = Micros::millis(100);

/// What is known of an attempt's report.
#[derive(Clone, Copy)]
pub enum ReportSeen<'a> {
    NotYet,
    /// It has been read, and shows no subscriber.
    Anonymous,
    Identified(&'a Identity),
}

impl<'a> ReportSeen<'a> {
    /// For a report that has been read.
    pub fn of(identity: Option<&'a Identity>) -> Self {
        identity.map_or(Self::Anonymous, Self::Identified)
    }

    pub fn identity(self) -> Option<&'a Identity> {
        match self {
            Self::Identified(identity) => Some(identity),
            Self::NotYet | Self::Anonymous => None,
        }
    }
}

impl Attempt {
    pub(in crate::services::push) fn requested(
        request: &Request,
        reading: Arc<Reading>,
        t: Micros,
        tolerance: Micros,
        offset: u64,
    ) -> Self {
        let mut attempt = Self::new(request.attempt, &request.origin, request.fault, offset);
        attempt.stale = request.stale;
        // Under TLS 1.2 the server ends the handshake, so the request is a round trip behind.
        let longest_gap = tolerance + attempt.round_trip;
        if request
            .usable
            .is_none_or(|usable| request.first_byte - usable > longest_gap)
        {
            attempt.start = request.first_byte;
            attempt.pooled = true;
        }
        let prompt = request.first_byte - attempt.start <= ATTEMPT_LIMIT + tolerance;
        attempt.clock = if prompt {
            request.first_byte
        } else {
            attempt.start
        };
        attempt.report = Some(Report {
            identity: Identity::of(&reading),
            reading,
            sent: request.first_byte,
            wall: request.wall,
            ok_at: request
                .ok_in
                .map(|wait| request.arrived.unwrap_or(t) + wait),
            bad_certificate: request.bad_certificate,
            renewed: request.renewed,
            is_get: request.message.method() == "GET",
        });
        attempt
    }

    pub(in crate::services::push) fn identity(&self) -> Option<&Identity> {
        self.report.as_ref()?.identity.as_ref()
    }

    /// Whether its report has a position of that subscriber.
    pub(in crate::services::push) fn mentions(&self, subscriber: &str) -> bool {
        let mut positions = self
            .report
            .iter()
            .flat_map(|report| &report.reading.positions);
        positions.any(|position| &*position.msid == subscriber)
    }

    /// Whether it showed no subscriber, so that its call has to be inferred.
    pub(in crate::services::push) fn is_anonymous(&self) -> bool {
        self.identity().is_none()
    }

    /// Whether it got a 200 so early that the GMLC must have seen it, whether the GMLC times an
    /// attempt from connecting or from sending.
    pub(in crate::services::push) fn surely_succeeded(&self, tolerance: Micros) -> bool {
        self.partial_answer.is_none()
            && self.status_within(Micros::MAX) == Some(200)
            && self
                .answer_reached()
                .is_some_and(|reached| reached - self.start <= ATTEMPT_LIMIT - tolerance)
    }

    /// Whether the standard asks for a retry. The standard gives meaning only to 200 and 5xx (Table
    /// 10).
    pub(in crate::services::push) fn has_failed(&self, tolerance: Micros) -> bool {
        self.status_within(ATTEMPT_LIMIT + tolerance)
            .is_none_or(|status| status >= 500)
    }

    /// Whether a retry of it should have been seen by `now`, even if its first SYN was lost.
    pub(in crate::services::push) fn is_retry_overdue(
        &self,
        now: Micros,
        tolerance: Micros,
    ) -> bool {
        let may_lose_packets = self.remote && self.round_trip >= NEARBY;
        let allowance = if may_lose_packets {
            SYN_TIMEOUT
        } else {
            Micros::ZERO
        };
        now - self.clock > ATTEMPT_LIMIT + tolerance + allowance
    }

    /// Whether its 200 reached the GMLC, or is due to, within `limit` of its start.
    pub(in crate::services::push) fn ok_due_within(&self, limit: Micros) -> bool {
        self.ok_at()
            .is_some_and(|due| due + self.round_trip - self.start <= limit)
    }

    /// Whether a GMLC that waited for as long as D.1.2 asks would get a 200. D.1.2 counts from
    /// the sending, so the time that the handshakes spend on the network is not counted.
    pub(in crate::services::push) fn is_worth_waiting_for(&self, tolerance: Micros) -> bool {
        self.ok_at().is_some_and(|due| {
            let wait = due - self.start - self.handshake_time();
            wait + tolerance.max(self.round_trip) <= ATTEMPT_LIMIT
        })
    }

    /// Whether it came on a stale connection, and so did not meet the fault in its step.
    pub(in crate::services::push) fn missed_its_fault(&self) -> bool {
        self.stale.is_some_and(|stale| stale.missed_fault.is_some())
    }

    /// Where it belongs among the attempts that its call already has. That is last, unless it came
    /// on a stale connection. The GMLC does not wait for the server to read such a request, so the
    /// retry can be recorded first.
    pub(in crate::services::push) fn index_among(&self, recorded: &[Attempt]) -> usize {
        if self.stale.is_none() {
            return recorded.len();
        }
        let is_earlier = |other: &Attempt| other.committed_at() <= self.committed_at();
        recorded
            .iter()
            .rposition(is_earlier)
            .map_or(0, |index| index + 1)
    }

    fn is_ended_on_accept(&self) -> bool {
        let is_by_server = self
            .ending()
            .is_some_and(|it| it.by == Party::Server && it.scripted.is_none());
        is_by_server && self.report.is_none() && self.fault.is_some()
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
            .map_or(Micros::ZERO, |report| report.sent - self.start);
        before_report.min(self.round_trip * round_trips)
    }

    /// When the GMLC decided to make this attempt. That may be after `start`, because a connection
    /// may be opened ahead of need.
    pub(in crate::services::push) fn committed_at(&self) -> Micros {
        match &self.report {
            Some(report) if self.admitted.is_none() => report.sent - self.handshake_time(),
            _ => self.start,
        }
    }

    /// When it began, given that it is a reaction to something that happened at `earlier`. A
    /// connection that is older than that was not opened for this attempt, so the time of the
    /// request is used instead.
    pub(in crate::services::push) fn start_after(&self, earlier: Micros) -> Micros {
        if self.start < earlier {
            self.committed_at()
        } else {
            self.start
        }
    }

    /// The last moment at which the GMLC is known to have been waiting on it.
    pub(in crate::services::push) fn waiting_until(&self, now: Micros) -> Micros {
        match (self.last_syn, &self.end) {
            (Some(syn), _) => syn,
            (None, Some((_, ending))) if ending.by == Party::Unseen => self.committed_at(),
            (None, Some((ended, ending))) => ending.listening.unwrap_or(*ended),
            (None, None) => now,
        }
    }

    /// What happened to it, worded to follow "the attempt".
    pub(in crate::services::push) fn describe_outcome(&self) -> String {
        let server = self.server;
        if let Some(head) = self.partial_answer {
            return format!(
                "got {} from the {server}, with only a part of its body",
                head.status
            );
        }
        match self.outcome() {
            _ if self.is_on_forgotten_connection() => format!(
                "went on a connection to the {server} that had been forgotten, and got no answer"
            ),
            Outcome::Reset | Outcome::Closed if self.is_ended_on_accept() => format!(
                "had its connection {} as soon as the {server} had accepted it",
                self.outcome().name()
            ),
            Outcome::Answered => match &self.end {
                Some((ended, ending)) if ending.status == Some(200) => {
                    format!("got 200 from the {server} after {}", *ended - self.start)
                }
                _ => {
                    let status = self.ending().and_then(|ending| ending.status).unwrap_or(0);
                    format!("got {status} from the {server}")
                }
            },
            Outcome::Refused => format!("was refused by the {server}"),
            Outcome::BindRejected => format!("had its bind rejected by the {server}"),
            Outcome::Dropped => format!("could not connect to the {server}"),
            Outcome::Silent => format!("got no answer from the {server}"),
            Outcome::Reset => format!("was reset by the {server}"),
            Outcome::Closed if self.stale.is_some() => {
                format!("went on a connection that the {server} had already closed")
            }
            Outcome::Closed => format!("was cut off at the {server} before any answer"),
            Outcome::Garbled => format!("got a malformed or incomplete answer from the {server}"),
            Outcome::TlsFailed => format!("failed its TLS handshake with the {server}"),
        }
    }

    pub(in crate::services::push) fn note_ending(&mut self, ending: &Ending, now: Micros) {
        self.end = Some((ending.left.unwrap_or(now), ending.clone()));
    }

    pub(in crate::services::push) fn note_repeated_syn(&mut self, now: Micros) {
        if self.last_syn.is_some() {
            self.last_syn = Some(now);
        } else if self.outcome() == Outcome::Refused {
            let first = match self.reception {
                Reception::SynRepeated { first, .. } => first,
                _ => now,
            };
            self.reception = Reception::SynRepeated { first, last: now };
        }
    }

    /// When the GMLC had the answer, if it is known to have had it.
    pub(in crate::services::push) fn answer_reached(&self) -> Option<Micros> {
        let (written, _) = self.end.as_ref()?;
        match self.reception {
            Reception::Presumed => Some(*written + self.round_trip),
            Reception::Late(acknowledged) => Some(acknowledged),
            _ => None,
        }
    }

    /// Whether the GMLC seems never to have met this attempt's refusal or error, so that `retry`
    /// shows only that it has a timeout.
    pub(in crate::services::push) fn failure_was_not_received(
        &self,
        retry: Option<&Attempt>,
        tolerance: Micros,
    ) -> bool {
        let shortest_timeout = ATTEMPT_LIMIT - tolerance;
        let is_timeout = |last_sent: Micros| {
            retry.is_some_and(|retry| {
                retry.start - last_sent > self.round_trip + tolerance
                    || retry.start - self.start >= shortest_timeout
            })
        };
        let was_in_time =
            |written: Micros| written + self.round_trip - self.start < shortest_timeout;
        let is_error = self.fault.is_some()
            && self
                .report
                .as_ref()
                .is_some_and(|report| report.ok_at.is_none());
        match (self.reception, &self.end) {
            (Reception::NotSent, _) => true,
            (Reception::SynRepeated { first, last }, _) => {
                let gap = first - self.start;
                let windows_gap = WINDOWS_SYN_PAUSE + self.round_trip;
                let is_like_windows = gap.0.abs_diff(windows_gap.0) < WINDOWS_SYN_JITTER.0;
                self.remote && gap >= SOONEST_SYN_TIMEOUT && !is_like_windows && is_timeout(last)
            }
            (Reception::Missed { written }, _) => {
                is_error && was_in_time(written) && retry.is_some()
            }
            (Reception::Unacknowledged, Some((written, _))) => {
                is_error && was_in_time(*written) && is_timeout(*written)
            }
            _ => false,
        }
    }
}

// A call may have stopped because the user's command ended, which is not the GMLC's fault.
impl CommandFailure {
    /// Whether the command's failure may be why the attempt was given up early.
    pub(in crate::services::push) fn interrupted(
        &self,
        attempt: &Attempt,
        tolerance: Micros,
    ) -> bool {
        let was_answered = attempt.ending().is_some_and(|it| it.by == Party::Server);
        !was_answered
            && self.at - attempt.start < ATTEMPT_LIMIT - tolerance
            && attempt.waiting_until(Micros::MAX) <= self.at + tolerance
    }

    /// Whether the command's failure may be why that first attempt was not retried. A command that
    /// is the GMLC itself may exit with an error just because the attempt failed, which excuses
    /// nothing.
    pub(in crate::services::push) fn prevented_retry(
        &self,
        first: &Attempt,
        tolerance: Micros,
    ) -> bool {
        if self.timed_out {
            !first.is_retry_overdue(self.at, tolerance)
        } else {
            self.interrupted(first, tolerance)
        }
    }
}
