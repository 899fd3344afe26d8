//! One running of COMMAND, and the numbers that its call may come from.

use std::{collections::BTreeSet, sync::Arc};

use crate::{journal::Play, location::subscriber_key, micros::Micros};

#[derive(Debug)]
pub struct Launch {
    pub began: Micros,
    /// The subscribers that it was asked to call from.
    pub given: BTreeSet<Arc<str>>,
    /// The subscribers that it must call from. Empty allows any.
    pub expected: BTreeSet<Arc<str>>,
    pub play: Option<Play>,
}

impl Launch {
    pub fn new(began: Micros, msid: &String, play: Option<&Play>) -> Self {
        let key = |number: &String| subscriber_key(number).as_deref().unwrap_or(number).into();
        let others = play.iter().flat_map(|play| &play.others);
        Self {
            began,
            given: others.chain([msid]).map(key).collect(),
            expected: play
                .iter()
                .flat_map(|play| &play.expected)
                .map(key)
                .collect(),
            play: play.cloned(),
        }
    }

    /// Whether it plays the launch before it again.
    pub fn is_repeat(&self) -> bool {
        self.play.as_ref().is_some_and(|play| play.again)
    }

    pub fn is_manual(&self) -> bool {
        self.play.as_ref().is_some_and(|play| play.manual)
    }

    pub fn follows_first_contact(&self) -> bool {
        self.play.as_ref().is_some_and(|play| play.first_contact)
    }
}
