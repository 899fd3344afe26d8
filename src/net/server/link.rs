//! A connection's bytes, with or without TLS, and the ways of ending it.

use std::{io, mem::MaybeUninit, time::Duration};

use socket2::SockRef;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, Interest},
    net::TcpStream,
};
use tokio_rustls::TlsStream;

use super::{Stream, forgotten::Forgotten, monitor::PeerState, pair::ServerPair, sys};
use crate::{journal::AttemptId, micros::Micros, pair::Server};

/// How often to check what the peer has acknowledged. The kernel has no event for that.
const ACK_POLL_INTERVAL: Duration = Duration::from_millis(5);

/// How the peer's TCP stack has responded to the bytes that were sent to it.
#[derive(Clone, Copy, PartialEq)]
pub enum Reaction {
    Acknowledged,
    /// The peer's socket is closed.
    Reset,
    /// Nothing has come back yet.
    Unknown,
}

pub enum Link {
    Plain(Stream),
    Tls(Box<TlsStream<Stream>>),
}

impl Link {
    fn stream(&self) -> &Stream {
        match self {
            Self::Plain(stream) => stream,
            Self::Tls(stream) => stream.get_ref().0,
        }
    }

    fn stream_mut(&mut self) -> &mut Stream {
        match self {
            Self::Plain(stream) => stream,
            Self::Tls(stream) => stream.get_mut().0,
        }
    }

    fn tcp(&self) -> &TcpStream {
        &self.stream().tcp
    }

    /// When the latest bytes to be read reached this machine.
    pub fn arrived(&self) -> Micros {
        self.stream().last_arrival
    }

    /// When the first bytes to be read reached this machine.
    pub(super) fn first_arrival(&self) -> Option<Micros> {
        self.stream().first_arrival
    }

    /// Appends what has arrived to `buffer`. Returns 0 at the end of the stream, whether or not a
    /// TLS peer sent close_notify.
    pub async fn read(&mut self, buffer: &mut Vec<u8>) -> io::Result<usize> {
        buffer.reserve(1024);
        let read = match self {
            Self::Plain(stream) => stream.read_buf(buffer).await,
            Self::Tls(stream) => stream.read_buf(buffer).await,
        };
        let read = match read {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(0),
            other => other,
        };
        match read {
            Ok(0) => self.note_peer_state(PeerState::SentFin(self.stream().clock.now())),
            Err(_) => self.note_peer_state(PeerState::SentReset(self.stream().clock.now())),
            Ok(_) => {}
        }
        read
    }

    fn note_peer_state(&mut self, peer: PeerState) {
        if let Some(monitor) = &mut self.stream_mut().monitor {
            monitor.note_peer_state(peer);
        }
    }

    /// Call this just after writing the answer to a request that arrived at `requested`. If a peer
    /// on another host does not acknowledge the answer in time, that is recorded.
    pub fn follow_answer(&mut self, attempt: AttemptId, requested: Micros) {
        let stream = self.stream_mut();
        if let Some(monitor) = &mut stream.monitor {
            monitor.follow(
                &SockRef::from(&stream.tcp),
                attempt,
                requested,
                stream.written,
            );
        }
    }

    pub async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Plain(stream) => stream.write_all(bytes).await,
            Self::Tls(stream) => {
                stream.write_all(bytes).await?;
                stream.flush().await
            }
        }
    }

    /// Finds out whether a peer that has sent FIN is still reading, and waits until `deadline` at
    /// most. It sends one urgent byte, which a closed socket answers with RST and an open one keeps
    /// out of what its program reads. Nothing else tells a half-close from a close.
    pub async fn test_half_close(&mut self, deadline: Micros) -> Reaction {
        if SockRef::from(self.tcp()).send_out_of_band(b"\n").is_err() {
            return Reaction::Reset;
        }
        self.stream_mut().written += 1;
        let reaction = self.await_reaction(deadline).await;
        if reaction == Reaction::Acknowledged {
            self.note_peer_state(PeerState::HalfClosed);
        }
        reaction
    }

    /// Waits for the peer to react to everything that has been written, until `deadline` at most.
    pub async fn await_reaction(&self, deadline: Micros) -> Reaction {
        let Stream {
            tcp,
            clock,
            written,
            reaction_limit,
            ..
        } = self.stream();
        let deadline = deadline.min(clock.now() + *reaction_limit);
        loop {
            let info = sys::tcp_info(&SockRef::from(tcp));
            if !matches!(tcp.take_error(), Ok(None)) {
                return Reaction::Reset;
            } else if info.is_some_and(|info| info.bytes_acknowledged >= *written) {
                return Reaction::Acknowledged;
            } else if clock.now() >= deadline {
                return Reaction::Unknown;
            }
            tokio::select! {
                biased;
                _ = tcp.ready(Interest::ERROR) => return Reaction::Reset,
                () = clock.sleep_until(deadline) => {}
                () = tokio::time::sleep(ACK_POLL_INTERVAL) => {}
            }
        }
    }

    /// Makes the kernel drop all that the peer sends, and returns whether that was possible. Reading
    /// then gives the bytes that were dropped.
    pub fn forget(&mut self, servers: &ServerPair, server: Server) -> bool {
        if servers.gate(server).is_some()
            && let Ok(permit) = servers.forgettable.clone().try_acquire_owned()
        {
            self.stream_mut().forgotten = Forgotten::new(self.tcp(), permit).ok().map(Box::new);
        }
        self.stream().forgotten.is_some()
    }

    /// Undoes [`Self::forget`].
    pub fn revive(&mut self) {
        self.stream_mut().forgotten = None;
    }

    /// Whether the kernel holds bytes, or the end of the stream, that have yet to be read.
    pub fn has_unread(&self) -> bool {
        let peeked = SockRef::from(self.tcp()).peek(&mut [MaybeUninit::uninit()]);
        !peeked.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    }

    /// Ends the connection with RST, by dropping the socket with a linger time of zero.
    pub fn reset(self) {
        let _ = SockRef::from(self.tcp()).set_linger(Some(Duration::ZERO));
    }

    /// Sends FIN, after close_notify under TLS. The connection can still be read.
    pub async fn send_fin(&mut self) {
        let _ = match self {
            Self::Plain(stream) => stream.shutdown().await,
            Self::Tls(stream) => stream.shutdown().await,
        };
    }

    /// Ends the connection with FIN. It goes on reading for a while, because unread bytes would
    /// make the kernel send RST, and the peer could then lose the last bytes that we wrote.
    pub async fn close(mut self) {
        let linger = self.stream().reaction_limit;
        let closing = async {
            self.send_fin().await;
            self.discard().await;
            while self.may_yet_be_acknowledged() {
                tokio::time::sleep(ACK_POLL_INTERVAL).await;
            }
        };
        let _ = tokio::time::timeout(linger.into(), closing).await;
    }

    /// Whether a monitored answer is still unacknowledged, and the connection has not been reset.
    fn may_yet_be_acknowledged(&mut self) -> bool {
        let Stream { tcp, monitor, .. } = self.stream_mut();
        let is_waiting = monitor
            .as_mut()
            .is_some_and(|monitor| monitor.check_answers(&SockRef::from(&*tcp)));
        // A connection that has been reset has no peer.
        is_waiting && tcp.peer_addr().is_ok()
    }

    /// Reads and discards bytes until the peer closes or resets the connection.
    pub async fn discard(&mut self) {
        let mut unread = Vec::new();
        while matches!(self.read(&mut unread).await, Ok(1..)) {
            unread.clear();
        }
    }
}
