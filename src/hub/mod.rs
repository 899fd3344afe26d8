//! Where the scenario, the journal and its judge meet: the handle through which connections, the
//! control API and the commands reach the servers.

mod playing;
mod shared;
mod state;

use std::sync::{Arc, MutexGuard};

use self::state::BEAT;
pub use self::{
    shared::Shared,
    state::{Arming, State},
};
use crate::{
    Error,
    journal::{Kind, Programme},
    micros::Micros,
    scenario::{Connect, Pair, Scenario, Server, Service, Step},
    wire::Wire,
};

/// A launch follows a drain within this long, unless its runner has died.
const LONGEST_DRAIN: Micros = Micros::secs(2);

pub struct Hub {
    shared: Shared,
    wire: Arc<Wire>,
    /// The SMPP links, if there are any.
    links: Option<Arc<Wire>>,
}

impl Hub {
    pub fn new(shared: Shared, wire: Arc<Wire>, links: Option<Arc<Wire>>) -> Self {
        Self {
            shared,
            wire,
            links,
        }
    }

    /// Locks the state and brings it up to the present. Both servers wait while it is held.
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.shared.lock()
    }

    /// Puts a scenario in play.
    pub fn arm(&self, scenario: Scenario, arming: Arming) -> Result<(), Error> {
        self.arm_locked(&mut self.lock(), scenario, arming)
    }

    fn arm_locked(
        &self,
        state: &mut State,
        scenario: Scenario,
        arming: Arming,
    ) -> Result<(), Error> {
        if scenario.service == Service::Aml && self.links.is_none() {
            return Err(Error::new(
                format!(
                    "`{}` is an AML scenario, and this simulator has no SMPP links",
                    scenario.name
                ),
                "start it with --aml",
            ));
        }
        state.arm(scenario, arming);
        Server::BOTH
            .into_iter()
            .try_for_each(|server| self.prepare(state, server))
    }

    /// Starts the verdict and the scenario afresh, and ends every waiting attempt.
    pub fn reset(&self, programme: Option<Programme>) -> Result<(), Error> {
        let mut state = self.lock();
        state.record(Kind::Reset { programme });
        self.wire.reset();
        self.links.iter().for_each(|links| links.reset());
        let scenario = Scenario::clone(state.scenario());
        self.arm_locked(
            &mut state,
            scenario,
            Arming {
                standby: true,
                on_launch: false,
            },
        )
    }

    /// Takes a server down, or hands it back to its script.
    pub fn switch(&self, server: Server, down: bool) -> Result<(), Error> {
        let mut state = self.lock();
        state.playing.down[server] = down;
        state.record(Kind::Switched { server, down });
        self.prepare(&mut state, server)
    }

    /// Ahead of a launch, closes the idle connections of each server where the call should meet a
    /// fault in connecting, and turns new ones away. Returns whether there was any need to.
    pub fn drain(&self, first_contact: bool) -> bool {
        let mut state = self.lock();
        let mut drained = false;
        for server in Server::BOTH {
            let faulty = state
                .playing
                .may_play(Service::Push, server, Step::hides_subscriber)
                || (first_contact && state.scenario().hides_subscriber());
            if faulty && (self.wire.has_connections(server) || state.judge.calls().has_pool(server))
            {
                state.playing.draining[server] = state.now() + LONGEST_DRAIN;
                self.wire.hang_up(server);
                drained = true;
            }
        }
        drained
    }

    /// Records an event, and sees it into the journal.
    pub fn record(&self, kind: Kind) -> Result<(), Error> {
        let mut state = self.lock();
        let is_launch = matches!(kind, Kind::Launched { .. });
        state.record(kind);
        Server::BOTH
            .into_iter()
            .filter(|_| is_launch)
            .for_each(|server| self.drop_link(&state, server));
        state.flush()
    }

    /// Sets the gate for what the server is now to do.
    fn prepare(&self, state: &mut State, server: Server) -> Result<(), Error> {
        // An experiment watches every SYN, since some health checks are never accepted.
        let hold = state.playing.on_launch
            || state.playing.down[server]
            || state.playing.may_play(Service::Push, server, |step| {
                step.connect != Connect::Accept
            });
        self.wire.hold(server, hold).map_err(Error::system)?;
        // A server that goes down, or changes its certificate, loses its connections.
        let new_certificate = !state.playing.on_launch
            && state
                .playing
                .may_play(Service::Push, server, |step| step.tls.is_some());
        if state.playing.is_refusing(server, state.now()) || new_certificate {
            self.wire.hang_up(server);
        }
        if let Some(links) = &self.links {
            let hold = state.playing.down[server]
                || state
                    .playing
                    .may_play(Service::Aml, server, |step| step.connect != Connect::Accept);
            links.hold(server, hold).map_err(Error::system)?;
            self.drop_link(state, server);
        }
        state.flush()
    }

    /// Has a link's connections close, if it is now to be unbound.
    fn drop_link(&self, state: &State, server: Server) {
        if let Some(links) = self
            .links
            .as_ref()
            .filter(|_| state.link_fault(server, true).is_some())
        {
            links.hang_up(server);
        }
    }

    /// Resolves if the journal can no longer be written.
    pub async fn failure(&self) -> Error {
        let mut failures = self.lock().failures();
        let failure = failures
            .wait_for(Option::is_some)
            .await
            .ok()
            .and_then(|failure| failure.clone());
        match failure {
            Some(error) => error,
            None => std::future::pending().await,
        }
    }

    /// Shows that the servers' thread is running, and acts on what time alone brings about.
    pub async fn keep_time(self: Arc<Self>) {
        let (mut closing, mut phases) = (Pair::from_fn(|_| true), Pair::default());
        loop {
            {
                let mut state = self.lock();
                state.beat();
                for server in Server::BOTH {
                    let phase = state.playing.phase(server, state.now());
                    if std::mem::replace(&mut phases[server], phase) != phase {
                        self.drop_link(&state, server);
                    }
                    // A timed phase can take a server down, and a pool can refill during a call.
                    let close = state.playing.is_refusing(server, state.now())
                        || (state.judge.calls().in_launch()
                            && state.playing.is_draining(server, state.judge.calls()));
                    if !std::mem::replace(&mut closing[server], close) && close {
                        self.wire.hang_up(server);
                    }
                }
            }
            tokio::time::sleep(BEAT.into()).await;
        }
    }
}
