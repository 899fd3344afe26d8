//! Whether a report's number says which launch it is from.

use std::{collections::HashSet, sync::Arc};

/// How many of the GMLC's own numbers are remembered.
const MAX_OWN_NUMBERS: usize = 1000;
/// How many given numbers must be used before the user's command is taken to use them. One match
/// could be chance, since a GMLC may always call from a number that the simulator also hands out.
const MATCHES_NEEDED: usize = 2;

#[derive(Default)]
pub struct NumberUsage {
    /// Numbers that came during the launch that was given them.
    used_as_given: HashSet<Arc<str>>,
    /// Numbers that came before any launch was given them, and so are the GMLC's own.
    own: HashSet<Arc<str>>,
    /// Whether a made-up number has come, which no GMLC could have by chance.
    used_unique: bool,
}

impl NumberUsage {
    pub fn note_given(&mut self, subscriber: &Arc<str>) {
        if self.used_as_given.len() < MATCHES_NEEDED {
            self.used_as_given.insert(subscriber.clone());
        }
    }

    pub fn note_unique_given(&mut self) {
        self.used_unique = true;
    }

    /// Whether the user's command is known to call from the numbers that it is given.
    pub fn are_used(&self) -> bool {
        self.used_unique || self.used_as_given.len() >= MATCHES_NEEDED
    }

    /// Whether the GMLC is known to place a call even if it is given a made-up number.
    pub fn may_be_made_up(&self) -> bool {
        self.used_unique || self.are_ignored()
    }

    /// Whether the user's command is known to call from a number of its own.
    pub fn are_ignored(&self) -> bool {
        !self.are_used() && !self.own.is_empty()
    }

    pub fn note_own(&mut self, subscriber: &Arc<str>) {
        if self.own.len() < MAX_OWN_NUMBERS {
            self.own.insert(subscriber.clone());
        }
    }

    /// Whether a report from this subscriber belongs to the launch that was given the number.
    pub fn identifies_launch(&self, subscriber: &str) -> bool {
        self.are_used() && !self.own.contains(subscriber)
    }
}
