//! Push, as the shared code sees it.

use std::sync::Arc;

use super::{
    checker::PushChecker,
    gmlc::reference::ReferenceGmlc,
    mlp,
    setup::PushSetup,
    suites::{EXAMPLES, MANY_CALLS, ONE_CALL, SUITES},
    wording::PushWording,
};
use crate::{
    journal::{EventKind, Header, ServiceId},
    scenario::{Builtin, Grammar, Scenario, Suite, steps::push::PushGrammar},
    services::common::{Checker, CommandKind, Launcher, ReferenceSender, Service, Setup, Wording},
    verdict::{attempts::CallIds, location::Reading},
};

pub struct PushService;

impl Service for PushService {
    fn id(&self) -> ServiceId {
        ServiceId::Push
    }

    fn grammar(&self) -> &'static dyn Grammar {
        &PushGrammar
    }

    fn builtins(&self) -> Vec<Builtin> {
        [ONE_CALL, MANY_CALLS, EXAMPLES].concat()
    }

    fn suites(&self) -> &'static [Suite] {
        &SUITES
    }

    fn default_setup(&self) -> Arc<dyn Setup> {
        Arc::new(PushSetup)
    }

    fn read_ahead(&self, event: &EventKind) -> Option<Reading> {
        match event {
            EventKind::Request(request) => Some(mlp::read_posted(&request.message)),
            _ => None,
        }
    }

    fn checker(&self, header: &Header, ids: CallIds) -> Box<dyn Checker> {
        Box::new(PushChecker::new(header, ids))
    }

    fn wording(&self) -> &'static dyn Wording {
        &PushWording
    }

    fn launcher(&self) -> Box<dyn Launcher> {
        Box::new(PushLauncher)
    }

    fn reference_sender(&self) -> &'static dyn ReferenceSender {
        &ReferenceGmlc
    }
}

struct PushLauncher;

impl Launcher for PushLauncher {
    fn command_kind(&self) -> CommandKind {
        CommandKind::Exits
    }

    /// A scenario with connection faults places only one call, because a refused connection does
    /// not show whose it is.
    fn most_calls_at_once(&self, scenario: &Scenario) -> usize {
        if scenario.hides_subscriber() {
            1
        } else {
            usize::MAX
        }
    }
}
