//! What the shared code needs of a service. `push/` and `aml/` each implement [`Service`], and
//! `services.rs` lists them.

mod bug_table;
mod checker;
mod launcher;
mod planning;
mod reference;
mod sender;
mod setup;
mod wording;

use std::sync::Arc;

pub(crate) use self::bug_table::bugs;
pub use self::{
    checker::{CallCounts, Checker, Entries, EvidenceGap, Facts, Wanted},
    launcher::{
        CallStage, CallsInProgress, CommandKind, Launcher, Readiness, Variables, WaitProgress,
    },
    planning::{Doubt, PlanningInput},
    reference::{
        BugSummary, Credentials, DroppedCall, PreparedCall, ReferenceCall, ReferenceSender,
        RunningSender, parse_bug,
    },
    sender::Sender,
    setup::{Endpoints, Setup, Site},
    wording::{AttemptDetails, Clause, Transports, Wording},
};
use crate::{
    Error,
    journal::{EventKind, Header, ServiceId},
    scenario::{Builtin, Grammar, Suite},
    verdict::{attempts::CallIds, location::Reading},
};

pub trait Service: Sync {
    fn id(&self) -> ServiceId;

    /// Reads the steps of its scenarios.
    fn grammar(&self) -> &'static dyn Grammar;

    /// Whether its senders are held to one of the standard's failover processes.
    fn has_failover_process(&self) -> bool {
        self.grammar().phrases().no_failover_process.is_none()
    }

    fn builtins(&self) -> Vec<Builtin>;

    /// Never empty. The first is the one that a verdict is measured against by default.
    fn suites(&self) -> &'static [Suite];

    /// Sets its servers up on free ports.
    fn default_setup(&self) -> Arc<dyn Setup>;

    /// The error for a scenario of this service, where its servers were not started.
    fn not_running(&self, scenario: &str) -> Error {
        Error::new(
            format!(
                "the scenario `{scenario}` is for {}, but the simulator was started without that \
                 service",
                self.id().name()
            ),
            "start the simulator again with that scenario",
        )
    }

    /// What the control API answers to a scenario of this service, where its servers were not
    /// started.
    fn not_running_for_api(&self) -> String {
        format!(
            "that scenario is for {}, but the simulator was started without that service",
            self.id().name()
        )
    }

    /// Reads the report in an event ahead of its checker, if the event has one that is slow to read.
    fn read_ahead(&self, _: &EventKind) -> Option<Reading> {
        None
    }

    /// Groups its attempts into calls, and checks those against its rules.
    fn checker(&self, header: &Header, ids: CallIds) -> Box<dyn Checker>;

    fn wording(&self) -> &'static dyn Wording;

    /// Its part in the loop of `run`.
    fn launcher(&self) -> Box<dyn Launcher>;

    fn reference_sender(&self) -> &'static dyn ReferenceSender;
}
