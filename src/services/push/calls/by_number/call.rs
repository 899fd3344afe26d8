//! One call that `run` has placed in a scenario of many calls.

use std::{net::Ipv4Addr, sync::Arc};

use crate::{
    journal::Failover,
    micros::Micros,
    services::{
        common::CallStage,
        push::calls::{
            attempt::SESSION_LIMIT,
            call::{Call, Criteria, keep_attempt},
        },
    },
    verdict::{
        Statement,
        attempts::{Attempt, CallId, Launch, PlaceInScenario},
    },
};

/// What must be known in order to assign the anonymous attempts to calls. An attempt is anonymous
/// if it showed no subscriber.
#[derive(Clone, Copy)]
pub struct Terms {
    pub criteria: Criteria,
    /// The failover process that the GMLC must follow. If none is required, it is the one that the
    /// GMLC has been seen to follow. `Either` means that it has been seen to follow both.
    pub process: Option<Failover>,
    pub has_probes: bool,
    /// The longest that a first attempt has taken to come, with no other call ahead of it.
    pub usual_wait: Micros,
}

/// The anonymous attempts that are assigned to one call, and what is certain about that call.
#[derive(Clone, Default)]
pub struct Share {
    pub attempts: Vec<Attempt>,
    /// Present if the call still lacks an attempt, even with these.
    pub shortage: Option<Shortage>,
    /// Whether any anonymous attempt came soon enough to have been the call's first.
    pub may_have_begun_in_time: bool,
}

/// How sure it is that a call lacks an attempt that a correct GMLC would have made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shortage {
    /// The call is right only under the alternate process, and the GMLC has yet to show which
    /// process it follows.
    UnlessAlternate,
    /// No assignment of the attempts was found that makes every call correct, but there may be one.
    Possible,
    /// No assignment makes every call correct, and this call is the likeliest to be wrong.
    OneOfSeveral,
    /// No assignment makes this call correct.
    Certain,
}

impl Shortage {
    /// Whether it is certain that some call broke a rule.
    pub fn is_certain(self) -> bool {
        self >= Self::OneOfSeveral
    }
}

pub struct PlacedCall {
    pub id: CallId,
    /// The number that the user's command was given, in the form that it was given.
    pub msid: Arc<str>,
    pub launch: Arc<Launch>,
    /// The latest earlier call from the same number.
    pub earlier_call: Option<CallId>,
    pub place: PlaceInScenario,
    /// The attempts that showed its subscriber, in the order of their arrival.
    pub attempts: Vec<Attempt>,
    /// How many further attempts were only counted, because `attempts` was full.
    pub omitted_attempts: u64,
    /// The anonymous attempts that it was given when it was closed.
    pub share: Share,
    /// The share to use instead, if the GMLC turns out to follow the recommended process.
    pub share_if_recommended: Option<Share>,
    /// How the simulator itself ran late or lost evidence during the call, if it did.
    pub evidence_gap: Option<Arc<Statement>>,
}

impl PlacedCall {
    pub fn placed_at(&self) -> Micros {
        self.launch.began
    }

    pub(super) fn push(&mut self, mut attempt: Attempt) {
        if attempt.start < self.placed_at() {
            // The connection is older than the call, so it was not opened for this attempt.
            attempt.start = attempt.clock.max(self.placed_at());
            attempt.pooled = true;
        }
        keep_attempt(attempt, &mut self.attempts, &mut self.omitted_attempts);
        // An anonymous attempt only stands in for a missing one, so drop any that are no longer
        // needed.
        let missing = 2_usize.saturating_sub(self.attempts.len());
        for share in std::iter::once(&mut self.share).chain(&mut self.share_if_recommended) {
            share.attempts.truncate(missing);
        }
    }

    /// When a call with no report should have made both its attempts.
    pub fn due_at(&self, terms: Terms) -> Micros {
        if self.launch.is_manual() {
            return Micros::MAX;
        }
        self.placed_at() + SESSION_LIMIT + terms.criteria.tolerance + terms.usual_wait * 2
    }

    /// Whether its attempts should all have begun by now.
    pub fn is_due(&self, terms: Terms) -> bool {
        let Criteria { now, tolerance, .. } = terms.criteria;
        terms.criteria.complete
            || match self.attempts.first() {
                Some(first) => first.is_retry_overdue(now, tolerance),
                None => now > self.due_at(terms),
            }
    }

    /// Whether its group should be kept in force for an attempt that it may lack. This does not
    /// apply to a call that a person places, which has a wait of its own.
    pub fn is_awaited(&self, terms: Terms) -> bool {
        !self.is_due(terms) && !self.launch.is_manual()
    }

    /// The call as the rules see it, with that share. `None` if it has no attempt.
    pub fn with(&self, share: &Share) -> Option<Call> {
        let mut attempts = self.attempts.clone();
        for attempt in &share.attempts {
            let is_earlier =
                |other: &Attempt| (other.start, other.id) < (attempt.start, attempt.id);
            let index = attempts.partition_point(is_earlier);
            attempts.insert(index, attempt.clone());
        }
        let last_start = attempts.last()?.start;
        let identity = attempts.iter().find_map(Attempt::identity);
        let key = identity.map(|identity| identity.key.clone());
        let mut call = Call::new(self.id, Ipv4Addr::UNSPECIFIED.into(), attempts, last_start);
        call.key = key;
        call.launch = Some(self.launch.clone());
        call.place = Some(self.place);
        call.omitted_attempts = self.omitted_attempts;
        call.uncertainty.evidence_gap.clone_from(&self.evidence_gap);
        Some(call)
    }

    /// Whether one of its own attempts is open, and the time of its end could still change the
    /// verdict.
    pub fn is_waiting(&self, criteria: Criteria) -> bool {
        let limit = SESSION_LIMIT + criteria.tolerance;
        let mut attempts = self.attempts.iter();
        attempts.any(|attempt| attempt.end.is_none() && criteria.now - attempt.clock <= limit)
    }

    /// How far the call has come, with that share.
    pub fn stage(&self, share: &Share, criteria: Criteria) -> CallStage {
        let attempts = || self.attempts.iter().chain(&share.attempts);
        let Some(last) = attempts().max_by_key(|attempt| attempt.start) else {
            return CallStage::NotBegun;
        };
        let is_over = if self.is_waiting(criteria) {
            false
        } else if criteria.now - last.clock > SESSION_LIMIT + criteria.tolerance {
            true
        } else if let ([only], []) = (&self.attempts[..], &share.attempts[..]) {
            !only.has_failed(criteria.tolerance)
                || only.is_retry_overdue(criteria.now, criteria.tolerance)
        } else {
            attempts().count() >= 2 && last.end.is_some()
        };
        if is_over {
            CallStage::Over
        } else {
            CallStage::Open
        }
    }
}
