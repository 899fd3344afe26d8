//! The handle through which one service's connections reach the state and the journal.

use std::{
    net::SocketAddr,
    sync::{Arc, MutexGuard},
};

use super::{locked::State, recorder::Recorder};
use crate::{
    Error,
    journal::{
        AttemptId, Ending, EventKind, Handshake, HttpRequest, Origin, Probe, ProbeKind, ServiceId,
    },
    micros::Micros,
    net::server::{Admission, Decider, InterceptedAttempt},
    pair::Server,
    scenario::Step,
};

#[derive(Clone)]
pub struct ServiceState {
    recorder: Arc<Recorder>,
    service: ServiceId,
}

impl ServiceState {
    pub fn new(recorder: Arc<Recorder>, service: ServiceId) -> Self {
        Self { recorder, service }
    }

    /// See [`Recorder::lock`].
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.recorder.lock()
    }
}

impl Decider for ServiceState {
    fn new_connection(
        &self,
        server: Server,
        tls: bool,
        peer: SocketAddr,
        opened: Micros,
    ) -> Admission {
        Admission::new(Origin {
            connection: self.recorder.lock_untimed().new_connection(),
            server,
            https: tls,
            peer,
            opened,
            service: self.service,
            remote: false,
            round_trip: None,
        })
    }

    fn turns_away(&self, origin: Origin) -> bool {
        let mut state = self.lock();
        let (player, scenario) = state.player_of(self.service);
        let is_turned_away = player.turns_away(scenario, origin.server);
        if is_turned_away {
            state.record(EventKind::Probe(Probe {
                kind: ProbeKind::TurnedAway,
                ..Probe::check(origin)
            }));
        }
        is_turned_away
    }

    fn step(&self, admission: &mut Admission) -> Step {
        self.lock().step_before_report(admission)
    }

    fn intercept(
        &self,
        admission: &mut Admission,
        acts_now: fn(&Step) -> bool,
    ) -> Option<InterceptedAttempt> {
        let mut state = self.lock();
        let step = state.step_before_report(admission);
        if !acts_now(&step) {
            return None;
        }
        Some(state.intercept(admission, step, None))
    }

    fn begin_failed(&self, admission: &mut Admission, received: Option<HttpRequest>) -> AttemptId {
        self.lock().begin_without_report(admission, None, received)
    }

    fn end(&self, attempt: AttemptId, server: Server, ending: Ending) {
        self.lock().end(attempt, server, ending);
    }

    fn return_draw(&self, admission: &mut Admission) {
        self.recorder
            .lock_untimed()
            .loaded
            .return_reserved_draw(admission);
    }

    fn was_failed_check(&self, server: Server) -> bool {
        let mut state = self.lock();
        let (player, _) = state.player_of(self.service);
        player.was_failed_check(server)
    }

    fn record(&self, kind: EventKind) {
        self.lock().record(kind);
    }

    fn record_handshake(&self, handshake: Handshake) -> u64 {
        self.recorder
            .record_and_locate(EventKind::Handshake(handshake))
    }

    fn record_loss(&self, since: Micros, cause: &str) {
        self.lock().record_loss(since, cause);
    }

    fn flush(&self) -> Result<(), Error> {
        self.recorder.flush()?;
        self.recorder.backlog.wait_for_room();
        Ok(())
    }

    fn stop_after_panic(&self) {
        self.recorder.stop_after_panic();
    }
}
