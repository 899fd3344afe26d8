//! AML, as the shared code sees it.

use std::sync::Arc;

use super::{
    checker::AmlChecker,
    launcher::AmlLauncher,
    setup::AmlOptions,
    smsc::reference::ReferenceSmsc,
    suites::{ONE_MESSAGE, SUITES},
    wording::AmlWording,
};
use crate::{
    Error,
    journal::{Header, ServiceId},
    scenario::{Builtin, Grammar, Suite, steps::aml::AmlGrammar},
    services::common::{Checker, Launcher, ReferenceSender, Service, Setup, Wording},
    verdict::attempts::CallIds,
};

pub struct AmlService;

impl Service for AmlService {
    fn id(&self) -> ServiceId {
        ServiceId::Aml
    }

    fn grammar(&self) -> &'static dyn Grammar {
        &AmlGrammar
    }

    fn builtins(&self) -> Vec<Builtin> {
        ONE_MESSAGE.to_vec()
    }

    fn suites(&self) -> &'static [Suite] {
        &SUITES
    }

    fn default_setup(&self) -> Arc<dyn Setup> {
        Arc::new(AmlOptions::default())
    }

    fn not_running(&self, scenario: &str) -> Error {
        Error::new(
            format!("`{scenario}` is an AML scenario, but this simulator has no SMPP links"),
            "start the simulator with --aml",
        )
    }

    fn not_running_for_api(&self) -> String {
        "that is an AML scenario, but this simulator has no SMPP links; start the simulator with \
         --aml"
            .into()
    }

    fn checker(&self, header: &Header, ids: CallIds) -> Box<dyn Checker> {
        Box::new(AmlChecker::new(header, ids))
    }

    fn wording(&self) -> &'static dyn Wording {
        &AmlWording
    }

    fn launcher(&self) -> Box<dyn Launcher> {
        Box::new(AmlLauncher::default())
    }

    fn reference_sender(&self) -> &'static dyn ReferenceSender {
        &ReferenceSmsc
    }
}
