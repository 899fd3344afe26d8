//! One AML message, and its sender's attempts to deliver it.

use std::sync::Arc;

use super::{digests::digest, launch::AmlLaunch};
use crate::{
    journal::{AttemptId, LinkChange, LinkDetail},
    micros::Micros,
    pair::{Pair, Server},
    scenario::{ScenarioClock, SmppReply},
    services::aml::{smpp::status, sms::Aml},
    verdict::{
        Statement,
        attempts::{Attempt, CallId, OpenCall, PlaceInScenario, Reception},
    },
};

/// How many attempts a message lists, and how many link events. Further attempts are only counted.
pub const MAX_KEPT: usize = 16;

/// What identifies a message. Keys sort by subscriber first, so one subscriber's are adjacent.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageIdentity {
    /// Empty if the message names no subscriber.
    pub subscriber: Arc<str>,
    pub text_digest: u64,
}

impl MessageIdentity {
    pub(super) fn of(aml: &Aml) -> Self {
        Self {
            subscriber: aml.reading.subscriber.clone().unwrap_or_default(),
            text_digest: digest(&aml.text),
        }
    }
}

/// How `run` placed a message, in a scenario of many calls.
#[derive(Debug)]
pub struct MessagePlacement {
    /// The number that the user's command was given, in the form that it was given.
    pub msid: Arc<str>,
    pub launch: AmlLaunch,
}

/// An event on a link, which reports show beside the attempts.
#[derive(Clone, Debug)]
pub struct LinkHistoryEntry {
    pub at: Micros,
    pub server: Server,
    pub change: LinkChange,
    pub detail: LinkDetail,
}

#[derive(Debug, Default)]
pub struct Message {
    pub id: CallId,
    /// `None` while its only attempts are connections and binds, which carry no text.
    pub content: Option<(MessageIdentity, Aml)>,
    pub placement: Option<Box<MessagePlacement>>,
    pub place: Option<PlaceInScenario>,
    /// The scenario's clock when the message began, which says which group's steps it gets.
    pub clock: ScenarioClock,
    pub attempts: Vec<Attempt>,
    /// How many attempts were dropped from `attempts` to make room.
    pub attempts_omitted: u64,
    /// How many steps of each link's script it has used.
    pub steps_used: Pair<usize>,
    pub link_history: Vec<LinkHistoryEntry>,
    /// The time from which its deadline is counted: the start of its launch, or else of the first
    /// attempt that carried its text.
    pub began: Micros,
    pub last_activity: Micros,
    pub accepted: Option<Micros>,
    /// How often it came after it had been accepted.
    pub duplicates: u64,
    /// Whether an attempt got the permanent error, which tells the sender not to retry. The message
    /// may have been accepted on another attempt as well.
    pub rejected_permanently: bool,
    pub met_fault: bool,
    /// Where it was addressed to, if not to the ECP.
    pub misaddressed: Option<String>,
    /// Which links were taken down at some time, by hand or by a later group.
    pub taken_down: Pair<bool>,
    /// How the simulator itself ran late or lost evidence, if it did.
    pub evidence_gap: Option<Arc<Statement>>,
}

impl OpenCall for Message {
    type Key = MessageIdentity;

    fn key(&self) -> Option<&MessageIdentity> {
        self.content.as_ref().map(|(key, _)| key)
    }

    fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    fn attempts_mut(&mut self) -> &mut [Attempt] {
        &mut self.attempts
    }
}

impl Message {
    pub fn aml(&self) -> Option<&Aml> {
        self.content.as_ref().map(|(_, aml)| aml)
    }

    pub fn subscriber(&self) -> Option<&Arc<str>> {
        self.aml()?.reading.subscriber.as_ref()
    }

    /// The launch that placed it, in a scenario of many calls.
    pub fn launch(&self) -> Option<&AmlLaunch> {
        Some(&self.placement.as_ref()?.launch)
    }

    /// Whether a person has been asked to send it, and its text has yet to come.
    pub fn awaits_person(&self) -> bool {
        self.content.is_none() && self.launch().is_some_and(|it| it.launch.is_manual())
    }

    /// When it must have been accepted by. A person takes as long as they like to send it.
    pub(super) fn deadline(&self, time_allowed: Micros) -> Micros {
        if self.awaits_person() {
            Micros::MAX
        } else {
            self.began + time_allowed
        }
    }

    pub fn is_untried(&self) -> bool {
        self.attempts.is_empty()
    }

    /// Whether a correct sender still has to deliver it.
    pub fn is_pending(&self) -> bool {
        self.accepted.is_none() && !self.rejected_permanently
    }

    /// Whether the network held back or lost a response that accepted it, so that its sender is
    /// right to send it again.
    pub fn response_may_be_lost(&self) -> bool {
        self.attempts.iter().any(|attempt| {
            matches!(
                attempt.reception,
                Reception::Late(_) | Reception::Unacknowledged
            )
        })
    }

    /// Adds an attempt, and returns any that was dropped to make room. The first attempts and the
    /// latest are kept.
    pub(super) fn push(&mut self, attempt: Attempt) -> Option<Attempt> {
        self.steps_used[attempt.server] += 1;
        self.met_fault |= attempt.fault.is_some();
        self.attempts.reserve_exact(1);
        self.attempts.push(attempt);
        if self.attempts.len() <= MAX_KEPT {
            return None;
        }
        self.attempts_omitted += 1;
        let first_droppable = if self.content.is_some() {
            MAX_KEPT / 2
        } else {
            0
        };
        let is_accepted = |attempt: &Attempt| {
            attempt
                .ending()
                .is_some_and(|ending| ending.status == Some(status::OK))
        };
        let index = (first_droppable..MAX_KEPT).find(|index| !is_accepted(&self.attempts[*index]));
        Some(self.attempts.remove(index.unwrap_or(MAX_KEPT - 1)))
    }

    /// Removes an attempt that turned out to be a probe, or to belong to another message.
    pub(super) fn withdraw(&mut self, id: AttemptId) -> Option<Attempt> {
        let index = self.attempts.iter().position(|attempt| attempt.id == id)?;
        let attempt = self.attempts.remove(index);
        self.steps_used[attempt.server] -= 1;
        Some(attempt)
    }

    pub(super) fn note_answer(&mut self, status: u16, now: Micros) {
        if status == SmppReply::PERMANENT {
            self.rejected_permanently = true;
        }
        if status == status::OK && self.accepted.is_none() {
            self.accepted = Some(now);
        }
    }
}
