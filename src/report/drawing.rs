//! A location's shape as SVG: to scale, north up, with a scale bar.

use super::outline::{Outline, anchor, east_and_south, outlines};
use crate::location::{Coordinate, Shape};

/// The drawing is 300 units square, and the shape fills this much of it.
const FILL: f64 = 220.0;

pub fn svg(shape: &Shape) -> String {
    let outlines = outlines(shape);
    let points: Vec<_> = outlines
        .iter()
        .flat_map(Outline::points)
        .chain(anchor(shape))
        .collect();
    let Some(origin) = points.first() else {
        return String::new();
    };
    let metres = |at: &Coordinate| east_and_south(*origin, *at);
    let bounds = [0, 1].map(|axis| {
        points
            .iter()
            .map(|at| metres(at)[axis])
            .fold((0.0, 0.0), |(low, high): (f64, f64), m| {
                (low.min(m), high.max(m))
            })
    });
    let span = bounds
        .iter()
        .map(|(low, high)| high - low)
        .fold(10.0, f64::max);
    let place = |at: &Coordinate| {
        [0, 1].map(|axis| {
            150.0 + (metres(at)[axis] - bounds[axis].0.midpoint(bounds[axis].1)) * FILL / span
        })
    };
    let trace = |points: &[Coordinate]| {
        points
            .iter()
            .map(place)
            .fold("M".to_owned(), |path, [x, y]| {
                format!("{path} {x:.1},{y:.1}")
            })
    };
    let dot = |at: &Coordinate| {
        format!(
            r#"<circle cx="{:.1}" cy="{:.1}" r="4"/>"#,
            place(at)[0],
            place(at)[1]
        )
    };

    let mut svg = r#"<svg class="drawing" viewBox="0 0 300 300" role="img" aria-label="The location's shape, to scale">"#.to_owned();
    for outline in &outlines {
        svg += &match outline {
            Outline::Point(point) => dot(point),
            Outline::Line(points) => format!(r#"<path d="{}"/>"#, trace(points)),
            Outline::Area(rings) => format!(
                r#"<path class="area" d="{}"/>"#,
                rings
                    .iter()
                    .map(|ring| trace(ring) + "Z")
                    .collect::<String>()
            ),
        };
    }
    svg.extend(anchor(shape).as_ref().map(dot));
    svg += &scale_bar(span);
    svg + r#"<path d="M280 56V28m-6 9l6-9l6 9"/><text x="274" y="21">N</text></svg>"#
}

/// Squares of these areas, in square metres and largest first, for places whose outline we lack.
pub fn squares(areas: &[f64]) -> String {
    let span = areas.first().map_or(1.0, |area| area.sqrt());
    let square = |area: &f64| {
        let side = area.sqrt() * FILL / span;
        format!(
            r#"<path class="area" d="M{0:.1} {0:.1}h{side:.1}v{side:.1}h-{side:.1}Z"/>"#,
            150.0 - side / 2.0
        )
    };
    format!(
        r#"<svg class="drawing" viewBox="0 0 300 300" role="img" aria-label="A square of the same area, to scale">{}{}</svg>"#,
        areas.iter().map(square).collect::<String>(),
        scale_bar(span)
    )
}

/// For a drawing that is filled by `span` metres.
fn scale_bar(span: f64) -> String {
    let power = 10_f64.powf((span / 2.0).log10().floor());
    let bar = [5.0, 2.0]
        .map(|times| times * power)
        .into_iter()
        .find(|bar| *bar <= span / 2.0)
        .unwrap_or(power);
    let length = bar * FILL / span;
    let label = if bar < 1000.0 {
        format!("{bar} m")
    } else {
        format!("{} km", bar / 1000.0)
    };
    format!(
        r#"<path d="M14 280v7h{length:.1}v-7"/><text x="{:.1}" y="289">{label}</text>"#,
        length + 22.0
    )
}
