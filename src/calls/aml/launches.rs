//! AML under `run`: what a launch was asked to forward, and what earlier ones left undone.

use std::{collections::VecDeque, sync::Arc};

use super::Forwarding;
use crate::{calls::Launch, sms::Aml};

/// How many earlier launches' messages can still be known when they come late.
const REMEMBERED: usize = 2000;

#[derive(Debug)]
pub struct AmlLaunch {
    pub launch: Launch,
    /// Whether the sender has had a link bound, or has tried to.
    pub connected: bool,
    /// A message was put down to an earlier launch by its number alone.
    pub excused_one: bool,
}

impl AmlLaunch {
    pub fn texts(&self) -> &[String] {
        self.launch.play.as_ref().map_or(&[], |play| &play.texts)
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
}

impl Earlier {
    pub fn remember(&mut self, ended: &AmlLaunch, messages: &[Forwarding]) {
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
        if current.texts().iter().any(|text| aml.is_same_fix(text))
            || from.is_some_and(|it| current.launch.given.contains(it))
        {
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
        self.owed
            .retain(|number| Some(number) != aml.reading.subscriber.as_ref());
    }
}
