//! One SMPP connection: its state, and what it writes to the journal.

use std::{
    collections::VecDeque,
    ops::ControlFlow,
    sync::{Arc, Mutex},
};

use crate::{
    journal::{
        AttemptId, Ending, EventKind, FaultKind, LinkChange, LinkDetail, LinkEvent, Outcome, Party,
        Probe, TlsFault,
    },
    micros::Micros,
    net::server::{ARRIVAL_LIMIT, Admission, Decider, InterceptedAttempt, Link, ServerPair},
    pair::Server,
    services::{
        aml::{
            player::AmlPlayer,
            smpp::{Login, Pdu},
            sms::Reassembler,
        },
        state::{LoadedScenario, ServiceState},
    },
};

/// Past this many on one connection, rejected or ignored PDUs are counted but not recorded.
const MAX_RECORDED_UNEXPECTED_PDUS: u64 = 100;
/// Past this many on one connection, the oldest unanswered attempt is ended.
const MAX_UNANSWERED: usize = 1000;

/// The state that both of the ECP's links share.
pub struct Ecp {
    pub(super) state: ServiceState,
    pub(super) servers: Arc<ServerPair>,
    pub(super) login: Login,
    pub(super) reassembler: Mutex<Reassembler>,
}

impl Ecp {
    pub fn new(state: ServiceState, servers: Arc<ServerPair>, login: Login) -> Self {
        Self {
            state,
            servers,
            login,
            reassembler: Mutex::default(),
        }
    }

    /// Locks the servers' state, to read or change the AML player and the loaded scenario.
    pub(super) fn with_player<T>(
        &self,
        action: impl FnOnce(&mut AmlPlayer, &mut LoadedScenario) -> T,
    ) -> T {
        let mut state = self.state.lock();
        let (player, scenario) = state.player();
        action(player, scenario)
    }

    pub(super) fn generation(&self) -> u64 {
        self.with_player(|player, _| player.generation)
    }

    pub(super) fn link_fault(&self, server: Server, tls: bool) -> Option<FaultKind> {
        self.with_player(|player, scenario| player.link_fault(scenario, server, tls))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum BindState {
    /// The peer has yet to bind.
    Open,
    /// The peer has bound as a transmitter or transceiver, and may send `submit_sm`.
    Transmitter,
    /// The peer has bound only to receive.
    Receiver,
    /// We have bound to the peer, which may send `deliver_sm`.
    BoundOut,
    /// Nothing is answered any more. Holds the player's generation in which the link went dead.
    Dead(u64),
}

/// How a connection ends, and why.
pub struct ConnectionEnd {
    pub by: Party,
    /// Whether the connection is reset, rather than closed.
    pub reset: bool,
    pub detail: LinkDetail,
    pub fault: Option<FaultKind>,
}

impl ConnectionEnd {
    pub fn by(by: Party, detail: impl Into<LinkDetail>) -> Self {
        Self {
            by,
            reset: false,
            detail: detail.into(),
            fault: None,
        }
    }
}

pub type LinkFlow = ControlFlow<ConnectionEnd>;

/// An attempt that is being left unanswered.
pub struct UnansweredAttempt {
    pub attempt: AttemptId,
    pub since: Micros,
    /// The source and text of its message, if it carried one.
    pub content: Option<(String, String)>,
    pub scripted: Option<FaultKind>,
}

/// A bad certificate that a connection was shown in its handshake.
#[derive(Clone, Copy)]
pub struct ShownCertificate {
    pub fault: TlsFault,
    /// The player's generation at the time.
    pub generation: u64,
}

pub struct SmppSession<'a> {
    pub ecp: &'a Ecp,
    pub admission: &'a mut Admission,
    pub link: Link,
    pub bind_state: BindState,
    pub bad_certificate: Option<ShownCertificate>,
    pub bound_at: Micros,
    /// Whether a slow accept has been played on this connection.
    pub slowly_accepted: bool,
    /// Whether the connection was bound before any message needed it, or has already carried one.
    pub standing: bool,
    /// The bytes to send, once the events that led to them are in the journal.
    pub outgoing: Vec<u8>,
    /// The attempts whose successful responses are waiting in `outgoing`.
    pub accepted: Vec<AttemptId>,
    pub unanswered: VecDeque<UnansweredAttempt>,
    pub rejected_binds: u32,
    unexpected_pdus: u64,
}

impl<'a> SmppSession<'a> {
    pub fn new(ecp: &'a Ecp, admission: &'a mut Admission, link: Link) -> Self {
        Self {
            ecp,
            admission,
            link,
            bind_state: BindState::Open,
            bad_certificate: None,
            bound_at: Micros::ZERO,
            slowly_accepted: false,
            standing: false,
            outgoing: Vec::new(),
            accepted: Vec::new(),
            unanswered: VecDeque::new(),
            rejected_binds: 0,
            unexpected_pdus: 0,
        }
    }

    pub fn is_bound(&self) -> bool {
        !matches!(self.bind_state, BindState::Open | BindState::Dead(_))
    }

