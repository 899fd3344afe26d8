//! One accepted connection's place in the record: as an attempt, as a probe, or not yet as either.

use std::{ops::ControlFlow, sync::Arc, time::Duration};

use tokio::sync::{OwnedSemaphorePermit, watch};

use super::{Admission, Interception, Link, Wire};
use crate::{
    journal::{
        AttemptId, Cause, Ending, EventKind, HttpRequest, Outcome, Party, Probe, ProbeKind,
        TlsFault,
    },
    micros::Micros,
    scenario::Connect,
};

/// A new connection that sends nothing for this long is warming a pool.
const WARM_UP: Micros = Micros::secs(1);
const IDLE_LIMIT: Micros = Micros::secs(600);
/// The time that a handshake, or a request from its first byte, has to arrive in.
pub const ARRIVAL_LIMIT: Duration = Duration::from_secs(10);
/// The simulator holds no attempt for longer than this.
pub const HOLD_LIMIT: Micros = Micros::secs(120);

pub struct Connection {
    pub wire: Arc<Wire>,
    pub admission: Admission,
    /// Since when it has been ready for its first request. `None` once it has had one.
    pub usable: Option<Micros>,
    pub bad_certificate: Option<TlsFault>,
    pub handshake_at: Option<u64>,
    hangups: watch::Receiver<()>,
    _seat: OwnedSemaphorePermit,
}

impl Connection {
    pub(super) fn new(wire: Arc<Wire>, admission: Admission, seat: OwnedSemaphorePermit) -> Self {
        Self {
            usable: Some(wire.clock.now()),
            hangups: wire.hangups(admission.origin.server),
            wire,
            admission,
            bad_certificate: None,
            handshake_at: None,
            _seat: seat,
        }
    }

    /// Records the connection. Without a gate, `refuse` is played here, and `Break` asks for a reset.
    pub(super) fn arrive(&mut self) -> ControlFlow<()> {
        let (decider, origin) = (&self.wire.decider, self.admission.origin);
        decider.record(EventKind::Connected(origin));
        if let Some(Interception { attempt, .. }) = self.admission.interception {
            decider.record(EventKind::Admitted { attempt });
            return ControlFlow::Continue(());
        }
        if self.wire.can_hold(origin.server) {
            return ControlFlow::Continue(());
        }
        if !decider.turns_away(origin) {
            let refusal =
                decider.intercept(&mut self.admission, |step| step.connect == Connect::Refuse);
            let Some(Interception { attempt, step }) = refusal else {
                return ControlFlow::Continue(());
            };
            let scripted = step.fault();
            decider.end(
                attempt,
                origin.server,
                Ending {
                    scripted,
                    ..Ending::new(Outcome::Reset, Party::Server)
                },
            );
        }
        self.admission.accounted = true;
        ControlFlow::Break(())
    }

    /// Bytes can arrive before we get round to accepting their connection, or to its handshake.
    pub fn backdate(&mut self, link: &Link) {
        if let Some(arrival) = link.first_arrival() {
            let opened = &mut self.admission.origin.opened;
            *opened = (*opened).min(arrival - link.round_trip());
        }
        self.usable = self.usable.map(|usable| usable.min(link.arrived()));
    }

    /// Waits, idle, until `ready` says that there are bytes. False if the connection is to end.
    pub async fn await_bytes(&mut self, ready: impl Future<Output = bool>) -> bool {
        let mut ready = std::pin::pin!(ready);
        // From another host, a request may have to be sent twice before it arrives.
        let warm_up = WARM_UP + self.admission.origin.round_trip.unwrap_or_default() * 4;
        loop {
            let is_idle = self.admission.accounted && self.admission.interception.is_none();
            let patience = if is_idle { IDLE_LIMIT } else { warm_up };
            tokio::select! {
                biased;
                ready = &mut ready => return ready,
                _ = self.hangups.changed() => return false,
                () = tokio::time::sleep(patience.into()) => {}
            }
            if is_idle {
                return false;
            }
            self.probe(Probe {
                kind: ProbeKind::Pooled,
                ..Probe::check(self.admission.origin)
            });
        }
    }

    pub fn probe(&mut self, probe: Probe) {
        let withdraws = self
            .admission
            .interception
            .take()
            .map(|interception| interception.attempt);
        self.wire
            .decider
            .record(EventKind::Probe(Probe { withdraws, ..probe }));
        self.wire.decider.release(&mut self.admission);
        self.admission.accounted = true;
    }

    /// The connection is ending, and may have carried no request.
    pub fn account_for_silence(&mut self) {
        match (&self.admission.interception, self.bad_certificate) {
            // Some clients check the host name only once the handshake is over.
            (Some(_), Some(_)) => self.fail(
                Ending::new(Outcome::TlsFailed, Party::Sender)
                    .because(Cause::BadCertificateRefused),
                None,
            ),
            (Some(_), None) => self.fail(Ending::new(Outcome::Dropped, Party::Sender), None),
            (None, _) if !self.admission.accounted => {
                self.probe(Probe::check(self.admission.origin))
            }
            (None, _) => {}
        }
    }

    /// Records an attempt that ended without a whole request.
    pub fn fail(&mut self, ending: Ending, received: Option<HttpRequest>) {
        let decider = &self.wire.decider;
        let begun = self
            .admission
            .interception
            .take()
            .map(|interception| interception.attempt);
        let attempt = begun.unwrap_or_else(|| decider.begin_failed(&mut self.admission, received));
        decider.end(attempt, self.admission.origin.server, ending);
        self.admission.accounted = true;
    }

    /// The connection is about to be reset, which ends that attempt.
    pub fn follow_reset(&self, attempt: AttemptId) {
        let origin = &self.admission.origin;
        if origin.remote
            && let Some(gate) = self.wire.gate(origin.server)
        {
            gate.follow_reset(origin, attempt);
        }
    }

    /// Closes its record.
    pub fn finish(mut self) {
        self.account_for_silence();
        self.wire.decider.release(&mut self.admission);
    }
}
