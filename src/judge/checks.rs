//! Every check on one call, in order.

use super::{
    Finding, content,
    doubt::{self, Context},
    failover,
};
use crate::calls::{Call, Terms};

pub fn findings(call: &Call, terms: Terms, context: &Context) -> Vec<Finding> {
    let mut findings = Vec::new();
    if call.is_call() {
        failover::check(call, terms, &mut findings);
    }
    content::check(call, terms.tolerance, &mut findings);
    doubt::weigh(call, terms, context, &mut findings);
    findings
}
