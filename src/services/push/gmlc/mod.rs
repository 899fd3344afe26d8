//! The reference GMLC: correct, or with one deliberate bug.
//!
//! It shares no timing logic with the judge, so that a mistake in one is not hidden by the other.

mod answering;
mod attempt;
mod breaker;
mod bugs;
pub mod daemon;
mod habits;
mod http;
mod memory;
mod payload;
pub mod reference;

use std::{io, net::Ipv4Addr, sync::Arc, time::Duration};

use tokio::time::{Instant, sleep};
use tokio_rustls::TlsConnector;

use self::{
    attempt::{RequestOutcome, Route, Timers},
    habits::Habits,
    memory::Memory,
};
use crate::{
    Error,
    journal::Failover,
    net::client::Url,
    pair::{Pair, Server},
    services::common::{Credentials, Variables},
    verdict::location::made_up_number,
};

pub use self::{
    answering::answer_requests,
    bugs::Bug,
    habits::Habit,
    payload::{Payload, ShapeKind},
};
/// The name by which a report can tell that the built-in GMLC placed a call.
pub const USER_AGENT: &str = "eclips-sim-gmlc";
/// Under `--https`, the variables that have the servers' plain URLs.
pub const PLAIN_URLS: Pair<&str> = Pair {
    primary: "ECLIPS_PRIMARY_HTTP_URL",
    secondary: "ECLIPS_SECONDARY_HTTP_URL",
};
/// How long one attempt may take (Table 8).
const ATTEMPT_LIMIT: Duration = Duration::from_secs(3);
/// How long [`Bug::Backoff`] waits before the retry.
const BACKOFF: Duration = Duration::from_secs(1);
/// How long [`Bug::Requeue`] waits before its third attempt.
const REQUEUE_DELAY: Duration = Duration::from_secs(5);
/// How long [`Habit::Release`] waits after a call, before it sends the release notice.
const RELEASE_DELAY: Duration = Duration::from_secs(1);
/// The time that [`Bug::LongSecondTimeout`] allows for both attempts together.
const SHARED_LIMIT_MS: u64 = 5900;
/// How many redirects [`Bug::FollowsRedirects`] follows in one attempt.
const MAX_REDIRECTS: usize = 2;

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
    /// Where [`Bug::CleartextRetry`] sends its second attempt.
    pub plain_urls: Pair<Option<Url>>,
    process: Process,
    bug: Option<Bug>,
    tls: Option<Connectors>,
    /// The loopback address to call from.
    source: Option<Ipv4Addr>,
    habits: Arc<Habits>,
    memory: Arc<Memory>,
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
}

/// How each attempt of one call ended.
pub struct CallOutcome {
    pub attempts: Vec<GmlcAttempt>,
}

pub struct GmlcAttempt {
    pub server: Server,
    pub outcome: RequestOutcome,
}

