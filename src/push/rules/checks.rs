//! Every check on one call, in order.

use super::{
    content,
    doubt::{self, CallContext},
    failover,
};
use crate::{
    push::calls::{Call, Criteria},
    verdict::Finding,
};

pub fn findings(call: &Call, terms: Criteria, context: &CallContext) -> Vec<Finding> {
    let mut findings = Vec::new();
    if call.is_call() {
        failover::check(call, terms, &mut findings);
    }
    content::check(call, terms.tolerance, &mut findings);
    doubt::weigh(call, terms, context, &mut findings);
    findings
}
