//! What is wrong with a report, and where.

use std::fmt;

use serde::Serialize;

use crate::text::line_and_column_after;

/// Something wrong with a report, and where.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Remark {
    /// The clause or table of the standard that applies. Empty if none does.
    pub clause: &'static str,
    pub element: Option<String>,
    pub line: Option<usize>,
    pub column: Option<usize>,
    /// The text or attribute value that is wrong.
    pub value: Option<String>,
    pub cause: String,
}

impl Remark {
    /// A remark on an XML document as a whole, placed at its first line and column.
    pub fn at_start(cause: String) -> Box<Self> {
        Self::at_end_of("", cause)
    }

    /// A remark on one place in an XML document. `before` is the document up to that place.
    pub fn at_end_of(before: &str, cause: String) -> Box<Self> {
        let (line, column) = line_and_column_after(before);
        Box::new(Self {
            clause: "Table 8",
            line: Some(line),
            column: Some(column),
            cause,
            ..Self::default()
        })
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (Some(line), Some(column)) = (self.line, self.column) {
            write!(f, "line {line}, column {column}: ")?;
        }
        match (&self.element, &self.value) {
            (Some(element), Some(value)) => write!(f, "<{element}> `{value}`: ")?,
            (Some(element), None) => write!(f, "<{element}>: ")?,
            (None, _) => {}
        }
        f.write_str(&self.cause)
    }
}
