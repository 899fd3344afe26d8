//! One attempt, under its timers.

use std::{fmt, io, net::Ipv4Addr, time::Duration};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsConnector;

use super::http::{Head, parse_head};
use crate::client::{Link, Url};

const MAX_ANSWER: usize = 512 << 10;

/// How to reach a server.
#[derive(Clone, Copy)]
pub struct Route<'a> {
    pub url: &'a Url,
    pub tls: Option<&'a TlsConnector>,
    pub source: Option<Ipv4Addr>,
}

/// A correct GMLC has `whole` alone.
#[derive(Clone, Copy, Default)]
pub struct Timers {
    pub whole: Option<Duration>,
    pub connect: Option<Duration>,
    pub after_connect: Option<Duration>,
    pub each_read: Option<Duration>,
}

/// What an attempt came to.
#[derive(Debug)]
pub enum Seen {
    Answer(Head),
    TimedOut,
    Error(io::Error),
}

impl Seen {
    pub fn status(&self) -> Option<u16> {
        if let Self::Answer(head) = self {
            Some(head.status)
        } else {
            None
        }
    }
}

impl Route<'_> {
    pub async fn connect(self, timers: Timers) -> io::Result<Link> {
        let stream = within(timers.connect, self.url.connect(self.source)).await?;
        let tls = match self.tls {
            Some(tls) if self.url.is_https() => tls,
            _ => return Ok(Box::new(stream)),
        };
        let name = self.url.server_name()?;
        let limit = timers.each_read.or(timers.after_connect);
        Ok(Box::new(within(limit, tls.connect(name, stream)).await?))
    }

    /// Sends a request, on `open` if there is one. Hands the connection back if it can be used again.
    pub async fn attempt(
        self,
        open: Option<Link>,
        request: &[u8],
        timers: Timers,
    ) -> (Seen, Option<Link>) {
        let whole = async {
            let mut link = match open {
                Some(link) => link,
                None => self.connect(timers).await?,
            };
            let head = within(timers.after_connect, exchange(&mut link, request, timers)).await?;
            Ok((head.reusable_after.map(|_| link), head))
        };
        match within(timers.whole, whole).await {
            Ok((link, head)) => (Seen::Answer(head), link),
            Err(error) if error.kind() == io::ErrorKind::TimedOut => (Seen::TimedOut, None),
            Err(error) => (Seen::Error(error), None),
        }
    }
}

async fn within<T>(
    limit: Option<Duration>,
    work: impl Future<Output = io::Result<T>>,
) -> io::Result<T> {
    match limit {
        Some(limit) => tokio::time::timeout(limit, work).await?,
        None => work.await,
    }
}

async fn exchange(link: &mut Link, request: &[u8], timers: Timers) -> io::Result<Head> {
    link.write_all(request).await?;
    link.flush().await?;
    let mut answer = Vec::with_capacity(512);
    while answer.len() < MAX_ANSWER {
        if within(timers.each_read, link.read_buf(&mut answer)).await? == 0 {
            return Err(io::Error::other("closed without an answer"));
        }
        let is_whole = |head: &Head| answer.len() - head.length >= head.reusable_after.unwrap_or(0);
        if let Some(head) = parse_head(&answer)?.filter(is_whole) {
            return Ok(head);
        }
    }
    Err(io::Error::other("the answer never ends"))
}

impl fmt::Display for Seen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Answer(head) => head.status.fmt(f),
            Self::TimedOut => f.write_str("timed out"),
            Self::Error(error) => error.fmt(f),
        }
    }
}
