//! The concatenated messages that still lack a part.

use std::collections::BTreeMap;

use super::open::WAIT_IF_UNACCEPTED;
use crate::{
    journal::Part, micros::Micros, scenario::ScenarioClock, services::aml::sms::Reassembler,
};

pub struct IncompleteMessage {
    pub latest_part: Part,
    /// When the latest part came.
    pub at: Micros,
    /// The scenario's clock at that time.
    pub clock: ScenarioClock,
}

impl IncompleteMessage {
    /// A sender that got no response to a part is given as long to retry as for a whole message.
    fn is_overdue(&self, now: Micros) -> bool {
        let limit = if self.latest_part.unanswered {
            WAIT_IF_UNACCEPTED
        } else {
            Reassembler::PART_TIMEOUT
        };
        now - self.at > limit
    }
}

/// Keyed by source and reference.
#[derive(Default)]
pub struct IncompleteMessages(BTreeMap<(String, u16), IncompleteMessage>);

impl IncompleteMessages {
    pub fn insert(&mut self, message: IncompleteMessage) {
        if self.0.len() < Reassembler::MAX_MESSAGES {
            let part = &message.latest_part;
            self.0
                .insert((part.source.clone(), part.reference), message);
        }
    }

    pub fn remove(&mut self, source: &str, reference: u16) {
        self.0.remove(&(source.to_owned(), reference));
    }

    /// Takes out a message whose next part is overdue.
    pub fn take_overdue(&mut self, now: Micros) -> Option<IncompleteMessage> {
        let (key, _) = self.0.iter().find(|(_, it)| it.is_overdue(now))?;
        let key = key.clone();
        self.0.remove(&key)
    }

    pub fn take_all(&mut self) -> Vec<IncompleteMessage> {
        std::mem::take(&mut self.0).into_values().collect()
    }
}
