//! What is wrong with a scenario: place, cause and remedy.

use std::fmt;

use serde::Serialize;

use crate::text::{clip, escape_controls};

/// The most characters of a cause, and of the quoted line, that an error shows.
const MAX_CAUSE: usize = 300;
const MAX_EXCERPT: usize = 400;

/// A place in a scenario's source. Lines and columns count from 1.
#[derive(Clone, Copy)]
pub(super) struct SourcePosition {
    pub line: usize,
    pub column: usize,
}

impl SourcePosition {
    pub const START: Self = Self { line: 1, column: 1 };
}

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
        position: SourcePosition,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Box<Self> {
        Box::new(Self {
            line: position.line.max(1),
            column: position.column.max(1),
            cause: clip(&cause.into(), MAX_CAUSE),
            remedy: remedy.into(),
            ..Self::default()
        })
    }

    /// Adds where the scenario came from, and quotes the line that the error is on.
    pub(super) fn with_source(mut self: Box<Self>, origin: &str, source: &str) -> Box<Self> {
        self.origin = origin.to_owned();
        self.excerpt = clip(
            source.lines().nth(self.line - 1).unwrap_or_default(),
            MAX_EXCERPT,
        );
        self
    }
}

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { line, column, .. } = self;
        let before: String = self.excerpt.chars().take(column - 1).collect();
        let gutter = " ".repeat(line.to_string().len());
        let indent = " ".repeat(escape_controls(&before).chars().count());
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
