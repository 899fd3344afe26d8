//! The health checks and the pool of the model GMLC in `simulation`. Times are milliseconds.

use rand::RngExt;

use super::{gmlc_design::Pool, model_servers::Connection, simulation::Simulation, *};
use crate::scenario::{Connect, IdleEnd};

const PROBE_TIMEOUT: u64 = 1000;
/// How long the server takes to recognise a health check.
const CHECK_RECOGNISED_AFTER: u64 = 1;
/// How long a connection stays silent before the server takes it for a pool's.
const POOLED_RECOGNISED_AFTER: u64 = 1000;
const PING_INTERVAL: u64 = 1000;

impl Simulation {
    /// Opens a connection that carries no report, and returns whether it was accepted.
    fn probe(&mut self, server: Server, kind: ProbeKind, recognised_after: u64) -> bool {
        let probe = Probe {
            kind,
            ..Probe::check(self.history.origin(self.now, server))
        };
        let (step, _) = self.connect(server, None);
        let accepted = step.connect == Connect::Accept && step.on_accept.is_none();
        match step.connect {
            Connect::Accept if accepted => {
                self.after(recognised_after, |sim| sim.record(EventKind::Probe(probe)))
            }
            Connect::Accept | Connect::Refuse => {}
            _ => self.repeat_syn(PROBE_TIMEOUT),
        }
        self.last_probe_failed[server] = !accepted;
        accepted
    }

    pub fn health_check(&mut self, server: Server) {
        let Some(interval) = self.gmlc.health_checks else {
            return;
        };
        self.probe(server, ProbeKind::Check, CHECK_RECOGNISED_AFTER);
        let delay = self.random.random_range(interval.min..=interval.max);
        self.after(delay, move |sim| sim.health_check(server));
    }

    pub fn start_pinging(&mut self, server: Server) {
        if self.gmlc.pings_failed_servers && !self.is_pinging[server] {
            self.is_pinging[server] = true;
            self.after(PING_INTERVAL, move |sim| sim.ping(server));
        }
    }

    fn ping(&mut self, server: Server) {
        self.is_pinging[server] = !self.probe(server, ProbeKind::Check, CHECK_RECOGNISED_AFTER);
        if self.is_pinging[server] {
            self.after(PING_INTERVAL, move |sim| sim.ping(server));
        }
    }

    pub fn refill_pool(&mut self, server: Server) {
        if self.idle[server].is_none()
            && self.probe(server, ProbeKind::Pooled, POOLED_RECOGNISED_AFTER)
        {
            self.idle[server] = Some(Connection::new(self.now, self.draws));
        }
        match self.gmlc.pool {
            Pool::Warm { interval } => self.after(interval, move |sim| sim.refill_pool(server)),
            Pool::Eager { backoff } if self.idle[server].is_none() => {
                self.after(backoff, move |sim| sim.refill_pool(server));
            }
            _ => {}
        }
    }

    /// Takes the server's idle connection from the pool, if there is one.
    pub fn take_idle(&mut self, server: Server) -> Option<Connection> {
        let connection = self.idle[server].take()?;
        if let Pool::Eager { .. } = self.gmlc.pool {
            self.after(1, move |sim| sim.refill_pool(server));
        }
        Some(connection)
    }

    /// Has the server close its idle connection. Returns whether it had one.
    pub fn close_idle(&mut self, server: Server) -> bool {
        let had_one = self.take_idle(server).is_some();
        if had_one && self.gmlc.uses_closed_connections {
            self.stale[server] = Some((self.now, IdleEnd::Close));
        }
        had_one
    }

    /// Has the server forget its idle connection, which the GMLC cannot notice.
    pub fn forget_idle(&mut self, server: Server) {
        if self.idle[server].take().is_some() {
            self.stale[server] = Some((self.now, IdleEnd::Forget));
        }
    }
}
