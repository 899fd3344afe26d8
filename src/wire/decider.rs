//! What the wire asks of whoever plays the scenario and keeps the record.

use std::net::SocketAddr;

use crate::{
    Error,
    journal::{AttemptId, Ending, EventKind, Handshake, HttpRequest, Origin, Outcome, Party},
    micros::Micros,
    pair::Server,
    scenario::Step,
};

pub trait Decider: Send + Sync {
    /// Numbers a connection that was `opened` at that time.
    fn admit(&self, server: Server, tls: bool, peer: SocketAddr, opened: Micros) -> Admission;

    /// Whether a new connection is to be refused without being an attempt. If so, that is recorded.
    fn turns_away(&self, origin: Origin) -> bool;

    /// Chooses the connection's step. One that `acts_now` makes the connection an attempt.
    fn intercept(
        &self,
        admission: &mut Admission,
        acts_now: fn(&Step) -> bool,
    ) -> Option<Interception>;

    /// Records that an attempt has begun which met no fault, and will bring no whole report.
    fn begin_failed(&self, admission: &mut Admission, received: Option<HttpRequest>) -> AttemptId;

    fn end(&self, attempt: AttemptId, server: Server, ending: Ending);

    /// The connection has no more use for its ticket.
    fn release(&self, admission: &mut Admission);

    /// Whether a TLS handshake that has failed by itself was a health check's.
    fn was_failed_check(&self, server: Server) -> bool;

    fn record(&self, kind: EventKind);

    /// Records a TLS handshake, and returns where its line starts in the journal.
    fn record_handshake(&self, handshake: Handshake) -> u64;

    /// Records that attempts may have been missed since that time.
    fn lose(&self, since: Micros, cause: &str);

    /// Sees what has been recorded into the journal.
    fn flush(&self) -> Result<(), Error>;
}

/// What the gate does with a server's SYNs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum GateMode {
    #[default]
    Off,
    /// The kernel answers them, and we see a copy.
    Watch,
    /// Each is decided before the kernel answers it.
    Hold,
}

/// What is known of a connection before it has sent anything.
pub struct Admission {
    pub origin: Origin,
    pub ticket: Option<Ticket>,
    pub interception: Option<Interception>,
    /// Whether the journal has it as an attempt or as a probe.
    pub accounted: bool,
}

impl Admission {
    pub fn new(origin: Origin) -> Self {
        Self {
            origin,
            ticket: None,
            interception: None,
            accounted: false,
        }
    }

    /// The connection will never be served. If it was an attempt, that ends as dropped.
    pub(super) fn abandon(&mut self, decider: &dyn Decider) {
        if let Some(Interception { attempt, .. }) = self.interception.take() {
            let ending = Ending::new(Outcome::Dropped, Party::Unseen);
            decider.end(attempt, self.origin.server, ending);
        }
        decider.release(self);
    }
}

/// An attempt that began with a fault on this connection, and the step that it is playing.
pub struct Interception {
    pub attempt: AttemptId,
    pub step: Step,
}

/// A connection's place in its server's sequence of random draws. It holds one from its SYN on, so
/// that every stage sees the same step, and hands it back if it turns out to be a probe.
pub struct Ticket {
    /// The serial number of the scenario that it was drawn under.
    pub scenario: u64,
    pub index: u64,
}
