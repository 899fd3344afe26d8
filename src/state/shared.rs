//! The state behind its lock, and as the wire sees it.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::State;
use crate::{
    Error,
    journal::{AttemptId, Ending, EventKind, HttpRequest, Origin, ServiceId},
    micros::Micros,
    pair::Server,
    scenario::Step,
    wire::{Admission, Clock, Decider, Interception},
};

#[derive(Clone)]
pub struct Shared {
    state: Arc<Mutex<State>>,
    pub clock: Clock,
    /// Whose connections it decides.
    service: ServiceId,
}

impl Shared {
    pub fn new(mut state: State, clock: Clock) -> Self {
        state.start_at(clock.now());
        Self {
            state: Arc::new(Mutex::new(state)),
            clock,
            service: ServiceId::Push,
        }
    }

    /// The same state, for the SMPP links.
    pub fn for_aml(&self) -> Self {
        Self {
            service: ServiceId::Aml,
            ..self.clone()
        }
    }

    /// Locks the state and brings it up to the present. Both servers wait while it is held.
    pub fn lock(&self) -> MutexGuard<'_, State> {
        let mut state = self.lock_as_it_was();
        state.tick(self.clock.now());
        state
    }

    fn lock_as_it_was(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Decider for Shared {
    fn admit(&self, server: Server, tls: bool, peer: SocketAddr, opened: Micros) -> Admission {
        self.lock_as_it_was()
            .admit(self.service, server, tls, peer, opened)
    }

    fn turns_away(&self, origin: Origin) -> bool {
        self.service.is_push() && self.lock().turns_away(origin)
    }

    fn intercept(
        &self,
        admission: &mut Admission,
        acts_now: fn(&Step) -> bool,
    ) -> Option<Interception> {
        let mut state = self.lock();
        let step = match self.service {
            ServiceId::Push => state.step(admission, None),
            ServiceId::Aml => state.aml_step(admission, None),
        };
        let step = Some(step).filter(acts_now)?;
        Some(state.intercept(admission, step, None))
    }

    fn begin_failed(&self, admission: &mut Admission, received: Option<HttpRequest>) -> AttemptId {
        self.lock().begin_unread(admission, None, received)
    }

    fn end(&self, attempt: AttemptId, server: Server, ending: Ending) {
        self.lock().end(attempt, server, ending);
    }

    fn release(&self, admission: &mut Admission) {
        self.lock_as_it_was().playing.return_ticket(admission);
    }

    fn was_failed_check(&self, server: Server) -> bool {
        self.service.is_push() && self.lock().judge.calls().was_failed_check(server)
    }

    fn record(&self, kind: EventKind) -> u64 {
        self.lock().record(kind)
    }

    fn lose(&self, since: Micros, cause: &str) {
        self.lock().lose(since, cause);
    }

    fn flush(&self) -> Result<(), Error> {
        self.lock_as_it_was().flush()
    }
}
