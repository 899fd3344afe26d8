//! A connection's bytes, with or without TLS, and the ways of ending it.

use std::{io, time::Duration};

use socket2::SockRef;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, Interest},
    net::TcpStream,
};
use tokio_rustls::TlsStream;

use super::Stream;
use crate::micros::Micros;

/// How long a closing connection is still read from.
const LINGER: Duration = Duration::from_secs(1);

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

    fn tcp(&self) -> &TcpStream {
        &self.stream().tcp
    }

    /// When the latest bytes to be read reached this machine.
    pub fn arrived(&self) -> Micros {
        self.stream().last_arrival
    }

    /// The same for the first.
    pub(super) fn first_arrival(&self) -> Option<Micros> {
        self.stream().first_arrival
    }

    /// Appends what has arrived. 0 is the end of the stream, with or without TLS's farewell.
    pub async fn read(&mut self, buffer: &mut Vec<u8>) -> io::Result<usize> {
        buffer.reserve(1024);
        let read = match self {
            Self::Plain(stream) => stream.read_buf(buffer).await,
            Self::Tls(stream) => stream.read_buf(buffer).await,
        };
        read.or_else(|error| {
            if error.kind() == io::ErrorKind::UnexpectedEof {
                Ok(0)
            } else {
                Err(error)
            }
        })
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

    /// Whether the peer has answered something that we wrote with RST.
    pub fn is_broken(&self) -> bool {
        !matches!(self.tcp().take_error(), Ok(None))
    }

    /// Sends one urgent byte, which a closed socket answers with RST and an open one keeps out of
    /// what its program reads. Nothing else tells a half-close from a close.
    pub fn nudge(&self) -> bool {
        SockRef::from(self.tcp()).send_out_of_band(b"\n").is_ok()
    }

    /// Resolves once the peer has sent RST.
    pub async fn broken(&self) {
        let _ = self.tcp().ready(Interest::ERROR).await;
    }

    /// RST: zero linger, and a drop without shutdown.
    pub fn reset(self) {
        let _ = SockRef::from(self.tcp()).set_linger(Some(Duration::ZERO));
    }

    /// FIN. Unread bytes would turn that into RST and cost the peer our last words, so read on.
    pub async fn close(mut self) {
        let farewell = async {
            let _ = match &mut self {
                Self::Plain(stream) => stream.shutdown().await,
                Self::Tls(stream) => stream.shutdown().await,
            };
            self.discard().await;
        };
        let _ = tokio::time::timeout(LINGER, farewell).await;
    }

    /// Reads and forgets, until the peer leaves.
    pub async fn discard(&mut self) {
        let mut unread = Vec::new();
        while matches!(self.read(&mut unread).await, Ok(1..)) {
            unread.clear();
        }
    }
}
