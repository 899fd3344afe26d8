//! What the reference GMLC sends.

use std::sync::Arc;

use jiff::Timestamp;

use crate::{
    services::push::mlp,
    verdict::location::{Coordinate, Shape, Trigger},
};

/// Degrees north and east of the centre. The last corner repeats the first, to close the ring.
const POLYGON_CORNERS: [[f64; 2]; 6] = [
    [0.004, -0.003],
    [0.005, 0.004],
    [-0.001, 0.007],
    [-0.005, 0.001],
    [-0.002, -0.005],
    [0.004, -0.003],
];

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
pub enum ShapeKind {
    #[default]
    Circle,
    Point,
    Arc,
    Polygon,
    Ellipse,
}

impl ShapeKind {
    pub fn around(self, centre: Coordinate) -> Shape {
        match self {
            Self::Circle => Shape::CircularArea {
                centre,
                radius_m: 1200.0,
            },
            Self::Point => Shape::Point(centre),
            Self::Arc => Shape::CircularArcArea {
                centre,
                inner_radius_m: 550.0,
                outer_radius_m: 1650.0,
                start_angle: 30.0,
                included_angle: 120.0,
            },
            Self::Polygon => Shape::Polygon {
                points: POLYGON_CORNERS
                    .map(|[north, east]| [centre.lat + north, centre.lon + east])
                    .into(),
            },
            Self::Ellipse => Shape::EllipticalArea {
                centre,
                semi_major_m: 180.0,
                semi_minor_m: 70.0,
                angle: 40.0,
            },
        }
    }
}

#[derive(Clone)]
pub enum Payload {
    Location(Shape),
    Release,
    /// Sent as it is.
    File(Arc<[u8]>),
}

impl Payload {
    /// A random location in Canberra, so that no two calls come from the same place.
    pub fn somewhere(kind: ShapeKind) -> Self {
        Self::Location(kind.around(Coordinate::in_canberra()))
    }

    /// The request body. A report that is written here carries the present time.
    pub fn bytes(&self, msid: &str) -> Vec<u8> {
        match self {
            Self::Location(shape) => {
                mlp::write(Trigger::Origination, msid, Timestamp::now(), Some(shape)).into()
            }
            Self::Release => mlp::write(Trigger::Release, msid, Timestamp::now(), None).into(),
            Self::File(bytes) => bytes.to_vec(),
        }
    }
}

/// Renames the report's X elements to Y, and its Y elements to X.
pub fn swap_axes(mut report: Vec<u8>) -> Vec<u8> {
    for index in 2..report.len() {
        if let [b'<' | b'/', letter @ (b'X' | b'Y'), b'>'] = &mut report[index - 2..=index] {
            *letter = if *letter == b'X' { b'Y' } else { b'X' };
        }
    }
    report
}
