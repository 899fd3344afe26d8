//! An accepted connection, and how it is recorded in the journal: as an attempt or as a probe.

use std::{sync::Arc, time::Duration};

use tokio::sync::{OwnedSemaphorePermit, watch};

use super::{Admission, InterceptedAttempt, Link, ServerPair, Stream, held::HeldSocket};
use crate::{
    journal::{
        AttemptId, Cause, Ending, EventKind, HttpRequest, Outcome, Party, Probe, ProbeKind,
        TlsFault,
    },
    micros::Micros,
    scenario::{Connect, Disconnect, Step},
};

/// An idle connection is closed after this long.
const IDLE_LIMIT: Micros = Micros::secs(600);
/// How long a client has to complete a TLS handshake, or a request from its first byte.
pub const ARRIVAL_LIMIT: Duration = Duration::from_secs(10);
/// The simulator holds no attempt for longer than this.
pub const HOLD_LIMIT: Micros = Micros::secs(120);
/// `reset-on-accept` waits this long for a client that sends nothing. A RST that came before the
/// client's program had woken would make its connect fail, which is what `refuse` tests.
const TIME_TO_SEE_CONNECTED: Micros = Micros::millis(30);

/// How a wait for a client's bytes ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Awaited {
    Bytes,
    /// The client closed or reset the connection.
    End,
    /// The connection is idle, and the server is to close it.
    Idle,
}

pub struct Connection {
    pub servers: Arc<ServerPair>,
    pub admission: Admission,
    /// When the connection became ready for its first request. `None` once it has carried one.
    pub usable: Option<Micros>,
    /// The fault in the certificate that the client was shown.
    pub bad_certificate: Option<TlsFault>,
    /// Whether the client was shown the server's renewed certificate.
    pub renewed: bool,
    /// Where the connection's `handshake` line starts in the journal.
    pub handshake_at: Option<u64>,
    /// `None` once the server has closed the connection.
    close_idle_signal: Option<watch::Receiver<()>>,
    /// Counts the connection against its server's limit until it is dropped.
    permit: OwnedSemaphorePermit,
}

impl Connection {
    pub(super) fn new(
        servers: Arc<ServerPair>,
        admission: Admission,
        permit: OwnedSemaphorePermit,
    ) -> Self {
        Self {
            usable: Some(servers.clock.now()),
            close_idle_signal: Some(servers.close_idle_signal(admission.origin.server)),
            servers,
            admission,
            bad_certificate: None,
            renewed: false,
            handshake_at: None,
            permit,
        }
    }

    /// Records the new connection, and the end of any slow accept that delayed it.
    pub(super) fn record_arrival(&self) {
        let decider = &self.servers.decider;
        decider.record(EventKind::Connected(self.admission.origin));
        if let Some(InterceptedAttempt { attempt, .. }) = self.admission.intercepted {
            decider.record(EventKind::Admitted { attempt });
        }
    }

    /// Whether the connection should have been refused, and there was no gate to do that. If so,
    /// this records it, and the caller must reset the connection as a substitute.
    pub(super) fn substitute_for_refusal(&mut self) -> bool {
        let decider = &self.servers.decider;
        let origin = self.admission.origin;
        if self.admission.intercepted.is_some() || self.servers.can_hold(origin.server) {
            return false;
        }
        if !decider.turns_away(origin) {
            let refusal =
                decider.intercept(&mut self.admission, |step| step.connect == Connect::Refuse);
            let Some(InterceptedAttempt { attempt, step }) = refusal else {
                return false;
            };
            let ending = Ending {
                scripted: step.fault(),
                ..Ending::new(Outcome::Reset, Party::Server)
            };
            decider.end(attempt, origin.server, ending);
        }
        self.admission.is_recorded = true;
        true
    }

    /// How the connection is to end at once, if its step says that it is. This records the attempt.
    pub(super) async fn disconnect_on_accept(&mut self, stream: &mut Stream) -> Option<Disconnect> {
        let on_accept = match &self.admission.intercepted {
            Some(intercepted) => intercepted.step.on_accept,
            None => self.servers.decider.step(&mut self.admission).on_accept,
        };
        if on_accept? == Disconnect::Reset {
            self.wait_until_seen_connected(stream).await;
        }
        let ends_on_accept =
            |step: &Step| step.on_accept.is_some() && step.connect == Connect::Accept;
        if self.admission.intercepted.is_none() {
            let decider = &self.servers.decider;
            self.admission.intercepted = decider.intercept(&mut self.admission, ends_on_accept);
        }
        let InterceptedAttempt { attempt, step } = self.admission.intercepted.as_ref()?;
        let disconnect = step.on_accept?;
        let outcome = match disconnect {
            Disconnect::Reset => {
                self.follow_reset(*attempt);
                Outcome::Reset
            }
            Disconnect::Close => Outcome::Closed,
        };
        self.fail(Ending::new(outcome, Party::Server), None);
        Some(disconnect)
    }

    /// Waits for the client's first bytes, for at most [`TIME_TO_SEE_CONNECTED`]. The client may pool
    /// the connection meanwhile and use it for a later call, so the attempt starts at those bytes,
    /// and the caller chooses the step only afterwards.
    async fn wait_until_seen_connected(&mut self, stream: &mut Stream) {
        let used = tokio::time::timeout(TIME_TO_SEE_CONNECTED.into(), stream.has_bytes()).await;
        if used == Ok(true) {
            let origin = &mut self.admission.origin;
            let sent = stream.clock.now() - origin.round_trip_or_zero();
            origin.opened = sent.clamp(origin.opened, origin.opened + TIME_TO_SEE_CONNECTED);
        }
    }

