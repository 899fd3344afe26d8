//! Stored locations as a GeoJSON feature collection (RFC 7946).

use std::io::{self, Write};

use serde_json::{Value, json};

use super::outline::{Outline, outlines, rounded};
use crate::{
    location::{Coordinate, Shape},
    verdict::CallRecord,
};

pub struct Features<W: Write> {
    output: W,
    any: bool,
}

impl<W: Write> Features<W> {
    pub fn new(mut output: W, subject: Option<&str>) -> io::Result<Self> {
        let subject = subject
            .map(|it| format!(r#""subject":{},"#, json!(it)))
            .unwrap_or_default();
        write!(
            output,
            r#"{{"type":"FeatureCollection",{subject}"features":["#
        )?;
        Ok(Self { output, any: false })
    }

    pub fn add(&mut self, call: &CallRecord) -> io::Result<()> {
        for position in call.stored.iter().flat_map(|reading| &reading.positions) {
            let Some(shape) = &position.shape else {
                continue;
            };
            let properties = json!({
                "call": call.id, "scenario": call.scenario, "msid": position.msid, "trigger": call.trigger,
                "verdict": call.verdict, "send_time": position.time, "received_time": call.received_time,
                "delivery": call.delivery, "found_in_time": call.found_in_time, "datum": position.datum, "shape": shape,
            });
            let feature =
                json!({"type": "Feature", "geometry": geometry(shape), "properties": properties});
            write!(
                self.output,
                "{}\n{feature}",
                if std::mem::replace(&mut self.any, true) {
                    ","
                } else {
                    ""
                }
            )?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.output.write_all(b"\n]}\n")?;
        self.output.flush()
    }
}

/// Longitude, then latitude.
type Pair = [f64; 2];

/// The step of a rounded coordinate, in degrees. Anything thinner encloses nothing.
const GRAIN: f64 = 1e-7;

fn geometry(shape: &Shape) -> Value {
    let pairs = |points: &[Coordinate]| {
        let mut pairs = Vec::from_iter(points.iter().map(|at| [rounded(at.lon), rounded(at.lat)]));
        pairs.dedup();
        pairs
    };
    let part = |outline| match outline {
        Outline::Point(point) => line(&pairs(&[point])),
        Outline::Line(points) => line(&pairs(&points)),
        Outline::Area(rings) => area(rings.iter().map(|ring| pairs(ring)).collect()),
    };
    match <[Value; 1]>::try_from(outlines(shape).into_iter().map(part).collect::<Vec<_>>()) {
        Ok([only]) => only,
        Err(parts) => json!({"type": "GeometryCollection", "geometries": parts}),
    }
}

fn line(pairs: &[Pair]) -> Value {
    match pairs {
        [only] => json!({"type": "Point", "coordinates": only}),
        _ => json!({"type": "LineString", "coordinates": pairs}),
    }
}

/// A ring must enclose something (3.1.6), so a flat shape is given as the line or point that it is.
fn area(mut rings: Vec<Vec<Pair>>) -> Value {
    let is_flat = |ring: &[Pair], less: f64| {
        let length: f64 = ring
            .windows(2)
            .map(|it| (it[1][0] - it[0][0]).hypot(it[1][1] - it[0][1]))
            .sum();
        signed_area(ring).abs() - less <= length * GRAIN / 2.0
    };
    let Some((outer, holes)) = rings.split_first() else {
        return Value::Null;
    };
    if is_flat(
        outer,
        holes.iter().map(|hole| signed_area(hole).abs()).sum(),
    ) {
        return line(outer);
    }
    rings.retain(|ring| !is_flat(ring, 0.0));
    // An outer ring runs anticlockwise, and a hole clockwise.
    for (index, ring) in rings.iter_mut().enumerate() {
        if (signed_area(ring) > 0.0) != (index == 0) {
            ring.reverse();
        }
    }
    json!({"type": "Polygon", "coordinates": rings})
}

/// In square degrees: positive if the ring runs anticlockwise.
fn signed_area(ring: &[Pair]) -> f64 {
    let strip =
        |edge: &[Pair]| (edge[0][0] - edge[1][0]) * (edge[0][1] + edge[1][1] - 2.0 * ring[0][1]);
    ring.windows(2).map(strip).sum::<f64>() / 2.0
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
