//! Detects what the network does to a connection with another host: an answer that is not
//! acknowledged, data that stalls, and lost packets.

use std::{collections::VecDeque, pin::Pin, sync::Arc, task::Context};

use socket2::Socket;
use tokio::time::{Sleep, sleep};

use super::{ServerPair, sys};
use crate::{
    journal::{AttemptId, EventKind, NetworkEvent, NetworkProblem, Origin, Receipt},
    micros::Micros,
};

/// How long a peer may hold an acknowledgement back. Windows waits 200 ms.
const ACK_DELAY: Micros = Micros::millis(250);
/// How often an overdue answer is checked.
const OVERDUE_CHECK_INTERVAL: Micros = Micros::millis(50);
/// A client that half-closes does so within this long of its request. A later FIN means that it
/// timed out.
const HALF_CLOSE_WINDOW: Micros = Micros::millis(250);
/// How often a new connection is checked for a stall, and how many times.
const STALL_CHECK_INTERVAL: Micros = Micros::secs(1);
const STALL_CHECKS: u32 = 10;
/// Sending has stalled after this many retransmission timeouts in a row.
const STALL_TIMEOUTS: u8 = 2;
/// The most unacknowledged answers that are tracked on one connection.
const MAX_ANSWERS: usize = 1000;

pub struct Monitor {
    servers: Arc<ServerPair>,
    origin: Origin,
    timer: Pin<Box<Sleep>>,
    /// The answers that have yet to be acknowledged, oldest first.
    answers: VecDeque<SentAnswer>,
    peer: PeerState,
    /// The segments that were resent during the TCP handshake. They do not count as packet loss,
    /// because a repeated SYN also makes the kernel resend its SYN-ACK.
    resent_in_handshake: u32,
    next_stall_check: Micros,
    stall_checks_left: u32,
}

struct SentAnswer {
    attempt: AttemptId,
    /// When the request arrived.
    requested: Micros,
    /// When the answer was written.
    written: Micros,
    /// How many bytes the connection had sent, up to and including this answer.
    end_offset: u64,
    is_overdue: bool,
}

/// What the other end has done with the connection.
#[derive(Clone, Copy, PartialEq)]
pub enum PeerState {
    Open,
    /// It has sent FIN, and has shown that it is still reading.
    HalfClosed,
    SentFin(Micros),
    SentReset(Micros),
}

impl Monitor {
    pub fn new(servers: Arc<ServerPair>, origin: Origin, resent_in_handshake: u32) -> Self {
        Self {
            next_stall_check: servers.clock.now() + STALL_CHECK_INTERVAL,
            stall_checks_left: STALL_CHECKS,
            timer: Box::pin(sleep(STALL_CHECK_INTERVAL.into())),
            answers: VecDeque::new(),
            peer: PeerState::Open,
            resent_in_handshake,
            servers,
            origin,
        }
    }

    fn ack_deadline(&self, answer: &SentAnswer) -> Micros {
        answer.written + self.origin.round_trip_or_zero() + ACK_DELAY
    }

    /// Starts to wait for the acknowledgement of an answer that has just been written.
    pub fn follow(
        &mut self,
        socket: &Socket,
        attempt: AttemptId,
        requested: Micros,
        end_offset: u64,
    ) {
        if self.answers.len() >= MAX_ANSWERS {
            self.check_answers(socket);
        }
        if self.answers.len() < MAX_ANSWERS {
            self.answers.push_back(SentAnswer {
                attempt,
                requested,
                written: self.servers.clock.now(),
                end_offset,
                is_overdue: false,
            });
        }
        if self.answers.len() == 1 {
            self.set_timer();
        }
    }

    /// Keeps the first sign that the peer has left, unless the peer later proves to be reading.
    pub fn note_peer_state(&mut self, peer: PeerState) {
        if self.peer == PeerState::Open || peer == PeerState::HalfClosed {
            self.peer = peer;
        }
    }

