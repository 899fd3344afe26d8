//! A location's shape as SVG: to scale, north up, with a scale bar.

use crate::verdict::location::outline::{Offset, Outline, centre_of, outlines};
use crate::{
    text::two_significant_digits,
    verdict::location::{Coordinate, Shape},
};

/// The middle of the drawing on both axes. The drawing is 300 units square.
const MIDDLE: f64 = 150.0;
/// How many units the distance that sets the scale takes up.
const SHAPE_SIZE: f64 = 220.0;
/// A smaller shape, such as a point, is drawn at the scale of one that is this many metres across.
const MIN_SPAN_M: f64 = 10.0;
/// A figure that takes up fewer units than this is shown again, enlarged.
const SMALLEST_VISIBLE: f64 = 12.0;
/// How many units an enlarged figure takes up.
const ENLARGED_SIZE: f64 = 60.0;
/// A figure that takes up more units than this has no edge in the drawing.
const LARGEST_VISIBLE: f64 = 600.0;
const NORTH_ARROW: &str = r#"<path d="M280 56V28m-6 9l6-9l6 9"/><text x="274" y="21">N</text>"#;

/// Something to draw.
pub enum Figure<'a> {
    Shape(&'a Shape),
    /// A square for each of these areas, in square metres. This shows the size of a place whose
    /// outline is not known.
    Squares(Vec<f64>),
}

impl Figure<'_> {
    /// How many metres it is across, unless it has no points.
    pub fn span_m(&self) -> Option<f64> {
        match self {
            Self::Shape(shape) => Some(Projection::fitting(shape)?.span_m),
            Self::Squares(areas) => areas.iter().map(|area| area.sqrt()).reduce(f64::max),
        }
    }

    /// Draws the figure at the scale at which `span_m` metres fill the drawing.
    pub fn svg_at_scale(&self, span_m: f64) -> String {
        let own_span_m = self.span_m().unwrap_or(span_m);
        let size = SHAPE_SIZE * own_span_m / span_m;
        let mut content = if size < SMALLEST_VISIBLE {
            let enlarged = self.paths(own_span_m * SHAPE_SIZE / ENLARGED_SIZE);
            dot_with_lens(&enlarged, ENLARGED_SIZE / size)
        } else if size > LARGEST_VISIBLE {
            concat!(
                r#"<path class="area" d="M-9-9h318v318h-318z"/>"#,
                r#"<text class="remark" x="150" y="150">Far larger than this view</text>"#
            )
            .to_owned()
        } else {
            self.paths(span_m)
        };
        content += &scale_bar(span_m);
        let label = match self {
            Self::Shape(_) => {
                content += NORTH_ARROW;
                "The location's shape, to scale"
            }
            Self::Squares(_) => "A square of the same area, to scale",
        };
        svg_element(label, &content)
    }

    fn paths(&self, span_m: f64) -> String {
        match self {
            Self::Shape(shape) => Projection::fitting(shape)
                .map(|fitting| shape_paths(shape, &Projection { span_m, ..fitting }))
                .unwrap_or_default(),
            Self::Squares(areas) => areas.iter().map(|area| square(*area, span_m)).collect(),
        }
    }
}

/// Draws a shape so that it fills the drawing. The result is empty if the shape has no points.
pub fn svg(shape: &Shape) -> String {
    let figure = Figure::Shape(shape);
    match figure.span_m() {
        Some(span_m) => figure.svg_at_scale(span_m),
        None => String::new(),
    }
}

fn shape_paths(shape: &Shape, projection: &Projection) -> String {
    let mut content = String::new();
    for outline in &outlines(shape) {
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
    if let Some(centre) = centre_of(shape) {
        content += &projection.dot(centre);
    }
    content
}

fn square(area: f64, span_m: f64) -> String {
    let side = area.sqrt() * SHAPE_SIZE / span_m;
    let corner = MIDDLE - side / 2.0;
    format!(r#"<path class="area" d="M{corner:.1} {corner:.1}h{side:.1}v{side:.1}h-{side:.1}Z"/>"#)
}

/// A dot for a figure that is too small to see, and above it the figure enlarged by `times`.
fn dot_with_lens(enlarged: &str, times: f64) -> String {
    format!(
        concat!(
            r#"<path class="leader" d="M150 226L109 132M150 226L191 132"/>"#,
            r#"<circle class="speck" cx="150" cy="226" r="2.5"/>"#,
            r#"<circle class="lens" cx="150" cy="114" r="45"/>"#,
            r#"<g transform="translate(0 -36)">{}</g>"#,
            r#"<text class="remark" x="150" y="34">Enlarged</text>"#,
            r#"<text class="remark" x="150" y="58">{} times</text>"#,
        ),
        enlarged,
        two_significant_digits(times),
    )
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
    /// Centres and scales the drawing to fit a shape, if it has any points.
    fn fitting(shape: &Shape) -> Option<Self> {
        let mut points: Vec<_> = outlines(shape).iter().flat_map(Outline::points).collect();
        points.extend(centre_of(shape));
        let origin = *points.first()?;
        let mut min = Offset {
            east: 0.0,
            south: 0.0,
        };
        let mut max = min;
        for point in points {
            let offset = Offset::between(origin, point);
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
