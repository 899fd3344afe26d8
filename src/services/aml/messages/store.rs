//! Which message an attempt is for, and so which steps it meets. Asking changes nothing.

use super::{
    earlier::EarlierLaunchMatch, message::Message, placed::PlacedMessages, tracker::MessageTracker,
};
use crate::{
    micros::Micros,
    pair::{Pair, Server},
    scenario::ScenarioClock,
    services::aml::sms::Aml,
    verdict::attempts::CallId,
};

/// The message that a text is for.
#[derive(PartialEq)]
pub(super) enum Pairing {
    /// An open message, whose text has come before.
    Retry(CallId),
    /// A placed message, which was given this text or number.
    Placed(CallId),
    /// The oldest placed message that has yet to come.
    NextPlaced(CallId),
    /// A message that has been judged already.
    Earlier(EarlierLaunchMatch),
    New,
}

/// How far a message has come through the scripts.
pub struct ScriptPosition<'a> {
    /// Says which group's scripts they are, and when their phases began.
    pub clock: &'a ScenarioClock,
    pub steps_used: Pair<usize>,
}

impl MessageTracker {
    pub(super) fn pair(&self, aml: &Aml, now: Micros) -> Pairing {
        if let Some(placed) = &self.placed {
            return self.pair_with_placed(placed, aml, now);
        }
        if let Some(launch) = &self.launch
            && !launch.is_own(aml)
            && let Some(earlier) = self.earlier.find(aml)
        {
            return Pairing::Earlier(earlier);
        }
        self.open
            .message_retried_by(aml)
            .map_or(Pairing::New, Pairing::Retry)
    }

    fn pair_with_placed(&self, placed: &PlacedMessages, aml: &Aml, now: Micros) -> Pairing {
        let retried = self.open.message_retried_by(aml);
        let retry_or_new = retried.map_or(Pairing::New, Pairing::Retry);
        let identified = placed.identified_by(aml);
        if retried.is_some_and(|id| identified.contains(&id)) {
            return retry_or_new;
        }
        let lacks_text = |id: &&CallId| self.open.get(**id).is_some_and(|it| it.content.is_none());
        if let Some(id) = identified.iter().find(lacks_text) {
            return Pairing::Placed(*id);
        }
        let is_in_progress = |id| {
            let message = self.open.get(id);
            message.is_some_and(|it| self.is_in_progress(it, now))
        };
        if !identified.is_empty() || retried.is_some_and(is_in_progress) {
            return retry_or_new;
        }
        if retried.is_none()
            && let Some(earlier) = self.earlier.find(aml)
        {
            return Pairing::Earlier(earlier);
        }
        let has_come_before = retried.is_some() || self.open.was_accepted(aml);
        match self.placed_in_progress(now).find(|it| it.content.is_none()) {
            Some(next) if placed.may_match_by_order(has_come_before) => {
                Pairing::NextPlaced(next.id)
            }
            _ => retry_or_new,
        }
    }

    /// Whether its sender still has to deliver the message, and still has time to.
    pub fn is_in_progress(&self, message: &Message, now: Micros) -> bool {
        message.is_pending() && now <= message.deadline(self.time_allowed)
    }

    /// The latest placed messages of the group in force, oldest first. They include all that are in
    /// progress.
    pub fn latest_placed(&self) -> impl DoubleEndedIterator<Item = &Message> {
        let ids = self.placed.iter().flat_map(|placed| &placed.latest);
        ids.filter_map(|id| self.open.get(*id))
    }

    pub(super) fn placed_in_progress(
        &self,
        now: Micros,
    ) -> impl DoubleEndedIterator<Item = &Message> {
        self.latest_placed()
            .filter(move |it| self.is_in_progress(it, now))
    }

    /// The message whose steps a connection or a bind meets. Of placed messages it is the oldest,
    /// so that new ones cannot keep a link at its first step.
    fn message_for_links(&self, now: Micros) -> Option<&Message> {
        let message = if self.placed.is_some() {
            self.placed_in_progress(now).next()
        } else {
            // Under `serve` a group ends as its last message begins. That message keeps the links
            // as its group has them, until it is over or another begins.
            self.open.pending().next_back().filter(|it| {
                it.clock.group() == self.clock.group()
                    || (it.id == self.latest_begun && self.is_in_progress(it, now))
            })
        };
        message.or_else(|| self.open.get(self.open.unclaimed?))
    }

    /// The message that an attempt with no text is listed under.
    pub(super) fn message_for_connection(&self, server: Server, now: Micros) -> Option<CallId> {
        let untried = self
            .placed_in_progress(now)
            .find(|it| it.steps_used[server] == 0);
        let message = untried.or_else(|| self.message_for_links(now))?;
        Some(message.id)
    }

    /// The open message that a text would join.
    pub(super) fn message_for(&self, pairing: &Pairing) -> Option<&Message> {
        match *pairing {
            Pairing::Retry(id) | Pairing::Placed(id) | Pairing::NextPlaced(id) => self.open.get(id),
            Pairing::New => self.open.get(self.open.unclaimed?),
            Pairing::Earlier(_) => None,
        }
    }

    /// Where the links stand in their scripts, for a connection or a bind.
    pub fn position_of_links(&self, now: Micros) -> ScriptPosition<'_> {
        self.position_of(self.message_for_links(now))
    }

    /// Where an attempt stands in the scripts, or `None` if it meets no script.
    pub fn position(&self, aml: Option<&Aml>, now: Micros) -> Option<ScriptPosition<'_>> {
        if !self.is_watching() {
            return None;
        }
        let Some(aml) = aml else {
            return Some(self.position_of_links(now));
        };
        let pairing = self.pair(aml, now);
        let message = self.message_for(&pairing);
        if matches!(pairing, Pairing::Earlier(_))
            || message.is_some_and(|it| self.has_outlived_its_group(it, now))
        {
            return None;
        }
        Some(self.position_of(message))
    }

    fn position_of<'a>(&'a self, message: Option<&'a Message>) -> ScriptPosition<'a> {
        ScriptPosition {
            clock: message.map_or(&self.clock, |it| &it.clock),
            steps_used: message.map(|it| it.steps_used).unwrap_or_default(),
        }
    }

    /// Such a message is let through. Its group's faults would otherwise go on breaking the links,
    /// or holding up its sender's queue, for the messages of later groups.
    fn has_outlived_its_group(&self, message: &Message, now: Micros) -> bool {
        message.clock.group() != self.clock.group()
            && (self.placed.is_some() || now > message.deadline(self.time_allowed))
    }

    /// The link on which an attempt's message had its first attempt.
    pub fn first_link(&self, aml: Option<&Aml>, now: Micros) -> Option<Server> {
        let message = match aml {
            Some(aml) => self.message_for(&self.pair(aml, now)),
            None => self.message_for_links(now),
        };
        Some(message?.attempts.first()?.server)
    }
}
