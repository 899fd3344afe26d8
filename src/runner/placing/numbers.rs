//! The phone numbers that calls are asked to come from.

use crate::runner::{Caller, in_turn::Runner, options::ExpectedNumber};
use crate::verdict::location::{FICTIONAL_NUMBERS, made_up_number};

/// The test numbers below this one are for launches that place their calls at once.
const FIRST_UNIQUE_NUMBER: usize = 10_000_000;

impl<C: Caller> Runner<C> {
    /// Hands out the numbers for a launch.
    pub fn next_numbers(&mut self, count: usize) -> Vec<String> {
        let numbers = (0..count).map(|ahead| self.number(ahead)).collect();
        self.numbers_used += count;
        numbers
    }

    /// The phone number that comes `ahead` places after the next unused one. It is empty for a
    /// person, whose handset has its own number, unless the call must use the given one.
    pub fn number(&self, ahead: usize) -> String {
        /// The fictional numbers are used only if they last for this many launches.
        const MIN_LAUNCHES_BEFORE_REUSE: usize = 3;
        if self.uses_own_handset() {
            return String::new();
        }
        let index = self.numbers_used + ahead;
        if self.options.simultaneous * MIN_LAUNCHES_BEFORE_REUSE <= FICTIONAL_NUMBERS.len() {
            FICTIONAL_NUMBERS[index % FICTIONAL_NUMBERS.len()].into()
        } else {
            made_up_number(index + 1)
        }
    }

    /// Hands out a number for a scenario of many calls. A run never uses it again, so a report from
    /// it belongs to its call however late it comes.
    pub fn next_unique_number(&mut self) -> String {
        if self.uses_own_handset() {
            return String::new();
        }
        self.unique_numbers_used += 1;
        made_up_number(FIRST_UNIQUE_NUMBER + self.unique_numbers_used)
    }

    fn uses_own_handset(&self) -> bool {
        C::IS_PERSON && !matches!(self.options.expected, Some(ExpectedNumber::Given))
    }

    /// The numbers that calls must come from, if they were `given` these.
    pub fn expected_numbers(&self, given: &[String]) -> Vec<String> {
        match &self.options.expected {
            Some(ExpectedNumber::Given) => given.into(),
            Some(ExpectedNumber::Number(number)) => vec![number.clone()],
            None => Vec::new(),
        }
    }
}
