//! The rule on a GMLC that rejects a server's renewed certificate.

use super::context::CallContext;
use crate::{
    journal::Cause,
    services::push::calls::{Call, Criteria},
    verdict::{Finding, Rule, attempts::Attempt},
};

pub fn was_accepted(call: &Call, criteria: Criteria, context: &CallContext) -> Option<Finding> {
    let is_rejection = |attempt: &&Attempt| match attempt.ending().and_then(|it| it.cause.as_ref())
    {
        Some(Cause::RenewalRejected) => true,
        // A health check also closes its connection after the handshake.
        Some(Cause::RenewalUnused) => {
            let is_needed = call.delivery(criteria.tolerance).is_none();
            !context.trust.has_accepted_renewal[attempt.server]
                && (is_needed || !context.has_probes)
        }
        _ => false,
    };
    let server = call.attempts.iter().find(is_rejection)?.server;
    let seen = format!(
        "The GMLC was shown the {server}'s renewed certificate, and sent no location report"
    );
    Some(if context.trust.has_accepted[server] {
        Rule::RejectedRenewal
            .finding(seen)
            .because(
                "It had accepted the earlier certificate, which has the same names and the same \
                 CA. Only the key is new.",
            )
            .advice(
                "Make it trust the CA, and not one certificate or key. Otherwise, agree on each \
                 renewal in advance (Table 10, note 3).",
            )
    } else {
        Rule::Ambiguous
            .finding(seen)
            .because(
                "It has not accepted that server's earlier certificate either, so the renewal may \
                 not be the cause.",
            )
            .advice(
                "Begin the scenario with a call that the server takes under its earlier \
                 certificate.",
            )
    })
}
