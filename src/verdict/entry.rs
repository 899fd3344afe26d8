//! One item of a verdict.

use std::sync::Arc;

use super::{CallRecord, rules::Finding};

/// What a group of attempts, or a launch, comes to in the verdict.
#[derive(Clone)]
pub enum Entry {
    Call(Arc<CallRecord>),
    Remark(Finding),
    /// The launch was played again, for this reason.
    Repeat(String),
    LeftOver,
}

impl Entry {
    pub fn call(&self) -> Option<&Arc<CallRecord>> {
        match self {
            Self::Call(record) => Some(record),
            _ => None,
        }
    }
}
