//! What is true of every assignment of the anonymous attempts, under one failover process.

use std::collections::BTreeSet;

use super::{
    claims::{Claim, Claims},
    matching::{Matching, Pool},
};

/// A lower bound on the GMLC's faults. It comes from a matching with looser constraints than a real
/// assignment has, so what it finds missing is missing in every assignment.
pub struct Bound<'a> {
    /// The indexes of the calls whose failed reports are left with no other attempt. No assignment
    /// leaves fewer such calls.
    pub without_retry: BTreeSet<usize>,
    /// Whether some call with no report certainly lacks an attempt.
    pub is_short_of_pairs: bool,
    /// At least this many attempts belong to no correct call.
    pub spare: usize,
    /// The attempts that this matching does not give to a call with a report.
    pub left_by_reports: Pool<'a>,
    /// The attempts that it does not give to a call whose report failed.
    pub left_by_failed_reports: Pool<'a>,
}

impl<'a> Bound<'a> {
    pub fn of(claims: &Claims<'a>) -> Self {
        let mut matching = Matching::new(claims.attempts.clone());
        // If calls compete for too few attempts, the last to be added gets none. So the calls are
        // added in the order of how close an anonymous attempt came to their report.
        let mut failed = Vec::from_iter(claims.filter(|it| it.must_be_complete && it.lacks_one()));
        failed.sort_by_cached_key(|(_, claim)| claims.distance_to_nearest(claim));
        let mut without_retry = BTreeSet::new();
        for (index, _) in failed {
            if !claims.add(&mut matching, index) {
                without_retry.insert(index);
            }
        }
        let has_pairs = claims.add_all(&mut matching, |it| it.must_be_complete && it.lacks_both());
        claims.add_all(&mut matching, |it| !it.must_be_complete && it.lacks_any());
        claims.add_all(&mut matching, |it| !it.lacks_any());

        let left_by = |is_holder: fn(&Claim<'_>) -> bool| {
            let mut left = matching.free.clone();
            for (call, attempt) in matching.matches() {
                if !is_holder(&claims.claims[call]) {
                    left.insert(attempt);
                }
            }
            left
        };
        Self {
            without_retry,
            is_short_of_pairs: !has_pairs,
            spare: matching.free.len() + claims.too_long.len(),
            left_by_reports: left_by(|it| !it.lacks_both()),
            left_by_failed_reports: left_by(|it| it.lacks_one()),
        }
    }
}
