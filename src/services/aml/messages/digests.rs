//! Remembers many messages in little memory.

use std::{
    collections::{BTreeSet, VecDeque},
    hash::{DefaultHasher, Hash, Hasher},
};

/// How many judged messages are remembered, to detect a duplicate. The oldest is forgotten.
const MAX_REMEMBERED: usize = 100_000;

pub fn digest(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A set of digests that forgets the oldest when it is full.
#[derive(Default)]
pub struct RecentDigests {
    digests: BTreeSet<u64>,
    oldest_first: VecDeque<u64>,
}

impl RecentDigests {
    pub fn contains(&self, digest: u64) -> bool {
        self.digests.contains(&digest)
    }

    pub fn insert(&mut self, digest: u64) {
        if self.digests.insert(digest) {
            self.oldest_first.push_back(digest);
        }
        let excess = self.oldest_first.len().saturating_sub(MAX_REMEMBERED);
        for old in self.oldest_first.drain(..excess) {
            self.digests.remove(&old);
        }
    }
}
