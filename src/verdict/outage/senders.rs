//! When the live page's reference sender was changed for one with another bug.

use std::collections::VecDeque;

use serde::Serialize;

use crate::{micros::Micros, text::printable_name};

/// How many of the latest changes are kept.
const KEPT_CHANGES: usize = 100;

/// The reference sender that placed the live page's calls from some time on.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct SenderChange {
    pub at_ms: f64,
    /// The name of its deliberate bug. Null for the correct sender.
    pub bug: Option<String>,
}

#[derive(Clone, Default)]
pub(super) struct SenderLog(VecDeque<(Micros, Option<String>)>);

impl SenderLog {
    pub fn note_call(&mut self, bug: Option<&str>, now: Micros) {
        let bug = bug.map(printable_name);
        if self.0.back().is_some_and(|(_, latest)| *latest == bug) {
            return;
        }
        if self.0.len() == KEPT_CHANGES {
            self.0.pop_front();
        }
        self.0.push_back((now, bug));
    }

    /// The changes, for a picture that begins at `start`. There are none if no sender had a bug.
    pub fn in_picture(&self, start: Micros) -> Vec<SenderChange> {
        if self.0.iter().all(|(_, bug)| bug.is_none()) {
            return Vec::new();
        }
        let change = |(at, bug): &(Micros, Option<String>)| SenderChange {
            at_ms: (start.max(*at) - start).as_ms(),
            bug: bug.clone(),
        };
        self.0.iter().map(change).collect()
    }
}
