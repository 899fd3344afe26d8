//! A person who places each call, from a test handset or a console.

use serde::Deserialize;
use tokio::sync::mpsc::Receiver;

use super::{Caller, NextAction};
use crate::{
    Error,
    runner::messages::Settle,
    services::common::{CommandKind, Variables},
};

/// What a person answers to a [`Question`].
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PersonAnswer {
    Next,
    Repeat,
    Skip,
    Stop,
}

impl PersonAnswer {
    /// How many answers may wait to be read.
    pub const MAX_WAITING: usize = 64;

    /// What to do next, if this is the answer when a call is wanted.
    fn instead_of_call(self) -> Option<NextAction> {
        match self {
            Self::Skip => Some(NextAction::Next),
            Self::Stop => Some(NextAction::Stop),
            Self::Next | Self::Repeat => None,
        }
    }
}

fn skipped() -> Settle {
    Settle {
        skipped: true,
        ..Settle::ended("skipped")
    }
}

pub enum Question<'a> {
    /// Place a test call now, or skip, or stop.
    Call(&'a Variables),
    /// Go on, or repeat, or stop.
    Verdict,
}

pub struct Person<Ask> {
    ask: Ask,
    answers: Receiver<PersonAnswer>,
    /// Whether the person can be asked what to do after each verdict.
    is_interactive: bool,
    /// What to do next, if the person chose to skip or stop instead of placing the call.
    instead_of_call: Option<NextAction>,
}

impl<Ask: FnMut(Question<'_>) -> Result<(), Error>> Person<Ask> {
    pub fn new(ask: Ask, answers: Receiver<PersonAnswer>, is_interactive: bool) -> Self {
        Self {
            ask,
            answers,
            is_interactive,
            instead_of_call: None,
        }
    }
}

impl<Ask: FnMut(Question<'_>) -> Result<(), Error>> Caller for Person<Ask> {
    const IS_PERSON: bool = true;
    type Started = ();

    async fn place(&mut self, calls: &[Variables], kind: CommandKind) -> Result<Settle, Error> {
        for variables in calls {
            self.start(variables, kind)?;
        }
        while self.instead_of_call.is_none() {
            self.instead_of_call = match self.answers.recv().await {
                Some(answer) => answer.instead_of_call(),
                None => std::future::pending().await,
            };
        }
        Ok(skipped())
    }

    fn start(&mut self, call: &Variables, _: CommandKind) -> Result<(), Error> {
        (self.ask)(Question::Call(call))
    }

    fn ending(&mut self, (): &mut ()) -> Option<Settle> {
        self.instead_of_call = self.answers.try_recv().ok()?.instead_of_call();
        self.instead_of_call.map(|_| skipped())
    }

    async fn review(&mut self) -> NextAction {
        if let Some(then) = self.instead_of_call.take() {
            return then;
        }
        if !self.is_interactive {
            return NextAction::Next;
        }
        // Answers given during the call were not about its verdict, so only `Stop` is obeyed.
        while let Ok(answer) = self.answers.try_recv() {
            if answer == PersonAnswer::Stop {
                return NextAction::Stop;
            }
        }
        if (self.ask)(Question::Verdict).is_err() {
            return NextAction::Stop;
        }
        match self.answers.recv().await {
            Some(PersonAnswer::Repeat) => NextAction::Repeat,
            Some(PersonAnswer::Stop) => NextAction::Stop,
            Some(PersonAnswer::Next | PersonAnswer::Skip) | None => NextAction::Next,
        }
    }
}
