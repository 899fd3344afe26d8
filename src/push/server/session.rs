//! One HTTP connection: the requests that it has brought, and their places in the record.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use futures_util::FutureExt;
use tokio::sync::Semaphore;

use super::{
    framing::keeps_alive,
    plan::Plan,
    request::{RequestReader, skip_to_request},
};
use crate::{
    calls::Identity,
    journal::{AttemptId, Ending, EventKind, HttpRequest, Request},
    location::Trigger,
    micros::Micros,
    pair::Pair,
    push::{calls::ReportSeen, mlp, player::PushPlayer, steps::Answer},
    state::ServiceState,
    wire::{Connection, Interception, Link},
};

/// The bytes that one server may hold at once for bodies that are unusually large.
const LARGE_BODIES: usize = 32 << 20;
/// How many requests are read ahead of the one that is waiting for its reply.
const MAX_BEHIND: usize = 16;

/// What every connection shares.
pub struct Eclips {
    pub(super) state: ServiceState,
    pub(super) large_bodies: Pair<Semaphore>,
}

impl Eclips {
    pub fn new(state: ServiceState) -> Self {
        Self {
            state,
            large_bodies: Pair::from_fn(|_| Semaphore::new(LARGE_BODIES)),
        }
    }
}

/// A request that is in the journal, and has yet to be replied to.
pub struct Received {
    pub attempt: AttemptId,
    /// When its last byte arrived.
    pub at: Micros,
    pub keep_alive: bool,
    pub plan: Plan,
    /// Its subscriber and trigger.
    pub call: Option<(Arc<str>, Trigger)>,
}

pub struct Session {
    pub eclips: Arc<Eclips>,
    pub connection: Connection,
    pub link: Link,
    /// Bytes that have yet to be read as a request.
    pub buffer: Vec<u8>,
    /// Requests that came while an earlier one waited.
    pub behind: VecDeque<Received>,
    /// When an attempt on it last ended.
    last_end: Micros,
}

impl Session {
    pub fn new(eclips: Arc<Eclips>, connection: Connection, link: Link) -> Self {
        Self {
            eclips,
            connection,
            link,
            buffer: Vec::new(),
            behind: VecDeque::new(),
            last_end: Micros::ZERO,
        }
    }

    /// Waits until a request has begun. False if the connection is to end.
    pub async fn await_request(&mut self) -> bool {
        let Self {
            connection,
            link,
            buffer,
            ..
        } = self;
        loop {
            let begun = if connection.usable.is_none() {
                skip_to_request(buffer)
            } else {
                buffer.drain(
                    ..buffer
                        .iter()
                        .take_while(|byte| b"\r\n".contains(byte))
                        .count(),
                );
                !buffer.is_empty()
            };
            if begun {
                connection.backdate(link);
                return true;
            }
            if !connection
                .await_bytes(async { matches!(link.read(buffer).await, Ok(1..)) })
                .await
            {
                return false;
            }
        }
    }

    /// When the latest bytes arrived. A request that was sent ahead waits its turn.
    pub fn arrived(&self) -> Micros {
        self.link.arrived().max(self.last_end)
    }

    /// Records a request as an attempt, and settles what it meets.
    pub fn receive(
        &mut self,
        message: HttpRequest,
        first_byte: Micros,
        refusal: Option<Answer>,
    ) -> Received {
        // Read before the state is locked, so that others wait less.
        let reading = Arc::new(mlp::read_posted(&message));
        let identity = Identity::of(&message, &reading);
        let (at, connection) = (self.arrived(), &mut self.connection);
        let admission = &mut connection.admission;
        let mut state = self.eclips.state.lock();
        let (attempt, plan) = match admission.interception.take() {
            Some(Interception { attempt, step }) => (attempt, Plan::rest_of(&step)),
            None => {
                let step = {
                    let (player, scenario) = state.player::<PushPlayer>();
                    player.step(scenario, admission, ReportSeen::of(identity.as_ref()))
                };
                (state.new_attempt(admission), Plan::nearest_to(&step))
            }
        };
        let plan = match refusal {
            Some(answer) => Plan::refusing(answer),
            None => plan.given(&reading),
        };
        let (player, scenario) = state.player::<PushPlayer>();
        let keep_alive =
            keeps_alive(&message) && !player.wants_new_connections(scenario) && !plan.closes();
        let unread_for = state.now() - at;
        let request = Request {
            attempt,
            origin: admission.origin,
            usable: connection.usable.take(),
            first_byte,
            arrived: Some(at),
            wall: jiff::Timestamp::now() - Duration::from(unread_for),
            fault: plan.fault,
            ok_in: plan.ok_in(keep_alive),
            message,
            bad_certificate: connection.bad_certificate,
            handshake_at: connection.handshake_at,
        };
        state.record_read(EventKind::Request(request), Some(reading));
        admission.accounted = true;
        Received {
            attempt,
            at,
            keep_alive,
            plan,
            call: identity.map(|it| it.key),
        }
    }

    /// Records the reports that have come behind one that is waiting, and says whether one of
    /// them is its retry.
    pub fn is_retried_behind(&mut self, waiting: &Received) -> bool {
        while self.behind.len() < MAX_BEHIND && skip_to_request(&mut self.buffer) {
            let (mut buffer, mut message) = (self.buffer.clone(), HttpRequest::default());
            let allowance = &self.eclips.large_bodies[self.connection.admission.origin.server];
            let mut reader = RequestReader {
                link: None,
                buffer: &mut buffer,
                message: &mut message,
                allowance,
            };
            let read = async {
                let framing = reader.head().await?;
                reader.body(framing).await
            };
            let is_whole = matches!(read.now_or_never(), Some(Ok(())));
            if !is_whole || message.method() != "POST" {
                break;
            }
            self.buffer = buffer;
            let request = self.receive(message, self.arrived(), None);
            self.behind.push_back(request);
        }
        waiting.call.is_some() && self.behind.iter().any(|next| next.call == waiting.call)
    }

    pub fn end(&mut self, request: &Received, ending: Ending) {
        let scripted = if request.plan.substituted {
            request.plan.fault
        } else {
            None
        };
        let server = self.connection.admission.origin.server;
        let mut state = self.eclips.state.lock();
        state.end(request.attempt, server, Ending { scripted, ..ending });
        self.last_end = state.now();
    }

    /// The connection is ending, so the requests that wait their turn will get no reply.
    pub fn end_those_behind(&mut self, ending: &Ending) {
        while let Some(request) = self.behind.pop_front() {
            self.end(&request, ending.clone());
        }
    }
}
