//! Where text for people goes. Colour follows NO_COLOR and pipes; a closed pipe is not an error.

use std::io::Write;

use crate::{
    Error,
    report::terminal::{RED, YELLOW, paint, wrap},
};

#[derive(Clone, Copy)]
pub enum Console {
    Stdout,
    /// For when standard output carries a report.
    Stderr,
}

impl Console {
    pub fn print(self, text: &str) {
        let _ = match self {
            Self::Stdout => anstream::stdout().write_all(text.as_bytes()),
            Self::Stderr => anstream::stderr().write_all(text.as_bytes()),
        };
    }
}

pub fn error(error: &Error) {
    Console::Stderr.print(&format!("{} {error}\n", paint(RED, "error:")));
}

pub fn note(text: &str) {
    Console::Stderr.print(&format!(
        "{} {}",
        paint(YELLOW, "note:"),
        wrap(text, 6).trim_start()
    ));
}
