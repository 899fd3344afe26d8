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
pub mod reference;

use std::{io, net::Ipv4Addr, time::Duration};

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
    service::{Credentials, Variables},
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
    tls: Option<Connectors>,
    /// The loopback address to call from.
    source: Option<Ipv4Addr>,
    habits: Habits,
    /// The only session of a GMLC that places one call at a time.
    session: Mutex<()>,
}

struct Connectors {
    first_attempt: TlsConnector,
    retry: TlsConnector,
}

impl Connectors {
    fn new(mut credentials: Credentials<'_>, bug: Option<Bug>) -> Result<Self, Error> {
        if bug == Some(Bug::NoClientCert) {
            credentials.identity = None;
        }
        let first_attempt = credentials.connector(bug != Some(Bug::SkipVerify))?;
        let retry = if bug == Some(Bug::UnverifiedRetry) {
            credentials.connector(false)?
        } else {
            first_attempt.clone()
        };
        Ok(Self {
            first_attempt,
            retry,
        })
    }

    fn for_attempt(&self, attempt: usize) -> &TlsConnector {
        if attempt == 1 {
            &self.first_attempt
        } else {
            &self.retry
        }
    }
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
        let tls = credentials
            .map(|credentials| Connectors::new(credentials, bug))
            .transpose()?;
        Ok(Self {
            urls,
            process,
            bug,
            tls,
            source: None,
            habits: Habits::new(habits),
            session: Mutex::default(),
        })
    }

    /// A GMLC for the servers that a simulator's own variables name.
    pub fn from_variables(
        variables: &Variables,
        process: Process,
        bug: Option<Bug>,
    ) -> Result<Self, Error> {
        let urls = Pair::try_from_fn(|server| {
            let name = match server {
                Server::Primary => "ECLIPS_PRIMARY_URL",
                Server::Secondary => "ECLIPS_SECONDARY_URL",
            };
            let url = variables.get(name).map_or("", String::as_str);
            url.parse::<Url>()
                .map_err(|remedy| Error::new(format!("cannot call {url}"), remedy))
        })?;
        let credentials = urls
            .primary
            .is_https()
            .then(|| Credentials::from_variables(variables));
        Self::new(urls, credentials, process, bug, Vec::new())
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
        let tls = self.tls.as_ref().map(|tls| tls.for_attempt(attempt));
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
