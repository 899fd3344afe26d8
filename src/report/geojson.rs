//! Stored locations as a GeoJSON feature collection (RFC 7946).

use std::io::{self, Write};

use serde_json::{Value, json};

use super::outline::{Outline, outlines, rounded};
use crate::{
    judge::CallRecord,
    mlp::{Coordinate, Shape},
};

pub struct Features<W: Write> {
    output: W,
    any: bool,
}

impl<W: Write> Features<W> {
    pub fn new(mut output: W, subject: Option<&str>) -> io::Result<Self> {
        let subject = subject.map(|it| format!(r#""subject":{},"#, json!(it))).unwrap_or_default();
        write!(output, r#"{{"type":"FeatureCollection",{subject}"features":["#)?;
        Ok(Self { output, any: false })
    }

    pub fn add(&mut self, call: &CallRecord) -> io::Result<()> {
        for position in call.stored.iter().flat_map(|reading| &reading.positions) {
            let Some(shape) = &position.shape else { continue };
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
                if std::mem::replace(&mut self.any, true) { "," } else { "" }
            )?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.output.write_all(b"\n]}\n")?;
        self.output.flush()
    }
}

fn geometry(shape: &Shape) -> Value {
    let pair = |at: &Coordinate| [rounded(at.lon), rounded(at.lat)];
    let line = |points: &[Coordinate]| points.iter().map(pair).collect::<Vec<_>>();
    let part = |outline| match outline {
        Outline::Point(point) => json!({"type": "Point", "coordinates": pair(&point)}),
        Outline::Line(points) => json!({"type": "LineString", "coordinates": line(&points)}),
        Outline::Area(rings) => {
            let rings: Vec<_> = rings
                .iter()
                .enumerate()
                .map(|(index, ring)| wound(line(ring), index == 0))
                .collect();
            json!({"type": "Polygon", "coordinates": rings})
        }
    };
    match <[Value; 1]>::try_from(outlines(shape).into_iter().map(part).collect::<Vec<_>>()) {
        Ok([only]) => only,
        Err(parts) => json!({"type": "GeometryCollection", "geometries": parts}),
    }
}

/// An outer ring runs anticlockwise, and a hole clockwise.
fn wound(mut ring: Vec<[f64; 2]>, outer: bool) -> Vec<[f64; 2]> {
    let clockwise = ring
        .windows(2)
        .map(|edge| (edge[1][0] - edge[0][0]) * (edge[1][1] + edge[0][1]))
        .sum::<f64>()
        > 0.0;
    if clockwise == outer {
        ring.reverse();
    }
    ring
}
