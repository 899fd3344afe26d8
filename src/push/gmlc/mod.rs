//! The reference GMLC: correct, or with one deliberate bug.
//!
//! It shares no timing logic with the judge, so that a mistake in one is not hidden by the other.

mod answering;
mod attempt;
mod bugs;
pub mod daemon;
mod habits;
mod http;
mod payload;

use std::{io, net::Ipv4Addr, path::Path, time::Duration};

use tokio::{
    sync::Mutex,
    time::{Instant, sleep},
};
use tokio_rustls::TlsConnector;

pub use self::{
    answering::answer_requests,
    bugs::Bug,
    habits::Habit,
    payload::{Payload, ShapeKind},
};
use self::{
    attempt::{Route, Seen, Timers},
    habits::Habits,
};
use crate::{
    Error,
    client::Url,
    journal::Failover,
    location::made_up_number,
    pair::{Pair, Server},
    pki,
    service::Sender,
    simulator::Servers,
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
        if failover == Failover::Alternate {
            Self::Alternate
        } else {
            Self::Recommended
        }
    }
}

pub struct Gmlc {
    urls: Pair<Url>,
    process: Process,
    bug: Option<Bug>,
    /// For a call's first attempt, and for the rest.
    tls: Option<[TlsConnector; 2]>,
    /// The loopback address to call from.
    pub source: Option<Ipv4Addr>,
    habits: Habits,
    /// The only session of a GMLC that places one call at a time.
    session: Mutex<()>,
}

/// The PEM files for HTTPS: the servers' CA, and the GMLC's certificate and key.
#[derive(Clone, Copy)]
pub struct Credentials<'a> {
    pub ca: &'a Path,
    pub identity: Option<(&'a Path, &'a Path)>,
}

/// What each attempt of one call came to.
pub struct Placed(pub Vec<(Server, Seen)>);

impl Placed {
    pub fn is_delivered(&self) -> bool {
        self.0.iter().any(|(_, seen)| seen.status() == Some(200))
    }
}

impl Gmlc {
    pub fn new(
        urls: Pair<Url>,
        credentials: Option<Credentials<'_>>,
        process: Process,
        bug: Option<Bug>,
        habits: Vec<Habit>,
    ) -> Result<Self, Error> {
        let connectors = |Credentials { ca, identity }| {
            let identity = identity.filter(|_| bug != Some(Bug::NoClientCert));
            let connector =
                |verify| pki::client_config(ca, identity, verify).map(TlsConnector::from);
            let first = connector(bug != Some(Bug::SkipVerify))?;
            let rest = if bug == Some(Bug::UnverifiedRetry) {
                connector(false)?
            } else {
                first.clone()
            };
            Ok::<_, Error>([first, rest])
        };
        let (tls, habits) = (
            credentials.map(connectors).transpose()?,
            Habits::new(habits),
        );
        Ok(Self {
            urls,
            process,
            bug,
            tls,
            source: None,
            habits,
            session: Mutex::default(),
        })
    }

    /// A GMLC that can call these servers and no others.
    pub fn for_servers(
        servers: &Servers,
        https: bool,
        process: Process,
        bug: Option<Bug>,
    ) -> Result<Self, Error> {
        let files = &servers.pki.client;
        let parse = |url: &String| {
            url.parse()
                .map_err(|remedy| Error::new(format!("cannot call {url}"), remedy))
        };
        let urls =
            Pair::try_from_fn(|server| parse(&servers.urls(https, Sender::BuiltIn)[server]))?;
        let credentials = Credentials {
            ca: &files.ca,
            identity: Some((&files.cert, &files.key)),
        };
        Self::new(urls, https.then_some(credentials), process, bug, Vec::new())
    }

    pub async fn call(&self, msid: &str, payload: &Payload) -> Placed {
        let session = if self.has(Bug::OneAtATime) {
            Some(self.session.lock().await)
        } else {
            None
        };
        let server = self.habits.first_server();
        let mut placed = self.deliver(msid, payload, server).await;
        drop(session);
        if self.has(Bug::Requeue) && !placed.is_delivered() {
            sleep(Duration::from_secs(5)).await;
            placed
                .0
                .push(self.send(msid, payload, server, 3, Instant::now()).await);
        }
        if self.habits.has(Habit::Release) {
            sleep(Duration::from_secs(1)).await;
            self.deliver(msid, &Payload::Release, server).await;
        }
        placed
    }

