//! The text of a finding, kept in parts so that a report can use one part without the others.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::journal::Cause;

/// A main sentence, and the sentences that explain it or give advice.
#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    /// The main sentence, without its full stop.
    pub(super) main: String,
    has_full_stop: bool,
    rest: Vec<Passage>,
}

/// One or more whole sentences.
#[derive(Clone, Debug, PartialEq)]
enum Passage {
    Explanation(String),
    Advice(String),
}

impl Statement {
    /// `main` is one sentence or clause, without a full stop.
    pub fn new(main: impl Into<String>) -> Self {
        Self {
            main: main.into(),
            has_full_stop: true,
            rest: Vec::new(),
        }
    }

    /// Adds sentences that hold whatever the cause is: what the standard requires, or what else
    /// was seen.
    pub fn because(mut self, explanation: impl Into<String>) -> Self {
        self.add_explanation(explanation);
        self
    }

    /// Adds sentences that guess at the cause, or say what to change.
    pub fn advice(mut self, advice: impl Into<String>) -> Self {
        self.add_advice(advice);
        self
    }

    pub fn add_explanation(&mut self, explanation: impl Into<String>) {
        self.rest.push(Passage::Explanation(explanation.into()));
    }

    pub fn add_advice(&mut self, advice: impl Into<String>) {
        self.rest.push(Passage::Advice(advice.into()));
    }

    pub fn remove_advice(&mut self) {
        self.rest
            .retain(|passage| !matches!(passage, Passage::Advice(_)));
    }

    /// Adds the whole of another statement. Its main sentence becomes an explanation.
    pub fn append(&mut self, other: Self) {
        self.add_explanation(other.main_sentence());
        self.rest.extend(other.rest);
    }

    /// Puts words in front of the main sentence.
    pub fn introduced_by(mut self, introduction: &str) -> Self {
        self.main.insert_str(0, introduction);
        self
    }

    /// Makes a sentence of a statement that was worded as a clause.
    pub fn capitalised(mut self) -> Self {
        if let Some(first) = self.main.get_mut(..1) {
            first.make_ascii_uppercase();
        }
        self
    }

    /// For a main sentence that is a question, or is not a whole sentence.
    pub fn without_full_stop(mut self) -> Self {
        self.has_full_stop = false;
        self
    }

    fn main_sentence(&self) -> String {
        let full_stop = if self.has_full_stop { "." } else { "" };
        format!("{}{full_stop}", self.main)
    }
}

impl From<&str> for Statement {
    fn from(main: &str) -> Self {
        Self::new(main)
    }
}

impl From<String> for Statement {
    fn from(main: String) -> Self {
        Self::new(main)
    }
}

/// The journal stores why an attempt ended as one text: a clause, and then any advice.
impl From<&Cause> for Statement {
    fn from(cause: &Cause) -> Self {
        let text = cause.to_string();
        match text.split_once(". ") {
            Some((clause, advice)) => Self::new(clause).advice(format!("{advice}.")),
            None => Self::new(text),
        }
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.main_sentence())?;
        for Passage::Explanation(text) | Passage::Advice(text) in &self.rest {
            write!(f, " {text}")?;
        }
        Ok(())
    }
}

impl Serialize for Statement {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::verdict::Rule;

    #[test]
    fn a_full_stop_in_a_quoted_value_does_not_end_what_was_seen() {
        let mut finding = Rule::AmlAltered
            .finding("The message has `St. Kilda`")
            .because("It must not change.")
            .advice("Check the sender.");
        finding.qualify("twice");
        assert_eq!(
            finding.what_was_seen(),
            "The message has `St. Kilda` (twice)"
        );
        assert_eq!(
            finding.message(),
            "The message has `St. Kilda` (twice). It must not change. Check the sender."
        );
    }

    #[test]
    fn the_advice_in_a_recorded_cause_stays_advice() {
        let cause = Cause::from("it was rejected. Trust the CA");
        let mut statement = Statement::new("It failed");
        statement.append(Statement::from(&cause).capitalised());
        let expected = Statement::new("It failed")
            .because("It was rejected.")
            .advice("Trust the CA.");
        assert_eq!(statement, expected);
    }
}
