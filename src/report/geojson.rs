//! Stored locations as a GeoJSON feature collection (RFC 7946).

use std::io::{self, Write};

use serde_json::{Value, json};

use crate::verdict::{
    CallRecord,
    location::{
        Coordinate, Shape,
        outline::{Outline, outlines, round_degrees},
    },
};

pub struct FeatureWriter<W: Write> {
    output: W,
    is_empty: bool,
}

impl<W: Write> FeatureWriter<W> {
    pub fn new(mut output: W, subject: Option<&str>) -> io::Result<Self> {
        let subject = subject
            .map(|subject| format!(r#""subject":{},"#, json!(subject)))
            .unwrap_or_default();
        write!(
            output,
            r#"{{"type":"FeatureCollection",{subject}"features":["#
        )?;
        Ok(Self {
            output,
            is_empty: true,
        })
    }

    pub fn add(&mut self, call: &CallRecord) -> io::Result<()> {
        for position in call.stored.iter().flat_map(|reading| &reading.positions) {
            let Some(shape) = &position.shape else {
                continue;
            };
            let properties = json!({
                "call": call.id,
                "scenario": call.scenario,
                "msid": position.msid,
                "trigger": call.trigger,
                "verdict": call.verdict,
                "send_time": position.time,
                "received_time": call.received_time,
                "delivery": call.delivery,
                "found_in_time": call.found_in_time,
                "datum": position.datum,
                "shape": shape,
            });
            let feature =
                json!({"type": "Feature", "geometry": geometry(shape), "properties": properties});
            let separator = if self.is_empty { "" } else { "," };
            self.is_empty = false;
            write!(self.output, "{separator}\n{feature}")?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.output.write_all(b"\n]}\n")?;
        self.output.flush()
    }
}

/// A longitude and a latitude, in GeoJSON's order.
type LonLat = [f64; 2];

/// The step between rounded coordinates, in degrees. A ring thinner than this encloses nothing.
const RESOLUTION: f64 = 1e-7;

fn geometry(shape: &Shape) -> Value {
    let mut geometries: Vec<_> = outlines(shape).iter().map(outline_geometry).collect();
    if geometries.len() == 1 {
        geometries.remove(0)
    } else {
        json!({"type": "GeometryCollection", "geometries": geometries})
    }
}

fn outline_geometry(outline: &Outline) -> Value {
    match outline {
        Outline::Point(point) => line_or_point(&round_points(&[*point])),
        Outline::Line(points) => line_or_point(&round_points(points)),
        Outline::Area(rings) => polygon(rings.iter().map(|ring| round_points(ring)).collect()),
    }
}

/// Rounds the points, and drops each that then equals the one before it.
fn round_points(points: &[Coordinate]) -> Vec<LonLat> {
    let mut rounded: Vec<_> = points
        .iter()
        .map(|point| [round_degrees(point.lon), round_degrees(point.lat)])
        .collect();
    rounded.dedup();
    rounded
}

fn line_or_point(points: &[LonLat]) -> Value {
    match points {
        [only] => json!({"type": "Point", "coordinates": only}),
        _ => json!({"type": "LineString", "coordinates": points}),
    }
}

/// Makes a polygon of an outer ring and its holes. A ring must enclose something (RFC 7946 3.1.6),
/// so a shape with no area becomes a line or a point.
fn polygon(mut rings: Vec<Vec<LonLat>>) -> Value {
    let Some((outer, holes)) = rings.split_first() else {
        return Value::Null;
    };
    let area_of_holes = holes.iter().map(|hole| signed_area(hole).abs()).sum();
    if encloses_nothing(outer, area_of_holes) {
        return line_or_point(outer);
    }
    rings.retain(|ring| !encloses_nothing(ring, 0.0));
    // An outer ring must run anticlockwise, and a hole clockwise.
    for (index, ring) in rings.iter_mut().enumerate() {
        let is_outer = index == 0;
        let is_anticlockwise = signed_area(ring) > 0.0;
        if is_anticlockwise != is_outer {
            ring.reverse();
        }
    }
    json!({"type": "Polygon", "coordinates": rings})
}

/// Whether a ring, less its holes, is on average no wider than [`RESOLUTION`].
fn encloses_nothing(ring: &[LonLat], area_of_holes: f64) -> bool {
    let perimeter: f64 = edges(ring)
        .map(|([x1, y1], [x2, y2])| (x2 - x1).hypot(y2 - y1))
        .sum();
    signed_area(ring).abs() - area_of_holes <= perimeter * RESOLUTION / 2.0
}

/// The area of a ring in square degrees. It is positive if the ring runs anticlockwise.
fn signed_area(ring: &[LonLat]) -> f64 {
    let Some([_, base_y]) = ring.first() else {
        return 0.0;
    };
    // This adds up the trapezoids between each edge and the latitude of the first point.
    let doubled: f64 = edges(ring)
        .map(|([x1, y1], [x2, y2])| (x1 - x2) * (y1 + y2 - 2.0 * base_y))
        .sum();
    doubled / 2.0
}

/// The start and the end of each edge.
fn edges(ring: &[LonLat]) -> impl Iterator<Item = (LonLat, LonLat)> {
    ring.windows(2).map(|ends| (ends[0], ends[1]))
}

#[test]
fn a_shape_that_encloses_nothing_is_a_line_or_a_point() {
    let centre = Coordinate {
        lat: -35.3,
        lon: 149.1,
    };
    let ellipse = |semi_minor_m| Shape::EllipticalArea {
        centre,
        semi_major_m: 5e3,
        semi_minor_m,
        angle: 33.0,
    };
    let arc = |inner_radius_m, included_angle| Shape::CircularArcArea {
        centre,
        inner_radius_m,
        outer_radius_m: 90.0,
        start_angle: 10.0,
        included_angle,
    };
    let ring = |bend: f64| {
        vec![
            [-35.1, 149.1],
            [-35.2, 149.2 + bend],
            [-35.3, 149.3],
            [-35.1, 149.1],
        ]
    };
    let cases = [
        (ellipse(0.0), "LineString"),
        (ellipse(1.0), "Polygon"),
        (arc(90.0, 40.0), "LineString"),
        (arc(90.0, 360.0), "LineString"),
        (arc(89.0, 360.0), "Polygon"),
        (Shape::Polygon { points: ring(0.0) }, "LineString"),
        (Shape::Polygon { points: ring(1e-5) }, "Polygon"),
        (
            Shape::CircularArea {
                centre,
                radius_m: 1e-4,
            },
            "Point",
        ),
        (
            Shape::Box {
                points: vec![[-35.3, 149.1]; 2],
            },
            "Point",
        ),
    ];
    for (shape, kind) in cases {
        assert_eq!(geometry(&shape)["type"], kind, "{shape}");
    }
}