    async fn deliver(&self, msid: &str, payload: &Payload, first: Server) -> Placed {
        let began = Instant::now();
        let send = |server, number| self.send(msid, payload, server, number, began);
        if self.has(Bug::BothAtOnce) {
            return Placed(
                <[_; 2]>::from(tokio::join!(send(first, 1), send(first.other(), 1))).into(),
            );
        }
        let mut attempts = vec![send(first, 1).await];
        for number in 2..=if self.has(Bug::ThreeAttempts) { 3 } else { 2 } {
            let Some((server, seen)) = attempts.last().filter(|(_, seen)| self.retries_after(seen))
            else {
                break;
            };
            let moves = (self.process == Process::Recommended) != self.has(Bug::WrongServer);
            let next = if moves { server.other() } else { *server };
            let pause = match (self.bug, seen) {
                (Some(Bug::Backoff), _) => Some(1),
                (Some(Bug::RetryAfter), Seen::Answer(head)) => head.retry_after,
                _ => None,
            };
            if let Some(seconds) = pause {
                sleep(Duration::from_secs(seconds.into())).await;
            }
            attempts.push(send(next, number).await);
        }
        Placed(attempts)
    }

    /// The attempt with that number, of a call that `began` then.
    async fn send(
        &self,
        msid: &str,
        payload: &Payload,
        server: Server,
        number: usize,
        began: Instant,
    ) -> (Server, Seen) {
        let report = match self.bug {
            Some(Bug::OtherNumberOnRetry) if number > 1 => payload.bytes(&made_up_number(0)),
            Some(Bug::SwappedAxes) => payload::swap_axes(payload.bytes(msid)),
            _ => payload.bytes(msid),
        };
        let route = self.route(server, number);
        let connection = if self.habits.keeps_connections() {
            "Connection: keep-alive"
        } else {
            "Connection: close"
        };
        let line = format!("POST {} HTTP/1.1", route.url.target());
        let headers = ["Content-Type: text/xml", connection];
        let request = http::request(route.url, &line, &headers, &report);
        let (seen, link) = route
            .attempt(
                self.habits.take_idle(server),
                &request,
                self.timers(number, began),
            )
            .await;
        self.habits.keep(server, link);
        (server, seen)
    }

    fn route(&self, server: Server, attempt: usize) -> Route<'_> {
        let tls = self.tls.as_ref().map(|tls| &tls[usize::from(attempt > 1)]);
        Route {
            url: &self.urls[server],
            tls,
            source: self.source,
        }
    }

    fn has(&self, bug: Bug) -> bool {
        self.bug == Some(bug)
    }

    fn retries_after(&self, seen: &Seen) -> bool {
        match (self.bug, seen) {
            (Some(Bug::NoRetry), _)
            | (Some(Bug::AnyAnswer), Seen::Answer(_))
            | (Some(Bug::NoRetryOnError), Seen::Error(_)) => false,
            (Some(Bug::NoRetryOnRefusal), Seen::Error(error)) => {
                error.kind() != io::ErrorKind::ConnectionRefused
            }
            (Some(Bug::Only503), Seen::Answer(head)) => head.status == 503,
            (Some(Bug::RetryAfter200), _) => true,
            (_, seen) => seen.status() != Some(200),
        }
    }

    fn timers(&self, attempt: usize, began: Instant) -> Timers {
        let (limit, none) = (Some(DEADLINE), Timers::default());
        let whole = |ms| Timers {
            whole: Some(Duration::from_millis(ms)),
            ..none
        };
        match (self.bug, attempt) {
            (Some(Bug::TwoTimers), _) => Timers {
                connect: limit,
                after_connect: limit,
                ..none
            },
            (Some(Bug::TimerPerByte), _) => Timers {
                connect: limit,
                each_read: limit,
                ..none
            },
            (Some(Bug::NoConnectTimeout), _) => Timers {
                after_connect: limit,
                ..none
            },
            (Some(Bug::NoSecondTimeout), 2) => none,
            (Some(Bug::LongTimeout), _) => whole(5000),
            (Some(Bug::ShortTimeout), _) => whole(2100),
            (Some(Bug::Impatient), _) | (Some(Bug::ShortSecondTimeout), 2) => whole(1000),
            (Some(Bug::LongSecondTimeout), 2) => {
                whole(5900_u64.saturating_sub(began.elapsed().as_millis() as u64))
            }
            _ => Timers {
                whole: limit,
                ..none
            },
        }
    }
}
