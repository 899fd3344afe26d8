//! One item of a verdict.

use std::sync::Arc;

use super::{CallRecord, Finding, rules::Rule};

/// What a group of attempts, or a launch, adds to the verdict.
#[derive(Clone)]
pub enum Entry {
    Call(Arc<CallRecord>),
    /// A finding on the scenario as a whole.
    ScenarioFinding(Finding),
    /// The launch or the scenario was repeated, for this reason.
    Repeated(String),
    /// An attempt that belonged to no launch, or to an earlier scenario.
    LeftOver,
}

impl Entry {
    pub fn call(&self) -> Option<&Arc<CallRecord>> {
        match self {
            Self::Call(record) => Some(record),
            _ => None,
        }
    }

    /// The rules that a chance delay may have made its call seem to break.
    pub fn suspected_rules(&self) -> impl Iterator<Item = Rule> {
        let findings = self.call().into_iter().flat_map(|call| &call.findings);
        findings.filter_map(|finding| finding.may_be_loss)
    }
}
