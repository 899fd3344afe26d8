//! What each call would need of the anonymous attempts, to be correct under one failover process.

use super::matching::{Matching, Need, Pool};
use crate::{
    journal::Failover,
    micros::Micros,
    pair::Server,
    services::push::calls::by_number::{PlacedCall, Terms},
    verdict::attempts::Attempt,
};

pub type TwoAttempts<'a> = [&'a Attempt; 2];

/// Which of a call's attempts may be among the anonymous ones.
#[derive(Clone, Copy)]
pub enum Missing<'a> {
    /// Two of its attempts showed its number.
    Nothing,
    /// Its only report needed no retry, but may itself have been a retry.
    PerhapsOne(&'a Attempt),
    /// Its only report failed, so there must be another attempt before or after it.
    One(&'a Attempt),
    /// No report came, so there must be two attempts.
    Both,
}

pub struct Claim<'a> {
    pub call: &'a PlacedCall,
    pub missing: Missing<'a>,
    /// Whether its attempts should all have come by now.
    pub is_due: bool,
    /// Whether a missing attempt would be the GMLC's fault: the call is due, and its command was
    /// not the cause.
    pub must_be_complete: bool,
}

pub struct Claims<'a> {
    /// In the order in which the calls were placed.
    pub claims: Vec<Claim<'a>>,
    /// The anonymous attempts that a correct call could have made.
    pub attempts: Pool<'a>,
    /// The anonymous attempts that lasted too long. They break a rule, whichever call made them.
    pub too_long: Vec<&'a Attempt>,
    pub process: Failover,
    pub terms: Terms,
}

