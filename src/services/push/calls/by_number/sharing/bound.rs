//! What holds however the anonymous attempts are shared out, under one failover process.

use std::collections::BTreeSet;

use super::{
    claims::{Claim, Claims},
    matching::{Matching, Pool},
};

/// A lower bound on the GMLC's faults. It comes from a matching with looser constraints than a real
/// assignment has, so what it finds missing is missing in every assignment.
pub struct Bound<'a> {
    /// The indexes of the calls whose failed reports are left with no other attempt. No sharing
    /// leaves fewer.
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
        // Of calls that compete for too few attempts, the one that comes last goes without. So those
        // whose reports had an attempt right beside them come first.
        let mut failed = Vec::from_iter(claims.filter(|it| it.is_binding && it.lacks_one()));
        failed.sort_by_cached_key(|(_, claim)| claims.distance_to_nearest(claim));
        let unmet = failed.into_iter().map(|(index, _)| index);
        let without_retry = unmet.filter(|it| !claims.add(&mut matching, *it)).collect();
        let has_pairs = claims.add_all(&mut matching, |it| it.is_binding && it.lacks_both());
        claims.add_all(&mut matching, |it| !it.is_binding && it.lacks_any());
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
