//! The messages and launches in progress. They say which message an attempt is for, and so which
//! steps it meets.

use super::{
    earlier::{EarlierLaunchMatch, EarlierLaunches},
    launch::AmlLaunch,
    message::Message,
    open::OpenMessages,
    placed::PlacedMessages,
};
use crate::{
    micros::Micros,
    pair::{Pair, Server},
    scenario::ScenarioClock,
    services::aml::sms::Aml,
    verdict::attempts::{CallId, CallIds, GroupCounter},
};

/// The message that a text is for.
#[derive(PartialEq)]
pub(super) enum TextOwner {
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
pub struct MessagePosition<'a> {
    /// Says which group's scripts they are, and when their phases began.
    pub clock: &'a ScenarioClock,
    pub steps_used: Pair<usize>,
}

#[derive(Default)]
pub struct MessageStore {
    pub ids: CallIds,
    pub open: OpenMessages,
    pub launch: Option<AmlLaunch>,
    /// `Some` while `run` plays a scenario of many calls, which has no launch of its own.
    pub placed: Option<PlacedMessages>,
    pub groups: GroupCounter,
    pub clock: ScenarioClock,
    /// The value of `--deliver-within`, plus the tolerance.
    pub time_allowed: Micros,
    /// The latest message to have had its first attempt with a text.
    pub(super) latest_begun: CallId,
    pub(super) earlier: EarlierLaunches,
    /// Whether the scenario is played only during launches, as it is under `run`.
    pub(super) needs_launch: bool,
}

impl MessageStore {
    /// Whether the links play no script just now, and whatever comes is left over.
    pub fn is_between_launches(&self) -> bool {
        self.needs_launch && self.launch.is_none() && self.placed.is_none()
    }

    /// Opens a message that has no text yet, to hold attempts until one carries it.
    pub(super) fn open_unclaimed(&mut self, now: Micros) -> CallId {
        let id = self.ids.next();
        self.open.unclaimed = Some(id);
        self.open.insert(Message {
            id,
            clock: self.clock.clone(),
            began: now,
            last_activity: now,
            ..Message::default()
        })
    }

    /// Changes each pending message, except a placed one whose deadline had passed by that time.
    pub fn for_each_in_time(&mut self, at: Micros, mut change: impl FnMut(&mut Message)) {
        self.open.for_each_pending(|message| {
            if message.placement.is_none() || at <= message.deadline(self.time_allowed) {
                change(message);
            }
        });
    }

    /// The open messages whose text has come.
    pub fn with_text(&self) -> impl Iterator<Item = &Message> {
        self.open.all().filter(|it| it.content.is_some())
    }

    /// The message that an event on a link is listed under.
    pub(super) fn latest_pending(&mut self, now: Micros) -> Option<&mut Message> {
        let latest = match self.placed {
            Some(_) => self.placed_in_progress(now).next_back(),
            None => self.open.pending().next_back(),
        };
        self.open.get_mut(latest?.id)
    }

    /// Which message a text is for.
    pub(super) fn owner_of(&self, aml: &Aml, now: Micros) -> TextOwner {
        if let Some(placed) = &self.placed {
            return self.owner_among_placed(placed, aml, now);
        }
        if let Some(launch) = &self.launch
            && !launch.is_own(aml)
            && let Some(earlier) = self.earlier.find(aml)
        {
            return TextOwner::Earlier(earlier);
        }
        self.open
            .message_retried_by(aml)
            .map_or(TextOwner::New, TextOwner::Retry)
    }

    fn owner_among_placed(&self, placed: &PlacedMessages, aml: &Aml, now: Micros) -> TextOwner {
        let retried = self.open.message_retried_by(aml);
        let retry_or_new = retried.map_or(TextOwner::New, TextOwner::Retry);
        let identified = placed.identified_by(aml);
        if retried.is_some_and(|id| identified.contains(&id)) {
            return retry_or_new;
        }
        let lacks_text = |id: &&CallId| self.open.get(**id).is_some_and(|it| it.content.is_none());
        if let Some(id) = identified.iter().find(lacks_text) {
            return TextOwner::Placed(*id);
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
            return TextOwner::Earlier(earlier);
        }
        let has_come_before = retried.is_some() || self.open.was_accepted(aml);
        match self.placed_in_progress(now).find(|it| it.content.is_none()) {
            Some(next) if placed.may_match_by_order(has_come_before) => {
                TextOwner::NextPlaced(next.id)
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

    /// The message whose steps a connection or a bind meets. Among placed messages it is the
    /// oldest, so that new ones cannot keep a link at its first step.
    fn message_for_links(&self, now: Micros) -> Option<&Message> {
        let message = if self.placed.is_some() {
            self.placed_in_progress(now).next()
        } else {
            // Under `serve` a group ends as its last message begins. The links keep playing that
            // group's steps until that message is over or another begins.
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
    pub(super) fn message_for(&self, owner: &TextOwner) -> Option<&Message> {
        match *owner {
            TextOwner::Retry(id) | TextOwner::Placed(id) | TextOwner::NextPlaced(id) => {
                self.open.get(id)
            }
            TextOwner::New => self.open.get(self.open.unclaimed?),
            TextOwner::Earlier(_) => None,
        }
    }

    /// Where the links stand in their scripts, for a connection or a bind.
    pub fn position_of_links(&self, now: Micros) -> MessagePosition<'_> {
        self.position_of(self.message_for_links(now))
    }

    /// Where an attempt stands in the scripts, or `None` if it meets no script.
    pub fn position(&self, aml: Option<&Aml>, now: Micros) -> Option<MessagePosition<'_>> {
        if self.is_between_launches() {
            return None;
        }
        let Some(aml) = aml else {
            return Some(self.position_of_links(now));
        };
        let owner = self.owner_of(aml, now);
        let message = self.message_for(&owner);
        if matches!(owner, TextOwner::Earlier(_))
            || message.is_some_and(|it| self.has_outlived_its_group(it, now))
        {
            return None;
        }
        Some(self.position_of(message))
    }

    fn position_of<'a>(&'a self, message: Option<&'a Message>) -> MessagePosition<'a> {
        MessagePosition {
            clock: message.map_or(&self.clock, |it| &it.clock),
            steps_used: message.map(|it| it.steps_used).unwrap_or_default(),
        }
    }

    /// A message that is still pending after its group is let through. Its group's faults would
    /// otherwise go on breaking the links, or holding up its sender's queue, for later groups.
    fn has_outlived_its_group(&self, message: &Message, now: Micros) -> bool {
        message.clock.group() != self.clock.group()
            && (self.placed.is_some() || now > message.deadline(self.time_allowed))
    }

    /// The link on which an attempt's message had its first attempt.
    pub fn first_link(&self, aml: Option<&Aml>, now: Micros) -> Option<Server> {
        let message = match aml {
            Some(aml) => self.message_for(&self.owner_of(aml, now)),
            None => self.message_for_links(now),
        };
        Some(message?.attempts.first()?.server)
    }
}
