//! The interface through which connections ask which step to play, and write to the journal.

use std::net::SocketAddr;

use crate::{
    Error,
    journal::{AttemptId, Ending, EventKind, Handshake, HttpRequest, Origin, Outcome, Party},
    micros::Micros,
    pair::Server,
    scenario::Step,
};

/// The scenario and the journal, as connections see them. This is a trait so that the code for
/// sockets does not depend on the services, which are built on it.
pub trait Decider: Send + Sync {
    /// Gives an ID to a new connection, which was opened at the time `opened`.
    fn new_connection(
        &self,
        server: Server,
        tls: bool,
        peer: SocketAddr,
        opened: Micros,
    ) -> Admission;

    /// Whether to refuse a new connection without counting it as an attempt. Such a refusal is
    /// recorded as a probe.
    fn turns_away(&self, origin: Origin) -> bool;

    /// The step that the connection would get now. Asking does not make it an attempt.
    fn step(&self, admission: &mut Admission) -> Step;

    /// Chooses the connection's step. If `acts_now` is true of that step, the connection becomes an
    /// attempt, which is returned.
    fn intercept(
        &self,
        admission: &mut Admission,
        acts_now: fn(&Step) -> bool,
    ) -> Option<InterceptedAttempt>;

    /// Records the start of an attempt that met no fault but will not deliver a whole report.
    fn begin_failed(&self, admission: &mut Admission, received: Option<HttpRequest>) -> AttemptId;

    fn end(&self, attempt: AttemptId, server: Server, ending: Ending);

    /// Hands back the connection's [`ReservedDraw`], which it no longer needs.
    fn return_draw(&self, admission: &mut Admission);

    /// Whether a TLS handshake that failed with no fault scripted counts as a health check.
    fn was_failed_check(&self, server: Server) -> bool;

    fn record(&self, kind: EventKind);

    /// Records a TLS handshake, and returns where its line starts in the journal.
    fn record_handshake(&self, handshake: Handshake) -> u64;

    /// Records that attempts may have been missed between `since` and now.
    fn record_loss(&self, since: Micros, cause: &str);

    /// Writes the events recorded so far to the journal's file.
    fn flush(&self) -> Result<(), Error>;

    /// Stops the whole simulator, because one of the servers' tasks has panicked.
    fn stop_after_panic(&self);
}

/// What the gate does with a server's SYNs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum GateMode {
    #[default]
    Off,
    /// The kernel answers each SYN, and the gate sees a copy.
    Observe,
    /// The gate decides each SYN before the kernel answers it.
    Hold,
}

/// What is known of a connection before it has sent anything.
pub struct Admission {
    pub origin: Origin,
    pub reserved_draw: Option<ReservedDraw>,
    pub intercepted: Option<InterceptedAttempt>,
    /// Whether the connection has been recorded, either as an attempt or as a probe.
    pub is_recorded: bool,
}

impl Admission {
    pub fn new(origin: Origin) -> Self {
        Self {
            origin,
            reserved_draw: None,
            intercepted: None,
            is_recorded: false,
        }
    }

    /// Gives up on a connection that will never be served. Its attempt, if any, ends as dropped.
    pub(super) fn abandon(&mut self, decider: &dyn Decider) {
        if let Some(InterceptedAttempt { attempt, .. }) = self.intercepted.take() {
            let ending = Ending::new(Outcome::Dropped, Party::Unseen);
            decider.end(attempt, self.origin.server, ending);
        }
        decider.return_draw(self);
    }
}

/// An attempt that began with a fault on this connection, and the step that it is playing.
pub struct InterceptedAttempt {
    pub attempt: AttemptId,
    pub step: Step,
}

/// The random number that is set aside for choosing a connection's step. The connection keeps it
/// from its SYN on, so that every stage sees the same step. If the connection turns out to be a
/// probe, the number goes to the next one.
pub struct ReservedDraw {
    /// The serial number of the scenario that it was drawn under.
    pub scenario: u64,
    pub index: u64,
}
