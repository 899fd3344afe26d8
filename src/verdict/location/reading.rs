//! The result of reading a report or an AML text: what it holds, and what is wrong with it.

use std::{collections::BTreeMap, fmt, sync::Arc};

use jiff::Timestamp;
use serde::Serialize;

use super::{Datum, Shape};
use crate::text::line_and_column_after;

/// What ECLIPS would store from one report or AML text, and what is wrong with it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    pub trigger: Option<Trigger>,
    /// The first position's subscriber, which may be known even if the report cannot be stored.
    pub subscriber: Option<Arc<str>>,
    /// Empty if the report cannot be stored.
    pub positions: Vec<Position>,
    /// The street address in ETSI's `caller_location`, by element name.
    pub address: BTreeMap<String, String>,
    /// Why the report cannot be stored.
    pub rejection: Option<Box<Remark>>,
    /// The ways in which the report departs from G557.5 that do not stop it from being stored.
    pub departures: Vec<Remark>,
    /// A hash of the HTTP body that it was read from, if there was one.
    pub digest: u64,
}

impl Reading {
    pub fn is_storable(&self) -> bool {
        self.rejection.is_none()
    }
}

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
    /// What is wrong, as one clause without a full stop.
    pub cause: String,
    /// Whether `cause` ends in a question, such as "did you mean <coord>?".
    #[serde(skip)]
    pub is_question: bool,
}

impl Remark {
    /// A remark that is about no one place in a document.
    pub fn new(clause: &'static str, cause: String) -> Self {
        Self {
            clause,
            cause,
            ..Self::default()
        }
    }

    /// A remark on an XML document as a whole, placed at its first line and column.
    pub fn at_start(cause: String) -> Box<Self> {
        Self::at_end_of("", cause)
    }

    /// A remark on one place in an XML document. `before` is the document up to that place.
    pub fn at_end_of(before: &str, cause: String) -> Box<Self> {
        let (line, column) = line_and_column_after(before);
        Box::new(Self {
            line: Some(line),
            column: Some(column),
            ..Self::new("Table 8", cause)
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

/// Why the GMLC sent the location report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub enum Trigger {
    #[serde(rename = "EME_ORG")]
    Origination,
    #[serde(rename = "EME_REL")]
    Release,
    #[serde(rename = "EME_HO")]
    Handover,
    /// The handset sent the location itself, in an SMS.
    #[serde(rename = "AML")]
    Aml,
}

impl Trigger {
    pub fn name(self) -> &'static str {
        match self {
            Self::Origination => "EME_ORG",
            Self::Release => "EME_REL",
            Self::Handover => "EME_HO",
            Self::Aml => "AML",
        }
    }

    /// Whether this is a release or a handover. Such reports are listed, but are not calls.
    pub fn is_notice(self) -> bool {
        matches!(self, Self::Release | Self::Handover)
    }
}

/// One subscriber's location.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Position {
    /// The caller's number as ECLIPS stores it. An Australian number has 10 digits, with the
    /// leading zero. Null for an AML text that was read by itself, because the text contains no
    /// number.
    #[serde(serialize_with = "serialize_empty_as_null")]
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub msid: Arc<str>,
    /// Whether `msid` is a phone number, which is all that the operator can ask by (Table 9).
    #[serde(skip)]
    pub has_number: bool,
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub time: Option<Timestamp>,
    pub datum: Option<Datum>,
    #[cfg_attr(test, schema(value_type = Option<Object>))]
    pub shape: Option<Shape>,
    /// Other values from the location report, by element name, such as `lev_conf` and
    /// `serving_cell`. They do not affect the verdict.
    #[serde(
        skip_serializing_if = "Vec::is_empty",
        serialize_with = "serialize_as_map"
    )]
    #[cfg_attr(test, schema(value_type = Object, required = false))]
    pub details: Vec<(&'static str, String)>,
}

impl Position {
    /// Whether the operator's query would show a location.
    pub fn can_be_found(&self) -> bool {
        self.has_number && self.shape.is_some()
    }
}

fn serialize_as_map<S: serde::Serializer>(
    pairs: &[(&str, String)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

fn serialize_empty_as_null<S: serde::Serializer>(
    text: &str,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    if text.is_empty() {
        serializer.serialize_none()
    } else {
        serializer.serialize_some(text)
    }
}
