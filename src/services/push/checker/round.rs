//! What is gathered over one play of a scenario of many calls.

use std::collections::BTreeMap;

use crate::{
    services::push::rules::LossInGroup,
    text::count,
    verdict::{Finding, Rule, attempts::Attempt},
};

#[derive(Default)]
pub struct Round {
    /// By the index of the group. It includes the earlier plays that this one repeats.
    pub loss: BTreeMap<usize, LossInGroup>,
    /// How many connections met a fault, carried no report and were needed by no call.
    unused_connections: u64,
    /// What happened to the first of them.
    first_unused: Option<String>,
}

impl Round {
    /// The play that repeats this one.
    pub fn again(&mut self) -> Self {
        Self {
            loss: std::mem::take(&mut self.loss),
            ..Self::default()
        }
    }

    /// No call was given these connections, and `spare` of them could not have been any call's.
    pub fn note_unused(&mut self, connections: &[Attempt], spare: usize) {
        for connection in connections.iter().take(spare) {
            self.unused_connections += 1;
            self.first_unused
                .get_or_insert_with(|| connection.describe_outcome());
        }
    }

    /// The warning on those connections, for a GMLC that is not known to make probes.
    pub fn unattributed(&self) -> Option<Finding> {
        let first = self.first_unused.as_ref()?;
        Some(Rule::Unattributed.finding(format!(
            "The GMLC opened {} that carried no location report and could not be matched to a \
             call. The first such connection {first}. Such connections may be health checks, \
             release notices or extra attempts. To tell which, run a scenario that has one call, \
             such as fig09.",
            count(self.unused_connections, "connection"),
        )))
    }
}
