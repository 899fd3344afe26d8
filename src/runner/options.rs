//! The options of a run.

use std::path::PathBuf;

use super::Before;
use crate::micros::Micros;

/// The number that a call must come from.
#[derive(Clone, Debug)]
pub enum ExpectedNumber {
    /// The number that the caller was given in `ECLIPS_MSID`.
    Given,
    Number(String),
}

#[derive(Clone)]
pub struct RunOptions {
    pub https: bool,
    /// How long the servers must be quiet, after the caller has ended, for a launch to be over.
    pub settle: Micros,
    /// How many launches each scenario gets.
    pub repeat: usize,
    /// How many calls a launch places, where they can be told apart.
    pub simultaneous: usize,
    pub expected: Option<ExpectedNumber>,
    pub before: Option<Before>,
    pub fail_fast: bool,
    /// The log files of the GMLC under test.
    pub gmlc_logs: Vec<PathBuf>,
}

impl RunOptions {
    /// The numbers that calls must come from, if the caller was `given` these.
    pub(super) fn expected_numbers(&self, given: &[String]) -> Vec<String> {
        match &self.expected {
            Some(ExpectedNumber::Given) => given.into(),
            Some(ExpectedNumber::Number(number)) => vec![number.clone()],
            None => Vec::new(),
        }
    }
}

impl Default for RunOptions {
    fn default() -> Self {
        Self {
            https: false,
            settle: Micros::millis(3500),
            repeat: 1,
            simultaneous: 1,
            expected: None,
            before: None,
            fail_fast: false,
            gmlc_logs: Vec::new(),
        }
    }
}
