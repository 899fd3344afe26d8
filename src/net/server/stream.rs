//! A TCP stream that knows when its bytes arrived, however long they waited to be read.

use std::{
    future::poll_fn,
    io,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::SystemTime,
};

use socket2::SockRef;
use tokio::{
    io::{AsyncRead, AsyncWrite, Interest, ReadBuf},
    net::TcpStream,
};

use super::{Clock, ServerPair, forgotten::Forgotten, monitor::Monitor, socket::is_remote, sys};
use crate::{journal::Origin, micros::Micros};

pub struct Stream {
    pub(super) tcp: TcpStream,
    pub(super) clock: Clock,
    /// When the first bytes to be read arrived.
    pub(super) first_arrival: Option<Micros>,
    /// When the latest bytes to be read arrived.
    pub(super) last_arrival: Micros,
    /// How many bytes have been written.
    pub(super) written: u64,
    /// Whether the socket may hold bytes that Tokio will not report. A read stops at urgent data,
    /// even if more is waiting behind it.
    may_hold_more: bool,
    /// The longest to wait for the peer's TCP stack to respond to something.
    pub(super) reaction_limit: Micros,
    /// Present if the peer is on another host.
    pub(super) monitor: Option<Box<Monitor>>,
    /// Present while the connection is dead. Bytes are then read from this, and not from `tcp`.
    pub(super) forgotten: Option<Box<Forgotten>>,
}

impl Stream {
    /// Wraps a connection that the simulator opened, which inherits no options from a listener.
    pub fn outgoing(tcp: TcpStream, servers: &Arc<ServerPair>, origin: &mut Origin) -> Self {
        let _ = sys::stamp_arrivals(&SockRef::from(&tcp));
        Self::new(tcp, servers, origin)
    }

    /// Wraps a connection, and fills in the `round_trip` and `remote` of its `origin`.
    pub(super) fn new(tcp: TcpStream, servers: &Arc<ServerPair>, origin: &mut Origin) -> Self {
        // With Nagle's algorithm, the bytes of a `drip` would arrive in groups.
        let _ = tcp.set_nodelay(true);
        let handshake = sys::tcp_info(&SockRef::from(&tcp));
        let resent = handshake.as_ref().map_or(0, |info| info.segments_lost);
        origin.round_trip = handshake.and_then(|info| info.round_trip);
        origin.remote = tcp
            .local_addr()
            .is_ok_and(|local| is_remote(origin.peer.ip(), local.ip()));
        Self {
            tcp,
            clock: servers.clock,
            first_arrival: None,
            last_arrival: Micros::ZERO,
            written: 0,
            may_hold_more: false,
            forgotten: None,
            reaction_limit: origin.retransmission_time(),
            monitor: origin
                .remote
                .then(|| Box::new(Monitor::new(servers.clone(), *origin, resent))),
        }
    }

    /// Waits until a byte can be read. False if the connection ends first.
    pub(super) async fn has_bytes(&mut self) -> bool {
        let peeked = poll_fn(|context| {
            self.poll_monitor(context);
            self.tcp.poll_peek(context, &mut ReadBuf::new(&mut [0]))
        });
        matches!(peeked.await, Ok(1..))
    }

    fn poll_monitor(&mut self, context: &mut Context<'_>) {
        if let Some(monitor) = &mut self.monitor {
            monitor.poll(context, &SockRef::from(&self.tcp));
        }
    }

    /// Reads what has arrived, if anything has.
    fn try_receive(&self, room: &mut [u8]) -> io::Result<Option<sys::Received>> {
        let mut received = None;
        let mut receive = || {
            let length = received
                .insert(sys::receive(&SockRef::from(&self.tcp), room)?)
                .length;
            // After a read that leaves room, `WouldBlock` tells Tokio that the socket is empty. A
            // quick client's next request then waits until the other ready connections have been
            // served, so that they all share one write to the journal.
            if 0 < length && length < room.len() {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            Ok(())
        };
        let result = if self.may_hold_more {
            receive()
        } else {
            self.tcp.try_io(Interest::READABLE, receive)
        };
        match result {
            Err(error) if error.kind() != io::ErrorKind::WouldBlock => Err(error),
            _ => Ok(received),
        }
    }

    /// Reads into `buffer`, and returns when those bytes arrived.
    fn poll_receive(
        &mut self,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<Option<SystemTime>>> {
        self.poll_monitor(context);
        loop {
            if !self.may_hold_more {
                ready!(self.tcp.poll_read_ready(context))?;
            }
            let received = self.try_receive(buffer.initialize_unfilled())?;
            self.may_hold_more = received.is_some();
            if let Some(received) = received {
                buffer.advance(received.length);
                return Poll::Ready(Ok(received.stamp));
            }
        }
    }

    fn count_written(&mut self, result: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if let Poll::Ready(Ok(length)) = result {
            self.written += length as u64;
            // An answer shows that the request was read to its end.
            self.may_hold_more = false;
        }
        result
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if let Some(monitor) = &mut self.monitor {
            monitor.finish(&SockRef::from(&self.tcp));
        }
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let filled = buffer.filled().len();
        let stamp = match &mut self.forgotten {
            Some(forgotten) => ready!(forgotten.poll_read(context, buffer))?,
            None => ready!(self.poll_receive(context, buffer))?,
        };
        if buffer.filled().len() > filled {
            self.last_arrival = self.clock.arrival(stamp).max(self.last_arrival);
            if self.first_arrival.is_none() {
                self.first_arrival = Some(self.last_arrival);
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let result = Pin::new(&mut self.tcp).poll_write(context, bytes);
        self.count_written(result)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let result = Pin::new(&mut self.tcp).poll_write_vectored(context, parts);
        self.count_written(result)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.tcp).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.tcp).poll_shutdown(context)
    }
}
