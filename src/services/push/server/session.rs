//! One HTTP connection: the requests that come on it, and how they are recorded in the journal.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use futures_util::FutureExt;
use tokio::sync::Semaphore;

use super::{
    framing::keeps_alive,
    plan::Plan,
    redirects::Redirects,
    request::{RequestReader, skip_to_request},
    timetable::Timetable,
};
use crate::{
    journal::{
        AttemptId, Ending, EventKind, HttpRequest, Intercepted, Origin, Probe, ProbeKind, Request,
    },
    micros::Micros,
    net::server::{Awaited, Connection, InterceptedAttempt, Link},
    pair::Pair,
    scenario::{Answer, IdleEnd},
    services::{
        push::{calls::ReportSeen, mlp, player::PushPlayer},
        state::ServiceState,
    },
    verdict::{attempts::Identity, location::Trigger},
};

/// The bytes that one server may hold at once for bodies that are unusually large.
const LARGE_BODY_ALLOWANCE: usize = 32 << 20;
/// How many requests are read ahead of the one that is waiting for its reply.
const MAX_PIPELINED: usize = 16;
/// How much of a request that could not be read is kept in the journal.
const MAX_UNREAD_BYTES: usize = 4096;
/// The length of an SMPP PDU's header, which holds no password.
const SMPP_HEADER_BYTES: usize = 16;

/// What every connection shares.
pub struct Eclips {
    pub(super) state: ServiceState,
    pub(super) large_bodies: Pair<Semaphore>,
    pub(super) timetable: Timetable,
    pub(super) redirects: Redirects,
}

impl Eclips {
    pub fn new(state: ServiceState) -> Self {
        Self {
            state,
            large_bodies: Pair::from_fn(|_| Semaphore::new(LARGE_BODY_ALLOWANCE)),
            timetable: Timetable::default(),
            redirects: Redirects::default(),
        }
    }
}

/// A request that is in the journal, and has yet to be replied to.
pub struct ReceivedRequest {
    pub attempt: AttemptId,
    /// When its last byte arrived.
    pub at: Micros,
    /// Whether the request asks for its connection to stay open.
    pub wants_keep_alive: bool,
    /// An HTTP/1.0 client must not be sent a 1xx (RFC 9110, 15.2).
    pub accepts_interim: bool,
    /// Whether the answer agrees to that.
    pub keep_alive: bool,
    pub plan: Plan,
    /// The subscriber and trigger of its report, which identify the call.
    pub call: Option<(Arc<str>, Trigger)>,
}

pub struct HttpSession {
    pub eclips: Arc<Eclips>,
    pub connection: Connection,
    pub link: Link,
    /// Bytes that have yet to be read as a request.
    pub buffer: Vec<u8>,
    /// Requests that came while an earlier one was waiting for its reply.
    pub pipelined: VecDeque<ReceivedRequest>,
    /// When and how the server stopped serving the connection, if it has.
    pub stale_since: Option<(Micros, IdleEnd)>,
    /// When an attempt on this connection last ended.
    last_end: Micros,
}

impl HttpSession {
    pub fn new(eclips: Arc<Eclips>, connection: Connection, link: Link) -> Self {
        Self {
            eclips,
            connection,
            link,
            buffer: Vec::new(),
            pipelined: VecDeque::new(),
            stale_since: None,
            last_end: Micros::ZERO,
        }
    }

    pub fn origin(&self) -> Origin {
        self.connection.admission.origin
    }

    /// Waits until a request has begun, or the connection is to end.
    pub async fn await_request(&mut self) -> Awaited {
        while !self.has_request_begun() {
            let read = async { matches!(self.link.read(&mut self.buffer).await, Ok(1..)) };
            let awaited = self.connection.await_bytes(read).await;
            if awaited != Awaited::Bytes {
                return awaited;
            }
        }
        self.connection.backdate(&self.link);
        Awaited::Bytes
    }

    /// Drops any stray bytes from the buffer, and says whether what is left begins a request.
    pub fn has_request_begun(&mut self) -> bool {
        if self.connection.usable.is_none() {
            return skip_to_request(&mut self.buffer);
        }
        let bytes = self.buffer.iter();
        let line_breaks = bytes.take_while(|byte| b"\r\n".contains(byte)).count();
        self.buffer.drain(..line_breaks);
        !self.buffer.is_empty()
    }

    /// Moves the start of what could not be read into `message`, for the journal.
    pub fn keep_unread(&mut self, message: &mut HttpRequest) {
        message.body.0.append(&mut self.buffer);
        // An SMPP PDU at the wrong port may be a bind, and so hold a password.
        let is_smpp = message.line.is_empty() && message.body.0.starts_with(&[0, 0]);
        let kept = if is_smpp {
            SMPP_HEADER_BYTES
        } else {
            MAX_UNREAD_BYTES
        };
        message.body.0.truncate(kept);
    }

    /// Records a health check that has this request line.
    pub fn record_probe(&mut self, kind: ProbeKind, line: String, first_byte: Micros) {
        let is_first_request = self.connection.usable.take().is_some();
        let began = if is_first_request && self.stale_since.is_none() {
            None
        } else {
            Some(first_byte)
        };
        self.connection.probe(Probe {
            kind,
            request: Some(line),
            began,
            ..Probe::check(self.origin())
        });
    }

