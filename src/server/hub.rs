//! The handle through which connections, the control API and the commands reach the servers.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use tokio::sync::{Semaphore, watch};

use super::{
    gate::Gate,
    stage::{Arming, BEAT, Stage},
};
use crate::{
    Error,
    journal::{Kind, Programme},
    micros::Micros,
    pki::ServerTls,
    scenario::{Connect, Pair, Scenario, Server, Step},
};

/// The bytes that one server may hold at once for bodies that are unusually large.
const LARGE_BODIES: usize = 32 << 20;

/// A launch follows a drain within this long, unless its runner has died.
const LONGEST_DRAIN: Micros = Micros::secs(2);

pub struct Hub {
    stage: Mutex<Stage>,
    epoch: Instant,
    gates: Option<Pair<Gate>>,
    pub(super) tls: ServerTls,
    pub(super) large_bodies: Pair<Semaphore>,
    /// Tells waiting attempts to end.
    resets: watch::Sender<()>,
    /// Tells a server's idle connections to close.
    hangups: Pair<watch::Sender<()>>,
}

impl Hub {
    pub(super) fn new(stage: Stage, gates: Option<Pair<Gate>>, tls: ServerTls) -> Self {
        Self {
            epoch: stage.epoch(),
            stage: Mutex::new(stage),
            gates,
            tls,
            large_bodies: Pair::from_fn(|_| Semaphore::new(LARGE_BODIES)),
            resets: watch::Sender::new(()),
            hangups: Pair::from_fn(|_| watch::Sender::new(())),
        }
    }

    /// Locks the stage and brings it up to the present. Both servers wait while it is held.
    pub fn stage(&self) -> MutexGuard<'_, Stage> {
        let mut stage = self.stage.lock().unwrap_or_else(PoisonError::into_inner);
        stage.tick();
        stage
    }

    /// Puts a scenario in play.
    pub fn arm(&self, scenario: Scenario, arming: Arming) -> Result<(), Error> {
        self.arm_locked(&mut self.stage(), scenario, arming)
    }

    fn arm_locked(
        &self,
        stage: &mut Stage,
        scenario: Scenario,
        arming: Arming,
    ) -> Result<(), Error> {
        stage.arm(scenario, arming);
        Server::BOTH.into_iter().try_for_each(|server| self.prepare(stage, server))
    }

    /// Starts the verdict and the scenario afresh, and ends every waiting attempt.
    pub fn reset(&self, programme: Option<Programme>) -> Result<(), Error> {
        let mut stage = self.stage();
        stage.record(Kind::Reset { programme });
        self.resets.send_replace(());
        let scenario = Scenario::clone(stage.scenario());
        self.arm_locked(&mut stage, scenario, Arming { standby: true, on_launch: false })
    }

    /// Takes a server down, or hands it back to its script.
    pub fn switch(&self, server: Server, down: bool) -> Result<(), Error> {
        let mut stage = self.stage();
        stage.down[server] = down;
        stage.record(Kind::Switched { server, down });
        self.prepare(&mut stage, server)
    }

    /// Ahead of a launch, closes the idle connections of each server where the call should meet a
    /// fault in connecting, and turns new ones away. Returns whether there was any need to.
    pub fn drain(&self, first_contact: bool) -> bool {
        let mut stage = self.stage();
        let mut drained = false;
        for server in Server::BOTH {
            let faulty = stage.may_play(server, Step::hides_subscriber)
                || (first_contact && stage.scenario().hides_subscriber());
            if faulty && (self.hangups[server].receiver_count() > 0 || stage.judge.has_pool(server))
            {
                stage.draining[server] = stage.now() + LONGEST_DRAIN;
                self.hangups[server].send_replace(());
                drained = true;
            }
        }
        drained
    }

    /// Records an event, and sees it into the journal.
    pub fn record(&self, kind: Kind) -> Result<(), Error> {
        let mut stage = self.stage();
        stage.record(kind);
        stage.flush()
    }

    /// Sets the gate for what the server is now to do.
    fn prepare(&self, stage: &mut Stage, server: Server) -> Result<(), Error> {
        // An experiment watches every SYN, since some health checks are never accepted.
        let hold = stage.on_launch
            || stage.down[server]
            || stage.may_play(server, |step| step.connect != Connect::Accept);
        self.gate(server).map(|gate| gate.hold(hold)).transpose().map_err(Error::system)?;
        // A server that goes down, or changes its certificate, loses its connections.
        let new_certificate = !stage.on_launch && stage.may_play(server, |step| step.tls.is_some());
        if stage.is_refusing(server) || new_certificate {
            self.hangups[server].send_replace(());
        }
        stage.flush()
    }

    /// Resolves if the journal can no longer be written.
    pub async fn failure(&self) -> Error {
        let mut failures = self.stage().failures();
        let failure =
            failures.wait_for(Option::is_some).await.ok().and_then(|failure| failure.clone());
        match failure {
            Some(error) => error,
            None => std::future::pending().await,
        }
    }

    pub(super) fn gate(&self, server: Server) -> Option<&Gate> {
        self.gates.as_ref().map(|gates| &gates[server])
    }

    pub(super) fn resets(&self) -> watch::Receiver<()> {
        self.resets.subscribe()
    }

    pub(super) fn hangups(&self, server: Server) -> watch::Receiver<()> {
        self.hangups[server].subscribe()
    }

    pub(super) fn now(&self) -> Micros {
        self.epoch.elapsed().into()
    }

    /// Tokio rounds a deadline and then its wait up to the millisecond, so this wakes early and
    /// yields through the rest.
    pub(super) async fn sleep_until(&self, t: Micros) {
        tokio::time::sleep_until((self.epoch + Duration::from(t - Micros::millis(2))).into()).await;
        while self.now() < t {
            tokio::task::yield_now().await;
        }
    }

    /// Sees what has been recorded into the journal, before the client is told anything. Yielding
    /// first lets one write serve every connection that is ready.
    pub(super) async fn commit(&self) -> Result<(), Error> {
        tokio::task::yield_now().await;
        self.stage.lock().unwrap_or_else(PoisonError::into_inner).flush()
    }

    pub(super) async fn keep_time(self: Arc<Self>) {
        let mut closing = Pair::from_fn(|_| true);
        loop {
            {
                let mut stage = self.stage();
                stage.beat();
                for server in Server::BOTH {
                    // A timed phase can take a server down, and a pool can refill during a call.
                    let close = stage.is_refusing(server)
                        || (stage.judge.in_launch() && stage.is_draining(server));
                    if !std::mem::replace(&mut closing[server], close) && close {
                        self.hangups[server].send_replace(());
                    }
                }
            }
            tokio::time::sleep(BEAT.into()).await;
        }
    }
}
