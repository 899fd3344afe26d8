//! Who places a call.

pub mod caller;
pub mod command;
pub mod output;
pub mod person;
