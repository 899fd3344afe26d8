//! AML under `run`: what earlier launches were given, and what they left undone.

use std::{collections::VecDeque, sync::Arc};

use super::{
    digests::RecentDigests,
    launch::{AmlLaunch, identifiers_of},
    message::Message,
};
use crate::services::aml::sms::Aml;

/// How many earlier launches' messages can still be recognised when they come late.
const MAX_REMEMBERED: usize = 2000;

/// Why a message is taken to be an earlier launch's.
#[derive(PartialEq)]
pub enum EarlierLaunchMatch {
    /// It has a text, or a number, that no other launch is given.
    Certain,
    ByNumber,
}

/// What is remembered of earlier launches, to recognise their messages when those come late.
#[derive(Default)]
pub struct EarlierLaunches {
    /// The texts that the launches were given.
    texts: VecDeque<String>,
    /// The numbers that were given, and whose message was not accepted.
    unaccepted_numbers: VecDeque<Arc<str>>,
    /// The text of each message that the latest launch left undelivered, or `None` for a message
    /// that never came.
    undelivered: Vec<Option<String>>,
    /// The identifiers of the placed messages that have been judged.
    placed: RecentDigests,
}

impl EarlierLaunches {
    /// Whether a message that the previous launch left undelivered may have been counted in place
    /// of one of this launch's own.
    pub fn may_have_replaced_own(&self, launch: &AmlLaunch, messages: &[Message]) -> bool {
        let may_be_late = |aml: &Aml| {
            let may_match = |undelivered: &Option<String>| {
                undelivered.as_ref().is_none_or(|text| *text == aml.text)
            };
            !launch.is_own(aml) && self.undelivered.iter().any(may_match)
        };
        !launch.launch.is_manual()
            && messages.len() <= launch.launch.given.len()
            && messages.iter().filter_map(Message::aml).any(may_be_late)
    }

    pub fn remember(&mut self, ended: &AmlLaunch, messages: &[Message]) {
        let given = &ended.launch.given;
        self.undelivered = messages
            .iter()
            .filter(|message| message.is_pending())
            .map(|message| message.aml().map(|aml| aml.text.clone()))
            .collect();
        if messages.len() < given.len() {
            self.undelivered.push(None);
        }
        let accepted = || messages.iter().filter(|message| message.accepted.is_some());
        if accepted().count() < given.len() {
            for number in given.iter() {
                if accepted().all(|message| message.subscriber() != Some(number)) {
                    self.unaccepted_numbers.push_back(number.clone());
                }
            }
        }
        self.texts.extend(ended.texts().iter().cloned());
        self.unaccepted_numbers
            .drain(..self.unaccepted_numbers.len().saturating_sub(MAX_REMEMBERED));
        self.texts
            .drain(..self.texts.len().saturating_sub(MAX_REMEMBERED));
    }

    pub fn remember_placed(&mut self, launch: &AmlLaunch) {
        for identifier in launch.identifiers() {
            self.placed.insert(identifier);
        }
    }

    /// Why a message that no open launch was given belongs to an earlier one, if it does.
    pub fn find(&self, aml: &Aml) -> Option<EarlierLaunchMatch> {
        let from = aml.reading.subscriber.as_ref();
        if identifiers_of(aml).any(|identifier| self.placed.contains(identifier))
            || self.texts.iter().any(|text| aml.is_same_fix(text))
        {
            Some(EarlierLaunchMatch::Certain)
        } else if from.is_some_and(|number| self.unaccepted_numbers.contains(number)) {
            Some(EarlierLaunchMatch::ByNumber)
        } else {
            None
        }
    }

    /// Notes that a late message has come, so that the next from its number counts as a new one.
    pub fn note_arrival(&mut self, aml: &Aml) {
        self.undelivered
            .retain(|entry| entry.as_ref().is_some_and(|text| *text != aml.text));
        self.unaccepted_numbers
            .retain(|number| Some(number) != aml.reading.subscriber.as_ref());
    }
}
