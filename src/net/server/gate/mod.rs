//! The gate: decides each SYN's fate before the kernel answers it, with CAP_NET_RAW alone.
//!
//! Each port has two listeners in one `SO_REUSEPORT` group: the real one, and a *sink* whose accept
//! queue we keep full, so that the kernel drops its SYNs silently. While the gate holds, a small
//! BPF program steers every SYN to the sink, and a raw socket shows us a copy. We then
//!
//! - *refuse* it, by sending the RST that a closed port would;
//! - *drop* it, by doing nothing; or
//! - *admit* it, now or later, by sending it to ourselves again with a marked TTL, which the
//!   program steers to the real listener.
//!
//! Each SYN is decided separately, so letting one client in never lets an overlapping call avoid
//! its fault.
//!
//! A replayed SYN passes through this host's firewall and NAT again, which may drop or alter it. So
//! the gate holds only where a fault may need it to, and checks that each replay arrives.
//!
//! Behind DNAT a replay must carry the address that the client used, which is learnt from an accepted
//! connection (`SO_ORIGINAL_DST`). If a replay does not arrive, the gate stops holding SYNs and
//! connection faults are substituted, until it learns such an address.
//!
//! With no connection fault, under `run` or off loopback, the raw socket only listens, to see
//! handshakes that are aborted or never finish.

mod filter;
mod flow;
mod flows;
mod packet;
mod resets;
mod sockets;
mod steering;

use std::{
    io,
    net::SocketAddr,
    sync::{Mutex, MutexGuard},
};

use socket2::{SockRef, Socket};
use tokio::{
    io::Interest,
    net::{TcpStream, UdpSocket},
    sync::watch,
};

use self::{flow::Context, flows::Flows, sockets::Sockets};
use super::{Admission, Clock, Decider, GateMode};
use crate::{
    journal::{AttemptId, Origin},
    lock::lock,
    pair::Server,
};

/// The most packets that are read in one go, so that a flood cannot keep out other work.
const MAX_CATCH_UP: usize = 10_000;

pub struct Gate {
    server: Server,
    sockets: Sockets,
    /// Only the servers' thread locks this, so the decider may be asked while it is held.
    flows: Mutex<Flows>,
    /// Tells [`Self::run`] that the flows have changed, and perhaps their next timer.
    changed: tokio::sync::Notify,
}

impl Gate {
    /// Puts a gate in front of two listeners. It holds no SYNs until its mode is set.
    pub fn new(
        server: Server,
        listeners: &[(Socket, SocketAddr); 2],
        clock: Clock,
    ) -> io::Result<Self> {
        Ok(Self {
            server,
            sockets: Sockets::new(listeners, clock)?,
            flows: Mutex::default(),
            changed: tokio::sync::Notify::new(),
        })
    }

    /// Whatever the mode, SYNs are still held for as long as any connect is being kept waiting.
    pub fn set_mode(&self, mode: GateMode) -> io::Result<()> {
        self.sockets.steer(|it| it.wanted = mode)
    }

    /// Why SYNs can no longer be held, if they cannot.
    pub fn failure(&self) -> Option<String> {
        self.sockets.steering().replay_fails.then(|| {
            format!(
                "this host's NAT or firewall stops the SYNs that the {} replays to itself over \
                 the loopback interface",
                self.server
            )
        })
    }

    /// Hands over what was decided at the SYN of a connection that has now been accepted.
    pub fn claim(
        &self,
        tcp: &TcpStream,
        peer: SocketAddr,
        port: u16,
        decider: &dyn Decider,
    ) -> Option<Admission> {
        if !peer.ip().is_loopback() {
            self.sockets.learn_translation(&SockRef::from(tcp));
        }
        let mut flows = self.flows();
        // A SYN that was not held can be accepted before its copy has been read.
        if self.sockets.steering().mode() != GateMode::Off {
            self.catch_up(&mut flows, decider, |flows| {
                flows.awaits_accept((peer, port))
            });
        }
        flows.claim((peer, port))
    }

    /// Call this just before a connection is reset. If the RST never reaches the client, that is
    /// recorded.
    pub fn follow_reset(&self, origin: &Origin, attempt: AttemptId) {
        let [plain, tls] = self.sockets.ports;
        let port = if origin.https { tls } else { plain };
        let reset_arrives = self.sockets.clock.now() + origin.round_trip_or_zero();
        self.flows()
            .resets
            .add((origin.peer, port), attempt, reset_arrives);
    }

    /// Reads the packets that are waiting, until there are no more or `is_enough` returns true.
    fn catch_up(
        &self,
        flows: &mut Flows,
        decider: &dyn Decider,
        is_enough: impl Fn(&Flows) -> bool,
    ) {
        for _ in 0..MAX_CATCH_UP {
            if is_enough(flows) || flows.read(self.context(decider)).is_err() {
                return;
            }
            self.changed.notify_one();
        }
    }

    fn context<'a>(&'a self, decider: &'a dyn Decider) -> Context<'a> {
        Context {
            server: self.server,
            sockets: &self.sockets,
            decider,
        }
    }

    fn flows(&self) -> MutexGuard<'_, Flows> {
        lock(&self.flows)
    }

    /// The raw socket, wrapped as a UDP socket so that Tokio can wait for it to be readable.
    pub fn sniffer(&self) -> io::Result<UdpSocket> {
        UdpSocket::from_std(self.sockets.sniffer.try_clone()?.into())
    }

    /// Handles each packet that the sniffer sees, and each flow's timer, for as long as the servers
    /// run.
    pub async fn run(
        &self,
        sniffer: UdpSocket,
        decider: &dyn Decider,
        mut resets: watch::Receiver<()>,
    ) {
        let context = self.context(decider);
        loop {
            let due = self.flows().next_due();
            tokio::select! {
                biased;
                _ = sniffer.async_io(Interest::READABLE, || self.flows().read(context)) => {}
                Ok(()) = resets.changed() => self.flows().refuse_all_held(context),
                () = self.sockets.clock.sleep_until(due.unwrap_or_default()), if due.is_some() => {
                    // A packet that is waiting to be read may cancel the timer, so read it first.
                    let now = self.sockets.clock.now();
                    let mut flows = self.flows();
                    self.catch_up(&mut flows, decider, |flows| flows.last_read() >= now);
                    flows.expire(now, context);
                }
                () = self.changed.notified() => {}
            }
            let waiting = self.flows().is_any_waiting();
            // If holding cannot be switched off, no harm is done, because each SYN is then
            // admitted.
            let _ = self.sockets.steer(|it| it.waiting = waiting);
        }
    }
}
