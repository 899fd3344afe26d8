//! How a trial is to be played.

use super::Before;
use crate::micros::Micros;

/// Whom a call must be from.
#[derive(Clone, Debug)]
pub enum Expected {
    Given,
    Number(String),
}

#[derive(Clone)]
pub struct RunOptions {
    pub https: bool,
    /// How long nothing must happen for, once the caller has done its part.
    pub settle: Micros,
    /// How many launches each scenario gets.
    pub repeat: usize,
    /// How many calls a launch places, where they can be told apart.
    pub simultaneous: usize,
    pub expected: Option<Expected>,
    pub before: Option<Before>,
    pub fail_fast: bool,
}

impl Default for RunOptions {
    fn default() -> Self {
        let settle = Micros::millis(3500);
        Self {
            https: false,
            settle,
            repeat: 1,
            simultaneous: 1,
            expected: None,
            before: None,
            fail_fast: false,
        }
    }
}
