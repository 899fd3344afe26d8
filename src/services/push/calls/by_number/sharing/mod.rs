//! Shares the anonymous attempts out among a group's calls, and says what is certain.
//!
//! A refused connection may be any open call's, or a health check's. So for each failover process
//! that the GMLC may follow, two questions are asked:
//!
//! - Is there an assignment of the attempts that makes every call correct? `assignment.rs` searches
//!   for one. The calls pass only if it finds one.
//! - Is it certain that there is none? `bound.rs` solves an easier problem exactly. A call fails
//!   only if even that has no solution.
//!
//! If the answer to both is no, the call is `ambiguous`. There is no I/O and no clock here.
//!
//! If either process is accepted, the GMLC is held to the one that its visible retries follow.
//! Until it has shown one, a call that is right only under the alternate process is `ambiguous`, if
//! the recommended process with a lost call would explain the connections as well.

mod assignment;
mod bound;
mod claims;
mod matching;
#[cfg(test)]
mod tests;

use self::{
    assignment::Assignment,
    bound::Bound,
    claims::{Claim, Claims, Missing},
    matching::Need,
};
use super::call::{PlacedCall, Share, Shortage, Terms};
use crate::{journal::Failover, micros::Micros, verdict::attempts::Attempt};

pub struct Sharing {
    /// One for each call, in the order of the calls.
    pub shares: Vec<Share>,
    /// The shares to use instead, if the GMLC turns out to follow the recommended process.
    pub if_recommended: Option<Vec<Share>>,
    /// At least this many attempts belong to no call, however they are shared out.
    pub spare: usize,
}

/// Assigns the anonymous attempts to `calls`, which are in the order in which they were placed.
pub fn share(calls: &[&PlacedCall], anonymous: &[&Attempt], terms: Terms) -> Sharing {
    let under = |process| Explanation::new(&Claims::new(calls, anonymous, process, terms));
    let mut best = under(terms.process.unwrap_or(Failover::Recommended));
    if terms.criteria.failover != Failover::Either || best.is_perfect() {
        return best.into();
    }
    let mut if_recommended = None;
    if terms.process.is_none() {
        let mut alternate = under(Failover::Alternate);
        let unexplained = best.unexplained.min(alternate.unexplained);
        if alternate.rank() < best.rank() {
            if alternate.worst.is_none() && (terms.has_probes || best.spare <= alternate.spare) {
                if_recommended = alternate.doubt_calls_that_fail_in(best.shares, calls);
            }
            best = alternate;
        }
        best.unexplained = unexplained;
    }
    // Under `either`, each call may follow a different process. But two probes would look like such
    // a call, so this is believed only if it explains every attempt, and no single process does.
    if best.worst.is_some() && best.spare > 0 && !terms.has_probes {
        let mixed = under(Failover::Either);
        if mixed.is_perfect() {
            return mixed.into();
        }
    }
    Sharing {
        if_recommended,
        ..best.into()
    }
}

/// Whether a call may have an attempt still to make, even if [`share`] completes every call.
pub fn may_get_more_attempts(calls: &[&PlacedCall], anonymous: &[&Attempt], terms: Terms) -> bool {
    let under = |process| Claims::new(calls, anonymous, process, terms).may_get_more_attempts();
    match terms.process {
        Some(process) => under(process),
        // The calls may be judged again under the recommended process, once it is known.
        None => under(Failover::Either) || under(Failover::Recommended),
    }
}

/// The calls' shares under one failover process, and how well they explain the attempts.
struct Explanation {
    shares: Vec<Share>,
    /// The most certain shortage of any call that is due, unless its command's failure explains it.
    worst: Option<Shortage>,
    /// How many calls that are due have a shortage.
    short_calls: usize,
    /// How many attempts are left over, besides the first attempts of calls that made no other.
    spare: usize,
    /// How many of those were not even a late or misdirected attempt.
    unexplained: usize,
}

