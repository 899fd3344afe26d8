//! What is wrong with a scenario: place, cause and remedy.

use std::fmt;

use serde::Serialize;

use crate::text::{clip, escape_controls};

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ScenarioError {
    /// The file, or whatever else the scenario came from.
    pub origin: String,
    pub line: usize,
    pub column: usize,
    pub cause: String,
    pub remedy: String,
    /// The text of that line.
    pub excerpt: String,
}

impl ScenarioError {
    pub(super) fn at(
        (line, column): (usize, usize),
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Box<Self> {
        let (line, column) = (line.max(1), column.max(1));
        Box::new(Self {
            line,
            column,
            cause: clip(&cause.into(), 300),
            remedy: remedy.into(),
            ..Self::default()
        })
    }

    pub(super) fn within(mut self: Box<Self>, origin: &str, source: &str) -> Box<Self> {
        self.origin = origin.to_owned();
        self.excerpt = clip(source.lines().nth(self.line - 1).unwrap_or_default(), 400);
        self
    }
}

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { line, column, .. } = self;
        let before: String = self.excerpt.chars().take(column - 1).collect();
        let (gutter, indent) = (
            " ".repeat(line.to_string().len()),
            " ".repeat(escape_controls(&before).chars().count()),
        );
        writeln!(f, "{}", escape_controls(&self.cause))?;
        writeln!(
            f,
            "{gutter}--> {}:{line}:{column}",
            escape_controls(&self.origin)
        )?;
        writeln!(f, "{line} | {}", escape_controls(&self.excerpt))?;
        writeln!(f, "{gutter} | {indent}^")?;
        write!(f, "help: {}", escape_controls(&self.remedy))
    }
}

impl std::error::Error for ScenarioError {}

impl From<Box<ScenarioError>> for crate::Error {
    fn from(error: Box<ScenarioError>) -> Self {
        Self::laid_out(error.to_string())
    }
}
