//! One SMPP connection: its state, and its place in the record.

use std::{
    collections::VecDeque,
    ops::ControlFlow,
    sync::{Arc, Mutex},
};

use crate::{
    aml::{
        player::AmlPlayer,
        smpp::{Login, Pdu},
        sms::Reassembler,
    },
    journal::{
        AttemptId, Ending, EventKind, FaultKind, LinkChange, LinkDetail, LinkEvent, Outcome, Party,
        Probe, TlsFault,
    },
    micros::Micros,
    pair::Server,
    state::{ArmedScenario, ServiceState},
    wire::{ARRIVAL_LIMIT, Admission, Decider, Interception, Link, Wire},
};

/// Past this many on one connection, PDUs that are turned down are answered but only counted.
const MAX_ODD_PDUS: u64 = 100;
/// Past this many on one connection, the oldest unanswered message is let go.
const MAX_WAITING: usize = 1000;

/// What both links share.
pub struct Ecp {
    pub(super) state: ServiceState,
    pub(super) wire: Arc<Wire>,
    pub(super) login: Login,
    pub(super) parts: Mutex<Reassembler>,
}

impl Ecp {
    pub fn new(state: ServiceState, wire: Arc<Wire>, login: Login) -> Self {
        Self {
            state,
            wire,
            login,
            parts: Mutex::default(),
        }
    }

    /// Locks the servers' state, for one question or change to the links' part of it.
    pub(super) fn ask<T>(
        &self,
        question: impl FnOnce(&mut AmlPlayer, &mut ArmedScenario) -> T,
    ) -> T {
        let mut state = self.state.lock();
        let (player, scenario) = state.player();
        question(player, scenario)
    }

    pub(super) fn round(&self) -> u64 {
        self.ask(|player, _| player.round)
    }

    pub(super) fn link_fault(&self, server: Server, tls: bool) -> Option<FaultKind> {
        self.ask(|player, scenario| player.link_fault(scenario, server, tls))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// The peer has yet to bind.
    Open,
    /// It may send `submit_sm`.
    Transmitter,
    /// It has bound only to receive.
    Receiver,
    /// We have bound to it, and it may send `deliver_sm`.
    BoundOut,
    /// Nothing is answered any more, since this round of the hub's.
    Dead(u64),
}

/// How a connection ends, and why.
pub struct End {
    pub by: Party,
    pub reset: bool,
    pub detail: LinkDetail,
    pub fault: Option<FaultKind>,
}

impl End {
    pub fn by(by: Party, detail: impl Into<LinkDetail>) -> Self {
        Self {
            by,
            reset: false,
            detail: detail.into(),
            fault: None,
        }
    }
}

pub type Flow = ControlFlow<End>;

/// A try that is not being answered.
pub struct Waiting {
    pub attempt: AttemptId,
    pub since: Micros,
    /// Its source and text, if it had any.
    pub content: Option<(String, String)>,
    pub scripted: Option<FaultKind>,
}

pub struct Session<'a> {
    pub ecp: &'a Ecp,
    pub admission: &'a mut Admission,
    pub link: Link,
    pub mode: Mode,
    /// What it was shown, and in which round of the hub's.
    pub bad_certificate: Option<(TlsFault, u64)>,
    pub bound_at: Micros,
    /// Whether a slow accept has been played on it.
    pub slowly_accepted: bool,
    /// Whether it was bound ahead of need, or has carried a message.
    pub standing: bool,
    /// What is to be sent, once the journal has what led to it.
    pub out: Vec<u8>,
    /// The tries whose successful responses are waiting in `out`.
    pub accepted: Vec<AttemptId>,
    pub waiting: VecDeque<Waiting>,
    pub rejected_binds: u32,
    odd_pdus: u64,
}

impl<'a> Session<'a> {
    pub fn new(ecp: &'a Ecp, admission: &'a mut Admission, link: Link) -> Self {
        Self {
            ecp,
            admission,
            link,
            mode: Mode::Open,
            bad_certificate: None,
            bound_at: Micros::ZERO,
            slowly_accepted: false,
            standing: false,
            out: Vec::new(),
            accepted: Vec::new(),
            waiting: VecDeque::new(),
            rejected_binds: 0,
            odd_pdus: 0,
        }
    }

