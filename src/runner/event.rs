//! What a trial says as it goes.

use super::messages::Settle;
use crate::{service::Doubt, verdict::ScenarioVerdict};

/// What a person may want to hear while a programme is played.
pub enum RunEvent<'a> {
    /// The scenario with this index is next.
    Begun(usize),
    /// The GMLC is being given time to think both servers up.
    Recovering,
    /// The SMPP links are not yet as they should be.
    Binding,
    Placed(&'a Settle),
    /// Which play is next, of how many at most, and why.
    Again(usize, usize, Doubt),
    /// A report that comes later can still change it.
    Judged(&'a ScenarioVerdict),
    /// All that is known to be amiss with the network or the set-up.
    Notes(&'a [String]),
    /// The first scenarios had no call, so the rest are not played.
    NoCalls,
}