impl<'a> Claims<'a> {
    pub fn new(
        calls: &[&'a PlacedCall],
        anonymous: &[&'a Attempt],
        process: Failover,
        terms: Terms,
    ) -> Self {
        let claim = |call: &&'a PlacedCall| {
            let missing = match call.attempts.as_slice() {
                [] => Missing::Both,
                [only] if only.has_failed(terms.criteria.tolerance) => Missing::One(only),
                [only] => Missing::PerhapsOne(only),
                _ => Missing::Nothing,
            };
            let is_due = call.is_due(terms);
            let is_excused = match (call.launch.command_failure(), call.attempts.first()) {
                (None, _) => false,
                (Some(_), None) => true,
                (Some(failure), Some(first)) => {
                    failure.prevented_retry(first, terms.criteria.tolerance)
                }
            };
            Claim {
                call,
                missing,
                is_due,
                must_be_complete: is_due && !is_excused,
            }
        };
        let (too_long, attempts): (Vec<_>, Vec<_>) = anonymous
            .iter()
            .partition(|it| terms.criteria.is_too_long(it));
        Self {
            claims: calls.iter().map(claim).collect(),
            attempts: attempts.into_iter().collect(),
            too_long,
            process,
            terms,
        }
    }

    pub fn limit(&self) -> Micros {
        self.terms.criteria.attempt_limit()
    }

    /// The claims that are `wanted`, each with the index of its call.
    pub fn filter(
        &self,
        wanted: impl Fn(&Claim<'a>) -> bool,
    ) -> impl DoubleEndedIterator<Item = (usize, &Claim<'a>)> {
        let claims = self.claims.iter().enumerate();
        claims.filter(move |(_, claim)| wanted(claim))
    }

    /// Where and when the call's other attempt may have begun, if `report` is its only report.
    pub fn other_attempt_window(&self, call: &PlacedCall, report: &Attempt) -> Need {
        let earliest = call.placed_at().max(report.start - self.limit());
        let tolerance = self.terms.criteria.tolerance;
        let latest = report.clock + self.limit();
        if report.surely_succeeded(tolerance) {
            Need::other_attempt(report.server, self.process, earliest..=report.start)
        } else if report.has_failed(tolerance) {
            Need::other_attempt(report.server, self.process, earliest..=latest)
        } else {
            // After a status such as 302, the GMLC may stop, or retry at either server.
            Need::anywhere(earliest..=latest)
        }
    }

    /// The shortest time between the start or end of the call's report and an anonymous attempt
    /// that could belong to the same call.
    pub fn distance_to_nearest(&self, claim: &Claim<'_>) -> Micros {
        let (Missing::One(report) | Missing::PerhapsOne(report)) = claim.missing else {
            return Micros::MAX;
        };
        let need = self.other_attempt_window(claim.call, report);
        let ended = report.waiting_until(self.terms.criteria.now);
        let distance = |time| self.attempts.distance(&need, time);
        distance(report.start).min(distance(ended))
    }

    /// The earliest two attempts in `pool` that make a correct call, of which the first began
    /// between `from` and `until`.
    pub fn earliest_two(
        &self,
        pool: &Pool<'a>,
        from: Micros,
        until: Micros,
    ) -> Option<TwoAttempts<'a>> {
        let beginning_at = |server| {
            let mut from = from;
            loop {
                let first = pool.earliest(&Need::at(server, from..=until))?;
                let retry = Need::other_attempt(server, self.process, first.start..=Micros::MAX);
                let second = pool.earliest_after(first, &retry)?;
                if second.start - first.start <= self.limit() {
                    return Some([first, second]);
                }
                from = second.start - self.limit();
            }
        };
        let candidates = Server::BOTH.into_iter().filter_map(beginning_at);
        candidates.min_by_key(|[first, second]| (second.start, first.start))
    }

    /// For a call with no report, the earliest that its first attempt can have begun if the call is
    /// correct. `None` if the call cannot be correct.
    pub fn earliest_correct_start(&self, call: &PlacedCall) -> Option<Micros> {
        let [_, second] = self.earliest_two(&self.attempts, call.placed_at(), Micros::MAX)?;
        Some(call.placed_at().max(second.start - self.limit()))
    }

    /// Adds a call's needs to the matching, and returns whether all are met. A call with no report
    /// needs two attempts. The matching cannot require those to be within 3 s of each other, or to
    /// be at the same server under the alternate process. So it may find attempts for a call that
    /// cannot be correct, but it never fails a call that can.
    pub fn add(&self, matching: &mut Matching<'a>, index: usize) -> bool {
        let claim = &self.claims[index];
        let from = match claim.missing {
            Missing::Nothing => return true,
            Missing::PerhapsOne(report) | Missing::One(report) => {
                return matching.meet(index, self.other_attempt_window(claim.call, report));
            }
            Missing::Both if claim.is_due => match self.earliest_correct_start(claim.call) {
                Some(from) => from,
                None => return false,
            },
            Missing::Both => claim.call.placed_at(),
        };
        let until = claim.failed_at().unwrap_or(Micros::MAX);
        let needs = Server::BOTH.map(|server| match self.process {
            Failover::Recommended => Need::at(server, from..=until),
            Failover::Alternate | Failover::Either => Need::anywhere(from..=until),
        });
        let [first_is_met, second_is_met] = needs.map(|need| matching.meet(index, need));
        first_is_met && second_is_met
    }

    /// Adds the needs of the claims that are `wanted`, and returns whether all are met.
    pub fn add_all(
        &self,
        matching: &mut Matching<'a>,
        wanted: impl Fn(&Claim<'a>) -> bool,
    ) -> bool {
        let mut all_are_met = true;
        for (index, _) in self.filter(wanted) {
            if !self.add(matching, index) {
                all_are_met = false;
            }
        }
        all_are_met
    }

    /// Whether a call that is not yet due may have an attempt still to make. To find out, every
    /// other call takes all that it can first.
    pub fn may_get_more_attempts(&self) -> bool {
        let is_awaited = |claim: &Claim<'_>| {
            let may_lack_one = match claim.missing {
                Missing::Nothing => false,
                Missing::PerhapsOne(report) => {
                    !report.surely_succeeded(self.terms.criteria.tolerance)
                }
                Missing::One(_) | Missing::Both => true,
            };
            may_lack_one && claim.call.is_awaited(self.terms)
        };
        if self.filter(is_awaited).next().is_none() {
            return false;
        }
        if self.terms.has_probes {
            // Any of the anonymous attempts may be a probe.
            return true;
        }
        let mut matching = Matching::new(self.attempts.clone());
        self.add_all(&mut matching, |claim| !is_awaited(claim));
        !self.add_all(&mut matching, is_awaited)
    }
}

impl Claim<'_> {
    /// Whether the call is wrong without an anonymous attempt.
    pub fn lacks_any(&self) -> bool {
        self.lacks_one() || self.lacks_both()
    }

    /// When its command failed, if it did. Only earlier attempts can show that the call was placed.
    pub fn failed_at(&self) -> Option<Micros> {
        self.call.launch.command_failure().map(|failure| failure.at)
    }

    pub fn lacks_one(&self) -> bool {
        matches!(self.missing, Missing::One(_))
    }

    pub fn lacks_both(&self) -> bool {
        matches!(self.missing, Missing::Both)
    }
}
