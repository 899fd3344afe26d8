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
enum Pairing {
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
    /// Looks for an assignment that completes every call that is due, and tries the likeliest
    /// first. If it finds none, it returns the one that best shows which calls lack an attempt.
    pub fn search(claims: &Claims<'a>, bound: &Bound<'a>) -> Self {
        let likeliest = Self::new(claims, bound, &bound.left_by_reports, Pairing::OldestFirst);
        if likeliest.missing_pairs(claims) == 0 {
            return likeliest;
        }
        let kindest = Self::new(
            claims,
            bound,
            &bound.left_by_failed_reports,
            Pairing::OldestFirst,
        );
        if kindest.missing_pairs(claims) == 0 {
            return kindest;
        }
        if !bound.is_short_of_pairs {
            // A late call may have only what no other call could have made. Otherwise a call that
            // was dropped would pass on the attempts of much later calls.
            let mut reports = Matching::new(claims.attempts.clone());
            claims.add_all(&mut reports, |it| !it.lacks_both());
            let late = Self::new(claims, bound, &reports.free, Pairing::HoweverLate);
            if late.missing_pairs(claims) == 0 {
                return late;
            }
        }
        let clearest = Self::new(claims, bound, &bound.left_by_reports, Pairing::NewestFirst);
        if clearest.missing_pairs(claims) <= kindest.missing_pairs(claims) {
            clearest
        } else {
            kindest
        }
    }

    /// Gives the calls with no report two attempts each from `for_pairs`, and then matches the
    /// other calls with all that is left.
    fn new(claims: &Claims<'a>, bound: &Bound<'a>, for_pairs: &Pool<'a>, pairing: Pairing) -> Self {
        let mut assignment = Self {
            given: vec![Vec::new(); claims.claims.len()],
            is_complete: claims.claims.iter().map(|it| !it.is_needed()).collect(),
            unused: claims.attempts.clone(),
        };
        for (index, two) in choose_pairs(claims, for_pairs.clone(), pairing) {
            assignment.give(index, two[0]);
            assignment.give(index, two[1]);
            assignment.is_complete[index] = true;
        }

        let mut matching = Matching::new(assignment.unused.clone());
        for (index, _) in claims.filter(|it| it.lacks_one() && it.is_binding) {
            if !bound.without_retry.contains(&index) {
                claims.add(&mut matching, index);
            }
        }
        claims.add_all(&mut matching, |it| it.lacks_one() && !it.is_binding);
        // A call in progress may have made one attempt, which a delivered call must not take away.
        for (index, _) in claims.filter(|it| it.lacks_both() && !it.is_due) {
            if !assignment.is_complete[index] {
                claims.add(&mut matching, index);
            }
        }
        claims.add_all(&mut matching, |it| !it.is_needed());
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

    /// How many calls with no report are due, and lack an attempt.
    fn missing_pairs(&self, claims: &Claims<'a>) -> usize {
        let due = claims.filter(|it| it.lacks_both() && it.is_due);
        due.filter(|(index, _)| !self.is_complete[*index]).count()
    }

    /// Gives a first attempt to the calls that have none, even one that was too long. An unused
    /// attempt is most likely from the call that was placed last before it.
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

    /// Gives each due call that has one attempt and needs two an unused attempt that was late, or
    /// at the wrong server, to show what went wrong. With a GMLC that makes probes, that would more
    /// likely be a probe, unless a lost packet can have delayed it.
    pub fn give_wrong_attempts(&mut self, claims: &Claims<'a>) {
        let has_probes = claims.terms.has_probes;
        for (index, claim) in claims.filter(|it| it.is_due) {
            let known = match (claim.missing, self.given[index].as_slice()) {
                (Missing::One(known), []) | (Missing::Both, &[known]) => known,
                _ => continue,
            };
            let timely = claims.beside(claim.call, known);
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

    /// Gives delivered calls first attempts that came too long before their reports, if that
    /// explains every unused attempt. Only a call for which no attempt at all was timely gets one.
    pub fn give_first_attempts_of_late_retries(&mut self, claims: &Claims<'a>) {
        let mut unused = self.unused.clone();
        let process = claims.terms.process.unwrap_or(Failover::Either);
        let mut late_retries = Vec::new();
        for (index, claim) in claims.claims.iter().enumerate().rev() {
            let Missing::PerhapsOne(report) = claim.missing else {
                continue;
            };
            let beside = |during| Need::other_attempt(report.server, process, during);
            let timely = beside(claims.beside(claim.call, report).during);
            if claims.attempts.earliest(&timely).is_none() {
                let before = beside(claim.call.placed_at()..=report.start);
                late_retries.extend(unused.take_earliest(&before).map(|first| (index, first)));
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

/// Two attempts for as many as possible of the calls with no report.
fn choose_pairs<'a>(
    claims: &Claims<'a>,
    mut pool: Pool<'a>,
    pairing: Pairing,
) -> Vec<(usize, TwoAttempts<'a>)> {
    let mut order = Vec::from_iter(claims.filter(Claim::lacks_both));
    if pairing == Pairing::NewestFirst {
        order.reverse();
    }
    // A call whose command failed may never have been placed, so it chooses after the others.
    order.sort_by_key(|(_, claim)| (claim.failed_at(), !claim.is_due));
    let mut pairs = Vec::new();
    for (index, claim) in order {
        let call = claim.call;
        let until = match claim.failed_at() {
            Some(failed_at) => failed_at,
            None if pairing == Pairing::HoweverLate || call.launch.is_manual() => Micros::MAX,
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
