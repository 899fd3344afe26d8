//! Watches a connection to another host for what the network does to it: an answer that is not
//! acknowledged, data that stalls, and lost packets.

use std::{collections::VecDeque, pin::Pin, sync::Arc, task::Context};

use socket2::Socket;
use tokio::time::{Sleep, sleep};

use super::{Wire, sys};
use crate::{
    journal::{AttemptId, EventKind, NetworkEvent, NetworkProblem, Origin, Receipt},
    micros::Micros,
};

/// How long a peer may hold an acknowledgement back. Windows waits 200 ms.
const ACK_DELAY: Micros = Micros::millis(250);
/// How often an overdue answer is checked.
const OVERDUE_CHECK: Micros = Micros::millis(50);
/// A client that half-closes does so straight after its request. A later FIN is its timeout.
const HALF_CLOSE: Micros = Micros::millis(250);
/// How often a new connection is checked for a stall, and how many times.
const STALL_CHECK: Micros = Micros::secs(1);
const STALL_CHECKS: u32 = 10;
/// Past this many unacknowledged answers on one connection, no more are followed.
const MAX_ANSWERS: usize = 1000;

pub struct Monitor {
    wire: Arc<Wire>,
    origin: Origin,
    timer: Pin<Box<Sleep>>,
    /// The answers that have yet to be acknowledged, oldest first.
    answers: VecDeque<Answer>,
    peer: Peer,
    /// A SYN-ACK is also sent again when the SYN is, with nothing lost.
    resent_in_handshake: u32,
    next_stall_check: Micros,
    stall_checks_left: u32,
}

struct Answer {
    attempt: AttemptId,
    /// When its request arrived, and when it was written.
    requested: Micros,
    written: Micros,
    /// How many bytes the connection had sent by its end.
    end: u64,
    is_overdue: bool,
}

/// What the other end has done with the connection.
#[derive(Clone, Copy, PartialEq)]
pub enum Peer {
    Open,
    /// It has sent FIN, and has shown that it is still reading.
    HalfClosed,
    SentFin(Micros),
    SentReset(Micros),
}

impl Monitor {
    pub fn new(wire: Arc<Wire>, origin: Origin, resent_in_handshake: u32) -> Self {
        Self {
            next_stall_check: wire.clock.now() + STALL_CHECK,
            stall_checks_left: STALL_CHECKS,
            timer: Box::pin(sleep(STALL_CHECK.into())),
            answers: VecDeque::new(),
            peer: Peer::Open,
            resent_in_handshake,
            wire,
            origin,
        }
    }

    fn round_trip(&self) -> Micros {
        self.origin.round_trip.unwrap_or_default()
    }

    fn due(&self, answer: &Answer) -> Micros {
        answer.written + self.round_trip() + ACK_DELAY
    }

    /// Follows an answer that ends with the connection's `end`th byte.
    pub fn follow(&mut self, socket: &Socket, attempt: AttemptId, requested: Micros, end: u64) {
        if self.answers.len() >= MAX_ANSWERS {
            self.check_answers(socket);
        }
        if self.answers.len() < MAX_ANSWERS {
            self.answers.push_back(Answer {
                attempt,
                requested,
                written: self.wire.clock.now(),
                end,
                is_overdue: false,
            });
        }
        if self.answers.len() == 1 {
            self.set_timer();
        }
    }

    /// Only the first sign that the peer has gone counts, unless it proves to be still reading.
    pub fn note_peer(&mut self, peer: Peer) {
        if self.peer == Peer::Open || peer == Peer::HalfClosed {
            self.peer = peer;
        }
    }

    /// Makes the checks that are due, and has the task woken for the next.
    pub fn poll(&mut self, context: &mut Context<'_>, socket: &Socket) {
        while self.next_check().is_some() && self.timer.as_mut().poll(context).is_ready() {
            self.check_answers(socket);
            if self.stall_checks_left > 0 && self.wire.clock.now() >= self.next_stall_check {
                self.check_for_stall(socket);
            }
            self.set_timer();
        }
    }

    fn next_check(&self) -> Option<Micros> {
        let answer = self.answers.front().map(|answer| {
            if answer.is_overdue {
                self.wire.clock.now() + OVERDUE_CHECK
            } else {
                self.due(answer)
            }
        });
        let stall = (self.stall_checks_left > 0).then_some(self.next_stall_check);
        answer.into_iter().chain(stall).min()
    }

    fn set_timer(&mut self) {
        if let Some(next) = self.next_check() {
            let wait = next - self.wire.clock.now();
            self.timer.set(sleep(wait.into()));
        }
    }

    /// Records which answers have become overdue, and which of those have been acknowledged.
    /// Returns whether any is still unacknowledged.
    pub fn check_answers(&mut self, socket: &Socket) -> bool {
        let acknowledged = sys::tcp_info(socket).map_or(u64::MAX, |it| it.bytes_acknowledged);
        while let Some(answer) = self.answers.pop_front_if(|it| it.end <= acknowledged) {
            if answer.is_overdue {
                self.record_receipt(answer.attempt, Receipt::Acknowledged);
            }
        }
        let now = self.wire.clock.now();
        for index in 0..self.answers.len() {
            let answer = &self.answers[index];
            if !answer.is_overdue && self.due(answer) <= now {
                self.record_receipt(answer.attempt, Receipt::Overdue);
                self.answers[index].is_overdue = true;
            }
        }
        !self.answers.is_empty()
    }

    fn check_for_stall(&mut self, socket: &Socket) {
        self.next_stall_check = self.wire.clock.now() + STALL_CHECK;
        self.stall_checks_left -= 1;
        // An answer that does not get through is recorded by its receipt.
        let cannot_send = self.answers.is_empty()
            && sys::tcp_info(socket).is_some_and(|info| info.timeouts_in_a_row >= 2);
        if cannot_send || sys::has_receive_gap(socket) {
            self.record_problem(NetworkProblem::Stalled);
            self.stall_checks_left = 0;
        }
    }

    /// Records what is still unrecorded, just before the socket is closed.
    pub fn finish(&mut self, socket: &Socket) {
        self.check_answers(socket);
        for answer in &self.answers {
            if let Some(receipt) = self.last_receipt(answer) {
                self.record_receipt(answer.attempt, receipt);
            }
        }
        if let Some(info) = sys::tcp_info(socket)
            && (info.segments_lost > self.resent_in_handshake || info.segments_out_of_order > 0)
        {
            self.record_problem(NetworkProblem::PacketLoss);
        }
    }

    /// What is left to say of an answer that was never acknowledged.
    fn last_receipt(&self, answer: &Answer) -> Option<Receipt> {
        let soonest_reply = answer.written + self.round_trip() * 3 / 4;
        match self.peer {
            // A client may read its answer and reset the connection, without acknowledging it.
            Peer::SentReset(at) if (soonest_reply..self.due(answer)).contains(&at) => None,
            Peer::SentFin(left) | Peer::SentReset(left) if left - answer.requested > HALF_CLOSE => {
                Some(Receipt::Missed { left })
            }
            _ if answer.is_overdue => None,
            _ => Some(Receipt::Overdue),
        }
    }

    fn record_receipt(&self, attempt: AttemptId, receipt: Receipt) {
        self.wire
            .decider
            .record(EventKind::Receipt { attempt, receipt });
    }

    fn record_problem(&self, problem: NetworkProblem) {
        self.wire.decider.record(EventKind::Network(NetworkEvent {
            origin: self.origin,
            problem,
        }));
    }
}
