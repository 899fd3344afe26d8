//! AML under `run`: what a launch was asked to forward, and what earlier ones left undone.

use std::{collections::VecDeque, sync::Arc};

use super::message::Message;
use crate::{aml::sms::Aml, calls::Launch};

/// How many earlier launches' messages can still be known when they come late.
const REMEMBERED: usize = 2000;

#[derive(Debug)]
pub struct AmlLaunch {
    pub launch: Launch,
    /// A message was put down to an earlier launch by its number alone.
    pub excused_one: bool,
    /// What came may be the message that the launch before left undelivered.
    pub may_be_earlier: bool,
    /// The texts that it was given, and whose fix has not come.
    pub unseen: Vec<String>,
}

impl AmlLaunch {
    fn texts(&self) -> &[String] {
        self.launch.play.as_ref().map_or(&[], |play| &play.texts)
    }

    /// The text that it was given for this message's fix.
    pub fn original_of(&self, aml: &Aml) -> Option<&String> {
        self.texts().iter().find(|text| aml.is_same_fix(text))
    }

    /// Whether a message has a text or a number that this launch was given.
    fn is_own(&self, aml: &Aml) -> bool {
        let from = aml.reading.subscriber.as_ref();
        self.original_of(aml).is_some() || from.is_some_and(|it| self.launch.given.contains(it))
    }
}

/// Why a message is taken to be an earlier launch's.
#[derive(PartialEq)]
pub enum Late {
    ByText,
    ByNumber,
}

#[derive(Default)]
pub struct Earlier {
    texts: VecDeque<String>,
    /// The numbers that were given, and whose message was not accepted.
    owed: VecDeque<Arc<str>>,
    /// What the latest launch left undelivered: each text, or `None` for one that was never seen.
    undelivered: Vec<Option<String>>,
}

impl Earlier {
    /// Whether all that came in a launch may be less than its own, with the last one's making it up.
    pub fn may_stand_in(&self, launch: &AmlLaunch, messages: &[Message]) -> bool {
        let may_be_late = |aml: &Aml| {
            let mut texts = self.undelivered.iter();
            !launch.is_own(aml) && texts.any(|it| it.as_ref().is_none_or(|text| *text == aml.text))
        };
        !launch.launch.is_manual()
            && messages.len() <= launch.launch.given.len()
            && messages.iter().filter_map(Message::aml).any(may_be_late)
    }

    pub fn remember(&mut self, ended: &AmlLaunch, messages: &[Message]) {
        let owed = messages.iter().filter(|it| it.is_owed());
        let unseen = (messages.len() < ended.launch.given.len()).then_some(None);
        let texts = owed.map(|it| it.aml().map(|aml| aml.text.clone()));
        self.undelivered = texts.chain(unseen).collect();
        let accepted = || messages.iter().filter(|it| it.accepted.is_some());
        if accepted().count() < ended.launch.given.len() {
            let is_owed = |number: &&Arc<str>| accepted().all(|it| it.subscriber() != Some(number));
            self.owed
                .extend(ended.launch.given.iter().filter(is_owed).cloned());
        }
        self.texts.extend(ended.texts().iter().cloned());
        self.owed
            .drain(..self.owed.len().saturating_sub(REMEMBERED));
        self.texts
            .drain(..self.texts.len().saturating_sub(REMEMBERED));
    }

    pub fn late(&self, aml: &Aml, current: &AmlLaunch) -> Option<Late> {
        let from = aml.reading.subscriber.as_ref();
        if current.is_own(aml) {
            None
        } else if self.texts.iter().any(|text| aml.is_same_fix(text)) {
            Some(Late::ByText)
        } else {
            from.filter(|it| self.owed.contains(it))
                .map(|_| Late::ByNumber)
        }
    }

    /// Its message has come, so the next from that number is a new one.
    pub fn settle(&mut self, aml: &Aml) {
        self.undelivered
            .retain(|it| it.as_ref().is_some_and(|text| *text != aml.text));
        self.owed
            .retain(|number| Some(number) != aml.reading.subscriber.as_ref());
    }
}
