//! Whether a report's number says which launch it is from.

use std::{collections::HashSet, sync::Arc};

/// Numbers past this many are not remembered.
const REMEMBERED: usize = 1000;

#[derive(Default)]
pub struct Numbers {
    /// Those that came from the launch that was given them. Two are enough.
    followed: HashSet<Arc<str>>,
    /// Those that came before any launch was given them, and so are the GMLC's own.
    own: HashSet<Arc<str>>,
}

impl Numbers {
    pub fn note_given(&mut self, subscriber: &Arc<str>) {
        if self.followed.len() < 2 {
            self.followed.insert(subscriber.clone());
        }
    }

    pub fn note_own(&mut self, subscriber: &Arc<str>) {
        if self.own.len() < REMEMBERED {
            self.own.insert(subscriber.clone());
        }
    }

    /// One match could be chance, since a GMLC may always call from a number that we hand out.
    pub fn marks_its_launch(&self, subscriber: &str) -> bool {
        self.followed.len() >= 2 && !self.own.contains(subscriber)
    }
}
