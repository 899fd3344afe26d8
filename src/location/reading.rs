//! What ECLIPS makes of a report.

use std::{collections::BTreeMap, sync::Arc};

use jiff::Timestamp;
use serde::Serialize;

use super::{Datum, Remark, Shape};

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
        let remark = Remark {
            clause: "Table 10",
            cause,
            ..Remark::default()
        };
        Self {
            rejection: Some(remark.into()),
            ..Self::default()
        }
    }

    /// Every remark, the reason that it cannot be stored first.
    pub fn remarks(&self) -> impl Iterator<Item = &Remark> {
        self.rejection
            .as_deref()
            .into_iter()
            .chain(&self.departures)
    }

    pub fn is_storable(&self) -> bool {
        self.rejection.is_none()
    }
}

/// Why the GMLC sent the report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub enum Trigger {
    #[serde(rename = "EME_ORG")]
    Origination,
    #[serde(rename = "EME_REL")]
    Release,
    #[serde(rename = "EME_HO")]
    Handover,
    /// The handset sent it, as a short message.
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

    /// Whether it is a release or a handover, which are listed but are not calls.
    pub fn is_notice(self) -> bool {
        matches!(self, Self::Release | Self::Handover)
    }
}

/// One subscriber's location.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Position {
    /// The key that ECLIPS stores: for an Australian number, 10 digits with the leading zero.
    /// Null for an AML text by itself, which holds no number.
    #[serde(serialize_with = "unless_empty")]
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
    /// Values that are kept but decide nothing (`lev_conf`, `serving_cell`...), by element name.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_map")]
    #[cfg_attr(test, schema(value_type = Object, required = false))]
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

fn unless_empty<S: serde::Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    Some(text)
        .filter(|text| !text.is_empty())
        .serialize(serializer)
}
