//! What the connections of a pair of servers share, and the levers that act on all of them.

use std::{io, sync::Arc};

use tokio::sync::watch;

use super::{Clock, Decider, GateMode, gate::Gate, timetable::Timetable};
use crate::{
    Error,
    pair::{Pair, Server},
    pki::ServerTls,
};

pub struct Wire {
    pub clock: Clock,
    pub timetable: Timetable,
    pub(super) decider: Box<dyn Decider>,
    pub(super) tls: Arc<ServerTls>,
    gates: Option<Pair<Gate>>,
    /// Tells waiting attempts to end.
    resets: watch::Sender<()>,
    /// Tells a server's idle connections to close.
    hangups: Pair<watch::Sender<()>>,
}

impl Wire {
    pub fn new(
        clock: Clock,
        decider: impl Decider + 'static,
        tls: Arc<ServerTls>,
        gates: Option<Pair<Gate>>,
    ) -> Self {
        Self {
            clock,
            timetable: Timetable::default(),
            decider: Box::new(decider),
            tls,
            gates,
            resets: watch::Sender::new(()),
            hangups: Pair::from_fn(|_| watch::Sender::new(())),
        }
    }

    pub fn set_gate(&self, server: Server, mode: GateMode) -> io::Result<()> {
        self.gate(server).map_or(Ok(()), |gate| gate.set_mode(mode))
    }

    /// Why a server's gate has stopped holding SYNs, for each that has.
    pub fn gate_failures(&self) -> impl Iterator<Item = String> {
        Server::BOTH
            .into_iter()
            .filter_map(|server| self.gate(server)?.failure())
    }

    /// Whether a fault can act on the server's SYNs.
    pub(super) fn can_hold(&self, server: Server) -> bool {
        self.gate(server)
            .is_some_and(|gate| gate.failure().is_none())
    }

    /// Closes the server's idle connections.
    pub fn hang_up(&self, server: Server) {
        self.hangups[server].send_replace(());
    }

    pub fn has_connections(&self, server: Server) -> bool {
        self.hangups[server].receiver_count() > 0
    }

    /// Ends every waiting attempt.
    pub fn reset(&self) {
        self.resets.send_replace(());
    }

    pub fn resets(&self) -> watch::Receiver<()> {
        self.resets.subscribe()
    }

    /// Sees what has been recorded into the journal, before the client is told anything. Yielding
    /// first lets one write serve every connection that is ready.
    pub async fn commit(&self) -> Result<(), Error> {
        tokio::task::yield_now().await;
        self.decider.flush()
    }

    pub fn hangups(&self, server: Server) -> watch::Receiver<()> {
        self.hangups[server].subscribe()
    }

    pub(super) fn gate(&self, server: Server) -> Option<&Gate> {
        self.gates.as_ref().map(|gates| &gates[server])
    }
}
