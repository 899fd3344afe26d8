//! The numbers that calls are listed under.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

pub type CallId = u64;

/// Hands out rising ids, from 1. Its clones share one count, so that no two services use one id.
#[derive(Clone, Default)]
pub struct CallIds(Arc<AtomicU64>);

impl CallIds {
    pub fn next(&self) -> CallId {
        self.0.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// The latest id to have been handed out, or 0.
    pub fn latest(&self) -> CallId {
        self.0.load(Ordering::Relaxed)
    }
}