impl CallOutcome {
    pub fn is_delivered(&self) -> bool {
        self.attempts.iter().any(|attempt| attempt.outcome.is_ok())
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
            plain_urls: Pair::default(),
            process,
            bug,
            tls,
            source: None,
            habits: Arc::new(Habits::new(habits, bug)),
            memory: Arc::new(Memory::new(bug)),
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
                .map_err(|remedy| Error::new(format!("cannot send to {url}"), remedy))
        })?;
        let credentials = urls
            .primary
            .is_https()
            .then(|| Credentials::from_variables(variables));
        Ok(Self {
            plain_urls: Pair::from_fn(|server| variables.get(PLAIN_URLS[server])?.parse().ok()),
            ..Self::new(urls, credentials, process, bug, Vec::new())?
        })
    }

    pub async fn call(&self, msid: &str, payload: &Payload) -> CallOutcome {
        let session = self.memory.begin_call().await;
        let server = self.habits.first_server();
        let mut outcome = self.deliver(msid, payload, server).await;
        drop(session);
        if self.has(Bug::Requeue) && !outcome.is_delivered() {
            sleep(REQUEUE_DELAY).await;
            let third = self.send(msid, payload, server, 3, Instant::now()).await;
            outcome.attempts.push(third);
        }
        self.queue_or_flush(msid, payload, &outcome).await;
        if self.habits.has(Habit::Release) {
            sleep(RELEASE_DELAY).await;
            self.deliver(msid, &Payload::Release, server).await;
        }
        outcome
    }

    /// With [`Bug::FlushQueue`], keeps a lost report, or sends those that were kept to the server
    /// that has just taken one.
    async fn queue_or_flush(&self, msid: &str, payload: &Payload, outcome: &CallOutcome) {
        let Some(delivery) = outcome.attempts.iter().find(|it| it.outcome.is_ok()) else {
            self.memory.queue_lost_report(msid, payload);
            return;
        };
        for lost in self.memory.take_lost_reports() {
            self.send(
                &lost.msid,
                &lost.payload,
                delivery.server,
                3,
                Instant::now(),
            )
            .await;
        }
    }

    async fn deliver(&self, msid: &str, payload: &Payload, first: Server) -> CallOutcome {
        let began = Instant::now();
        let send = |server, number| self.send(msid, payload, server, number, began);
        if self.has(Bug::BothAtOnce) {
            let both = tokio::join!(send(first, 1), send(first.other(), 1));
            return CallOutcome {
                attempts: vec![both.0, both.1],
            };
        }
        let max_attempts = if self.has(Bug::ThreeAttempts) { 3 } else { 2 };
        let mut attempts = vec![send(first, 1).await];
        while attempts.len() < max_attempts
            && self
                .memory
                .shared_attempt_count()
                .is_none_or(|count| count < max_attempts)
            && let Some(last) = attempts.last()
            && self.retries_after(&last.outcome)
        {
            if let Some(pause) = self.pause_before_retry(&last.outcome) {
                sleep(pause).await;
            }
            let retry = send(self.retry_server(last.server), attempts.len() + 1).await;
            attempts.push(retry);
        }
        CallOutcome { attempts }
    }

    fn retry_server(&self, failed: Server) -> Server {
        let correct = match self.process {
            Process::Recommended => failed.other(),
            Process::Alternate => failed,
        };
        if self.has(Bug::WrongServer) {
            correct.other()
        } else {
            correct
        }
    }

    /// A correct GMLC retries at once.
    fn pause_before_retry(&self, outcome: &RequestOutcome) -> Option<Duration> {
        match (self.bug, outcome) {
            (Some(Bug::Backoff), _) => Some(BACKOFF),
            (Some(Bug::RetryAfter), RequestOutcome::Answer(head)) => head
                .retry_after
                .map(|seconds| Duration::from_secs(seconds.into())),
            _ => None,
        }
    }

    /// Makes one attempt. `number` counts the call's attempts from 1, and `began` is when the call
    /// made its first.
    async fn send(
        &self,
        msid: &str,
        payload: &Payload,
        server: Server,
        number: usize,
        began: Instant,
    ) -> GmlcAttempt {
        let slot = match self.memory.begin_attempt(msid, server, number) {
            Ok(slot) => slot,
            Err(reason) => {
                let outcome = RequestOutcome::NotSent(reason);
                return GmlcAttempt { server, outcome };
            }
        };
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
        let user_agent = format!("User-Agent: {USER_AGENT}");
        let headers = ["Content-Type: text/xml", &user_agent, connection];
        let request = http::request(route.url, &line, &headers, &report);
        // Whatever broke the first attempt's connection may have broken the rest of the pool.
        let idle = if number == 1 || self.has(Bug::PooledRetry) {
            self.habits.take_idle(server)
        } else {
            None
        };
        let timers = self.timers(number, began);
        let (mut outcome, reusable) = route.attempt(idle, &request, timers).await;
        for _ in 0..MAX_REDIRECTS {
            match self.request_after_redirect(&outcome, route.url, &headers, &report) {
                Some(request) => (outcome, _) = route.attempt(None, &request, timers).await,
                None => break,
            }
        }
        self.memory.end_attempt(server, &outcome, slot);
        let outcome = self.memory.interpret(server, outcome);
        if let Some(link) = reusable {
            self.habits.keep(server, link);
        }
        GmlcAttempt { server, outcome }
    }

    /// With [`Bug::FollowsRedirects`], the request to send if the answer redirects to another path.
    fn request_after_redirect(
        &self,
        outcome: &RequestOutcome,
        url: &Url,
        headers: &[&str],
        report: &[u8],
    ) -> Option<Vec<u8>> {
        let (Some(Bug::FollowsRedirects), RequestOutcome::Answer(head)) = (self.bug, outcome)
        else {
            return None;
        };
        let path = head.location.as_deref().filter(|it| it.starts_with('/'))?;
        let (method, body) = match head.status {
            307 | 308 => ("POST", report),
            301..=303 => ("GET", &[][..]),
            _ => return None,
        };
        Some(http::request(
            url,
            &format!("{method} {path} HTTP/1.1"),
            headers,
            body,
        ))
    }

    fn route(&self, server: Server, attempt: usize) -> Route<'_> {
        let tls = self.tls.as_ref().map(|tls| match attempt {
            1 => &tls.first_attempt,
            _ => &tls.retry,
        });
        let url = match &self.plain_urls[server] {
            Some(plain) if attempt > 1 && self.has(Bug::CleartextRetry) => plain,
            _ => &self.urls[server],
        };
        Route {
            url,
            tls,
            source: self.source,
            bug: self.bug,
            pin: self.memory.pin(server),
        }
    }

    fn has(&self, bug: Bug) -> bool {
        self.bug == Some(bug)
    }

    fn retries_after(&self, outcome: &RequestOutcome) -> bool {
        match (self.bug, outcome) {
            (Some(Bug::NoRetry), _)
            | (_, RequestOutcome::NotSent(_) | RequestOutcome::Uncaught(_))
            | (Some(Bug::AnyAnswer), RequestOutcome::Answer(_))
            | (Some(Bug::NoRetryOnError), RequestOutcome::Error(_)) => false,
            (Some(Bug::NoRetryOnRefusal), RequestOutcome::Error(error)) => {
                error.kind() != io::ErrorKind::ConnectionRefused
            }
            (Some(Bug::Only503), RequestOutcome::Answer(head)) => head.status == 503,
            (Some(Bug::RetryAfter200), _) => true,
            _ => !outcome.is_ok(),
        }
    }

    fn timers(&self, attempt: usize, began: Instant) -> Timers {
        let limit = Some(ATTEMPT_LIMIT);
        let none = Timers::default();
        let whole_ms = |ms| Timers {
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
            (Some(Bug::LongTimeout), _) => whole_ms(5000),
            (Some(Bug::ShortTimeout), _) => whole_ms(2100),
            (Some(Bug::Impatient), _) | (Some(Bug::ShortSecondTimeout), 2) => whole_ms(1000),
            (Some(Bug::LearnedTimeout), 1) if self.memory.expects_quick_answer() => whole_ms(1000),
            (Some(Bug::LongSecondTimeout), 2) => {
                whole_ms(SHARED_LIMIT_MS.saturating_sub(began.elapsed().as_millis() as u64))
            }
            _ => Timers {
                whole: limit,
                ..none
            },
        }
    }
}
