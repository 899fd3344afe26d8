//! The state that all connections to a pair of servers share, and the signals sent to all of them.

use std::{io, panic::AssertUnwindSafe, sync::Arc};
use tokio::sync::Semaphore;

use futures_util::FutureExt;
use tokio::sync::watch;

use super::{Clock, Decider, GateMode, gate::Gate, held::HeldSockets};
use crate::{
    Error,
    net::certificates::ServerTls,
    pair::{Pair, Server},
};

/// Each forgotten connection has a raw socket, which the kernel tries for every TCP packet.
const MAX_FORGOTTEN: usize = 256;

/// One service's primary and secondary, below the level of its protocol.
pub struct ServerPair {
    pub clock: Clock,

    pub(super) decider: Box<dyn Decider>,
    pub(super) tls: Arc<ServerTls>,
    pub(super) held: Pair<HeldSockets>,
    gates: Option<Pair<Gate>>,
    /// Tells waiting attempts to end.
    resets: watch::Sender<()>,
    new_scenarios: watch::Sender<()>,
    /// One permit for each connection that may still be forgotten for real.
    pub(super) forgettable: Arc<Semaphore>,
    /// Tells a server's idle connections to close.
    close_idle_signal: Pair<watch::Sender<()>>,
}

impl ServerPair {
    pub fn new(
        clock: Clock,
        decider: impl Decider + 'static,
        tls: Arc<ServerTls>,
        gates: Option<Pair<Gate>>,
    ) -> Self {
        Self {
            clock,

            decider: Box::new(decider),
            tls,
            held: Pair::default(),
            gates,
            resets: watch::Sender::new(()),
            new_scenarios: watch::Sender::new(()),
            forgettable: Arc::new(Semaphore::new(MAX_FORGOTTEN)),
            close_idle_signal: Pair::from_fn(|_| watch::Sender::new(())),
        }
    }

    /// Starts a task of the servers. Tokio would carry on after a panic in it, and the sender would
    /// be blamed for the connections that were then reset or never accepted.
    pub fn spawn(self: &Arc<Self>, task: impl Future<Output: Send> + Send + 'static) {
        let servers = self.clone();
        tokio::spawn(AssertUnwindSafe(task).catch_unwind().map(move |ended| {
            if ended.is_err() {
                servers.decider.stop_after_panic();
            }
        }));
    }

    /// Starts the task that deals with the server's SYNs, if it has a gate.
    pub(super) fn start_gate(self: &Arc<Self>, server: Server) -> io::Result<()> {
        let Some(gate) = self.gate(server) else {
            return Ok(());
        };
        let sniffer = gate.sniffer()?;
        let servers = self.clone();
        self.spawn(async move {
            if let Some(gate) = servers.gate(server) {
                gate.run(sniffer, &*servers.decider, servers.resets()).await;
            }
        });
        Ok(())
    }

    pub fn set_gate(&self, server: Server, mode: GateMode) -> io::Result<()> {
        match self.gate(server) {
            Some(gate) => gate.set_mode(mode),
            None => Ok(()),
        }
    }

    /// The reason for each gate that can no longer hold SYNs.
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
    pub fn close_idle(&self, server: Server) {
        self.close_idle_signal[server].send_replace(());
    }

    pub fn has_connections(&self, server: Server) -> bool {
        // Every open connection subscribes to this signal.
        self.close_idle_signal[server].receiver_count() > 0
    }

    /// Ends every waiting attempt.
    pub fn reset(&self) {
        self.resets.send_replace(());
    }

    pub fn note_new_scenario(&self) {
        self.new_scenarios.send_replace(());
    }

    /// Subscribes to the signal that [`Self::note_new_scenario`] sends.
    pub fn new_scenarios(&self) -> watch::Receiver<()> {
        self.new_scenarios.subscribe()
    }

    /// Subscribes to the signal that [`Self::reset`] sends.
    pub fn resets(&self) -> watch::Receiver<()> {
        self.resets.subscribe()
    }

    /// Writes the events recorded so far to the journal's file. Call this before telling a client
    /// anything. It yields first, so that one write can serve every connection that is ready.
    pub async fn commit(&self) -> Result<(), Error> {
        tokio::task::yield_now().await;
        self.decider.flush()
    }

    /// Subscribes to the signal that [`Self::close_idle`] sends.
    pub fn close_idle_signal(&self, server: Server) -> watch::Receiver<()> {
        self.close_idle_signal[server].subscribe()
    }

    pub(super) fn gate(&self, server: Server) -> Option<&Gate> {
        self.gates.as_ref().map(|gates| &gates[server])
    }
}
