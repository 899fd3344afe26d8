//! One AML message, and its sender's tries to forward it.

use std::{borrow::Cow, sync::Arc};

use crate::{
    aml::sms::Aml,
    calls::{Attempt, Reception},
    journal::{AttemptId, LinkChange},
    micros::Micros,
    pair::{Pair, Server},
    push::CallId,
    scenario::SmppReply,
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
    pub detail: Cow<'static, str>,
}

#[derive(Debug, Default)]
pub struct Message {
    pub id: CallId,
    /// Absent while only connections and binds have been tried.
    pub message: Option<(Key, Aml)>,
    pub tries: Vec<Attempt>,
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

impl Message {
    pub fn aml(&self) -> Option<&Aml> {
        self.message.as_ref().map(|(_, aml)| aml)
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
        self.tries
            .iter()
            .any(|it| matches!(it.reception, Reception::Late(_) | Reception::Unacknowledged))
    }

    /// Returns a try that had to make room. The first tries are kept, and the latest.
    pub(super) fn push(&mut self, attempt: Attempt) -> Option<Attempt> {
        self.used[attempt.server] += 1;
        self.met_fault |= attempt.fault.is_some();
        self.tries.reserve_exact(1);
        self.tries.push(attempt);
        if self.tries.len() <= MAX_KEPT {
            return None;
        }
        self.unlisted += 1;
        let from = if self.message.is_some() {
            MAX_KEPT / 2
        } else {
            0
        };
        let is_accepted = |it: &Attempt| it.ending().is_some_and(|ending| ending.status == Some(0));
        let index = (from..MAX_KEPT).find(|index| !is_accepted(&self.tries[*index]));
        Some(self.tries.remove(index.unwrap_or(MAX_KEPT - 1)))
    }

    /// Takes out a try that turned out not to be one, or to be another message's.
    pub(super) fn withdraw(&mut self, id: AttemptId) -> Option<Attempt> {
        let attempt = self
            .tries
            .remove(self.tries.iter().position(|it| it.id == id)?);
        self.used[attempt.server] -= 1;
        Some(attempt)
    }

    pub(super) fn answered(&mut self, status: u16, now: Micros) {
        self.turned_down |= status == SmppReply::PERMANENT;
        self.accepted = self.accepted.or((status == 0).then_some(now));
    }
}
