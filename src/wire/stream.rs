//! A TCP stream that knows when its bytes arrived, however long they waited to be read.

use std::{
    io,
    pin::Pin,
    task::{Context, Poll, ready},
};

use socket2::SockRef;
use tokio::{
    io::{AsyncRead, AsyncWrite, Interest, ReadBuf},
    net::TcpStream,
};

use super::{Clock, sys};
use crate::micros::Micros;

pub struct Stream {
    pub(super) tcp: TcpStream,
    clock: Clock,
    /// When the first bytes to be read arrived.
    pub(super) first_arrival: Option<Micros>,
    /// The same for the latest.
    pub(super) last_arrival: Micros,
}

impl Stream {
    /// For a connection that no listener of ours has set up.
    pub fn outgoing(tcp: TcpStream, clock: Clock) -> Self {
        let _ = sys::stamp_arrivals(&SockRef::from(&tcp));
        Self::new(tcp, clock)
    }

    pub fn new(tcp: TcpStream, clock: Clock) -> Self {
        // Without this, `drip` would arrive in clumps.
        let _ = tcp.set_nodelay(true);
        Self {
            tcp,
            clock,
            first_arrival: None,
            last_arrival: Micros::ZERO,
        }
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut received = None;
        let received = loop {
            ready!(self.tcp.poll_read_ready(context))?;
            let room = buffer.initialize_unfilled();
            let read = self.tcp.try_io(Interest::READABLE, || {
                let length = received
                    .insert(sys::receive(&SockRef::from(&self.tcp), room)?)
                    .length;
                // With epoll, a short read has emptied the socket. Saying so saves asking again.
                match cfg!(target_os = "linux") && (1..room.len()).contains(&length) {
                    true => Err(io::ErrorKind::WouldBlock.into()),
                    false => Ok(()),
                }
            });
            match (received.take(), read) {
                (Some(received), _) => break received,
                (None, Err(error)) if error.kind() != io::ErrorKind::WouldBlock => {
                    return Poll::Ready(Err(error));
                }
                (None, _) => {}
            }
        };
        buffer.advance(received.length);
        if received.length > 0 {
            self.last_arrival = self.clock.arrival(received.stamp).max(self.last_arrival);
            self.first_arrival = self.first_arrival.or(Some(self.last_arrival));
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
        Pin::new(&mut self.tcp).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.tcp).poll_write_vectored(context, parts)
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
