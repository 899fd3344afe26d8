//! The messages that `run` has placed since a scenario of many calls was begun or repeated.
//!
//! Either the given number or the given text identifies a message. If the command uses neither,
//! messages are matched by their order, and groups whose messages overlap are left out.
//!
//! A group ends once each of its messages has been accepted, has got `permanent`, or is past its
//! deadline. Messages that overlap share the links, so if every link breaks before it accepts one,
//! its loss is `ambiguous`.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    launch::{AmlLaunch, identifiers_of},
    message::MessageIdentity,
};
use crate::{services::aml::sms::Aml, verdict::attempts::CallId};

#[derive(Default)]
pub struct PlacedMessages {
    /// Finds an open message from a digest of the text, number or fix that it was to be sent with.
    by_identifier: BTreeMap<u64, CallId>,
    /// The latest messages of the group in force. They include all that are not over.
    pub(super) latest: BTreeSet<CallId>,
    matching: MatchMethod,
    /// How many messages have been placed.
    pub count: u64,
    /// How many different messages have come, whether or not they were placed.
    pub arrived: u64,
    /// How many had been placed when a message was last matched by its order.
    count_at_match_by_order: u64,
}

/// How the messages that come are matched with those that were placed.
#[derive(Default, PartialEq)]
enum MatchMethod {
    #[default]
    NotYetKnown,
    ByTextOrNumber,
    /// The sender uses neither, and every message so far has been this one.
    ByOrderWithOneText(MessageIdentity),
    /// The sender uses neither, and its messages differ.
    ByOrder,
}

impl PlacedMessages {
    pub(super) fn insert(&mut self, id: CallId, launch: &AmlLaunch) {
        self.by_identifier
            .extend(launch.identifiers().map(|identifier| (identifier, id)));
        self.latest.insert(id);
        self.count += 1;
    }

    pub(super) fn remove(&mut self, id: CallId, launch: &AmlLaunch) {
        for identifier in launch.identifiers() {
            if self.by_identifier.get(&identifier) == Some(&id) {
                self.by_identifier.remove(&identifier);
            }
        }
        self.latest.remove(&id);
    }

    /// The open messages that were given this text, number or fix, the surest match first.
    pub(super) fn identified_by(&self, aml: &Aml) -> Vec<CallId> {
        identifiers_of(aml)
            .filter_map(|identifier| self.by_identifier.get(&identifier).copied())
            .collect()
    }

    pub(super) fn note_match_by_text_or_number(&mut self) {
        self.matching = MatchMethod::ByTextOrNumber;
    }

    pub(super) fn note_match_by_order(&mut self, key: MessageIdentity) {
        self.count_at_match_by_order = self.count;
        self.matching = match &self.matching {
            MatchMethod::NotYetKnown => MatchMethod::ByOrderWithOneText(key),
            MatchMethod::ByOrderWithOneText(only) if *only == key => return,
            _ => MatchMethod::ByOrder,
        };
    }

    /// Whether a message with no given text or number may be the next one that was placed. If the
    /// same message `has_come_before`, that is possible only if all of the sender's messages are
    /// alike.
    pub(super) fn may_match_by_order(&self, has_come_before: bool) -> bool {
        match self.matching {
            MatchMethod::ByTextOrNumber => false,
            MatchMethod::NotYetKnown | MatchMethod::ByOrderWithOneText(_) => true,
            MatchMethod::ByOrder => !has_come_before,
        }
    }

    /// Whether the sender is known to use neither the texts nor the numbers that it is given.
    pub fn are_matched_by_order(&self) -> bool {
        matches!(
            self.matching,
            MatchMethod::ByOrder | MatchMethod::ByOrderWithOneText(_)
        )
    }

    /// Whether a message that came late may have been counted in place of a later one.
    pub fn may_be_mismatched(&self) -> bool {
        self.are_matched_by_order() && self.arrived < self.count_at_match_by_order
    }
}
