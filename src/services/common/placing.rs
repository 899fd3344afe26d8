//! What `run` and a service tell each other while calls are placed.

use std::{collections::BTreeMap, sync::Arc};

use crate::micros::Micros;

/// The `ECLIPS_*` variables.
pub type Variables = BTreeMap<String, String>;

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

/// How far the wait for a launch's attempts has come.
pub struct WaitProgress {
    /// The time on the journal's clock.
    pub now: Micros,
    /// The time since the wait began.
    pub elapsed: Micros,
    /// Whether an attempt was open whose end could still change the verdict. This is read before
    /// `quiet_for`, so that an attempt which ends between the two readings shows in one of them.
    pub attempt_is_open: bool,
    /// The time since an attempt last began or ended.
    pub quiet_for: Micros,
    /// The value of `--settle`.
    pub settle: Micros,
    /// How many calls the launch placed.
    pub calls: u64,
    /// Whether the launch may end before `settle` has passed, if whatever still comes for it is sure
    /// to be recognised. The runner then keeps the servers healthy for it until that time is up.
    pub may_end_early: bool,
}

/// How far one call has come, in a scenario of many calls.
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
    /// Whether an attempt that has begun, or that may still come, needs the group's steps to stay
    /// in force.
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
