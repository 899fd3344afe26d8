//! A location's shape as SVG: to scale, north up, with a scale bar.

use super::outline::{Offset, Outline, centre_of, outlines};
use crate::location::{Coordinate, Shape};

/// The middle of the drawing on both axes. The drawing is 300 units square.
const MIDDLE: f64 = 150.0;
/// How many units the longer side of a shape takes up.
const SHAPE_SIZE: f64 = 220.0;
/// A smaller shape, such as a point, is drawn at the scale of one that is this many metres across.
const MIN_SPAN_M: f64 = 10.0;
const NORTH_ARROW: &str = r#"<path d="M280 56V28m-6 9l6-9l6 9"/><text x="274" y="21">N</text>"#;

/// Draws a shape. The result is empty if the shape has no points.
pub fn svg(shape: &Shape) -> String {
    let outlines = outlines(shape);
    let centre = centre_of(shape);
    let mut points: Vec<_> = outlines.iter().flat_map(Outline::points).collect();
    points.extend(centre);
    let Some(projection) = Projection::fitting(&points) else {
        return String::new();
    };

    let mut content = String::new();
    for outline in &outlines {
        content += &match outline {
            Outline::Point(point) => projection.dot(*point),
            Outline::Line(points) => format!(r#"<path d="{}"/>"#, projection.path_data(points)),
            Outline::Area(rings) => {
                let data: String = rings
                    .iter()
                    .map(|ring| projection.path_data(ring) + "Z")
                    .collect();
                format!(r#"<path class="area" d="{data}"/>"#)
            }
        };
    }
    if let Some(centre) = centre {
        content += &projection.dot(centre);
    }
    content += &scale_bar(projection.span_m);
    content += NORTH_ARROW;
    svg_element("The location's shape, to scale", &content)
}

/// Draws a square for each of `areas`, which are in square metres and largest first. This shows the
/// size of a place whose outline we do not have.
pub fn squares(areas: &[f64]) -> String {
    let span_m = areas.first().map_or(1.0, |area| area.sqrt());
    let mut content = String::new();
    for area in areas {
        let side = area.sqrt() * SHAPE_SIZE / span_m;
        let corner = MIDDLE - side / 2.0;
        let data = format!("M{corner:.1} {corner:.1}h{side:.1}v{side:.1}h-{side:.1}Z");
        content += &format!(r#"<path class="area" d="{data}"/>"#);
    }
    content += &scale_bar(span_m);
    svg_element("A square of the same area, to scale", &content)
}

fn svg_element(label: &str, content: &str) -> String {
    const ATTRIBUTES: &str = r#"class="drawing" viewBox="0 0 300 300" role="img""#;
    format!(r#"<svg {ATTRIBUTES} aria-label="{label}">{content}</svg>"#)
}

/// Maps places on the Earth to positions in the drawing.
struct Projection {
    origin: Coordinate,
    /// The place in the middle of the drawing, measured from `origin`.
    middle: Offset,
    /// The distance that [`SHAPE_SIZE`] units stand for.
    span_m: f64,
}

impl Projection {
    /// Centres and scales the drawing to fit `points`, if there are any.
    fn fitting(points: &[Coordinate]) -> Option<Self> {
        let origin = *points.first()?;
        let mut min = Offset {
            east: 0.0,
            south: 0.0,
        };
        let mut max = min;
        for point in points {
            let offset = Offset::between(origin, *point);
            min.east = min.east.min(offset.east);
            max.east = max.east.max(offset.east);
            min.south = min.south.min(offset.south);
            max.south = max.south.max(offset.south);
        }
        let width_m = max.east - min.east;
        let height_m = max.south - min.south;
        Some(Self {
            origin,
            middle: Offset {
                east: min.east.midpoint(max.east),
                south: min.south.midpoint(max.south),
            },
            span_m: MIN_SPAN_M.max(width_m).max(height_m),
        })
    }

    fn x_and_y(&self, point: Coordinate) -> (f64, f64) {
        let offset = Offset::between(self.origin, point);
        let x = MIDDLE + (offset.east - self.middle.east) * SHAPE_SIZE / self.span_m;
        let y = MIDDLE + (offset.south - self.middle.south) * SHAPE_SIZE / self.span_m;
        (x, y)
    }

    /// The `d` attribute of a path through `points`.
    fn path_data(&self, points: &[Coordinate]) -> String {
        let mut data = "M".to_owned();
        for point in points {
            let (x, y) = self.x_and_y(*point);
            data += &format!(" {x:.1},{y:.1}");
        }
        data
    }

    fn dot(&self, point: Coordinate) -> String {
        let (x, y) = self.x_and_y(point);
        format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="4"/>"#)
    }
}

/// Draws the scale bar for a shape that is `span_m` metres across. The bar is the longest that fits
/// in half of that and is 1, 2 or 5 times a power of ten.
fn scale_bar(span_m: f64) -> String {
    let longest_m = span_m / 2.0;
    let power_of_ten = 10_f64.powf(longest_m.log10().floor());
    let bar_m = [5.0 * power_of_ten, 2.0 * power_of_ten]
        .into_iter()
        .find(|bar_m| *bar_m <= longest_m)
        .unwrap_or(power_of_ten);
    let label = if bar_m < 1000.0 {
        format!("{bar_m} m")
    } else {
        format!("{} km", bar_m / 1000.0)
    };
    let length = bar_m * SHAPE_SIZE / span_m;
    let label_x = length + 22.0;
    format!(r#"<path d="M14 280v7h{length:.1}v-7"/><text x="{label_x:.1}" y="289">{label}</text>"#)
}