    /// When the latest bytes arrived. A pipelined request counts as arriving only once the attempt
    /// before it has ended.
    pub fn arrived(&self) -> Micros {
        self.link.arrived().max(self.last_end)
    }

    /// Records a request as an attempt, and decides how to reply to it.
    pub fn receive(
        &mut self,
        message: HttpRequest,
        first_byte: Micros,
        refusal: Option<Answer>,
    ) -> ReceivedRequest {
        // The report is parsed before the state is locked, to keep the lock short.
        let reading = Arc::new(mlp::read_posted(&message));
        let identity = Identity::of(&reading);
        let at = self.arrived();
        let connection = &mut self.connection;
        let admission = &mut connection.admission;
        let mut state = self.eclips.state.lock();
        let (attempt, plan) = match admission.intercepted.take() {
            Some(InterceptedAttempt { attempt, step }) => (attempt, Plan::remainder_of(&step)),
            None => {
                let (player, scenario) = state.player::<PushPlayer>();
                let step = player.step(scenario, admission, ReportSeen::of(identity.as_ref()));
                (state.new_attempt(admission), Plan::substituting(&step))
            }
        };
        let plan = match refusal {
            Some(answer) => Plan::refusing(answer),
            None => plan.with_500_if_unstorable(&reading),
        };
        let (player, scenario) = state.player::<PushPlayer>();
        let wants_keep_alive = keeps_alive(&message);
        let accepts_interim = message.is_http_1_1();
        let keep_alive = wants_keep_alive
            && !player.wants_new_connections(scenario, admission.origin.server)
            && !plan.closes();
        let stale = self
            .stale_since
            .map(|(since, how)| plan.missed_since(since, how));
        let (fault, ok_in) = match stale {
            Some(_) => (None, None),
            None => (plan.fault, plan.ok_in(keep_alive)),
        };
        let unread_for = state.now() - at;
        let request = Request {
            attempt,
            origin: admission.origin,
            usable: connection.usable.take(),
            first_byte,
            arrived: Some(at),
            wall: jiff::Timestamp::now() - Duration::from(unread_for),
            fault,
            ok_in,
            message,
            bad_certificate: connection.bad_certificate,
            renewed: connection.renewed,
            handshake_at: connection.handshake_at,
            stale,
        };
        state.record_with_reading(EventKind::Request(request), Some(reading));
        admission.is_recorded = true;
        ReceivedRequest {
            attempt,
            at,
            wants_keep_alive,
            accepts_interim,
            keep_alive,
            plan,
            call: identity.map(|identity| identity.key),
        }
    }

    /// Records, as an attempt, a request of which only a part came on a closed connection.
    pub fn receive_part(&mut self, received: HttpRequest, first_byte: Micros) -> AttemptId {
        let admission = &mut self.connection.admission;
        admission.origin.opened = first_byte;
        let mut state = self.eclips.state.lock();
        let (player, scenario) = state.player::<PushPlayer>();
        let plan = Plan::substituting(&player.step(scenario, admission, ReportSeen::Anonymous));
        let attempt = state.new_attempt(admission);
        state.record(EventKind::Intercepted(Intercepted {
            attempt,
            origin: admission.origin,
            fault: None,
            received: Some(received),
            stale: self
                .stale_since
                .map(|(since, how)| plan.missed_since(since, how)),
        }));
        attempt
    }

    /// Records the reports that are pipelined behind the `waiting` one, and says whether one of
    /// them is its retry.
    pub fn has_pipelined_retry(&mut self, waiting: &ReceivedRequest) -> bool {
        while self.pipelined.len() < MAX_PIPELINED && skip_to_request(&mut self.buffer) {
            // Read from a copy, so that an incomplete request stays in the buffer.
            let mut buffer = self.buffer.clone();
            let mut message = HttpRequest::default();
            let allowance = &self.eclips.large_bodies[self.origin().server];
            let reader = RequestReader {
                link: None,
                buffer: &mut buffer,
                message: &mut message,
                allowance,
            };
            let is_whole = reader.read_whole().now_or_never() == Some(true);
            if !is_whole || message.method() != "POST" {
                break;
            }
            self.buffer = buffer;
            let request = self.receive(message, self.arrived(), None);
            self.pipelined.push_back(request);
        }
        waiting.call.is_some() && self.pipelined.iter().any(|next| next.call == waiting.call)
    }

    pub fn end(&mut self, request: &ReceivedRequest, ending: Ending) {
        let scripted = if request.plan.substituted {
            request.plan.fault
        } else {
            None
        };
        let mut state = self.eclips.state.lock();
        state.end(
            request.attempt,
            self.origin().server,
            Ending { scripted, ..ending },
        );
        self.last_end = state.now();
    }

    /// Ends the pipelined requests, which will get no reply because the connection is ending.
    pub fn end_pipelined(&mut self, ending: &Ending) {
        while let Some(request) = self.pipelined.pop_front() {
            self.end(&request, ending.clone());
        }
    }
}
