//! The store of calls that can still change. Each service decides which call an attempt joins.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap, HashMap},
    ops,
};

use super::{attempt::Attempt, ids::CallId};
use crate::{journal::AttemptId, micros::Micros};

/// How many of the latest calls are searched for an attempt that has ended.
const MAX_SEARCHED: usize = 10_000;

/// What the store needs of a service's call or message.
pub trait OpenCall {
    /// What shows that a report is for this call.
    type Key: Ord;

    /// `None` until a report has been read.
    fn key(&self) -> Option<&Self::Key>;

    fn attempts(&self) -> &[Attempt];

    fn attempts_mut(&mut self) -> &mut [Attempt];
}

pub struct OpenCalls<C: OpenCall> {
    calls: BTreeMap<CallId, Box<C>>,
    /// A hash table is not used here, because it doubles in size after enough calls have come and
    /// gone.
    by_key: BTreeMap<C::Key, CallId>,
    by_open_attempt: HashMap<AttemptId, CallId>,
    /// When to look again at whether each call has gone quiet.
    reviews: BinaryHeap<Reverse<(Micros, CallId)>>,
}

impl<C: OpenCall> Default for OpenCalls<C> {
    fn default() -> Self {
        Self {
            calls: BTreeMap::new(),
            by_key: BTreeMap::new(),
            by_open_attempt: HashMap::new(),
            reviews: BinaryHeap::new(),
        }
    }
}

impl<C: OpenCall> OpenCalls<C> {
    pub fn len(&self) -> usize {
        self.calls.len()
    }

    /// The calls, oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &C> {
        self.calls.values().map(Box::as_ref)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut C> {
        self.calls.values_mut().map(Box::as_mut)
    }

    pub fn get(&self, id: CallId) -> Option<&C> {
        self.calls.get(&id).map(Box::as_ref)
    }

    pub fn get_mut(&mut self, id: CallId) -> Option<&mut C> {
        self.calls.get_mut(&id).map(Box::as_mut)
    }

    pub fn oldest(&self) -> Option<CallId> {
        self.calls.keys().next().copied()
    }

    pub fn insert(&mut self, id: CallId, call: Box<C>) {
        self.calls.insert(id, call);
    }

    /// Removes a call from the store and from its indexes.
    pub fn remove(&mut self, id: CallId) -> Option<Box<C>> {
        let call = self.calls.remove(&id)?;
        for attempt in call.attempts().iter().filter(|it| it.end.is_none()) {
            self.by_open_attempt.remove(&attempt.id);
        }
        if let Some(key) = call.key()
            && self.with_key(key) == Some(id)
        {
            self.by_key.remove(key);
        }
        Some(call)
    }

    /// Makes this call the one that later reports with the key are for.
    pub fn set_key(&mut self, key: C::Key, id: CallId) {
        self.by_key.insert(key, id);
    }

    /// Makes the next report with the key begin a new call.
    pub fn release_key(&mut self, key: &C::Key) {
        self.by_key.remove(key);
    }

    pub fn with_key(&self, key: &C::Key) -> Option<CallId> {
        self.by_key.get(key).copied()
    }

    pub fn with_keys(&self, keys: ops::RangeInclusive<C::Key>) -> impl Iterator<Item = CallId> {
        self.by_key.range(keys).map(|(_, id)| *id)
    }

    pub fn mark_open(&mut self, attempt: AttemptId, id: CallId) {
        self.by_open_attempt.insert(attempt, id);
    }

    /// Returns the attempt's call, if the attempt was marked open.
    pub fn unmark_open(&mut self, attempt: AttemptId) -> Option<CallId> {
        self.by_open_attempt.remove(&attempt)
    }

    /// Marks each of the call's attempts that has not ended.
    pub fn mark_all_open(&mut self, id: CallId) {
        let attempts = self.calls.get(&id).map_or(&[][..], |call| call.attempts());
        for attempt in attempts.iter().filter(|it| it.end.is_none()) {
            self.by_open_attempt.insert(attempt.id, id);
        }
    }

    pub fn unmark_all_open(&mut self, id: CallId) {
        let attempts = self.calls.get(&id).map_or(&[][..], |call| call.attempts());
        for attempt in attempts.iter().filter(|it| it.end.is_none()) {
            self.by_open_attempt.remove(&attempt.id);
        }
    }

    pub fn open_attempts(&self) -> usize {
        self.by_open_attempt.len()
    }

    pub fn with_open_attempt(&self, attempt: AttemptId) -> Option<CallId> {
        self.by_open_attempt.get(&attempt).copied()
    }

    /// The call of an attempt that is open, or that ended a moment ago.
    pub fn with_recent_attempt(&self, attempt: AttemptId) -> Option<CallId> {
        self.with_open_attempt(attempt).or_else(|| {
            let mut latest = self.calls.iter().rev().take(MAX_SEARCHED);
            let has_it = |call: &C| call.attempts().iter().any(|it| it.id == attempt);
            latest.find(|(_, call)| has_it(call)).map(|(id, _)| *id)
        })
    }

    pub fn attempt_mut(&mut self, id: CallId, attempt: AttemptId) -> Option<&mut Attempt> {
        let attempts = self.get_mut(id)?.attempts_mut();
        attempts.iter_mut().find(|it| it.id == attempt)
    }

    /// Makes [`Self::next_quiet`] look at the call once `due` has passed.
    pub fn review_at(&mut self, due: Micros, id: CallId) {
        self.reviews.push(Reverse((due, id)));
    }

    /// Finds a call that has gone quiet before `now`, and says when it did. `next_review` is given
    /// a call and the time of its review, and returns a later time if the call is not yet quiet.
    pub fn next_quiet(
        &mut self,
        now: Micros,
        next_review: impl Fn(&C, Micros) -> Micros,
    ) -> Option<(CallId, Micros)> {
        while let Some(&Reverse((due, id))) = self.reviews.peek()
            && due < now
        {
            self.reviews.pop();
            let Some(call) = self.get(id) else {
                continue;
            };
            let next = next_review(call, due);
            if next <= due {
                return Some((id, due));
            }
            self.review_at(next, id);
        }
        None
    }
}

impl<C: OpenCall> ops::Index<CallId> for OpenCalls<C> {
    type Output = C;

    /// Panics if there is no such call, so it is only for an id that has just come from an index.
    fn index(&self, id: CallId) -> &C {
        &self.calls[&id]
    }
}
