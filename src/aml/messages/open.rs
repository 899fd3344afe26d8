//! The AML messages that can still change, and which of them a try joins.

use std::{
    collections::{BTreeSet, VecDeque},
    hash::{DefaultHasher, Hash, Hasher},
};

use super::message::{Key, Message};
use crate::{
    aml::sms::Aml,
    calls::{Attempt, CallId, OpenCalls, Reception},
    journal::{AttemptId, Ending, Outcome, Receipt},
    micros::Micros,
};

/// How long a message is watched for once it has been accepted.
const WATCH_ACCEPTED: Micros = Micros::secs(6);
/// How long a message that has not been accepted is watched for. Real senders retry slowly.
const WATCH_UNACCEPTED: Micros = Micros::secs(600);
/// Past this many, the oldest is judged as it stands.
const MAX_OPEN: usize = 50_000;
/// How many accepted messages are known again after their watch.
const REMEMBERED: usize = 100_000;
/// How many of one subscriber's messages are looked through.
const MAX_SEARCH: usize = 32;

#[derive(Default)]
pub struct OpenMessages {
    all: OpenCalls<Message>,
    /// Those that have been seen, and that their sender has more to do for.
    owed: BTreeSet<CallId>,
    /// The tries that showed no message. The next new one takes them over.
    pub(super) unclaimed: Option<CallId>,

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
        self.all.iter()
    }

    pub fn owed(&self) -> impl DoubleEndedIterator<Item = &Message> {
        self.owed.iter().filter_map(|id| self.get(*id))
    }

    pub fn open_attempts(&self) -> usize {
        self.all.open_attempts()
    }

    pub fn has_open_attempt(&self, attempt: AttemptId) -> bool {
        self.all.with_open_attempt(attempt).is_some()
    }

    pub(super) fn get(&self, id: CallId) -> Option<&Message> {
        self.all.get(id)
    }

    pub(super) fn get_mut(&mut self, id: CallId) -> Option<&mut Message> {
        self.all.get_mut(id)
    }

    pub fn for_each_owed(&mut self, mut change: impl FnMut(&mut Message)) {
        for id in self.owed.iter().chain(&self.unclaimed) {
            if let Some(message) = self.all.get_mut(*id) {
                change(message);
            }
        }
    }

    /// The message that this is another try of: the same text, or the same fix if that is still owed.
    pub(super) fn continued_by(&self, aml: &Aml) -> Option<CallId> {
        let key = key(aml);
        self.all.with_key(&key).or_else(|| {
            let theirs = self
                .all
                .with_keys((key.0.clone(), 0)..=(key.0, u64::MAX))
                .take(MAX_SEARCH);
            let mut owed = theirs.filter(|id| self.owed.contains(id));
            owed.find(|id| {
                self.all[*id]
                    .aml()
                    .is_some_and(|it| aml.is_same_fix(&it.text))
            })
        })
    }

    pub(super) fn insert(&mut self, message: Message) -> CallId {
        let id = message.id;
        self.all
            .review_at(message.last_activity + WATCH_ACCEPTED, id);
        self.all.insert(id, Box::new(message));
        id
    }

    /// Gives the unclaimed tries their message.
    pub(super) fn claim(&mut self, id: CallId, aml: Aml) {
        let Some(message) = self.all.get_mut(id) else {
            return;
        };
        let key = key(&aml);
        message.repeats += u64::from(self.accepted.0.contains(&digest(&key)));
        message.content = Some((key.clone(), aml));
        self.all.set_key(key, id);
        self.owed.insert(id);
        self.unclaimed = None;
    }

    pub(super) fn push(&mut self, id: CallId, attempt: Attempt, now: Micros) {
        let Some(message) = self.all.get_mut(id) else {
            return;
        };
        let attempt_id = attempt.id;
        message.last_activity = now;
        let dropped = message.push(attempt);
        self.all.mark_open(attempt_id, id);
        // A message's own try may yet be accepted, listed or not.
        if let Some(dropped) = dropped.filter(|it| it.report.is_none()) {
            self.all.unmark_open(dropped.id);
        }
    }

    pub(super) fn open_attempt(&mut self, attempt: AttemptId) -> Option<&mut Attempt> {
        let id = self.all.with_open_attempt(attempt)?;
        self.all.attempt_mut(id, attempt)
    }

    pub(super) fn withdraw(&mut self, attempt: AttemptId) -> Option<Attempt> {
        let id = self.all.unmark_open(attempt)?;
        self.all.get_mut(id)?.withdraw(attempt)
    }

    pub(super) fn end(&mut self, attempt: AttemptId, ending: &Ending, now: Micros) {
        let Some(id) = self.all.unmark_open(attempt) else {
            return;
        };
        if let Some(listed) = self.all.attempt_mut(id, attempt) {
            listed.end = Some((now, ending.clone()));
        }
        if ending.outcome == Outcome::Answered
            && let Some(status) = ending.status
            && let Some(message) = self.all.get_mut(id)
        {
            message.answered(status, now);
            if !message.is_owed() {
                self.owed.remove(&id);
            }
        }
    }

    /// Notes whether the response to an attempt reached its sender. The ECP has the message either way.
    pub(super) fn note_receipt(&mut self, attempt: AttemptId, receipt: &Receipt, now: Micros) {
        let id = self.all.with_recent_attempt(attempt);
        let Some(found) = id.and_then(|id| self.all.attempt_mut(id, attempt)) else {
            return;
        };
        match receipt {
            Receipt::Missed { .. } => found.reception = Reception::Unacknowledged,
            _ => found.note_receipt(receipt, now),
        }
    }

    /// Takes out one that has been quiet for long enough, and says since when that is so.
    pub(super) fn take_quiet(&mut self, now: Micros) -> Option<(Box<Message>, Micros)> {
        if self.all.len() > MAX_OPEN {
            let oldest = self.take_oldest()?;
            let at = oldest.last_activity;
            return Some((oldest, at));
        }
        let (id, since) = self.all.next_quiet(now, |message, due| {
            let watch = match message.accepted {
                Some(_) => WATCH_ACCEPTED,
                None => WATCH_UNACCEPTED,
            };
            // It may be accepted meanwhile, which shortens its watch.
            (message.last_activity + watch).min(due + WATCH_ACCEPTED)
        })?;
        Some((self.remove(id)?, since))
    }

    pub(super) fn take_oldest(&mut self) -> Option<Box<Message>> {
        self.remove(self.all.oldest()?)
    }

    fn remove(&mut self, id: CallId) -> Option<Box<Message>> {
        let message = self.all.remove(id)?;
        self.owed.remove(&id);
        self.unclaimed.take_if(|unclaimed| *unclaimed == id);
        if let Some((key, _)) = &message.content {
            let (set, order) = &mut self.accepted;
            if message.accepted.is_some()
                && !message.response_may_be_lost()
                && set.insert(digest(key))
            {
                order.push_back(digest(key));
            }
            order
                .drain(..order.len().saturating_sub(REMEMBERED))
                .for_each(|old| _ = set.remove(&old));
        }
        Some(message)
    }
}
