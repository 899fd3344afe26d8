//! The AML messages that can still change, and which of them an attempt joins.

use std::collections::BTreeSet;

use super::{
    digests::{RecentDigests, digest},
    message::{Message, MessageIdentity},
};
use crate::{
    journal::{AttemptId, Ending, Outcome, Receipt},
    micros::Micros,
    services::aml::sms::Aml,
    verdict::attempts::{Attempt, CallId, OpenCalls, Reception},
};

/// How long a message stays open once it has been accepted.
const WAIT_IF_ACCEPTED: Micros = Micros::secs(6);
/// How long a message that has not been accepted stays open. Real senders retry slowly.
pub(super) const WAIT_IF_UNACCEPTED: Micros = Micros::secs(600);
/// How long a placed message that has not been accepted stays open past its deadline.
const WAIT_IF_OVERDUE: Micros = Micros::secs(60);
/// Past this many open messages, the oldest is judged as it stands.
const MAX_OPEN: usize = 50_000;
/// How many of one subscriber's messages are searched for one with the same fix.
const MAX_SEARCH: usize = 32;

#[derive(Default)]
pub struct OpenMessages {
    all: OpenCalls<Message>,
    /// The messages that were placed or whose text has come, and that have yet to be delivered.
    pending: BTreeSet<CallId>,
    /// Holds the attempts that carried no text. The next new message takes them over.
    pub(super) unclaimed: Option<CallId>,
    /// The keys of the latest messages that were accepted and are no longer open.
    accepted: RecentDigests,
}

impl OpenMessages {
    /// Every open message, oldest first.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = &Message> {
        self.all.iter()
    }

    pub fn pending(&self) -> impl DoubleEndedIterator<Item = &Message> {
        self.pending.iter().filter_map(|id| self.get(*id))
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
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

    pub fn for_each_pending(&mut self, mut change: impl FnMut(&mut Message)) {
        for id in self.pending.iter().chain(&self.unclaimed) {
            if let Some(message) = self.all.get_mut(*id) {
                change(message);
            }
        }
    }

    /// The open message that `aml` is a retry of: one with the same text, or else a pending one
    /// from the same subscriber with the same fix.
    pub(super) fn message_retried_by(&self, aml: &Aml) -> Option<CallId> {
        let key = MessageIdentity::of(aml);
        self.all.with_key(&key).or_else(|| {
            let first = MessageIdentity {
                subscriber: key.subscriber.clone(),
                text_digest: 0,
            };
            let last = MessageIdentity {
                subscriber: key.subscriber,
                text_digest: u64::MAX,
            };
            let has_same_fix = |id: &CallId| {
                self.all[*id]
                    .aml()
                    .is_some_and(|earlier| aml.is_same_fix(&earlier.text))
            };
            self.all
                .with_keys(first..=last)
                .take(MAX_SEARCH)
                .filter(|id| self.pending.contains(id))
                .find(has_same_fix)
        })
    }

    /// Whether the message was accepted, and is no longer open.
    pub(super) fn was_accepted(&self, aml: &Aml) -> bool {
        self.accepted.contains(digest(&MessageIdentity::of(aml)))
    }

    pub(super) fn insert(&mut self, message: Message) -> CallId {
        let id = message.id;
        self.all
            .review_at(message.last_activity + WAIT_IF_ACCEPTED, id);
        self.all.insert(id, Box::new(message));
        id
    }

    /// Gives a message its text.
    pub(super) fn claim(&mut self, id: CallId, aml: Aml) {
        let was_accepted = self.was_accepted(&aml);
        let Some(message) = self.all.get_mut(id) else {
            return;
        };
        // A sender that ignores ECLIPS_AML_TEXT may send one text for every message that is placed.
        if was_accepted && message.placement.is_none() {
            message.duplicates += 1;
        }
        let key = MessageIdentity::of(&aml);
        message.content = Some((key.clone(), aml));
        self.all.set_key(key, id);
        self.mark_pending(id);
    }

    /// Makes a message one that its sender has to deliver.
    pub(super) fn mark_pending(&mut self, id: CallId) {
        self.pending.insert(id);
        if self.unclaimed == Some(id) {
            self.unclaimed = None;
        }
    }

    pub(super) fn take_unclaimed(&mut self) -> Option<Box<Message>> {
        self.remove(self.unclaimed?)
    }

    pub(super) fn push(&mut self, id: CallId, attempt: Attempt, now: Micros) {
        let Some(message) = self.all.get_mut(id) else {
            return;
        };
        let attempt_id = attempt.id;
        message.last_activity = now;
        let dropped = message.push(attempt);
        self.all.mark_open(attempt_id, id);
        // An attempt that carried the text stays open even after it is dropped from the list,
        // because it may still be accepted.
        if let Some(dropped) = dropped
            && dropped.report.is_none()
        {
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
            message.note_answer(status, now);
            if !message.is_pending() && self.pending.remove(&id) && message.placement.is_some() {
                // Its next review may have been put off until after its deadline.
                self.all.review_at(now + WAIT_IF_ACCEPTED, id);
            }
        }
    }

    /// Notes whether the response to an attempt reached its sender. The ECP has the message even if
    /// it did not.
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

    /// Removes a message that has been quiet for long enough. Returns it with the time at which the
    /// wait for it ended.
    pub(super) fn take_quiet(
        &mut self,
        now: Micros,
        time_allowed: Micros,
    ) -> Option<(Box<Message>, Micros)> {
        if self.all.len() > MAX_OPEN {
            let oldest = self.take_oldest()?;
            let at = oldest.last_activity;
            return Some((oldest, at));
        }
        let (id, since) = self.all.next_quiet(now, |message, due| {
            let wait = match (message.accepted, &message.placement) {
                (None, None) => WAIT_IF_UNACCEPTED,
                (None, Some(_)) if message.is_pending() => {
                    let deadline = message.deadline(time_allowed);
                    return message.last_activity.max(deadline) + WAIT_IF_OVERDUE;
                }
                _ => WAIT_IF_ACCEPTED,
            };
            // It may be accepted meanwhile, which shortens the wait.
            (message.last_activity + wait).min(due + WAIT_IF_ACCEPTED)
        })?;
        Some((self.remove(id)?, since))
    }

    pub(super) fn take_oldest(&mut self) -> Option<Box<Message>> {
        self.remove(self.all.oldest()?)
    }

    fn remove(&mut self, id: CallId) -> Option<Box<Message>> {
        let message = self.all.remove(id)?;
        self.pending.remove(&id);
        if self.unclaimed == Some(id) {
            self.unclaimed = None;
        }
        if let Some((key, _)) = &message.content
            && message.accepted.is_some()
            && !message.response_may_be_lost()
        {
            self.accepted.insert(digest(key));
        }
        Some(message)
    }
}
