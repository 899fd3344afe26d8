//! The reference GMLC: correct, or with one deliberate bug.
//!
//! It shares no timing logic with the judge, so that a mistake in one is not hidden by the other.

mod attempt;
mod bugs;
mod payload;

use std::{net::Ipv4Addr, path::Path, time::Duration};

use tokio_rustls::TlsConnector;

use self::attempt::{Seen, Timers, attempt};
pub use self::{
    bugs::Bug,
    payload::{Payload, ShapeKind},
};
use crate::{
    Error,
    client::Url,
    pki,
    scenario::{Failover, Pair, Server},
    server::Servers,
};

/// Table 8.
const DEADLINE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Process {
    /// Retry at the other server (3.3)
    Recommended,
    /// Retry at the same server (3.4)
    Alternate,
}

impl From<Failover> for Process {
    fn from(failover: Failover) -> Self {
        if failover == Failover::Alternate { Self::Alternate } else { Self::Recommended }
    }
}

pub struct Gmlc {
    pub urls: Pair<Url>,
    pub process: Process,
    pub bug: Option<Bug>,
    pub tls: Option<TlsConnector>,
    /// The loopback address to call from.
    pub source: Option<Ipv4Addr>,
}

/// What each attempt of one call came to.
pub struct Placed(pub Vec<(Server, Seen)>);

impl Placed {
    pub fn is_delivered(&self) -> bool {
        self.0.iter().any(|(_, seen)| matches!(seen, Seen::Status(200)))
    }
}

/// TLS as a GMLC with that bug would set it up.
pub fn connector(
    ca: &Path,
    identity: Option<(&Path, &Path)>,
    bug: Option<Bug>,
) -> Result<TlsConnector, Error> {
    pki::client_config(
        ca,
        identity.filter(|_| bug != Some(Bug::NoClientCert)),
        bug != Some(Bug::SkipVerify),
    )
    .map(Into::into)
}

impl Gmlc {
    /// A GMLC that can call these servers and no others.
    pub fn for_servers(
        servers: &Servers,
        https: bool,
        process: Process,
        bug: Option<Bug>,
    ) -> Result<Self, Error> {
        let files = &servers.pki.client;
        let parse = |url: &String| {
            url.parse().map_err(|remedy| Error::new(format!("cannot call {url}"), remedy))
        };
        let urls = Pair::try_from_fn(|server| parse(&servers.urls(https)[server]))?;
        let tls = https
            .then(|| connector(&files.ca, Some((&files.cert, &files.key)), bug))
            .transpose()?;
        Ok(Self { urls, process, bug, tls, source: None })
    }

    pub async fn call(&self, msid: &str, payload: &Payload) -> Placed {
        let send = async |server: Server, number: usize| {
            let report = payload.bytes(msid);
            let report =
                if self.has(Bug::SwappedAxes) { payload::swap_axes(report) } else { report };
            (server, attempt(self, server, &report, self.timers(number)).await)
        };
        if self.has(Bug::BothAtOnce) {
            return Placed(
                <[_; 2]>::from(tokio::join!(send(Server::Primary, 1), send(Server::Secondary, 1)))
                    .into(),
            );
        }
        let mut attempts = vec![send(Server::Primary, 1).await];
        for number in 2..=if self.has(Bug::ThreeAttempts) { 3 } else { 2 } {
            let Some((server, _)) = attempts.last().filter(|(_, seen)| self.retries_after(seen))
            else {
                break;
            };
            let moves = (self.process == Process::Recommended) != self.has(Bug::WrongServer);
            let next = if moves { server.other() } else { *server };
            if self.has(Bug::Backoff) {
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
            attempts.push(send(next, number).await);
        }
        Placed(attempts)
    }

    fn has(&self, bug: Bug) -> bool {
        self.bug == Some(bug)
    }

    fn retries_after(&self, seen: &Seen) -> bool {
        match (self.bug, seen) {
            (Some(Bug::NoRetry), _)
            | (Some(Bug::AnyAnswer), Seen::Status(_))
            | (Some(Bug::NoRetryOnError), Seen::Error(_)) => false,
            (Some(Bug::Only503), Seen::Status(status)) => *status == 503,
            (Some(Bug::RetryAfter200), _) => true,
            (_, seen) => !matches!(seen, Seen::Status(200)),
        }
    }

    fn timers(&self, attempt: usize) -> Timers {
        let (limit, none) = (Some(DEADLINE), Timers::default());
        match self.bug {
            Some(Bug::TwoTimers) => Timers { connect: limit, after_connect: limit, ..none },
            Some(Bug::TimerPerByte) => Timers { connect: limit, each_read: limit, ..none },
            Some(Bug::NoConnectTimeout) => Timers { after_connect: limit, ..none },
            Some(Bug::NoSecondTimeout) if attempt == 2 => none,
            Some(Bug::LongTimeout) => Timers { whole: Some(Duration::from_secs(5)), ..none },
            Some(Bug::Impatient) => Timers { whole: Some(Duration::from_secs(1)), ..none },
            _ => Timers { whole: limit, ..none },
        }
    }
}
