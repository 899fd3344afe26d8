//! The reference sender behind the page's own calls.

use std::sync::Mutex;

use crate::{
    Error,
    journal::ServiceId,
    lock::lock,
    services::common::{PreparedCall, ReferenceCall, RunningSender, Service},
};

/// It stays up from call to call, as a daemon would, until another service or bug is chosen.
#[derive(Default)]
pub struct PageSender(Mutex<Option<Chosen>>);

struct Chosen {
    service: ServiceId,
    bug: Option<&'static str>,
    sender: Box<dyn RunningSender>,
}

impl PageSender {
    pub fn prepare_call(
        &self,
        service: &dyn Service,
        bug: Option<&'static str>,
        call: &ReferenceCall<'_>,
    ) -> Result<PreparedCall, Error> {
        let mut current = lock(&self.0);
        let chosen = match current.take() {
            Some(chosen) if chosen.service == service.id() && chosen.bug == bug => chosen,
            _ => Chosen {
                service: service.id(),
                bug,
                sender: service.reference_sender().start(bug)?,
            },
        };
        current.insert(chosen).sender.prepare_call(call)
    }

    /// Makes the next call the first of a new sender.
    pub fn restart(&self) {
        *lock(&self.0) = None;
    }
}
