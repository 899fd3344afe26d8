//! The AML messages that can still change, and which of them a try joins.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque},
    hash::{DefaultHasher, Hash, Hasher},
};

use super::message::{Key, Message};
use crate::{
    aml::sms::Aml,
    calls::{Attempt, MAX_AMENDABLE, Reception},
    journal::{AttemptId, Ending, Outcome, Receipt},
    micros::Micros,
    push::CallId,
};

/// How long an accepted message is watched for, and one that is not. Real senders retry slowly.
const QUIET: [Micros; 2] = [Micros::secs(6), Micros::secs(600)];
/// Past this many, the oldest is judged as it stands.
const MAX_OPEN: usize = 50_000;
/// How many accepted messages are known again after their watch.
const REMEMBERED: usize = 100_000;
/// How many of one subscriber's messages are looked through.
const MAX_SEARCH: usize = 32;

#[derive(Default)]
pub struct OpenMessages {
    all: BTreeMap<CallId, Box<Message>>,
    by_key: BTreeMap<Key, CallId>,
    by_open_try: BTreeMap<AttemptId, CallId>,
    /// Those that have been seen, and that their sender has more to do for.
    owed: BTreeSet<CallId>,
    /// The tries that showed no message. The next new one takes them over.
    pub(super) unclaimed: Option<CallId>,
    reviews: BinaryHeap<Reverse<(Micros, CallId)>>,
    /// Digests, as a set and oldest first.
    accepted: (BTreeSet<u64>, VecDeque<u64>),
}