    pub fn is_bound(&self) -> bool {
        !matches!(self.mode, Mode::Open | Mode::Dead(_))
    }

    pub fn send(&mut self, pdu: &Pdu) {
        pdu.write_to(&mut self.out);
    }

    pub fn tell(
        &mut self,
        change: LinkChange,
        detail: impl Into<LinkDetail>,
        fault: Option<FaultKind>,
    ) {
        self.ecp.state.record(EventKind::Link(LinkEvent {
            origin: self.admission.origin,
            change,
            detail: detail.into(),
            fault,
        }));
        self.admission.accounted = true;
    }

    /// Records a PDU that was turned down or passed over.
    pub fn remark(&mut self, detail: impl Into<LinkDetail>) {
        self.odd_pdus += 1;
        if self.odd_pdus <= MAX_ODD_PDUS {
            self.tell(LinkChange::Pdu, detail, None);
        }
    }

    pub fn end_attempt(&self, attempt: AttemptId, ending: Ending, scripted: Option<FaultKind>) {
        let ending = Ending { scripted, ..ending };
        self.ecp
            .state
            .end(attempt, self.admission.origin.server, ending);
    }

    pub fn keep_waiting(&mut self, waiting: Waiting) {
        self.waiting.push_back(waiting);
        let excess = self.waiting.len().saturating_sub(MAX_WAITING);
        self.let_go(excess, Party::Simulator);
    }

    /// Ends the oldest `count` of the tries that are waiting.
    pub fn let_go(&mut self, count: usize, by: Party) {
        for Waiting {
            attempt, scripted, ..
        } in self.waiting.drain(..count).collect::<Vec<_>>()
        {
            self.end_attempt(attempt, Ending::new(Outcome::Silent, by), scripted);
        }
    }

    pub fn go_dead(&mut self, fault: Option<FaultKind>) {
        if self.is_bound() {
            self.tell(LinkChange::Unbound, "link goes dead", fault);
        }
        let round = self.ecp.round();
        if !matches!(self.mode, Mode::Dead(_)) {
            self.mode = Mode::Dead(round);
        }
    }

    /// A connection that met a fault and was then bound is no try, unless a message follows at once.
    pub fn withdraw_attempt(&mut self) {
        if let Some(interception) = self.admission.interception.take() {
            let probe = Probe {
                withdraws: Some(interception.attempt),
                ..Probe::check(self.admission.origin)
            };
            self.ecp.state.record(EventKind::Probe(probe));
        }
    }

    /// What it met in an earlier launch or scenario must not count in this one.
    pub fn forget_stale_faults(&mut self) {
        self.bad_certificate
            .take_if(|(_, round)| *round != self.ecp.round());
        let is_stale = |it: &Interception| !self.ecp.ask(|player, _| player.is_open(it.attempt));
        if self.admission.interception.as_ref().is_some_and(is_stale) {
            self.withdraw_attempt();
        }
    }

    pub async fn finish(
        mut self,
        End {
            by,
            reset,
            detail,
            fault,
        }: End,
    ) {
        self.let_go(self.waiting.len(), by);
        if let more @ 1.. = self.odd_pdus.saturating_sub(MAX_ODD_PDUS) {
            self.tell(
                LinkChange::Pdu,
                format!("{more} more PDUs were turned down or passed over"),
                None,
            );
        }
        if self.is_bound() {
            self.withdraw_attempt();
            self.tell(LinkChange::Unbound, detail, fault);
        }
        if self.flush().await.is_continue() && !reset {
            self.link.close().await;
        } else {
            self.link.reset();
        }
    }

    /// Sends what is due. A peer that does not read it is not waited for.
    pub async fn flush(&mut self) -> Flow {
        let write = async {
            self.ecp.wire.commit().await.ok()?;
            self.link.write(&self.out).await.ok()
        };
        let written = tokio::time::timeout(ARRIVAL_LIMIT, write).await;
        self.out.clear();
        for attempt in self.accepted.drain(..) {
            self.link.follow_answer(attempt, self.link.arrived());
        }
        match written {
            Ok(Some(())) => Flow::Continue(()),
            _ => Flow::Break(End::by(Party::Sender, "sender stops reading")),
        }
    }
}
