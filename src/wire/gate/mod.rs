//! The gate: decides each SYN's fate before the kernel answers it, with CAP_NET_RAW alone.
//!
//! Each port has two listeners in one `SO_REUSEPORT` group: the real one, and a *sink* whose accept
//! queue we keep full, so that the kernel drops its SYNs without a word. While the gate holds, a
//! small BPF program steers every SYN to the sink, and a raw socket shows us a copy. We then
//!
//! - *refuse* it, by sending the RST that a closed port would;
//! - *drop* it, by doing nothing; or
//! - *admit* it, now or later, by sending it to ourselves again with a marked TTL, which the
//!   program steers to the real listener.
//!
//! Nothing is ever opened or shut for one client, so overlapping calls cannot slip past.

mod filter;
mod flows;
mod packet;
mod sockets;

use std::{
    io,
    net::SocketAddr,
    sync::{Mutex, MutexGuard, PoisonError},
};

use socket2::Socket;
use tokio::{io::Interest, net::UdpSocket, sync::watch};

use self::{flows::Flows, packet::Packet, sockets::Sockets};
use super::{Admission, Clock, Decider, sys};
use crate::{micros::Micros, scenario::Server};

pub struct Gate {
    sockets: Sockets,
    /// Only the servers' thread locks this, so the decider may be asked while it is held.
    flows: Mutex<Flows>,
}

impl Gate {
    /// Sets a gate, not yet holding, before two listeners. The error says why that cannot be done.
    pub fn new(listeners: &[(Socket, SocketAddr); 2]) -> Result<Self, String> {
        Ok(Self {
            sockets: Sockets::new(listeners)?,
            flows: Mutex::default(),
        })
    }

    /// Starts holding SYNs, or stops as soon as no connect is being kept waiting.
    pub fn hold(&self, hold: bool) -> io::Result<()> {
        self.sockets.change(|reasons| reasons.wanted = hold)
    }

    /// What was settled, at its SYN, about a connection that has now been accepted.
    pub fn claim(&self, peer: SocketAddr, port: u16) -> Option<Admission> {
        self.flows().claim(peer, port)
    }

    fn flows(&self) -> MutexGuard<'_, Flows> {
        self.flows.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A raw socket is ready when a datagram socket would be.
    pub fn watcher(&self) -> io::Result<UdpSocket> {
        UdpSocket::from_std(self.sockets.watcher.try_clone()?.into())
    }

    /// Decides each SYN that is held, for as long as the servers run.
    pub async fn watch(
        &self,
        watcher: UdpSocket,
        server: Server,
        decider: &dyn Decider,
        clock: Clock,
        mut resets: watch::Receiver<()>,
    ) {
        let (sockets, mut packet) = (&self.sockets, [0; 256]);
        let (mut drops, mut last_read) = (0, Micros::ZERO);
        loop {
            let due = self.flows().next_due();
            let read = watcher.async_io(Interest::READABLE, || {
                sys::receive(&sockets.watcher, &mut packet)
            });
            tokio::select! {
                biased;
                Ok(sys::Received { length, stamp, from: Some(from) }) = read => {
                    let dropped = sys::drops(&sockets.watcher).unwrap_or(drops);
                    if std::mem::replace(&mut drops, dropped) != dropped {
                        decider.lose(last_read, TOO_FAST);
                    }
                    last_read = clock.arrival(stamp);
                    match Packet::parse(&packet[..length], from.ip(), sockets.address) {
                        Some(Packet::Syn(syn)) => {
                            self.flows().arrive(syn, last_read, server, sockets, decider);
                        }
                        Some(Packet::Reset(client, port)) => {
                            self.flows().abort((client, port), decider);
                        }
                        None => {}
                    }
                }
                Ok(()) = resets.changed() => self.flows().release_all(sockets, decider),
                () = clock.sleep_until(due.unwrap_or_default()), if due.is_some() => {
                    self.flows().expire(clock.now(), sockets, decider);
                }
            }
            let waiting = self.flows().is_any_waiting();
            // If this fails, SYNs are still held and each is admitted.
            let _ = sockets.change(|reasons| reasons.waiting = waiting);
        }
    }
}

const TOO_FAST: &str =
    "SYNs came faster than the simulator could read them: raise net.core.rmem_max";
