//! What a run tells the user while it plays, and when it stops before its last scenario.

use super::{RunOptions, Target, messages::Settle};
use crate::{
    services::common::Doubt,
    simulator::judge::Judge,
    verdict::{Grade, ScenarioVerdict, network::SetUpNote},
};

/// A run ends if this many scenarios at its start have had no call.
const MAX_EMPTY_SCENARIOS: usize = 2;

/// Something to show the user while the scenarios are played.
pub enum RunEvent<'a> {
    /// The scenario with this index is next.
    Begun(usize),
    /// The GMLC is being given time to see that both servers are up.
    Recovering,
    /// The SMPP links are not yet as they should be.
    Binding,
    /// The caller has placed the call, or skipped it.
    Placed(&'a Settle),
    /// A scenario of many calls is taking a while.
    Progress {
        placed: u64,
        calls: u64,
        /// The current group, counted from 1.
        group: usize,
        groups: usize,
    },
    /// The call is about to be repeated.
    Again {
        /// The number of the next call, counted from 1.
        play: usize,
        max_launches: usize,
        doubt: Doubt,
    },
    /// A scenario's result so far. A report that arrives later can still change it.
    Judged(&'a ScenarioVerdict),
    /// Every problem with the network or the set-up that is known so far.
    Notes(&'a [SetUpNote]),
    /// The first scenarios had no call, so the rest are not played.
    NoCalls,
}

/// Why the remaining scenarios are not played.
#[derive(Clone, Copy, PartialEq)]
pub enum EarlyStop {
    /// Something has failed under `--fail-fast`.
    Failure,
    /// No call got through in the first scenarios. Something is wrong with the command or with the
    /// set-up, and the rest would only say so again.
    NoCalls,
}

/// Reports each scenario's result, and decides from the results whether the run stops early.
pub struct ResultReporter {
    planned: usize,
    fail_fast: bool,
    /// A person decides for themselves whether to go on when no call gets through.
    is_person: bool,
    reported: usize,
    /// How many of the reported scenarios had no call get through.
    empty: usize,
}

impl ResultReporter {
    pub fn new(planned: usize, options: &RunOptions, is_person: bool) -> Self {
        Self {
            planned,
            fail_fast: options.fail_fast,
            is_person,
            reported: 0,
            empty: 0,
        }
    }

    /// Reports a result, and the notes on the network from the servers that it was played on.
    pub fn report(
        &mut self,
        result: &ScenarioVerdict,
        target: &Target,
        notify: &impl Fn(RunEvent<'_>),
    ) {
        let is_cut_off = target.ask(|judge| judge.is_cut_off(result.service));
        self.reported += 1;
        if result.verdict == Grade::Inconclusive && (result.summary.calls == 0 || is_cut_off) {
            self.empty += 1;
        }
        notify(RunEvent::Judged(result));
        notify(RunEvent::Notes(&target.ask(Judge::set_up_notes)));
    }

    /// Decides whether the run stops here. If it stops for lack of calls, the user is told so.
    pub fn early_stop(
        &self,
        exit_grade: Grade,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Option<EarlyStop> {
        let has_no_calls = self.reported == MAX_EMPTY_SCENARIOS && self.empty == self.reported;
        if self.fail_fast && exit_grade == Grade::Fail {
            Some(EarlyStop::Failure)
        } else if has_no_calls && self.reported < self.planned && !self.is_person {
            notify(RunEvent::NoCalls);
            Some(EarlyStop::NoCalls)
        } else {
            None
        }
    }
}
