//! A service's part in the loop of `run`.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use super::planning::PlanningInput;
use crate::{
    Error, journal::LaunchOptions, micros::Micros, scenario::Scenario, services::state::LinkState,
};

/// The `ECLIPS_*` variables.
pub type Variables = BTreeMap<String, String>;

/// One is kept for each service, for the whole of a run.
pub trait Launcher: Send + Sync {
    fn command_kind(&self) -> CommandKind;

    /// How many calls a launch of this scenario can place at once, and still tell them apart.
    fn most_calls_at_once(&self, _: &Scenario) -> usize {
        usize::MAX
    }

    /// Whether the service's links are as they should be for a launch, after waiting for them.
    fn readiness(
        &mut self,
        _: &[LinkState],
        _: &PlanningInput,
        _waited: Duration,
    ) -> Result<Readiness, Error> {
        Ok(Readiness::Ready)
    }

    /// Adds whatever else one call needs to its variables, and to the record of its launch.
    fn prepare_call(&self, _: &mut Variables, _: &mut LaunchOptions) {}
}

#[derive(Clone, Copy, PartialEq)]
pub enum CommandKind {
    /// The user's command places its call and exits, within `--timeout`. The wait for attempts
    /// begins then.
    Exits,
    /// The user's command may be the long-running sender itself, so it runs until the wait is over.
    MayStayUp,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Readiness {
    Ready,
    /// A link's connection may be about to close.
    Settling,
    /// A link has yet to be bound or unbound.
    Binding,
}

/// How far the watch on a launch has come.
pub struct WaitProgress {
    /// The time on the journal's clock.
    pub now: Micros,
    /// The time since the watch began.
    pub elapsed: Micros,
    /// Whether an attempt was open whose end could still change the verdict. This is found out
    /// before `quiet_for`, so that an attempt which ends meanwhile shows in one of the two.
    pub attempt_is_open: bool,
    /// The time since an attempt last began or ended.
    pub quiet_for: Micros,
    /// `--settle`.
    pub settle: Micros,
    /// How many calls the launch placed.
    pub calls: u64,
    /// Whether the launch may end before `settle` has passed, if whatever still comes for it is sure
    /// to be recognised. The runner then keeps the servers healthy for it until that time is up.
    pub may_end_early: bool,
}

/// How far one call of a scenario of many has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CallStage {
    /// No attempt has come. `run` decides how long to wait for one.
    NotBegun,
    Open,
    /// A correct sender has nothing more to do for it.
    Over,
}

/// How far the calls of the group in force have come.
#[derive(Default)]
pub struct CallsInProgress {
    /// The calls that are not over, by the number that each was given.
    pub stages: BTreeMap<Arc<str>, CallStage>,
    /// Whether an attempt that has begun, or may yet, needs the group's steps to stay in force.
    pub may_go_on: bool,
}

impl CallsInProgress {
    pub fn add(&mut self, msid: &Arc<str>, stage: CallStage) {
        self.may_go_on |= stage == CallStage::Open;
        if stage != CallStage::Over {
            self.stages.insert(msid.clone(), stage);
        }
    }

    pub fn stage(&self, msid: &str) -> CallStage {
        self.stages.get(msid).copied().unwrap_or(CallStage::Over)
    }
}