    /// Makes the checks that are due, and arranges for the task to be woken for the next one.
    pub fn poll(&mut self, context: &mut Context<'_>, socket: &Socket) {
        while self.next_check().is_some() && self.timer.as_mut().poll(context).is_ready() {
            self.check_answers(socket);
            if self.stall_checks_left > 0 && self.servers.clock.now() >= self.next_stall_check {
                self.check_for_stall(socket);
            }
            self.set_timer();
        }
    }

    fn next_check(&self) -> Option<Micros> {
        let answer_check = self.answers.front().map(|answer| {
            if answer.is_overdue {
                self.servers.clock.now() + OVERDUE_CHECK_INTERVAL
            } else {
                self.ack_deadline(answer)
            }
        });
        let stall_check = (self.stall_checks_left > 0).then_some(self.next_stall_check);
        answer_check.into_iter().chain(stall_check).min()
    }

    fn set_timer(&mut self) {
        if let Some(next) = self.next_check() {
            let wait = next - self.servers.clock.now();
            self.timer.set(sleep(wait.into()));
        }
    }

    /// Records which answers have become overdue, and which of those have been acknowledged.
    /// Returns whether any is still unacknowledged.
    pub fn check_answers(&mut self, socket: &Socket) -> bool {
        let acknowledged = sys::tcp_info(socket).map_or(u64::MAX, |info| info.bytes_acknowledged);
        while let Some(answer) = self
            .answers
            .pop_front_if(|answer| answer.end_offset <= acknowledged)
        {
            if answer.is_overdue {
                self.record_receipt(answer.attempt, Receipt::Acknowledged);
            }
        }
        let now = self.servers.clock.now();
        for index in 0..self.answers.len() {
            let answer = &self.answers[index];
            if !answer.is_overdue && self.ack_deadline(answer) <= now {
                self.record_receipt(answer.attempt, Receipt::Overdue);
                self.answers[index].is_overdue = true;
            }
        }
        !self.answers.is_empty()
    }

    fn check_for_stall(&mut self, socket: &Socket) {
        self.next_stall_check = self.servers.clock.now() + STALL_CHECK_INTERVAL;
        self.stall_checks_left -= 1;
        // An answer that does not get through is recorded as an overdue receipt, not as a stall.
        let cannot_send = self.answers.is_empty()
            && sys::tcp_info(socket).is_some_and(|info| info.timeouts_in_a_row >= STALL_TIMEOUTS);
        if cannot_send || sys::has_receive_gap(socket) {
            self.record_problem(NetworkProblem::Stalled);
            self.stall_checks_left = 0;
        }
    }

    /// Records the remaining receipts and any packet loss, just before the socket is closed.
    pub fn finish(&mut self, socket: &Socket) {
        self.check_answers(socket);
        for answer in &self.answers {
            if let Some(receipt) = self.final_receipt(answer) {
                self.record_receipt(answer.attempt, receipt);
            }
        }
        if let Some(info) = sys::tcp_info(socket)
            && (info.segments_lost > self.resent_in_handshake || info.segments_out_of_order > 0)
        {
            self.record_problem(NetworkProblem::PacketLoss);
        }
    }

    /// The last receipt to record for an answer that was never acknowledged, if it needs one.
    fn final_receipt(&self, answer: &SentAnswer) -> Option<Receipt> {
        let soonest_reply = answer.written + self.origin.round_trip_or_zero() * 3 / 4;
        match self.peer {
            // A client may read its answer and reset the connection, without acknowledging it.
            PeerState::SentReset(at)
                if (soonest_reply..self.ack_deadline(answer)).contains(&at) =>
            {
                None
            }
            PeerState::SentFin(left) | PeerState::SentReset(left)
                if left - answer.requested > HALF_CLOSE_WINDOW =>
            {
                Some(Receipt::Missed { left })
            }
            _ if answer.is_overdue => None,
            _ => Some(Receipt::Overdue),
        }
    }

    fn record_receipt(&self, attempt: AttemptId, receipt: Receipt) {
        self.servers
            .decider
            .record(EventKind::Receipt { attempt, receipt });
    }

    fn record_problem(&self, problem: NetworkProblem) {
        self.servers
            .decider
            .record(EventKind::Network(NetworkEvent {
                origin: self.origin,
                problem,
            }));
    }
}
