//! The rule on a call that was lost to a pooled connection which no longer worked.
//!
//! The rule is raised only if a new connection would have got a 200 in time, and not if the request
//! crossed the server's FIN.

use super::failover::surely_belongs_to;
use crate::{
    micros::Micros,
    services::push::calls::{ATTEMPT_LIMIT, Call, Criteria},
    verdict::{Finding, Rule, attempts::Attempt},
};

pub fn call_was_not_lost(call: &Call, criteria: Criteria) -> Option<Finding> {
    let is_over = criteria.complete || call.is_finished(criteria.now, criteria.tolerance);
    let was_stored = |attempt: &Attempt| attempt.status_within(Micros::MAX) == Some(200);
    if !is_over || call.attempts.iter().any(was_stored) {
        return None;
    }
    let (ordinal, attempt) = ["first", "second"]
        .into_iter()
        .zip(&call.attempts)
        .find(|(_, attempt)| was_wasted(attempt) && surely_belongs_to(call, attempt))?;
    Some(
        Rule::StaleConnection
            .finding(format!(
                "The call was lost, and its {ordinal} attempt {}",
                attempt.describe_outcome()
            ))
            .because(format!(
                "The {} would have taken it on a new connection.",
                attempt.server
            ))
            .advice(
                "Check or expire pooled connections before they are used, and open a new one for \
                 the retry.",
            ),
    )
}

/// Whether the attempt went on a stale connection that the GMLC could have avoided, when a new one
/// would have got a 200 in time.
fn was_wasted(attempt: &Attempt) -> bool {
    let Some(stale) = attempt.stale else {
        return false;
    };
    // The GMLC cannot know of a FIN that is still on its way. That takes a round trip, and a
    // quarter more is allowed.
    let crossed_the_fin = attempt.start - stale.since <= attempt.round_trip * 5 / 4;
    let would_have_succeeded = stale.missed_ok_in.is_some_and(|it| it <= ATTEMPT_LIMIT);
    attempt.pooled && !crossed_the_fin && would_have_succeeded
}
