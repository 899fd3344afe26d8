//! Makes one attempt, within its time limits.

use std::{fmt, io, net::Ipv4Addr, time::Duration};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsConnector;

use super::http::{AnswerHead, parse_head};
use crate::net::client::{ClientStream, Url};

const MAX_ANSWER_BYTES: usize = 512 << 10;

/// How to reach a server.
#[derive(Clone, Copy)]
pub struct Route<'a> {
    pub url: &'a Url,
    pub tls: Option<&'a TlsConnector>,
    pub source: Option<Ipv4Addr>,
}

/// The time limits on an attempt. A correct GMLC has only `whole`, which covers all of it.
#[derive(Clone, Copy, Default)]
pub struct Timers {
    pub whole: Option<Duration>,
    pub connect: Option<Duration>,
    pub after_connect: Option<Duration>,
    pub each_read: Option<Duration>,
}

/// How one attempt ended.
#[derive(Debug)]
pub enum RequestOutcome {
    Answer(AnswerHead),
    TimedOut,
    Error(io::Error),
    /// The GMLC's own bug kept the attempt from being made.
    NotSent(NotSentReason),
}

/// Why an attempt was not made. The GMLC does not count it as a server's failure, so it does not
/// fail over.
#[derive(Debug)]
pub enum NotSentReason {
    PoolExhausted,
    BreakerOpen,
}

impl RequestOutcome {
    /// Whether the server answered 200.
    pub fn is_ok(&self) -> bool {
        matches!(self, Self::Answer(head) if head.status == 200)
    }
}

impl Route<'_> {
    pub async fn connect(self, timers: Timers) -> io::Result<ClientStream> {
        let stream = within(timers.connect, self.url.connect(self.source)).await?;
        let tls = match self.tls {
            Some(tls) if self.url.is_https() => tls,
            _ => return Ok(Box::new(stream)),
        };
        let name = self.url.server_name()?;
        let limit = timers.each_read.or(timers.after_connect);
        Ok(Box::new(within(limit, tls.connect(name, stream)).await?))
    }

    /// Sends a request on the `idle` connection, or on a new one if there is none. Hands the
    /// connection back if it can be used again.
    pub async fn attempt(
        self,
        idle: Option<ClientStream>,
        request: &[u8],
        timers: Timers,
    ) -> (RequestOutcome, Option<ClientStream>) {
        let whole = async {
            let mut link = match idle {
                Some(link) => link,
                None => self.connect(timers).await?,
            };
            let head = within(timers.after_connect, exchange(&mut link, request, timers)).await?;
            Ok((link, head))
        };
        match within(timers.whole, whole).await {
            Ok((link, head)) if head.keep_alive_body_length.is_some() => {
                (RequestOutcome::Answer(head), Some(link))
            }
            Ok((_, head)) => (RequestOutcome::Answer(head), None),
            Err(error) if error.kind() == io::ErrorKind::TimedOut => {
                (RequestOutcome::TimedOut, None)
            }
            Err(error) => (RequestOutcome::Error(error), None),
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

async fn exchange(
    link: &mut ClientStream,
    request: &[u8],
    timers: Timers,
) -> io::Result<AnswerHead> {
    link.write_all(request).await?;
    link.flush().await?;
    let mut answer = Vec::with_capacity(512);
    while answer.len() < MAX_ANSWER_BYTES {
        if within(timers.each_read, link.read_buf(&mut answer)).await? == 0 {
            return Err(io::Error::other(
                "the server closed the connection without an answer",
            ));
        }
        // The body is awaited only if the connection is to be used again.
        if let Some(head) = parse_head(&answer)?
            && answer.len() - head.length >= head.keep_alive_body_length.unwrap_or(0)
        {
            return Ok(head);
        }
    }
    Err(io::Error::other("the answer is too long"))
}

impl fmt::Display for RequestOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Answer(head) => head.status.fmt(f),
            Self::TimedOut => f.write_str("timed out"),
            Self::Error(error) => error.fmt(f),
            Self::NotSent(reason) => write!(f, "not sent, because {reason}"),
        }
    }
}

impl fmt::Display for NotSentReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::PoolExhausted => "its connection pool has no free slot",
            Self::BreakerOpen => "its circuit breaker is open",
        })
    }
}
