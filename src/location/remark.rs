//! What is wrong with a report, and where.

use std::fmt;

use serde::Serialize;

/// Something wrong with a report, and where.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Remark {
    pub clause: &'static str,
    pub element: Option<String>,
    pub line: Option<usize>,
    pub column: Option<usize>,
    pub value: Option<String>,
    pub cause: String,
}

impl Remark {
    /// A remark on the document, at the place that follows `before`.
    pub fn after(before: &str, cause: String) -> Box<Self> {
        let (line, column) = crate::text::place_after(before);
        let (line, column) = (Some(line), Some(column));
        Box::new(Self {
            clause: "Table 8",
            line,
            column,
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
