//! How a command ends.

use crate::Error;

/// A command's exit code, or why it could not run.
pub type Exit = Result<u8, Error>;

pub const COULD_NOT_RUN: u8 = 2;
