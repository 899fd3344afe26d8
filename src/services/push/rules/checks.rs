//! Every check on one call, in order.

use super::{content, context::CallContext, doubt, failover, renewal, stale};
use crate::{
    services::push::calls::{Call, Criteria},
    verdict::Finding,
};

pub fn findings(call: &Call, criteria: Criteria, context: &CallContext) -> Vec<Finding> {
    let mut findings = Vec::new();
    if call.is_call() {
        failover::check(call, criteria, &mut findings);
        findings.extend(stale::call_was_not_lost(call, criteria));
        findings.extend(renewal::was_accepted(call, criteria, context));
    }
    content::check(call, criteria, &mut findings);
    doubt::weigh(call, criteria, context, &mut findings);
    // A placed call gets more findings later, so the host's load is weighed then.
    if !call.is_placed() {
        context.load.weigh(&mut findings);
    }
    findings
}

/// Checks only what the attempts carried. It is for attempts that belong to no known call.
pub fn content_findings(call: &Call, criteria: Criteria) -> Vec<Finding> {
    let mut findings = Vec::new();
    content::check(call, criteria, &mut findings);
    findings
}
