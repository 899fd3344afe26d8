//! Makes one attempt, within its time limits.

use std::{
    fmt, io,
    net::Ipv4Addr,
    sync::OnceLock,
    time::{Duration, Instant},
};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsConnector;

use super::{
    bugs::Bug,
    http::{AnswerHead, parse_head},
};
use crate::net::client::{ClientStream, Url};

const MAX_ANSWER_BYTES: usize = 512 << 10;
/// How long [`Bug::UncaughtWriteError`] takes to finish its report, once it has connected.
const TIME_TO_WRITE: Duration = Duration::from_millis(100);

/// How to reach a server.
#[derive(Clone, Copy)]
pub struct Route<'a> {
    pub url: &'a Url,
    pub tls: Option<&'a TlsConnector>,
    pub source: Option<Ipv4Addr>,
    pub bug: Option<Bug>,
    /// The only certificate that the server may show, if the GMLC pins the first one.
    pub pin: Option<&'a OnceLock<Vec<u8>>>,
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
    /// An error that the GMLC does not catch, because of its bug. The call ends there.
    Uncaught(io::Error),
    /// The GMLC's own bug kept the attempt from being made.
    NotSent(NotSentReason),
}

/// Why an attempt was not made. The GMLC does not count it as a server's failure, so it does not
/// fail over.
#[derive(Debug)]
pub enum NotSentReason {
    PoolExhausted,
    BreakerOpen,
    Duplicate,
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
        let stream = within(limit, tls.connect(name, stream)).await?;
        if let Some(pin) = self.pin
            && let Some([shown, ..]) = stream.get_ref().1.peer_certificates()
            && pin.get_or_init(|| shown.to_vec())[..] != shown[..]
        {
            return Err(io::Error::other(
                "the certificate is not the one that was pinned",
            ));
        }
        Ok(Box::new(stream))
    }

    /// Sends a request on the `idle` connection, or on a new one if there is none. Hands the
    /// connection back if it can be used again.
    pub async fn attempt(
        self,
        idle: Option<ClientStream>,
        request: &[u8],
        timers: Timers,
    ) -> (RequestOutcome, Option<ClientStream>) {
        let began = Instant::now();
        let time_left = |limit: Option<Duration>, since: Instant| {
            limit.map(|it| it.saturating_sub(since.elapsed()))
        };
        let mut stage = ExchangeStage::Request;
        let exchange = async {
            let mut link = match idle {
                Some(link) => link,
                None => within(timers.whole, self.connect(timers)).await?,
            };
            let connected = Instant::now();
            let limit =
                || time_left(timers.whole, began).or(time_left(timers.after_connect, connected));
            within(limit(), self.write(&mut link, request)).await?;
            stage = ExchangeStage::Head;
            let mut answer = AnswerReader {
                link: &mut link,
                bytes: Vec::new(),
                each_read: timers.each_read,
            };
            let head = within(limit(), answer.head(self.bug != Some(Bug::InterimAsFinal))).await?;
            stage = ExchangeStage::Body;
            let limit = if self.bug == Some(Bug::UntimedBody) {
                None
            } else {
                limit()
            };
            within(limit, answer.body(&head)).await?;
            io::Result::Ok((link, head))
        };
        let error = match exchange.await {
            Ok((link, head)) => {
                let reusable = head.is_reusable.then_some(link);
                return (RequestOutcome::Answer(head), reusable);
            }
            Err(error) => error,
        };
        let outcome = match (error.kind(), self.bug, stage) {
            (io::ErrorKind::TimedOut, ..) => RequestOutcome::TimedOut,
            (io::ErrorKind::ConnectionRefused, ..) => RequestOutcome::Error(error),
            (_, Some(Bug::UncaughtWriteError), ExchangeStage::Request)
            | (_, Some(Bug::UncaughtBodyError), ExchangeStage::Body) => {
                RequestOutcome::Uncaught(error)
            }
            _ => RequestOutcome::Error(error),
        };
        (outcome, None)
    }

    async fn write(self, link: &mut ClientStream, request: &[u8]) -> io::Result<()> {
        if self.bug == Some(Bug::UncaughtWriteError) {
            tokio::time::sleep(TIME_TO_WRITE).await;
        }
        link.write_all(request).await?;
        link.flush().await
    }
}

enum ExchangeStage {
    Request,
    Head,
    Body,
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

struct AnswerReader<'a> {
    link: &'a mut ClientStream,
    bytes: Vec<u8>,
    each_read: Option<Duration>,
}

impl AnswerReader<'_> {
    async fn head(&mut self, skips_interim: bool) -> io::Result<AnswerHead> {
        loop {
            match parse_head(&self.bytes)? {
                Some(head) if head.status < 200 && skips_interim => {
                    self.bytes.drain(..head.length);
                }
                Some(head) => return Ok(head),
                None => self.read("without an answer").await?,
            }
        }
    }

    async fn body(&mut self, head: &AnswerHead) -> io::Result<()> {
        while self.bytes.len() - head.length < head.body_length.unwrap_or(0) {
            self.read("in the middle of the body").await?;
        }
        Ok(())
    }

    /// `when` completes "the server closed the connection".
    async fn read(&mut self, when: &str) -> io::Result<()> {
        if self.bytes.len() >= MAX_ANSWER_BYTES {
            return Err(io::Error::other("the answer is too long"));
        }
        self.bytes.reserve(512);
        match within(self.each_read, self.link.read_buf(&mut self.bytes)).await? {
            0 => Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                format!("the server closed the connection {when}"),
            )),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for RequestOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Answer(head) => head.status.fmt(f),
            Self::TimedOut => f.write_str("timed out"),
            Self::Error(error) => error.fmt(f),
            Self::Uncaught(error) => write!(f, "{error}, which was not caught"),
            Self::NotSent(reason) => write!(f, "not sent, because {reason}"),
        }
    }
}

impl fmt::Display for NotSentReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::PoolExhausted => "its connection pool has no free slot",
            Self::Duplicate => "it took the call for a duplicate",
            Self::BreakerOpen => "its circuit breaker is open",
        })
    }
}
