//! One run of the user's command, and the numbers that its call may come from.

use std::{
    collections::BTreeSet,
    sync::{Arc, OnceLock},
};

use crate::{
    journal::{CommandFailed, LaunchOptions},
    micros::Micros,
    verdict::{Finding, Rule, Statement, location::subscriber_key},
};

#[derive(Debug)]
pub struct Launch {
    pub began: Micros,
    /// The subscribers that it was asked to call from.
    pub given: BTreeSet<Arc<str>>,
    /// The subscribers that it must call from. Empty allows any.
    pub expected: BTreeSet<Arc<str>>,
    /// `None` if it was started through the API with only a number.
    pub options: Option<LaunchOptions>,
    command_failure: OnceLock<CommandFailure>,
}

/// The user's command exited with an error, or was stopped. It may not have placed its call.
#[derive(Debug)]
pub struct CommandFailure {
    pub at: Micros,
    pub timed_out: bool,
    /// How it ended, in words.
    pub ending: String,
}

impl CommandFailure {
    /// Why the sender is not blamed for the call, worded to follow "but".
    pub fn reason(&self) -> Statement {
        let ending = &self.ending;
        if self.timed_out {
            Statement::new(format!("your command was still running and was {ending}"))
                .advice("Make it end sooner, or give it longer.")
        } else {
            Statement::new(format!(
                "your command failed ({ending}), so it may not have placed the call, or may have \
                 cut it short"
            ))
            .advice("See what it printed, and run the scenario again.")
        }
    }
}

impl Launch {
    /// How many calls a launch holds, besides those that it asked for. Each of the 500 calls that
    /// `run` can place at once may bring a release and some handovers.
    pub const MAX_CALLS: usize = 2000;

    /// The finding on a launch that has had more than [`Self::MAX_CALLS`] extra calls.
    pub fn over_limit() -> Finding {
        Rule::Ambiguous
            .finding(format!(
                "More than {} calls came while one was being tested, and the rest were not judged",
                Self::MAX_CALLS
            ))
            .advice("Keep other traffic away from the simulator. With the API, settle each launch.")
    }

    pub fn new(began: Micros, msid: &String, options: Option<&LaunchOptions>) -> Self {
        let key = |number: &String| -> Arc<str> {
            subscriber_key(number).as_deref().unwrap_or(number).into()
        };
        let mut given = BTreeSet::from([key(msid)]);
        let mut expected = BTreeSet::new();
        if let Some(options) = options {
            given.extend(options.others.iter().map(key));
            expected.extend(options.expected.iter().map(key));
        }
        Self {
            began,
            given,
            expected,
            options: options.cloned(),
            command_failure: OnceLock::new(),
        }
    }

    pub fn note_command_failure(&self, failed: &CommandFailed, now: Micros) {
        self.command_failure.get_or_init(|| CommandFailure {
            at: now,
            timed_out: failed.timed_out,
            ending: failed.command.clone(),
        });
    }

    pub fn command_failure(&self) -> Option<&CommandFailure> {
        self.command_failure.get()
    }

    /// Whether whoever made the launch will repeat it if its result is in doubt, as `run` does.
    pub fn can_be_repeated(&self) -> bool {
        self.options.is_some()
    }

    /// When the user's command was run. `None` if a person places the call, at an unknown time.
    pub fn command_started(&self) -> Option<Micros> {
        if self.is_manual() {
            None
        } else {
            Some(self.began)
        }
    }

    /// The time of day at which the user's command was run, if that was recorded.
    pub fn placed_time(&self) -> Option<jiff::Timestamp> {
        self.options.as_ref()?.wall
    }

    /// Whether it repeats the previous launch.
    pub fn is_repeat(&self) -> bool {
        self.options.as_ref().is_some_and(|it| it.again)
    }

    /// Whether a person places the call.
    pub fn is_manual(&self) -> bool {
        self.options.as_ref().is_some_and(|it| it.manual)
    }

    /// Whether the primary's script is played by whichever server the call goes to first.
    pub fn follows_first_contact(&self) -> bool {
        self.options.as_ref().is_some_and(|it| it.first_contact)
    }
}
