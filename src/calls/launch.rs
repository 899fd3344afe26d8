//! One run of the user's command, and the numbers that its call may come from.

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
    /// How many calls a launch holds, besides those that it asked for. Each of the 500 calls that
    /// `run` can place at once may bring a release and some handovers.
    pub const MAX_CALLS: usize = 2000;

    /// What a finding says of a launch that has had more.
    pub fn over_limit() -> String {
        format!(
            "More than {} calls came while one was being tested, and the rest were not judged. \
             Keep other traffic away from the simulator. With the API, settle each launch.",
            Self::MAX_CALLS
        )
    }

    pub fn new(began: Micros, msid: &String, play: Option<&Play>) -> Self {
        let key = |number: &String| -> Arc<str> {
            subscriber_key(number).as_deref().unwrap_or(number).into()
        };
        let mut given = BTreeSet::from([key(msid)]);
        let mut expected = BTreeSet::new();
        if let Some(play) = play {
            given.extend(play.others.iter().map(key));
            expected.extend(play.expected.iter().map(key));
        }
        Self {
            began,
            given,
            expected,
            play: play.cloned(),
        }
    }

    /// Whether this is another play of the previous launch.
    pub fn is_repeat(&self) -> bool {
        self.play.as_ref().is_some_and(|play| play.again)
    }

    /// Whether a person places the call.
    pub fn is_manual(&self) -> bool {
        self.play.as_ref().is_some_and(|play| play.manual)
    }

    /// Whether the primary's script is played by whichever server the call goes to first.
    pub fn follows_first_contact(&self) -> bool {
        self.play.as_ref().is_some_and(|play| play.first_contact)
    }
}
