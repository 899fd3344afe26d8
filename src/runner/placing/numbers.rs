//! The phone numbers that calls are asked to come from.

use crate::{
    runner::{ExpectedNumber, RunOptions},
    services::common::Variables,
    verdict::location::{FICTIONAL_NUMBERS, made_up_number},
};

/// The fictional numbers are used only if they last for this many launches.
const MIN_LAUNCHES_BEFORE_REUSE: usize = 3;
/// The made-up numbers below this one are for launches that place their calls at once.
const FIRST_UNIQUE_NUMBER: usize = 10_000_000;
/// Under `--jobs`, each scenario has this many unique numbers to itself.
const UNIQUE_NUMBERS_PER_SCENARIO: usize = 1_000_000;

pub struct PhoneNumbers {
    source: NumberSource,
    /// How many numbers have been given to launches.
    used: usize,
    /// How many numbers have been given out in scenarios of many calls.
    unique_used: usize,
}

/// Where the numbers for launches come from.
#[derive(PartialEq)]
enum NumberSource {
    /// A person's handset has its own number, so every number that is given out is empty.
    Handset,
    Fictional,
    MadeUp,
}

impl PhoneNumbers {
    pub fn new(options: &RunOptions, is_person: bool) -> Self {
        let source = if is_person && !matches!(options.expected, Some(ExpectedNumber::Given)) {
            NumberSource::Handset
        } else if options.simultaneous * MIN_LAUNCHES_BEFORE_REUSE <= FICTIONAL_NUMBERS.len() {
            NumberSource::Fictional
        } else {
            NumberSource::MadeUp
        };
        Self {
            source,
            used: 0,
            unique_used: 0,
        }
    }

    /// Leaves out the numbers for that many earlier scenarios, which other runners are playing.
    pub fn skip_scenarios(&mut self, count: usize, options: &RunOptions) {
        self.used += count * options.repeat * options.simultaneous;
        self.unique_used += count * UNIQUE_NUMBERS_PER_SCENARIO;
    }

    /// The number that the next launch will get first.
    pub fn peek(&self) -> String {
        self.nth(self.used)
    }

    /// Gives out the numbers for a launch.
    pub fn take(&mut self, count: usize) -> Vec<String> {
        let first = self.used;
        self.used += count;
        (first..self.used).map(|index| self.nth(index)).collect()
    }

    fn nth(&self, index: usize) -> String {
        match self.source {
            NumberSource::Handset => String::new(),
            NumberSource::Fictional => FICTIONAL_NUMBERS[index % FICTIONAL_NUMBERS.len()].into(),
            NumberSource::MadeUp => made_up_number(index + 1),
        }
    }

    /// Gives out a number for a scenario of many calls. A run never uses it again, so a report from
    /// it belongs to its call however late it comes.
    pub fn take_unique(&mut self) -> String {
        if self.source == NumberSource::Handset {
            return String::new();
        }
        self.unique_used += 1;
        made_up_number(FIRST_UNIQUE_NUMBER + self.unique_used)
    }
}

/// Adds a call's phone number, unless it is empty, to the variables that all calls share.
pub fn with_number(shared: &Variables, number: &str) -> Variables {
    let mut variables = shared.clone();
    if !number.is_empty() {
        variables.insert("ECLIPS_MSID".into(), number.into());
    }
    variables
}
