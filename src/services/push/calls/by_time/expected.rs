//! The retries that may still come for calls that a change of scenario cut short.

use std::collections::HashSet;

use crate::{
    micros::Micros,
    pair::Server,
    services::push::calls::call::Call,
    verdict::attempts::{Attempt, CallKey},
};

#[derive(Default)]
pub struct ExpectedRetries {
    /// `None` stands for a call with no known subscriber.
    keys: HashSet<Option<CallKey>>,
    until: Micros,
    /// Whether a reset has come since those calls. A call that then begins at the primary is a new
    /// one, so that tests which share a simulator do not cast doubt on each other.
    pub was_reset: bool,
}

impl ExpectedRetries {
    pub fn add(&mut self, call: &Call, until: Micros) {
        self.keys.insert(call.key.clone());
        self.until = self.until.max(until);
        self.was_reset = false;
    }

    /// Whether an attempt that seems to begin a call may be one of the retries.
    pub fn may_include(&mut self, attempt: &Attempt, now: Micros) -> bool {
        if self.keys.is_empty() {
            return false;
        }
        if now > self.until {
            self.keys = HashSet::new();
            return false;
        }
        let is_new_since_reset = self.was_reset && attempt.server == Server::Primary;
        let key = attempt.identity().map(|identity| identity.key.clone());
        !is_new_since_reset
            && (key.is_none() || self.keys.contains(&None) || self.keys.contains(&key))
    }
}
