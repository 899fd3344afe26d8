//! A place on the Earth, its datum, and the shapes around it: the five of G557.5 (Tables 2 to 6),
//! and the others that MLP has.

use std::fmt;

use serde::Serialize;

/// The longest radius or axis that a shape may have, which is half of the Earth's circumference.
pub const MAX_LENGTH_M: f64 = 20_040_000.0;

/// Parses a coordinate or a length that has only digits and a point. `f64`'s own parser also takes a
/// sign, an exponent and `NaN`.
pub fn parse_plain_decimal(text: &str) -> Option<f64> {
    if !text.bytes().all(|it| it.is_ascii_digit() || it == b'.') {
        return None;
    }
    text.parse().ok()
}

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

/// Lengths are in metres, and angles are in degrees clockwise from true north. Each of a shape's
/// `points` is `[lat, lon]`, and they are in the order in which they were sent.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "type")]
pub enum Shape {
    Point(Coordinate),
    CircularArea {
        #[serde(flatten)]
        centre: Coordinate,
        radius_m: f64,
    },
    CircularArcArea {
        #[serde(flatten)]
        centre: Coordinate,
        inner_radius_m: f64,
        outer_radius_m: f64,
        start_angle: f64,
        included_angle: f64,
    },
    EllipticalArea {
        #[serde(flatten)]
        centre: Coordinate,
        semi_major_m: f64,
        semi_minor_m: f64,
        angle: f64,
    },
    Polygon {
        points: Vec<[f64; 2]>,
    },
    Box {
        points: Vec<[f64; 2]>,
    },
    LineString {
        points: Vec<[f64; 2]>,
    },
    LinearRing {
        points: Vec<[f64; 2]>,
    },
    MultiPoint {
        members: Vec<Shape>,
    },
    MultiLineString {
        members: Vec<Shape>,
    },
    MultiPolygon {
        members: Vec<Shape>,
    },
}

impl Shape {
    /// The centre that the shape is defined by. A shape that is a list of points has none.
    pub fn centre(&self) -> Option<Coordinate> {
        match *self {
            Self::Point(centre)
            | Self::CircularArea { centre, .. }
            | Self::CircularArcArea { centre, .. }
            | Self::EllipticalArea { centre, .. } => Some(centre),
            _ => None,
        }
    }

    /// Whether every coordinate is 0, 0, which is what a sender gives when it never set them.
    pub fn is_at_zero(&self) -> bool {
        match self {
            Self::Point(centre)
            | Self::CircularArea { centre, .. }
            | Self::CircularArcArea { centre, .. }
            | Self::EllipticalArea { centre, .. } => centre.lat == 0.0 && centre.lon == 0.0,
            Self::Polygon { points }
            | Self::Box { points }
            | Self::LineString { points }
            | Self::LinearRing { points } => points.iter().all(|point| *point == [0.0, 0.0]),
            Self::MultiPoint { members }
            | Self::MultiLineString { members }
            | Self::MultiPolygon { members } => members.iter().all(Self::is_at_zero),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lat_lon = |centre: &Coordinate| format!("{:.6}, {:.6}", centre.lat, centre.lon);
        match self {
            Self::Point(centre) => write!(f, "point at {}", lat_lon(centre)),
            Self::CircularArea { centre, radius_m } => {
                write!(f, "circle of {radius_m} m around {}", lat_lon(centre))
            }
            Self::CircularArcArea {
                centre,
                inner_radius_m,
                outer_radius_m,
                start_angle,
                included_angle,
            } => write!(
                f,
                "arc {inner_radius_m} to {outer_radius_m} m from {}, {included_angle:.1}° \
                 clockwise from {start_angle:.1}°",
                lat_lon(centre)
            ),
            Self::EllipticalArea {
                centre,
                semi_major_m,
                semi_minor_m,
                angle,
            } => {
                write!(
                    f,
                    "ellipse of {semi_major_m} by {semi_minor_m} m at {angle:.1}° around {}",
                    lat_lon(centre)
                )
            }
            Self::Polygon { points } | Self::LinearRing { points } => {
                write!(f, "polygon of {} points", points.len())
            }
            Self::Box { .. } => f.write_str("box"),
            Self::LineString { points } => write!(f, "line of {} points", points.len()),
            Self::MultiPoint { members }
            | Self::MultiLineString { members }
            | Self::MultiPolygon { members } => {
                write!(f, "group of {} shapes", members.len())
            }
        }
    }
}
