//! What several commands print.

pub mod console;
pub mod progress;
