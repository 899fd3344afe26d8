//! Colours and line breaks for a terminal. Styles are ANSI codes, which the output stream strips
//! where they are not wanted.

use anstyle::{AnsiColor, Style};

use crate::text::escape_controls;

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const RED: Style = AnsiColor::Red.on_default().bold();
pub const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub const GREEN: Style = AnsiColor::Green.on_default().bold();

/// Prose breaks at this column, which leaves room in 80 for a number's unit.
const WIDTH: usize = 77;

pub fn paint(style: Style, text: impl std::fmt::Display) -> String {
    format!("{style}{text}{style:#}")
}

pub fn plain(styled: &str) -> String {
    anstream::adapter::strip_str(styled).to_string()
}

/// Wraps `text` into indented lines. A unit stays on the same line as its number.
pub fn wrap(text: &str, indent: usize) -> String {
    let mut lines = vec![String::new()];
    for word in escape_controls(text).split(' ') {
        let is_unit = ["s", "ms", "m"].contains(&word.trim_end_matches(['.', ',', ';', ':']));
        match lines.last_mut() {
            Some(line) if line.is_empty() => line.push_str(word),
            Some(line)
                if is_unit || indent + line.chars().count() + word.chars().count() < WIDTH =>
            {
                line.extend([" ", word])
            }
            _ => lines.push(word.to_owned()),
        }
    }
    let indented = |line| format!("{:indent$}{line}\n", "");
    lines.iter().map(indented).collect()
}
