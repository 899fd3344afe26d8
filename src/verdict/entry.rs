//! One item of a verdict.

use std::sync::Arc;

use super::{
    CallRecord, Grade,
    rules::{Finding, Rule},
};
use crate::{
    pair::Server,
    push::{Call, Group},
    text::count,
};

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
    pub fn of(call: &Call, record: CallRecord) -> Self {
        let like_a_retry = call.attempts.len() == 1
            && (record.verdict != Grade::Pass || call.first().server == Server::Secondary);
        match call.group {
            Group::PerhapsLeftOver if like_a_retry => Self::LeftOver,
            Group::AfterDelivery if record.verdict != Grade::Fail => {
                Self::Remark(Rule::Unattributed.finding(format!(
                    "After the call was delivered came {} without a report; the first {}. \
                     Expected none. It may be a release notice or a health check.",
                    count(call.attempts.len() as u64, "connection"),
                    call.first().fate()
                )))
            }
            _ => Self::Call(Arc::new(record)),
        }
    }
}
