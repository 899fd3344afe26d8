//! Shapes as points, lines and rings on the Earth, for GeoJSON and for the to-scale drawing.

use super::{Coordinate, Shape};

/// WGS84's semi-major axis, in metres. GDA94's ellipsoid differs from WGS84's by under 1 mm.
const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
/// The square of WGS84's eccentricity.
const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;
/// The largest angle between the vertices of a curve. It keeps each edge within 0.02% of the true
/// radius.
const STEP_DEGREES: f64 = 2.0;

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

/// Rounds to seven decimal places, which is about a centimetre.
pub fn round_degrees(degrees: f64) -> f64 {
    (degrees * 1e7).round() / 1e7
}

/// The Earth's radii of curvature at one latitude, in metres.
struct Radii {
    north_south: f64,
    east_west: f64,
}

impl Radii {
    fn at(lat: f64) -> Self {
        let factor = 1.0 - ECCENTRICITY_SQUARED * lat.to_radians().sin().powi(2);
        Self {
            north_south: EQUATORIAL_RADIUS_M * (1.0 - ECCENTRICITY_SQUARED) / factor.powf(1.5),
            east_west: EQUATORIAL_RADIUS_M / factor.sqrt(),
        }
    }
}

/// How far one place is from another, in metres. The directions are those of SVG's axes.
#[derive(Clone, Copy)]
pub struct Offset {
    pub east: f64,
    pub south: f64,
}

impl Offset {
    /// Measures from `origin` to `point`, treating the Earth around `origin` as flat.
    pub fn between(origin: Coordinate, point: Coordinate) -> Self {
        let radii = Radii::at(origin.lat);
        let radians_east = (point.lon - origin.lon).to_radians();
        let radians_south = (origin.lat - point.lat).to_radians();
        Self {
            east: radians_east * radii.east_west * origin.lat.to_radians().cos(),
            south: radians_south * radii.north_south,
        }
    }
}

/// The area that a shape encloses, in square metres.
pub fn area(shape: &Shape) -> f64 {
    let outline_area = |outline: &Outline| match outline {
        Outline::Area(rings) => rings
            .iter()
            .map(|ring| ring_area(ring))
            .reduce(|outside, hole| outside - hole)
            .unwrap_or(0.0),
        Outline::Point(_) | Outline::Line(_) => 0.0,
    };
    outlines(shape).iter().map(outline_area).sum()
}

/// The area of a closed ring in square metres, by the shoelace formula.
fn ring_area(ring: &[Coordinate]) -> f64 {
    let corners: Vec<_> = ring
        .iter()
        .map(|point| Offset::between(ring[0], *point))
        .collect();
    let doubled: f64 = corners
        .windows(2)
        .map(|ends| ends[0].east * ends[1].south - ends[1].east * ends[0].south)
        .sum();
    doubled.abs() / 2.0
}

/// The place that is `metres` from `centre`, on a bearing in degrees clockwise from north. It uses
/// the Earth's curvature at `centre` for the whole distance.
fn destination(centre: Coordinate, bearing: f64, metres: f64) -> Coordinate {
    // Turn the distance on the ellipsoid into an arc and a bearing on a sphere, in radians.
    let radii = Radii::at(centre.lat);
    let (sin, cos) = bearing.to_radians().sin_cos();
    let east = metres * sin / radii.east_west;
    let north = metres * cos / radii.north_south;
    let arc = east.hypot(north);
    let bearing = east.atan2(north);

    // Follow the great circle along that arc.
    let start_lat = centre.lat.to_radians();
    let sin_lat = start_lat.sin() * arc.cos() + start_lat.cos() * arc.sin() * bearing.cos();
    let lat = sin_lat.clamp(-1.0, 1.0).asin();
    let lon_change = f64::atan2(
        bearing.sin() * arc.sin() * start_lat.cos(),
        arc.cos() - start_lat.sin() * lat.sin(),
    );
    Coordinate {
        lat: lat.to_degrees(),
        lon: centre.lon + lon_change.to_degrees(),
    }
}

/// Evenly spaced angles from `start` to `start + sweep`, with both ends included.
fn angles(start: f64, sweep: f64) -> impl DoubleEndedIterator<Item = f64> {
    let steps = (sweep / STEP_DEGREES).ceil().max(1.0) as u32;
    (0..=steps).map(move |step| start + sweep * f64::from(step) / f64::from(steps))
}

/// Evenly spaced angles around a circle. 360 is left out because it is the same as 0.
fn full_turn() -> impl Iterator<Item = f64> {
    angles(0.0, 360.0 - STEP_DEGREES)
}

/// Makes a ring that ends where it begins, and has no point twice in a row.
fn closed_ring(points: impl IntoIterator<Item = Coordinate>) -> Vec<Coordinate> {
    let mut ring: Vec<_> = points.into_iter().collect();
    ring.dedup();
    if ring.first() != ring.last() {
        ring.push(ring[0]);
    }
    ring
}

fn coordinates(points: &[[f64; 2]]) -> impl Iterator<Item = Coordinate> {
    points.iter().map(|&[lat, lon]| Coordinate { lat, lon })
}

fn circle(centre: Coordinate, radius_m: f64) -> Vec<Coordinate> {
    closed_ring(full_turn().map(|bearing| destination(centre, bearing, radius_m)))
}

/// The ring of an ellipse whose major axis lies on the bearing `major_bearing`.
fn ellipse(
    centre: Coordinate,
    semi_major_m: f64,
    semi_minor_m: f64,
    major_bearing: f64,
) -> Vec<Coordinate> {
    closed_ring(full_turn().map(|angle| {
        let along = semi_major_m * angle.to_radians().cos();
        let across = semi_minor_m * angle.to_radians().sin();
        let bearing = major_bearing + across.atan2(along).to_degrees();
        destination(centre, bearing, along.hypot(across))
    }))
}

pub fn outlines(shape: &Shape) -> Vec<Outline> {
    let outline = match *shape {
        // A shape of no size is a point.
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
        // An arc that goes all the way round is a circle, with a hole if it has an inner radius.
        Shape::CircularArcArea {
            centre,
            inner_radius_m,
            outer_radius_m,
            included_angle: 360.0,
            ..
        } => Outline::Area(
            [outer_radius_m, inner_radius_m]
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
            let arc = |radius| {
                angles(start_angle, included_angle)
                    .map(move |bearing| destination(centre, bearing, radius))
            };
            let out_and_back = arc(outer_radius_m).chain(arc(inner_radius_m).rev());
            Outline::Area(vec![closed_ring(out_and_back)])
        }
        Shape::EllipticalArea {
            centre,
            semi_major_m,
            semi_minor_m,
            angle,
        } => Outline::Area(vec![ellipse(centre, semi_major_m, semi_minor_m, angle)]),
        Shape::Polygon { ref points } | Shape::LinearRing { ref points } => {
            Outline::Area(vec![closed_ring(coordinates(points))])
        }
        Shape::Box { ref points } => {
            let [[lat1, lon1], [lat2, lon2]] = points[..] else {
                return Vec::new();
            };
            let corners = [[lat1, lon1], [lat1, lon2], [lat2, lon2], [lat2, lon1]];
            Outline::Area(vec![closed_ring(coordinates(&corners))])
        }
        Shape::LineString { ref points } => Outline::Line(coordinates(points).collect()),
        Shape::MultiPoint { ref members }
        | Shape::MultiLineString { ref members }
        | Shape::MultiPolygon { ref members } => {
            return members.iter().flat_map(outlines).collect();
        }
    };
    vec![outline]
}
