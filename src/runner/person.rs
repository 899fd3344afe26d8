//! A person who places each call, from a test handset or a console.

use serde::Deserialize;
use tokio::sync::mpsc::UnboundedReceiver;

use super::{
    caller::{Caller, Then},
    messages::Settle,
};
use crate::{
    Error,
    service::{CommandKind, Variables},
};

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    Next,
    Repeat,
    Skip,
    Stop,
}

pub enum Question<'a> {
    /// Place a test call now, or skip, or stop.
    Call(&'a Variables),
    /// Go on, or repeat, or stop.
    Verdict,
}

pub struct Person<Ask> {
    ask: Ask,
    answers: UnboundedReceiver<Answer>,
    /// Whether they are there to answer after each verdict.
    present: bool,
    /// What they chose in place of a call.
    gave_up: Option<Then>,
}

impl<Ask: FnMut(Question<'_>) -> Result<(), Error>> Person<Ask> {
    pub fn new(ask: Ask, answers: UnboundedReceiver<Answer>, present: bool) -> Self {
        Self {
            ask,
            answers,
            present,
            gave_up: None,
        }
    }
}

impl<Ask: FnMut(Question<'_>) -> Result<(), Error>> Caller for Person<Ask> {
    const IS_PERSON: bool = true;

    async fn place(&mut self, calls: &[Variables], _: CommandKind) -> Result<Settle, Error> {
        calls
            .iter()
            .try_for_each(|variables| (self.ask)(Question::Call(variables)))?;
        while self.gave_up.is_none() {
            self.gave_up = match self.answers.recv().await {
                Some(Answer::Skip) => Some(Then::Next),
                Some(Answer::Stop) => Some(Then::Stop),
                Some(Answer::Next | Answer::Repeat) => None,
                None => std::future::pending().await,
            };
        }
        Ok(Settle {
            skipped: true,
            ..Settle::ended("skipped")
        })
    }

    async fn review(&mut self) -> Then {
        if self.gave_up.is_some() || !self.present {
            return self.gave_up.take().unwrap_or(Then::Next);
        }
        // What they pressed during the call was not an answer to its verdict, unless it was to stop.
        let mut early = std::iter::from_fn(|| self.answers.try_recv().ok());
        if early.any(|answer| answer == Answer::Stop) || (self.ask)(Question::Verdict).is_err() {
            return Then::Stop;
        }
        match self.answers.recv().await {
            Some(Answer::Repeat) => Then::Repeat,
            Some(Answer::Stop) => Then::Stop,
            Some(Answer::Next | Answer::Skip) | None => Then::Next,
        }
    }
}
