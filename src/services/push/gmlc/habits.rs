//! What a long-running GMLC does besides placing calls. None of it breaks a rule.

use std::{sync::Mutex, time::Duration};

use futures_util::FutureExt;
use tokio::io::AsyncReadExt;

use super::{
    attempt::{Route, Timers},
    bugs::Bug,
    http,
};
use crate::{
    lock::lock,
    net::client::ClientStream,
    pair::{Pair, Server},
};

/// A health check or a pool's connect that takes longer than this has failed.
const CHECK_LIMIT: Duration = Duration::from_secs(1);
/// Every retry opens a connection, so without a limit the pool would grow for ever.
const MAX_IDLE: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Habit {
    /// Keeps connections open, and reuses them for later calls
    KeepAlive,
    /// Keeps a connection open to each server in advance, and replaces a closed one at the next
    /// interval
    WarmPool,
    /// Checks each server at every interval, by connecting and then closing
    TcpChecks,
    /// Checks each server at every interval, with an HTTP GET
    HttpChecks,
    /// Sends the first attempt to the secondary if the primary failed its latest health check
    /// (3.3.3 note 4)
    AvoidsDown,
    /// Sends first attempts to the primary and the secondary in turn (3.3.3 note 4)
    RoundRobin,
    /// Sends a release notice (EME_REL) 1 s after each call
    Release,
}

#[derive(Default)]
pub struct Habits {
    chosen: Vec<Habit>,
    state: Mutex<HabitState>,
}

#[derive(Default)]
struct HabitState {
    idle: Pair<Vec<ClientStream>>,
    down: Pair<bool>,
    calls: u64,
}

impl Habits {
    pub fn new(mut chosen: Vec<Habit>, bug: Option<Bug>) -> Self {
        if bug == Some(Bug::PooledRetry) {
            chosen.push(Habit::KeepAlive);
        }
        Self {
            chosen,
            ..Self::default()
        }
    }

    pub fn has(&self, habit: Habit) -> bool {
        self.chosen.contains(&habit)
    }

    pub fn keeps_connections(&self) -> bool {
        self.has(Habit::KeepAlive) || self.has(Habit::WarmPool)
    }

    /// The server that gets the next call's first attempt.
    pub fn first_server(&self) -> Server {
        let mut state = lock(&self.state);
        state.calls += 1;
        let skips_primary = (self.has(Habit::RoundRobin) && state.calls.is_multiple_of(2))
            || (self.has(Habit::AvoidsDown) && state.down.primary);
        if skips_primary {
            Server::Secondary
        } else {
            Server::Primary
        }
    }

    /// An idle connection that the server has not closed.
    pub fn take_idle(&self, server: Server) -> Option<ClientStream> {
        let idle = &mut lock(&self.state).idle[server];
        // On a connection that is open and idle, a read has to wait.
        idle.retain_mut(|link| link.read(&mut [0]).now_or_never().is_none());
        idle.pop()
    }

    /// Puts a connection in the pool, if this GMLC has one.
    pub fn keep(&self, server: Server, link: ClientStream) {
        if self.keeps_connections() {
            let idle = &mut lock(&self.state).idle[server];
            if idle.len() == MAX_IDLE {
                idle.remove(0);
            }
            idle.push(link);
        }
    }

    /// Makes the health checks on a server, and refills its pool.
    pub async fn check_and_refill(&self, server: Server, route: Route<'_>) {
        let timers = Timers {
            connect: Some(CHECK_LIMIT),
            after_connect: Some(CHECK_LIMIT),
            ..Timers::default()
        };
        let mut up = true;
        if self.has(Habit::TcpChecks) {
            up &= Route { tls: None, ..route }.connect(timers).await.is_ok();
        }
        if self.has(Habit::HttpChecks) {
            let request = http::request(route.url, "GET / HTTP/1.1", &["Connection: close"], b"");
            let (outcome, _) = route.attempt(None, &request, timers).await;
            up &= outcome.is_ok();
        }
        if self.has(Habit::WarmPool) {
            let link = match self.take_idle(server) {
                Some(link) => Some(link),
                None => route.connect(timers).await.ok(),
            };
            match link {
                Some(link) => self.keep(server, link),
                None => up = false,
            }
        }
        lock(&self.state).down[server] = !up;
    }
}
