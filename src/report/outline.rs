//! Shapes as points, lines and rings on the Earth, for GeoJSON and for the to-scale drawing.

use crate::location::{Coordinate, Shape};

/// WGS84's semi-major axis in metres, and its eccentricity squared. GDA94's differ by under 1 mm.
const EQUATOR_M: f64 = 6_378_137.0;
const ECCENTRICITY_2: f64 = 0.006_694_379_990_14;
/// Curves have a vertex at least this often, in degrees: within 0.02% of the true radius.
const STEP: f64 = 2.0;

pub enum Outline {
    Point(Coordinate),
    Line(Vec<Coordinate>),
    /// Closed rings: the outside, then any hole.
    Area(Vec<Vec<Coordinate>>),
}

impl Outline {
    pub fn points(&self) -> Vec<Coordinate> {
        match self {
            Self::Point(point) => vec![*point],
            Self::Line(points) => points.clone(),
            Self::Area(rings) => rings.concat(),
        }
    }
}

/// Degrees to seven places, which is about a centimetre.
pub fn rounded(degrees: f64) -> f64 {
    (degrees * 1e7).round() / 1e7
}

/// The Earth's radii of curvature at a latitude: north to south, then east to west.
fn radii(lat: f64) -> (f64, f64) {
    let w = 1.0 - ECCENTRICITY_2 * lat.to_radians().sin().powi(2);
    (
        EQUATOR_M * (1.0 - ECCENTRICITY_2) / w.powf(1.5),
        EQUATOR_M / w.sqrt(),
    )
}

/// How far `at` is from `origin`, in metres, taking the Earth there for flat.
pub fn east_and_south(origin: Coordinate, at: Coordinate) -> [f64; 2] {
    let (north_south, east_west) = radii(origin.lat);
    [
        (at.lon - origin.lon).to_radians() * east_west * origin.lat.to_radians().cos(),
        (origin.lat - at.lat).to_radians() * north_south,
    ]
}

/// What a shape encloses, in square metres.
pub fn area(shape: &Shape) -> f64 {
    let of_ring = |ring: &Vec<Coordinate>| {
        let corners: Vec<_> = ring.iter().map(|at| east_and_south(ring[0], *at)).collect();
        corners
            .windows(2)
            .map(|side| side[0][0] * side[1][1] - side[1][0] * side[0][1])
            .sum::<f64>()
            .abs()
            / 2.0
    };
    let of_outline = |outline: &Outline| match outline {
        Outline::Area(rings) => rings
            .iter()
            .map(of_ring)
            .reduce(|outside, hole| outside - hole)
            .unwrap_or(0.0),
        Outline::Point(_) | Outline::Line(_) => 0.0,
    };
    outlines(shape).iter().map(of_outline).sum()
}

/// The place `metres` from `centre` on a bearing, over the Earth's curve at the centre.
fn towards(centre: Coordinate, bearing: f64, metres: f64) -> Coordinate {
    let (north_south, east_west) = radii(centre.lat);
    let (east, north) = bearing.to_radians().sin_cos();
    let (east, north) = (metres * east / east_west, metres * north / north_south);
    let (arc, bearing, from) = (
        east.hypot(north),
        east.atan2(north),
        centre.lat.to_radians(),
    );
    let lat = (from.sin() * arc.cos() + from.cos() * arc.sin() * bearing.cos())
        .clamp(-1.0, 1.0)
        .asin();
    let lon = (bearing.sin() * arc.sin() * from.cos()).atan2(arc.cos() - from.sin() * lat.sin());
    Coordinate {
        lat: lat.to_degrees(),
        lon: centre.lon + lon.to_degrees(),
    }
}

/// Angles from `start` through `sweep`, both ends included.
fn angles(start: f64, sweep: f64) -> impl DoubleEndedIterator<Item = f64> {
    let steps = (sweep / STEP).ceil().max(1.0) as u32;
    (0..=steps).map(move |step| start + sweep * f64::from(step) / f64::from(steps))
}

fn closed(points: impl IntoIterator<Item = Coordinate>) -> Vec<Coordinate> {
    let mut ring: Vec<_> = points.into_iter().collect();
    ring.dedup();
    ring.extend(
        ring.first()
            .copied()
            .filter(|first| Some(first) != ring.last()),
    );
    ring
}

fn coordinates(points: &[[f64; 2]]) -> impl Iterator<Item = Coordinate> {
    points.iter().map(|&[lat, lon]| Coordinate { lat, lon })
}

pub fn outlines(shape: &Shape) -> Vec<Outline> {
    let circle = |centre, radius| {
        closed(angles(0.0, 360.0 - STEP).map(|bearing| towards(centre, bearing, radius)))
    };
    vec![match *shape {
        Shape::Point(centre)
        | Shape::CircularArea {
            centre,
            radius_m: 0.0,
        }
        | Shape::CircularArcArea {
            centre,
            outer_radius_m: 0.0,
            ..
        }
        | Shape::EllipticalArea {
            centre,
            semi_major_m: 0.0,
            semi_minor_m: 0.0,
            ..
        } => Outline::Point(centre),
        Shape::CircularArea { centre, radius_m } => Outline::Area(vec![circle(centre, radius_m)]),
        Shape::CircularArcArea {
            centre,
            inner_radius_m: inner,
            outer_radius_m: outer,
            included_angle: 360.0,
            ..
        } => Outline::Area(
            [outer, inner]
                .into_iter()
                .filter(|radius| *radius > 0.0)
                .map(|radius| circle(centre, radius))
                .collect(),
        ),
        Shape::CircularArcArea {
            centre,
            inner_radius_m,
            outer_radius_m,
            start_angle,
            included_angle,
        } => {
            let edge = |radius| {
                angles(start_angle, included_angle)
                    .map(move |bearing| towards(centre, bearing, radius))
            };
            Outline::Area(vec![closed(
                edge(outer_radius_m).chain(edge(inner_radius_m).rev()),
            )])
        }
        Shape::EllipticalArea {
            centre,
            semi_major_m,
            semi_minor_m,
            angle,
        } => {
            let vertex = |turn: f64| {
                let (along, across) = (
                    semi_major_m * turn.to_radians().cos(),
                    semi_minor_m * turn.to_radians().sin(),
                );
                towards(
                    centre,
                    angle + across.atan2(along).to_degrees(),
                    along.hypot(across),
                )
            };
            Outline::Area(vec![closed(angles(0.0, 360.0 - STEP).map(vertex))])
        }
        Shape::Polygon { ref points } | Shape::LinearRing { ref points } => {
            Outline::Area(vec![closed(coordinates(points))])
        }
        Shape::Box { ref points } => match points[..] {
            [[a, b], [c, d]] => {
                Outline::Area(vec![closed(coordinates(&[[a, b], [a, d], [c, d], [c, b]]))])
            }
            _ => return Vec::new(),
        },
        Shape::LineString { ref points } => Outline::Line(coordinates(points).collect()),
        Shape::MultiPoint { ref members }
        | Shape::MultiLineString { ref members }
        | Shape::MultiPolygon { ref members } => {
            return members.iter().flat_map(outlines).collect();
        }
    }]
}

/// The coordinate that the report itself gives for the shape, if it gives just one.
pub fn anchor(shape: &Shape) -> Option<Coordinate> {
    match *shape {
        Shape::Point(centre)
        | Shape::CircularArea { centre, .. }
        | Shape::CircularArcArea { centre, .. }
        | Shape::EllipticalArea { centre, .. } => Some(centre),
        _ => None,
    }
}
