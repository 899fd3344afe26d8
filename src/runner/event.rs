//! The progress that a run reports while it plays.

use super::messages::Settle;
use crate::{services::common::Doubt, verdict::ScenarioVerdict};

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
        /// The group in force, counted from 1.
        group: usize,
        groups: usize,
    },
    /// The call is about to be repeated.
    Again {
        /// The number of the next call, counted from 1.
        play: usize,
        max_plays: usize,
        doubt: Doubt,
    },
    /// A scenario's result so far. A report that arrives later can still change it.
    Judged(&'a ScenarioVerdict),
    /// Every problem with the network or the set-up that is known so far.
    Notes(&'a [String]),
    /// The first scenarios had no call, so the rest are not played.
    NoCalls,
}
