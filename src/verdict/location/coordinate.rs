//! A place on the Earth, and the datum that it is measured on.

use serde::Serialize;

/// A latitude and a longitude in degrees. North and east are positive.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Coordinate {
    pub lat: f64,
    pub lon: f64,
}

impl Coordinate {
    /// A random place in Canberra, for the reference senders to report.
    pub fn in_canberra() -> Self {
        Self {
            lat: rand::random_range(-35.33..-35.25),
            lon: rand::random_range(149.08..149.16),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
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
