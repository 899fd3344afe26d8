//! The handle through which the commands and the control API reach the running servers.

use std::{
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use super::pressure::{self, Sample};
use crate::{
    Error,
    journal::{EventKind, Header, Programme, ServiceId},
    net::server::{GateMode, Wire},
    pair::Server,
    scenario::Scenario,
    services::{
        self,
        state::{LoadOptions, Occasion, Shared, State},
    },
    simulator::judge::Judge,
};

/// What a walk through a suite sets out to test.
pub struct WalkPlan {
    pub programme: Programme,
    pub subject: Option<String>,
}

/// How often the servers' thread shows that it is running.
const HEARTBEAT: Duration = Duration::from_millis(10);

pub struct Simulation {
    shared: Arc<Shared>,
    /// The journal's first line.
    pub header: Header,
    /// Each service that is running, with its connections.
    pub(super) wires: Vec<(ServiceId, Arc<Wire>)>,
    judge: Mutex<Judge>,
}

impl Simulation {
    pub(super) fn new(
        shared: Arc<Shared>,
        header: Header,
        wires: Vec<(ServiceId, Arc<Wire>)>,
    ) -> Self {
        Self {
            shared,
            wires,
            judge: Mutex::new(Judge::new(header.clone())),
            header,
        }
    }

    /// See [`Shared::lock`]. Nothing else may be asked of the simulation while this is held.
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.shared.lock()
    }

    /// The judge, once it has seen everything up to the present. The servers go on meanwhile.
    pub fn judge(&self) -> MutexGuard<'_, Judge> {
        // Locking the state moves its clock on, and the judge's follows that.
        drop(self.lock());
        // A failure reaches whoever flushes next, or waits on `failure`.
        let _ = self.flush();
        self.catch_up()
    }

    /// Logs the events that have been written, and shows them to the judge.
    pub(super) fn catch_up(&self) -> MutexGuard<'_, Judge> {
        let judge = self.judge.lock();
        let batch = self.shared.backlog.take();
        let mut judge = match judge {
            Ok(judge) => judge,
            // The batch is still taken, or servers that are waiting for room could never stop.
            Err(poisoned) => {
                self.stop_after_panic();
                return poisoned.into_inner();
            }
        };
        for (event, reading) in batch.events {
            tracing::debug!("{:?}", event.kind);
            judge.observe_read(&event, reading);
        }
        judge.advance(batch.complete_until);
        judge
    }

    /// See [`Shared::flush`].
    pub fn flush(&self) -> Result<u64, Error> {
        self.shared.flush()
    }

    /// See [`Shared::stop_after_panic`].
    pub(super) fn stop_after_panic(&self) {
        self.shared.stop_after_panic();
    }

    /// See [`Shared::failure`].
    pub async fn failure(&self) -> Error {
        self.shared.failure().await
    }

    pub fn is_running(&self, service: ServiceId) -> bool {
        self.wires.iter().any(|(id, _)| *id == service)
    }

    /// Makes a change under the lock, and then sees what it recorded into the journal.
    fn change<T>(&self, change: impl FnOnce(&mut State) -> Result<T, Error>) -> Result<T, Error> {
        let result = change(&mut self.lock())?;
        self.flush()?;
        Ok(result)
    }

    pub fn load(&self, scenario: Scenario, options: LoadOptions) -> Result<(), Error> {
        if !self.is_running(scenario.service) {
            return Err(services::get(scenario.service).not_running(&scenario.name));
        }
        self.change(|state| {
            state.load(scenario, options);
            self.prepare(state, &Server::BOTH, Occasion::LoadedOrSwitched)
        })
    }

    /// Starts the verdict and the scenario afresh, and ends every waiting attempt.
    pub fn reset(&self, walk: Option<WalkPlan>) -> Result<(), Error> {
        let (programme, subject) = match walk {
            Some(walk) => (Some(walk.programme), walk.subject),
            None => (None, None),
        };
        self.change(|state| {
            state.record(EventKind::Reset { programme, subject });
            for (_, wire) in &self.wires {
                wire.reset();
            }
            let scenario = Scenario::clone(state.scenario());
            state.load(
                scenario,
                LoadOptions {
                    standby: true,
                    on_launch: false,
                },
            );
            self.prepare(state, &Server::BOTH, Occasion::LoadedOrSwitched)
        })
    }

    /// Takes a server down, or hands it back to its script.
    pub fn switch(&self, server: Server, down: bool) -> Result<(), Error> {
        self.change(|state| {
            state.loaded.down[server] = down;
            state.record(EventKind::Switched { server, down });
            self.prepare(state, &[server], Occasion::LoadedOrSwitched)
        })
    }

    /// Ahead of a launch, closes the idle connections of each server where the call should get a
    /// fault in connecting, and turns new ones away. Returns whether there was any need to.
    pub fn drain(&self, first_contact: bool) -> Result<bool, Error> {
        let mut state = self.lock();
        state.loaded.first_contact |= first_contact;
        let mut drained = false;
        for server in Server::BOTH {
            self.set_gates(&mut state, server)?;
            for (service, wire) in &self.wires {
                let (player, scenario) = state.player_of(*service);
                if player.drain(scenario, server, wire.has_connections(server)) {
                    wire.close_idle(server);
                    drained = true;
                }
            }
        }
        Ok(drained)
    }

    /// Records an event, and sees it into the journal.
    pub fn record(&self, kind: EventKind) -> Result<(), Error> {
        self.change(|state| {
            let occasion = match &kind {
                EventKind::Launched { .. } => Some(Occasion::Launch),
                EventKind::Group(reached) if reached.in_force().is_some() => Some(Occasion::Group),
                _ => None,
            };
            state.record(kind);
            occasion.map_or(Ok(()), |occasion| {
                self.prepare(state, &Server::BOTH, occasion)
            })
        })
    }

    /// Readies servers for what they are now to do.
    fn prepare(
        &self,
        state: &mut State,
        servers: &[Server],
        occasion: Occasion,
    ) -> Result<(), Error> {
        for &server in servers {
            self.set_gates(state, server)?;
            self.close_connections(state, server, occasion);
        }
        Ok(())
    }

    fn set_gates(&self, state: &mut State, server: Server) -> Result<(), Error> {
        let least = if state.loaded.down[server] {
            GateMode::Hold
        } else if self.header.servers[server].http.ip().is_loopback() {
            GateMode::Off
        } else {
            // A SYN that has no way back is never accepted, so only the gate sees it.
            GateMode::Watch
        };
        for (service, wire) in &self.wires {
            let (player, scenario) = state.player_of(*service);
            let mode = player.gate_mode(scenario, server).max(least);
            wire.set_gate(server, mode).map_err(Error::system)?;
        }
        Ok(())
    }

    fn close_connections(&self, state: &mut State, server: Server, occasion: Occasion) {
        for (service, wire) in &self.wires {
            let (player, scenario) = state.player_of(*service);
            if player.closes_connections(scenario, server, occasion) {
                wire.close_idle(server);
            }
        }
    }

    /// Why connection faults have had to be substituted since the servers started, if they have.
    fn gate_failure(&self) -> Option<String> {
        let wires = self.wires.iter();
        let mut causes: Vec<String> = wires.flat_map(|(_, wire)| wire.gate_failures()).collect();
        causes.dedup();
        if causes.is_empty() {
            return None;
        }
        Some(format!(
            "{}, so connection faults are substituted. For real connection faults, accept all \
             traffic on `lo`",
            causes.join(", and ")
        ))
    }

    /// Records the times at which this host is overloaded, if the system can tell.
    pub(super) async fn watch_load(self: Arc<Self>) {
        let mut previous = None;
        while let Some(total_wait) = pressure::total_wait() {
            // A failure reaches whoever waits on `failure`.
            let _ = self.change(|state| {
                let at = state.now();
                let sample = Sample { at, total_wait };
                if let Some(earlier) = previous.replace(sample) {
                    sample.record(earlier, state);
                }
                Ok(())
            });
            tokio::time::sleep(pressure::SAMPLE_INTERVAL).await;
        }
    }

    /// Shows that the servers' thread is running, and acts on what time alone brings about.
    pub(super) async fn keep_time(self: Arc<Self>) {
        loop {
            // A failure reaches whoever waits on `failure`.
            let _ = self.change(|state| {
                state.note_gate_failure(self.gate_failure());
                state.heartbeat();
                for server in Server::BOTH {
                    self.close_connections(state, server, Occasion::Tick);
                }
                Ok(())
            });
            tokio::time::sleep(HEARTBEAT).await;
        }
    }
}
