//! Where the scenario, the journal and its judge meet: the handle through which connections, the
//! control API and the commands reach the servers.

mod playing;
mod shared;
mod state;

use std::sync::{Arc, MutexGuard};

use self::state::BEAT;
pub use self::{
    shared::Shared,
    state::{ArmOptions, State},
};
use crate::{
    Error,
    journal::{EventKind, Programme, ServiceId},
    micros::Micros,
    pair::{Pair, Server},
    scenario::{Connect, Scenario, Step},
    wire::{GateMode, Wire},
};

/// A launch follows a drain within this long, unless its runner has died.
const LONGEST_DRAIN: Micros = Micros::secs(2);

pub struct Simulation {
    shared: Shared,
    wire: Arc<Wire>,
    /// The SMPP links, if there are any.
    links: Option<Arc<Wire>>,
}

impl Simulation {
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
    pub fn arm(&self, scenario: Scenario, arming: ArmOptions) -> Result<(), Error> {
        self.arm_locked(&mut self.lock(), scenario, arming)
    }

    fn arm_locked(
        &self,
        state: &mut State,
        scenario: Scenario,
        arming: ArmOptions,
    ) -> Result<(), Error> {
        if scenario.service == ServiceId::Aml && self.links.is_none() {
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
        state.record(EventKind::Reset { programme });
        self.wire.reset();
        self.links.iter().for_each(|links| links.reset());
        let scenario = Scenario::clone(state.scenario());
        self.arm_locked(
            &mut state,
            scenario,
            ArmOptions {
                standby: true,
                on_launch: false,
            },
        )
    }

    /// Takes a server down, or hands it back to its script.
    pub fn switch(&self, server: Server, down: bool) -> Result<(), Error> {
        let mut state = self.lock();
        state.playing.down[server] = down;
        state.record(EventKind::Switched { server, down });
        self.prepare(&mut state, server)
    }

    /// Ahead of a launch, closes the idle connections of each server where the call should meet a
    /// fault in connecting, and turns new ones away. Returns whether there was any need to.
    pub fn drain(&self, first_contact: bool) -> Result<bool, Error> {
        let mut state = self.lock();
        state.playing.first_contact |= first_contact;
        let mut drained = false;
        for server in Server::BOTH {
            self.set_gates(&state, server)?;
            let faulty = state
                .playing
                .may_play(ServiceId::Push, server, Step::hides_subscriber);
            if faulty && (self.wire.has_connections(server) || state.judge.calls().has_pool(server))
            {
                state.playing.draining[server] = state.now() + LONGEST_DRAIN;
                self.wire.hang_up(server);
                drained = true;
            }
        }
        Ok(drained)
    }

    /// Records an event, and sees it into the journal.
    pub fn record(&self, kind: EventKind) -> Result<(), Error> {
        let mut state = self.lock();
        let is_launch = matches!(kind, EventKind::Launched { .. });
        state.record(kind);
        if is_launch {
            for server in Server::BOTH {
                self.set_gates(&state, server)?;
                self.drop_link(&state, server);
            }
        }
        state.flush()
    }

    /// Holds a server's SYNs only where a fault may take one, or a drain may turn one away.
    fn set_gates(&self, state: &State, server: Server) -> Result<(), Error> {
        let playing = &state.playing;
        let address = state.judge.header().servers[server].http.ip();
        let mode = |service: ServiceId| {
            let is_experiment = playing.on_launch && service.is_push();
            let needs_hold = |step: &Step| {
                step.connect != Connect::Accept || (is_experiment && step.hides_subscriber())
            };
            if playing.down[server] || playing.may_play(service, server, needs_hold) {
                GateMode::Hold
            } else if is_experiment || !address.is_loopback() {
                // Some health checks are never accepted, and nor is a SYN that has no way back.
                GateMode::Watch
            } else {
                GateMode::Off
            }
        };
        self.wire
            .set_gate(server, mode(ServiceId::Push))
            .map_err(Error::system)?;
        if let Some(links) = &self.links {
            links
                .set_gate(server, mode(ServiceId::Aml))
                .map_err(Error::system)?;
        }
        Ok(())
    }

    /// Why connection faults have had to be substituted since the servers started, if they have.
    fn gate_failure(&self) -> Option<String> {
        let wires = std::iter::once(&self.wire).chain(&self.links);
        let mut causes: Vec<String> = wires.flat_map(|wire| wire.gate_failures()).collect();
        causes.dedup();
        (!causes.is_empty()).then(|| {
            format!(
                "{}, so connection faults are substituted. For exact faults, accept all traffic \
                 on `lo`",
                causes.join(", and ")
            )
        })
    }

    /// Readies a server for what it is now to do.
    fn prepare(&self, state: &mut State, server: Server) -> Result<(), Error> {
        self.set_gates(state, server)?;
        // A server that goes down, or changes its certificate, loses its connections.
        let new_certificate = !state.playing.on_launch
            && state
                .playing
                .may_play(ServiceId::Push, server, |step| step.tls.is_some());
        if state.playing.is_refusing(server, state.now()) || new_certificate {
            self.wire.hang_up(server);
        }
        self.drop_link(state, server);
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
                state.note_gate_failure(self.gate_failure());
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
