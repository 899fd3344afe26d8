//! The handle through which the commands and the control API reach the running servers.

use std::{
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use crate::{
    Error,
    journal::{EventKind, Header, Programme, ServiceId},
    net::server::{GateMode, ServerPair},
    pair::Server,
    scenario::Scenario,
    services::{
        self,
        state::{LoadOptions, Occasion, Recorder, State},
    },
    simulator::judge::Judge,
};

/// The scenarios and the subject of a suite that is run by hand from the live page.
pub struct ManualRunPlan {
    pub programme: Programme,
    pub subject: Option<String>,
}

/// How often the servers' thread shows that it is running.
const HEARTBEAT: Duration = Duration::from_millis(10);

pub struct Simulation {
    recorder: Arc<Recorder>,
    /// The journal's first line.
    pub header: Header,
    /// Each service that is running, with its connections.
    pub(super) pairs: Vec<(ServiceId, Arc<ServerPair>)>,
    judge: Mutex<Judge>,
}

impl Simulation {
    pub(super) fn new(
        recorder: Arc<Recorder>,
        header: Header,
        pairs: Vec<(ServiceId, Arc<ServerPair>)>,
    ) -> Self {
        Self {
            recorder,
            pairs,
            judge: Mutex::new(Judge::new(header.clone())),
            header,
        }
    }

    /// See [`Recorder::lock`]. Nothing else may be asked of the simulation while this is held.
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.recorder.lock()
    }

    /// The judge, once it has seen everything up to the present. The servers go on meanwhile.
    pub fn judge(&self) -> MutexGuard<'_, Judge> {
        // Locking the state brings its time up to the present, and the judge takes its time from
        // there.
        drop(self.lock());
        // A failure reaches whoever flushes next, or waits on `failure`.
        let _ = self.flush();
        self.catch_up()
    }

    /// Logs the events that have been written, and shows them to the judge.
    pub(super) fn catch_up(&self) -> MutexGuard<'_, Judge> {
        let judge = self.judge.lock();
        let batch = self.recorder.backlog.take();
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

    /// See [`Recorder::flush`].
    pub fn flush(&self) -> Result<u64, Error> {
        self.recorder.flush()
    }

    /// See [`Recorder::stop_after_panic`].
    pub(super) fn stop_after_panic(&self) {
        self.recorder.stop_after_panic();
    }

    /// See [`Recorder::failure`].
    pub async fn failure(&self) -> Error {
        self.recorder.failure().await
    }

    pub fn is_running(&self, service: ServiceId) -> bool {
        self.pairs.iter().any(|(id, _)| *id == service)
    }

    /// Makes a change under the lock, and then writes the events that it recorded to the journal.
    pub(super) fn change(
        &self,
        change: impl FnOnce(&mut State) -> Result<(), Error>,
    ) -> Result<(), Error> {
        change(&mut self.lock())?;
        self.flush()?;
        Ok(())
    }

    pub fn load(&self, scenario: Scenario, options: LoadOptions) -> Result<(), Error> {
        if !self.is_running(scenario.service) {
            let wording = services::wording(scenario.service);
            let cause = format!(
                "`{}` is {}",
                scenario.name, wording.scenario_without_servers
            );
            return Err(Error::new(cause, wording.how_to_start));
        }
        if scenario.needs_renewal()
            && let Some(reason) = &self.header.no_renewal
        {
            return Err(Error::new(
                format!(
                    "`{}` needs renewed certificates, but {reason}",
                    scenario.name
                ),
                "start the simulator with its own certificates, or with a new --certs folder",
            ));
        }
        self.change(|state| {
            self.end_forgetting();
            state.load(scenario, options);
            self.prepare(state, &Server::BOTH, Occasion::LoadedOrSwitched)
        })
    }

    /// Clears the verdict, restarts the scenario, and ends every waiting attempt.
    pub fn reset(&self, manual_run: Option<ManualRunPlan>) -> Result<(), Error> {
        let (programme, subject) = match manual_run {
            Some(manual_run) => (Some(manual_run.programme), manual_run.subject),
            None => (None, None),
        };
        self.change(|state| {
            state.record(EventKind::Reset { programme, subject });
            for (_, pair) in &self.pairs {
                pair.reset();
            }
            self.end_forgetting();
            let scenario = Scenario::clone(state.scenario());
            let options = LoadOptions {
                standby: true,
                on_launch: false,
            };
            state.load(scenario, options);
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
    /// fault in connecting, and turns new ones away. Returns whether any server needed that.
    pub fn drain(&self, first_contact: bool) -> Result<bool, Error> {
        let mut state = self.lock();
        state.loaded.first_contact |= first_contact;
        let mut drained = false;
        for server in Server::BOTH {
            self.set_gates(&mut state, server)?;
            for (service, pair) in &self.pairs {
                let (player, scenario) = state.player_of(*service);
                if player.drain(scenario, server, pair.has_connections(server)) {
                    pair.close_idle(server);
                    drained = true;
                }
            }
        }
        Ok(drained)
    }

    /// Records an event, and writes it to the journal.
    pub fn record(&self, kind: EventKind) -> Result<(), Error> {
        self.change(|state| {
            let occasion = match &kind {
                EventKind::Launched { .. } => Some(Occasion::Launch),
                EventKind::Group(reached) if reached.in_force().is_some() => Some(Occasion::Group),
                _ => None,
            };
            state.record(kind);
            match occasion {
                Some(occasion) => self.prepare(state, &Server::BOTH, occasion),
                None => Ok(()),
            }
        })
    }

    /// Sets the servers' gates, and closes their idle connections if their players ask for that.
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

    /// A connection that one scenario has forgotten must not cost a call in the next.
    fn end_forgetting(&self) {
        for (_, pair) in &self.pairs {
            pair.note_new_scenario();
        }
    }

    fn set_gates(&self, state: &mut State, server: Server) -> Result<(), Error> {
        let least = if state.loaded.down[server] {
            GateMode::Hold
        } else if self.header.servers[server].http.ip().is_loopback() {
            GateMode::Off
        } else {
            // If there is no route back to a client, its connection is never accepted, and only the
            // gate sees it.
            GateMode::Observe
        };
        for (service, pair) in &self.pairs {
            let (player, scenario) = state.player_of(*service);
            let mode = player.gate_mode(scenario, server).max(least);
            pair.set_gate(server, mode).map_err(Error::system)?;
        }
        Ok(())
    }

    fn close_connections(&self, state: &mut State, server: Server, occasion: Occasion) {
        for (service, pair) in &self.pairs {
            let (player, scenario) = state.player_of(*service);
            if player.closes_connections(scenario, server, occasion) {
                pair.close_idle(server);
            }
        }
    }

    /// Why connection faults have had to be substituted since the servers started, if they have.
    fn gate_failure(&self) -> Option<String> {
        let pairs = self.pairs.iter();
        let mut causes: Vec<String> = pairs.flat_map(|(_, pair)| pair.gate_failures()).collect();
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

    /// Shows that the servers' thread is running, and closes the connections of a server that a timed
    /// phase has taken down.
    pub(super) async fn run_heartbeat(self: Arc<Self>) {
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
