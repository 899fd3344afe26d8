//! The location report: bytes to subscriber, time and shape, as ECLIPS would read them. No I/O.
//!
//! A report is conforming, off profile (stored, with a remark) or not storable. Nothing is guessed:
//! a location that could be read in two ways is not storable.

mod coordinate;
mod encoding;
mod grammar;
mod number;
mod prolog;
mod shape;
mod spelling;
#[cfg(test)]
mod tests;
mod write;
mod xml;

use std::{collections::BTreeMap, fmt, sync::Arc};

use jiff::Timestamp;
use serde::Serialize;

pub use self::{
    coordinate::Coordinate,
    number::{FICTIONAL_NUMBERS, made_up_number, subscriber_key},
    shape::Shape,
    write::write,
};

/// The largest report that is read. Real ones are under 2 KiB.
pub const MAX_BYTES: usize = 1 << 20;

/// What ECLIPS makes of one document.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    pub trigger: Option<Trigger>,
    /// The first position's subscriber, known even where the rest cannot be stored.
    pub subscriber: Option<Arc<str>>,
    /// Empty if the report cannot be stored.
    pub positions: Vec<Position>,
    /// ETSI's `caller_location`, by element name.
    pub address: BTreeMap<String, String>,
    /// Why the report cannot be stored.
    pub rejection: Option<Box<Remark>>,
    /// Where it departs from G557.5.
    pub departures: Vec<Remark>,
}

impl Reading {
    /// A request that never got as far as XML.
    pub fn rejected(cause: String) -> Self {
        let remark = Remark { clause: "Table 10", cause, ..Remark::default() };
        Self { rejection: Some(remark.into()), ..Self::default() }
    }

    /// Every remark, the reason that it cannot be stored first.
    pub fn remarks(&self) -> impl Iterator<Item = &Remark> {
        self.rejection.as_deref().into_iter().chain(&self.departures)
    }

    pub fn is_storable(&self) -> bool {
        self.rejection.is_none()
    }
}

/// Reads a report. `charset` is the HTTP header's, used only where the document names none.
pub fn read(bytes: &[u8], charset: Option<&str>) -> Reading {
    let mut reading = Reading::default();
    let read = encoding::decode(bytes, charset, &mut reading.departures)
        .and_then(|text| xml::read(&text, |root| grammar::read(root, &mut reading)));
    if let Err(rejection) = read {
        reading.positions.clear();
        reading.rejection = Some(rejection);
    }
    reading
}

/// Why the GMLC sent the report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, utoipa::ToSchema)]
pub enum Trigger {
    #[serde(rename = "EME_ORG")]
    Origination,
    #[serde(rename = "EME_REL")]
    Release,
    #[serde(rename = "EME_HO")]
    Handover,
}

impl Trigger {
    pub fn name(self) -> &'static str {
        match self {
            Self::Origination => "EME_ORG",
            Self::Release => "EME_REL",
            Self::Handover => "EME_HO",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "UPPERCASE")]
pub enum Datum {
    #[default]
    Wgs84,
    Gda94,
}

impl Datum {
    pub fn name(self) -> &'static str {
        match self {
            Self::Wgs84 => "WGS84",
            Self::Gda94 => "GDA94",
        }
    }
}

/// One subscriber's location.
#[derive(Clone, Debug, PartialEq, Serialize, utoipa::ToSchema)]
pub struct Position {
    /// The key that ECLIPS stores: for an Australian number, 10 digits with the leading zero.
    #[schema(value_type = String)]
    pub msid: Arc<str>,
    /// Whether `msid` is a phone number, which is all that the operator can ask by (Table 9).
    #[serde(skip)]
    pub has_number: bool,
    #[schema(value_type = Option<String>)]
    pub time: Option<Timestamp>,
    pub datum: Option<Datum>,
    #[schema(value_type = Option<Object>)]
    pub shape: Option<Shape>,
    /// Values that are kept but decide nothing (`lev_conf`, `serving_cell`...), by element name.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_map")]
    #[schema(value_type = Object, required = false)]
    pub details: Vec<(&'static str, String)>,
}

impl Position {
    /// Whether the operator's query would show a location.
    pub fn can_be_found(&self) -> bool {
        self.has_number && self.shape.is_some()
    }
}

fn as_map<S: serde::Serializer>(
    pairs: &[(&str, String)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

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

/// The outcome of reading a part of a report; the error makes all of it unstorable.
type Read<T> = Result<T, Box<Remark>>;

impl Remark {
    /// A remark on the document, at the place that follows `before`.
    fn after(before: &str, cause: String) -> Box<Self> {
        let (line, column) = crate::text::place_after(before);
        let (line, column) = (Some(line), Some(column));
        Box::new(Self { clause: "Table 8", line, column, cause, ..Self::default() })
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