fn digest(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn key(aml: &Aml) -> Key {
    (
        aml.reading.subscriber.clone().unwrap_or_default(),
        digest(&aml.text),
    )
}

impl OpenMessages {
    /// Oldest first.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = &Message> {
        self.all.values().map(Box::as_ref)
    }

    pub fn owed(&self) -> impl DoubleEndedIterator<Item = &Message> {
        self.owed.iter().filter_map(|id| self.get(*id))
    }

    pub fn open_tries(&self) -> usize {
        self.by_open_try.len()
    }

    pub fn has_try(&self, attempt: AttemptId) -> bool {
        self.by_open_try.contains_key(&attempt)
    }

    pub(super) fn get(&self, id: CallId) -> Option<&Message> {
        self.all.get(&id).map(Box::as_ref)
    }

    pub(super) fn get_mut(&mut self, id: CallId) -> Option<&mut Message> {
        self.all.get_mut(&id).map(Box::as_mut)
    }

    pub fn for_each_owed(&mut self, mut change: impl FnMut(&mut Message)) {
        for id in self.owed.iter().chain(&self.unclaimed) {
            self.all.get_mut(id).into_iter().for_each(|it| change(it));
        }
    }

    /// The message that this is another try of: the same text, or the same fix if that is still owed.
    pub(super) fn continued_by(&self, aml: &Aml) -> Option<CallId> {
        let key = key(aml);
        self.by_key.get(&key).copied().or_else(|| {
            let theirs = self
                .by_key
                .range((key.0.clone(), 0)..=(key.0, u64::MAX))
                .take(MAX_SEARCH);
            let mut owed = theirs
                .map(|(_, id)| *id)
                .filter(|id| self.owed.contains(id));
            owed.find(|id| {
                self.all[id]
                    .aml()
                    .is_some_and(|it| aml.is_same_fix(&it.text))
            })
        })
    }

    pub(super) fn insert(&mut self, forwarding: Message) -> CallId {
        let id = forwarding.id;
        self.reviews
            .push(Reverse((forwarding.last_activity + QUIET[0], id)));
        self.all.insert(id, Box::new(forwarding));
        id
    }

    /// Gives the unclaimed tries their message.
    pub(super) fn claim(&mut self, id: CallId, aml: Aml) {
        let Some(forwarding) = self.all.get_mut(&id) else {
            return;
        };
        let key = key(&aml);
        forwarding.repeats += u64::from(self.accepted.0.contains(&digest(&key)));
        self.by_key.insert(key.clone(), id);
        forwarding.message = Some((key, aml));
        self.owed.insert(id);
        self.unclaimed = None;
    }

    pub(super) fn push(&mut self, id: CallId, attempt: Attempt, now: Micros) {
        let Some(forwarding) = self.all.get_mut(&id) else {
            return;
        };
        self.by_open_try.insert(attempt.id, id);
        forwarding.last_activity = now;
        // A message's own try may yet be accepted, listed or not.
        if let Some(dropped) = forwarding.push(attempt).filter(|it| it.report.is_none()) {
            self.by_open_try.remove(&dropped.id);
        }
    }

    pub(super) fn open_try(&mut self, attempt: AttemptId) -> Option<&mut Attempt> {
        let forwarding = self.all.get_mut(self.by_open_try.get(&attempt)?)?;
        forwarding.tries.iter_mut().find(|it| it.id == attempt)
    }

    pub(super) fn withdraw(&mut self, attempt: AttemptId) -> Option<Attempt> {
        self.all
            .get_mut(&self.by_open_try.remove(&attempt)?)?
            .withdraw(attempt)
    }

    /// Returns whether the try was one of ours.
    pub(super) fn end(&mut self, attempt: AttemptId, ending: &Ending, now: Micros) -> bool {
        self.open_try(attempt)
            .into_iter()
            .for_each(|it| it.end = Some((now, ending.clone())));
        let Some(id) = self.by_open_try.remove(&attempt) else {
            return false;
        };
        let status = ending
            .status
            .filter(|_| ending.outcome == Outcome::Answered);
        if let Some((forwarding, status)) = self.all.get_mut(&id).zip(status) {
            forwarding.answered(status, now);
            if !forwarding.is_owed() {
                self.owed.remove(&id);
            }
        }
        true
    }

    /// Notes whether the response to a try reached its sender. Returns whether the try was one of
    /// ours. The ECP has the message either way.
    pub(super) fn note_receipt(
        &mut self,
        attempt: AttemptId,
        receipt: &Receipt,
        now: Micros,
    ) -> bool {
        let latest = self.all.values_mut().rev().take(MAX_AMENDABLE);
        let mut tries = latest.flat_map(|forwarding| &mut forwarding.tries);
        let Some(found) = tries.find(|it| it.id == attempt) else {
            return false;
        };
        match receipt {
            Receipt::Missed { .. } => found.reception = Reception::Unacknowledged,
            _ => found.note_receipt(receipt, now),
        }
        true
    }

    /// Takes out one that has been quiet for long enough, and says since when that is so.
    pub(super) fn take_quiet(&mut self, now: Micros) -> Option<(Box<Message>, Micros)> {
        if self.all.len() > MAX_OPEN {
            let oldest = self.take_oldest()?;
            let at = oldest.last_activity;
            return Some((oldest, at));
        }
        while let Some(Reverse((due, id))) = self.reviews.peek().copied().filter(|it| it.0.0 < now)
        {
            self.reviews.pop();
            let Some(forwarding) = self.get(id) else {
                continue;
            };
            let quiet =
                forwarding.last_activity + QUIET[usize::from(forwarding.accepted.is_none())];
            if quiet <= due {
                return self.remove(id).zip(Some(due));
            }
            self.reviews.push(Reverse((quiet.min(due + QUIET[0]), id)));
        }
        None
    }

    pub(super) fn take_oldest(&mut self) -> Option<Box<Message>> {
        self.remove(*self.all.keys().next()?)
    }

    fn remove(&mut self, id: CallId) -> Option<Box<Message>> {
        let forwarding = self.all.remove(&id)?;
        self.owed.remove(&id);
        self.unclaimed.take_if(|unclaimed| *unclaimed == id);
        forwarding
            .tries
            .iter()
            .for_each(|it| _ = self.by_open_try.remove(&it.id));
        if let Some((key, _)) = &forwarding.message {
            self.by_key.remove(key);
            let (set, order) = &mut self.accepted;
            if forwarding.accepted.is_some()
                && !forwarding.response_may_be_lost()
                && set.insert(digest(key))
            {
                order.push_back(digest(key));
            }
            order
                .drain(..order.len().saturating_sub(REMEMBERED))
                .for_each(|old| _ = set.remove(&old));
        }
        Some(forwarding)
    }
}
