//! How a command ends.

use crate::Error;

/// A command's exit code, or why it could not run.
pub type Exit = Result<u8, Error>;

pub const SUCCESS: u8 = 0;
/// The command ran, and what it checked did not pass.
pub const FAILURE: u8 = 1;
pub const COULD_NOT_RUN: u8 = 2;

pub fn success_if(passed: bool) -> Exit {
    Ok(if passed { SUCCESS } else { FAILURE })
}
