//! One way of giving the anonymous attempts to the calls, under one failover process.

use super::{
    bound::Bound,
    claims::{Claim, Claims, Missing, TwoAttempts},
    matching::{Matching, Need, Pool},
};
use crate::{
    journal::Failover, micros::Micros, services::push::calls::attempt::SESSION_LIMIT,
    verdict::attempts::Attempt,
};

/// In which order the calls with no report choose their two attempts, and how long after a call
/// was placed its first may have begun.
#[derive(Clone, Copy, PartialEq)]
enum PairOrder {
    /// The oldest call chooses first, which completes the most calls.
    OldestFirst,
    /// The newest call chooses first, so a dropped call cannot take the next call's attempts.
    NewestFirst,
    /// The first attempt may be late, as it is when a call waits behind others.
    HoweverLate,
}

pub struct Assignment<'a> {
    /// For each call, its anonymous attempts.
    pub given: Vec<Vec<&'a Attempt>>,
    /// For each call, whether those are all that a correct call needs.
    pub is_complete: Vec<bool>,
    pub unused: Pool<'a>,
}

impl<'a> Assignment<'a> {
    /// Looks for an assignment that completes every call that is due. If it finds none, it returns
    /// the one that best shows which calls lack an attempt.
    pub fn search(claims: &Claims<'a>, bound: &Bound<'a>) -> Self {
        let mut assignment = Self {
            given: vec![Vec::new(); claims.claims.len()],
            is_complete: claims.claims.iter().map(|it| !it.lacks_any()).collect(),
            unused: claims.attempts.clone(),
        };
        // The calls with no report choose first, and the others are matched with what is left.
        for (index, two) in best_pairs(claims, bound) {
            assignment.give(index, two[0]);
            assignment.give(index, two[1]);
            assignment.is_complete[index] = true;
        }

        let mut matching = Matching::new(assignment.unused.clone());
        for (index, _) in claims.filter(|it| it.lacks_one() && it.must_be_complete) {
            if !bound.without_retry.contains(&index) {
                claims.add(&mut matching, index);
            }
        }
        claims.add_all(&mut matching, |it| it.lacks_one() && !it.must_be_complete);
        // A call in progress may have made one attempt, which a delivered call must not take away.
        for (index, _) in claims.filter(|it| it.lacks_both() && !it.is_due) {
            if !assignment.is_complete[index] {
                claims.add(&mut matching, index);
            }
        }
        claims.add_all(&mut matching, |it| !it.lacks_any());
        for (index, attempt) in matching.matches() {
            // A handshake that failed by itself would be held against a call that was delivered.
            let failed_by_itself =
                attempt.fault.is_none() && attempt.report.is_none() && attempt.stale.is_none();
            match claims.claims[index].missing {
                Missing::Nothing | Missing::Both => {}
                Missing::PerhapsOne(_) if failed_by_itself => {}
                Missing::PerhapsOne(_) | Missing::One(_) => {
                    assignment.give(index, attempt);
                    assignment.is_complete[index] = true;
                }
            }
        }
        assignment
    }

    fn give(&mut self, index: usize, attempt: &'a Attempt) {
        self.unused.remove(attempt);
        self.given[index].push(attempt);
    }

    /// Gives a first attempt to each call that has none. An attempt that lasted too long may be
    /// used. An unused attempt is most likely from the call that was placed last before it.
    pub fn give_first_attempts(&mut self, claims: &Claims<'a>) {
        for attempt in &claims.too_long {
            self.unused.insert(attempt);
        }
        for (index, claim) in claims.filter(Claim::lacks_both).rev() {
            let during = claim.call.placed_at()..=claim.call.due_at(claims.terms);
            if self.given[index].is_empty()
                && let Some(first) = self.unused.earliest(&Need::anywhere(during))
            {
                self.give(index, first);
            }
        }
    }

    /// Looks for the missing attempt of each due call that has only one. An unused attempt that was
    /// late, or at the wrong server, is accepted, because it shows what went wrong. But if the GMLC
    /// makes probes, such an attempt is more likely a probe, so it is accepted only if a lost
    /// packet could have delayed it.
    pub fn give_wrong_attempts(&mut self, claims: &Claims<'a>) {
        let has_probes = claims.terms.has_probes;
        for (index, claim) in claims.filter(|it| it.is_due) {
            let known = match (claim.missing, self.given[index].as_slice()) {
                (Missing::One(known), []) | (Missing::Both, &[known]) => known,
                _ => continue,
            };
            let timely = claims.other_attempt_window(claim.call, known);
            let in_session = claim.call.placed_at()..=known.clock + SESSION_LIMIT;
            let late = Need::other_attempt(known.server, claims.process, in_session);
            let other = if let Some(other) = self.unused.earliest(&timely) {
                let is_too_long = |it| claims.terms.criteria.is_too_long(it);
                self.is_complete[index] = !is_too_long(known) && !is_too_long(other);
                Some(other)
            } else if !has_probes {
                let misdirected = || self.unused.earliest(&Need::anywhere(timely.during));
                self.unused.earliest(&late).or_else(misdirected)
            } else if known.remote {
                self.unused.earliest(&late)
            } else {
                None
            };
            if let Some(other) = other {
                self.give(index, other);
            }
        }
    }

