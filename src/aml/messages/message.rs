//! One AML message, and its sender's tries to forward it.

use std::sync::Arc;

use crate::{
    aml::{sms::Aml, steps::SmppReply},
    calls::{Attempt, CallId, OpenCall, Reception, Report},
    journal::{AttemptId, LinkChange, LinkDetail, ShortMessage},
    micros::Micros,
    pair::{Pair, Server},
};

/// Tries past this many are counted, but not kept. The same goes for a link's news.
pub const MAX_KEPT: usize = 16;

/// The subscriber, or nothing, and a digest of the text.
pub type Key = (Arc<str>, u64);

/// Something on a link that is shown beside the tries.
#[derive(Clone, Debug)]
pub struct Shown {
    pub at: Micros,
    pub server: Server,
    pub change: LinkChange,
    pub detail: LinkDetail,
}

#[derive(Debug, Default)]
pub struct Message {
    pub id: CallId,
    /// Absent while only connections and binds have been tried.
    pub content: Option<(Key, Aml)>,
    pub attempts: Vec<Attempt>,
    pub unlisted: u64,
    /// How many steps of each link's script it has used.
    pub used: Pair<usize>,
    pub shown: Vec<Shown>,
    /// What its deadline runs from: its launch, or else the first try that showed it.
    pub began: Micros,
    pub last_activity: Micros,
    pub accepted: Option<Micros>,
    /// How often it came after it had been accepted.
    pub repeats: u64,
    /// It was told that trying again is of no use.
    pub turned_down: bool,
    pub met_fault: bool,
    /// Where it was addressed to, if not to the ECP.
    pub misaddressed: Option<String>,
    /// Which links were taken down by hand at some time.
    pub taken_down: Pair<bool>,
    /// The simulator itself ran late or lost evidence, in this way.
    pub spoiled: Option<Arc<str>>,
}

impl OpenCall for Message {
    type Key = Key;

    fn key(&self) -> Option<&Key> {
        self.content.as_ref().map(|(key, _)| key)
    }

    fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    fn attempts_mut(&mut self) -> &mut [Attempt] {
        &mut self.attempts
    }
}

impl Attempt {
    pub(super) fn short_message(message: &ShortMessage, aml: &Aml, offset: u64) -> Self {
        let attempt = Self::new(message.attempt, &message.origin, message.fault, offset);
        let start = if message.standing {
            message.arrived
        } else {
            attempt.start
        };
        let report = Report {
            identity: None,
            reading: aml.reading.clone(),
            sent: message.arrived,
            wall: message.wall,
            ok_at: None,
            bad_certificate: message.bad_certificate,
        };
        Self {
            start,
            clock: start,
            pooled: message.standing,
            report: Some(report),
            ..attempt
        }
    }
}

impl Message {
    pub fn aml(&self) -> Option<&Aml> {
        self.content.as_ref().map(|(_, aml)| aml)
    }

    pub fn subscriber(&self) -> Option<&Arc<str>> {
        self.aml()?.reading.subscriber.as_ref()
    }

    /// Whether a correct sender has more to do for it.
    pub fn is_owed(&self) -> bool {
        self.accepted.is_none() && !self.turned_down
    }

    /// Whether the network held back or lost a response that accepted it, so that its sender is
    /// right to send it again.
    pub fn response_may_be_lost(&self) -> bool {
        self.attempts
            .iter()
            .any(|it| matches!(it.reception, Reception::Late(_) | Reception::Unacknowledged))
    }

    /// Returns a try that had to make room. The first tries are kept, and the latest.
    pub(super) fn push(&mut self, attempt: Attempt) -> Option<Attempt> {
        self.used[attempt.server] += 1;
        self.met_fault |= attempt.fault.is_some();
        self.attempts.reserve_exact(1);
        self.attempts.push(attempt);
        if self.attempts.len() <= MAX_KEPT {
            return None;
        }
        self.unlisted += 1;
        let from = if self.content.is_some() {
            MAX_KEPT / 2
        } else {
            0
        };
        let is_accepted = |it: &Attempt| it.ending().is_some_and(|ending| ending.status == Some(0));
        let index = (from..MAX_KEPT).find(|index| !is_accepted(&self.attempts[*index]));
        Some(self.attempts.remove(index.unwrap_or(MAX_KEPT - 1)))
    }

    /// Takes out a try that turned out not to be one, or to be another message's.
    pub(super) fn withdraw(&mut self, id: AttemptId) -> Option<Attempt> {
        let attempt = self
            .attempts
            .remove(self.attempts.iter().position(|it| it.id == id)?);
        self.used[attempt.server] -= 1;
        Some(attempt)
    }

    pub(super) fn answered(&mut self, status: u16, now: Micros) {
        self.turned_down |= status == SmppReply::PERMANENT;
        self.accepted = self.accepted.or((status == 0).then_some(now));
    }
}