impl Explanation {
    fn new(claims: &Claims<'_>) -> Self {
        let bound = Bound::of(claims);
        let mut assignment = Assignment::search(claims, &bound);
        assignment.give_first_attempts(claims);
        let spare = bound.spare.min(assignment.unused.len());
        assignment.give_wrong_attempts(claims);
        if bound.spare > 0 && !claims.terms.has_probes {
            assignment.give_first_attempts_of_late_retries(claims);
        }

        // Whether some attempts fit no correct call, and all of those have been given to incorrect
        // calls.
        let has_wrong_attempts =
            bound.spare > 0 && assignment.unused.len() == 0 && !claims.terms.has_probes;
        let share = |(index, claim): (usize, &Claim<'_>)| {
            let given = &assignment.given[index];
            let shortage = if assignment.is_complete[index] {
                None
            } else {
                let made_an_attempt = has_wrong_attempts && !given.is_empty();
                Some(shortage(claims, claim, &bound, made_an_attempt))
            };
            Share {
                attempts: given.iter().map(|it| (*it).clone()).collect(),
                shortage,
                may_have_begun_in_time: may_have_begun_in_time(claims, claim),
            }
        };
        let shares = Vec::from_iter(claims.claims.iter().enumerate().map(share));
        let due = claims.filter(|it| it.is_due);
        let short =
            Vec::from_iter(due.filter_map(|(index, it)| Some((it, shares[index].shortage?))));
        let not_excused = short
            .iter()
            .filter(|(claim, it)| claim.must_be_complete || it.is_certain());
        Self {
            worst: not_excused.map(|(_, shortage)| *shortage).max(),
            short_calls: short.len(),
            spare,
            unexplained: bound.spare.min(assignment.unused.len()),
            shares,
        }
    }

    fn is_perfect(&self) -> bool {
        self.short_calls == 0 && self.spare == 0
    }

    /// A key for comparing explanations. The lower one blames the GMLC for less or, in a tie, is
    /// the likelier.
    fn rank(&self) -> impl Ord + use<> {
        let has_failure = self.worst.is_some_and(Shortage::is_certain);
        (
            has_failure,
            self.worst.is_some(),
            self.spare,
            self.short_calls,
        )
    }

    /// Marks the calls with no report that are right only under the alternate process. Returns
    /// the `recommended` shares if there are any.
    fn doubt_calls_that_fail_in(
        &mut self,
        recommended: Vec<Share>,
        calls: &[&PlacedCall],
    ) -> Option<Vec<Share>> {
        let mut is_in_doubt = false;
        for ((share, other), call) in self.shares.iter_mut().zip(&recommended).zip(calls) {
            if call.attempts.is_empty() && other.shortage.is_some_and(Shortage::is_certain) {
                share.shortage = Some(Shortage::UnlessAlternate);
                is_in_doubt = true;
            }
        }
        is_in_doubt.then_some(recommended)
    }
}

impl From<Explanation> for Sharing {
    fn from(explanation: Explanation) -> Self {
        Self {
            shares: explanation.shares,
            if_recommended: None,
            spare: explanation.unexplained,
        }
    }
}

/// How sure it is that an incomplete call broke a rule. `made_an_attempt` says that it was given
/// an attempt which nothing else explains.
fn shortage(
    claims: &Claims<'_>,
    claim: &Claim<'_>,
    bound: &Bound<'_>,
    made_an_attempt: bool,
) -> Shortage {
    let call = claim.call;
    let could_be_correct = match claim.missing {
        Missing::Both => claims.earliest_correct_start(call).is_some(),
        Missing::One(report) => claims
            .attempts
            .earliest(&claims.other_attempt_window(call, report))
            .is_some(),
        Missing::PerhapsOne(_) | Missing::Nothing => false,
    };
    // A command that failed did place the call, if the call made an attempt.
    if !could_be_correct && (claim.must_be_complete || (claim.is_due && made_an_attempt)) {
        Shortage::Certain
    } else if claim.must_be_complete && (claim.lacks_one() || bound.is_short_of_pairs) {
        Shortage::OneOfSeveral
    } else {
        Shortage::Possible
    }
}

/// Whether any anonymous attempt could be the call's first, within 3 s of its being placed.
fn may_have_begun_in_time(claims: &Claims<'_>, claim: &Claim<'_>) -> bool {
    let placed_at = claim.call.placed_at();
    let need = match claim.missing {
        Missing::Nothing => return false,
        Missing::PerhapsOne(report) | Missing::One(report) => {
            Need::anywhere(claims.other_attempt_window(claim.call, report).during)
        }
        Missing::Both => Need::anywhere(placed_at..=Micros::MAX),
    };
    let earliest = claims.attempts.earliest(&need);
    earliest.is_some_and(|it| it.start - it.round_trip / 2 - placed_at <= claims.limit())
}