    /// Treats the reports of delivered calls as late retries, by giving those calls an unused
    /// attempt from too long before. This is done only if it explains every unused attempt, and
    /// only for a call that no attempt was timely for.
    pub fn give_first_attempts_of_late_retries(&mut self, claims: &Claims<'a>) {
        let mut unused = self.unused.clone();
        let process = claims.terms.process.unwrap_or(Failover::Either);
        let mut late_retries = Vec::new();
        for (index, claim) in claims.claims.iter().enumerate().rev() {
            let Missing::PerhapsOne(report) = claim.missing else {
                continue;
            };
            let at_allowed_server = |during| Need::other_attempt(report.server, process, during);
            let timely = at_allowed_server(claims.other_attempt_window(claim.call, report).during);
            if claims.attempts.earliest(&timely).is_none() {
                let before = at_allowed_server(claim.call.placed_at()..=report.start);
                if let Some(first) = unused.take_earliest(&before) {
                    late_retries.push((index, first));
                }
            }
        }
        if unused.len() == 0 {
            for (index, first) in late_retries {
                self.give(index, first);
                self.is_complete[index] = false;
            }
        }
    }
}

/// The index of a call with no report, and the two attempts that it is given.
type ChosenPair<'a> = (usize, TwoAttempts<'a>);

/// Tries several ways of giving two attempts to each call with no report, the likeliest first, and
/// stops at one that gives every due call its two.
fn best_pairs<'a>(claims: &Claims<'a>, bound: &Bound<'a>) -> Vec<ChosenPair<'a>> {
    let due = claims.filter(|it| it.lacks_both() && it.is_due).count();
    let missing = |pairs: &[ChosenPair<'a>]| {
        let completed = pairs
            .iter()
            .filter(|(index, _)| claims.claims[*index].is_due);
        due - completed.count()
    };
    let choose = |pool: &Pool<'a>, pair_order| choose_pairs(claims, pool.clone(), pair_order);

    let likeliest = choose(&bound.left_by_reports, PairOrder::OldestFirst);
    if missing(&likeliest) == 0 {
        return likeliest;
    }
    // This may also take the attempts that could have come before a report that succeeded.
    let most_lenient = choose(&bound.left_by_failed_reports, PairOrder::OldestFirst);
    if missing(&most_lenient) == 0 {
        return most_lenient;
    }
    if !bound.is_short_of_pairs {
        // A call that began late may take only the attempts that no other call could have made.
        // Otherwise a call that was dropped would pass by taking the attempts of much later calls.
        let mut reports = Matching::new(claims.attempts.clone());
        claims.add_all(&mut reports, |it| !it.lacks_both());
        let late = choose(&reports.free, PairOrder::HoweverLate);
        if missing(&late) == 0 {
            return late;
        }
    }
    let clearest = choose(&bound.left_by_reports, PairOrder::NewestFirst);
    if missing(&clearest) <= missing(&most_lenient) {
        clearest
    } else {
        most_lenient
    }
}

/// Two attempts for as many as possible of the calls with no report.
fn choose_pairs<'a>(
    claims: &Claims<'a>,
    mut pool: Pool<'a>,
    pair_order: PairOrder,
) -> Vec<ChosenPair<'a>> {
    let mut order = Vec::from_iter(claims.filter(Claim::lacks_both));
    if pair_order == PairOrder::NewestFirst {
        order.reverse();
    }
    // A call whose command failed may never have been placed, so it chooses after the others.
    order.sort_by_key(|(_, claim)| (claim.failed_at(), !claim.is_due));
    let mut pairs = Vec::new();
    for (index, claim) in order {
        let call = claim.call;
        let until = match claim.failed_at() {
            Some(failed_at) => failed_at,
            None if pair_order == PairOrder::HoweverLate || call.launch.is_manual() => Micros::MAX,
            None => call.placed_at() + claims.limit(),
        };
        if let Some(two) = claims.earliest_two(&pool, call.placed_at(), until) {
            pool.remove(two[0]);
            pool.remove(two[1]);
            pairs.push((index, two));
        }
    }
    pairs
}