    /// Moves the connection's times back to agree with its first bytes, which can arrive before the
    /// simulator accepts the connection or finishes its handshake.
    pub fn backdate(&mut self, link: &Link) {
        if let Some(arrival) = link.first_arrival() {
            let origin = &mut self.admission.origin;
            origin.opened = origin.opened.min(arrival - origin.round_trip_or_zero());
        }
        self.usable = self.usable.map(|usable| usable.min(link.arrived()));
    }

    /// Waits until `ready` says whether there are bytes to read, unless the connection is to be
    /// closed first. A new connection that stays silent is recorded as a pool's probe.
    pub async fn await_bytes(&mut self, ready: impl Future<Output = bool>) -> Awaited {
        let mut ready = std::pin::pin!(ready);
        // A new connection that stays silent for this long is taken to be filling a pool. The time
        // allows for a request from another host having to be sent twice.
        let pooled_after = self.admission.origin.retransmission_time();
        loop {
            // A connection that has met a fault is an attempt in progress, and is not closed.
            let is_attempt = self.admission.intercepted.is_some();
            let is_idle = self.admission.is_recorded && !is_attempt;
            let limit = if is_idle { IDLE_LIMIT } else { pooled_after };
            let Some(close_idle_signal) = &mut self.close_idle_signal else {
                return Awaited::Idle;
            };
            tokio::select! {
                biased;
                ready = &mut ready => return if ready { Awaited::Bytes } else { Awaited::End },
                _ = close_idle_signal.changed(), if !is_attempt => return Awaited::Idle,
                () = tokio::time::sleep(limit.into()) => {}
            }
            if is_idle {
                return Awaited::Idle;
            }
            self.probe(Probe {
                kind: ProbeKind::Pooled,
                ..Probe::check(self.admission.origin)
            });
        }
    }

    /// Marks the connection as closed by the server, and adds it to the sockets that are kept in
    /// case a request still comes on them.
    pub fn hold_closed(&mut self) -> HeldSocket {
        self.close_idle_signal = None;
        let free = self.permit.semaphore().available_permits();
        self.servers.held[self.admission.origin.server].add(free)
    }

    /// Takes the attempt that a fault began on this connection, if there is one.
    fn take_intercepted_attempt(&mut self) -> Option<AttemptId> {
        let intercepted = self.admission.intercepted.take()?;
        Some(intercepted.attempt)
    }

    /// Records the connection as a probe, and withdraws any attempt that it was taken for.
    pub fn probe(&mut self, probe: Probe) {
        let withdraws = self.take_intercepted_attempt();
        self.servers
            .decider
            .record(EventKind::Probe(Probe { withdraws, ..probe }));
        self.servers.decider.return_draw(&mut self.admission);
        self.admission.is_recorded = true;
    }

    /// Records a connection that the client has closed. Some clients check a certificate
    /// against the one that they have pinned only once the handshake is over.
    pub fn record_if_left_unused(&mut self) {
        if self.renewed && !self.admission.is_recorded {
            self.fail(
                Ending::new(Outcome::TlsFailed, Party::Sender).because(Cause::RenewalUnused),
                None,
            );
        }
        self.record_if_unused();
    }

    /// Records a closing connection that carried no request: as a failed attempt if it met a fault,
    /// and otherwise as a probe.
    pub fn record_if_unused(&mut self) {
        match (&self.admission.intercepted, self.bad_certificate) {
            // Some clients check the host name only once the handshake is over.
            (Some(_), Some(_)) => self.fail(
                Ending::new(Outcome::TlsFailed, Party::Sender)
                    .because(Cause::BadCertificateRefused),
                None,
            ),
            (Some(_), None) => self.fail(Ending::new(Outcome::Dropped, Party::Sender), None),
            (None, _) if !self.admission.is_recorded => {
                self.probe(Probe::check(self.admission.origin))
            }
            (None, _) => {}
        }
    }

    /// Records an attempt that ended without a whole request.
    pub fn fail(&mut self, ending: Ending, received: Option<HttpRequest>) {
        let intercepted = self.take_intercepted_attempt();
        let decider = &self.servers.decider;
        let attempt =
            intercepted.unwrap_or_else(|| decider.begin_failed(&mut self.admission, received));
        decider.end(attempt, self.admission.origin.server, ending);
        self.admission.is_recorded = true;
    }

    /// Call this just before a reset ends `attempt`. The gate then records it if the RST does not
    /// reach a client on another host.
    pub fn follow_reset(&self, attempt: AttemptId) {
        let origin = &self.admission.origin;
        if origin.remote
            && let Some(gate) = self.servers.gate(origin.server)
        {
            gate.follow_reset(origin, attempt);
        }
    }

    /// Makes sure that the connection is in the journal, and hands back its
    /// [`ReservedDraw`](super::ReservedDraw) if that was not used.
    pub fn finish(mut self) {
        self.record_if_unused();
        self.servers.decider.return_draw(&mut self.admission);
    }
}
