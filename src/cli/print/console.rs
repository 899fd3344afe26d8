//! Prints text for people. It has no colour under NO_COLOR or in a pipe, and a closed pipe is not
//! an error.

use std::{io::Write, path::Path};

use crate::{
    Error,
    report::terminal::{RED, YELLOW, paint, wrap},
    text::escape_controls,
};

#[derive(Clone, Copy)]
pub enum Console {
    Stdout,
    /// Used when a result file is written to standard output.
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

pub fn notes(texts: &[String]) {
    for text in texts {
        note(text);
    }
}

pub fn printable_path(path: &Path) -> String {
    escape_controls(&path.display().to_string())
}