    pub fn is_dead(&self) -> bool {
        matches!(self.bind_state, BindState::Dead(_))
    }

    pub fn send(&mut self, pdu: &Pdu) {
        pdu.write_to(&mut self.outgoing);
    }

    /// Records a link event for this connection.
    pub fn record_link_event(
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
        self.admission.is_recorded = true;
    }

    /// Records a PDU that was rejected or ignored.
    pub fn record_unexpected_pdu(&mut self, detail: impl Into<LinkDetail>) {
        self.unexpected_pdus += 1;
        if self.unexpected_pdus <= MAX_RECORDED_UNEXPECTED_PDUS {
            self.record_link_event(LinkChange::Pdu, detail, None);
        }
    }

    pub fn end_attempt(&self, attempt: AttemptId, ending: Ending, scripted: Option<FaultKind>) {
        let ending = Ending { scripted, ..ending };
        self.ecp
            .state
            .end(attempt, self.admission.origin.server, ending);
    }

    pub fn push_unanswered(&mut self, unanswered: UnansweredAttempt) {
        self.unanswered.push_back(unanswered);
        let excess = self.unanswered.len().saturating_sub(MAX_UNANSWERED);
        self.end_oldest_unanswered(excess, Party::Simulator);
    }

    /// Ends the oldest `count` of the unanswered attempts.
    pub fn end_oldest_unanswered(&mut self, count: usize, by: Party) {
        let oldest: Vec<_> = self.unanswered.drain(..count).collect();
        for unanswered in oldest {
            self.end_unanswered(unanswered, by);
        }
    }

    /// Ends the unanswered attempt that carried this message, if there is one. A sender that sends a
    /// message again has given up on it.
    pub fn end_earlier_attempt_with(&mut self, content: &(String, String)) {
        let is_same = |earlier: &UnansweredAttempt| earlier.content.as_ref() == Some(content);
        if let Some(index) = self.unanswered.iter().position(is_same)
            && let Some(earlier) = self.unanswered.remove(index)
        {
            self.end_unanswered(earlier, Party::Sender);
        }
    }

    fn end_unanswered(&self, unanswered: UnansweredAttempt, by: Party) {
        let ending = Ending::new(Outcome::Silent, by);
        self.end_attempt(unanswered.attempt, ending, unanswered.scripted);
    }

    pub fn go_dead(&mut self, fault: Option<FaultKind>) {
        if self.is_bound() {
            self.record_link_event(LinkChange::Unbound, "link goes dead", fault);
        }
        let generation = self.ecp.generation();
        if !self.is_dead() {
            self.bind_state = BindState::Dead(generation);
        }
    }

    /// Withdraws the attempt that began when this connection met a fault. A connection that is then
    /// bound counts as an attempt only if a message follows at once.
    pub fn withdraw_attempt(&mut self) {
        if let Some(intercepted) = self.admission.intercepted.take() {
            let probe = Probe {
                withdraws: Some(intercepted.attempt),
                ..Probe::check(self.admission.origin)
            };
            self.ecp.state.record(EventKind::Probe(probe));
        }
    }

    /// Forgets the faults that the connection met in an earlier launch or scenario, which must not
    /// count in this one.
    pub fn forget_stale_faults(&mut self) {
        if let Some(shown) = self.bad_certificate
            && shown.generation != self.ecp.generation()
        {
            self.bad_certificate = None;
        }
        let is_stale = |intercepted: &InterceptedAttempt| {
            !self
                .ecp
                .with_player(|player, _| player.is_attempt_open(intercepted.attempt))
        };
        if self.admission.intercepted.as_ref().is_some_and(is_stale) {
            self.withdraw_attempt();
        }
    }

    pub async fn finish(mut self, end: ConnectionEnd) {
        self.end_oldest_unanswered(self.unanswered.len(), end.by);
        let more = self
            .unexpected_pdus
            .saturating_sub(MAX_RECORDED_UNEXPECTED_PDUS);
        if more > 0 {
            self.record_link_event(LinkChange::Pdu, LinkDetail::MorePdus(more), None);
        }
        if self.is_bound() {
            self.withdraw_attempt();
            self.record_link_event(LinkChange::Unbound, end.detail, end.fault);
        }
        if self.flush().await.is_continue() && !end.reset {
            self.link.close().await;
        } else {
            self.link.reset();
        }
    }

    /// Commits the journal and sends `outgoing`. Gives up on a peer that does not read it.
    pub async fn flush(&mut self) -> LinkFlow {
        let write = async {
            self.ecp.servers.commit().await.ok()?;
            self.link.write(&self.outgoing).await.ok()
        };
        let written = tokio::time::timeout(ARRIVAL_LIMIT, write).await;
        self.outgoing.clear();
        for attempt in self.accepted.drain(..) {
            self.link.follow_answer(attempt, self.link.arrived());
        }
        match written {
            Ok(Some(())) => LinkFlow::Continue(()),
            _ => LinkFlow::Break(ConnectionEnd::by(Party::Sender, "sender stops reading")),
        }
    }
}
