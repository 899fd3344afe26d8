//! A location's shape as SVG: to scale, north up, with a scale bar.

use askama::Template;

use super::svg::render;
use crate::{
    text::two_significant_digits,
    verdict::location::{
        Coordinate, Shape,
        outline::{Offset, Outline, outlines},
    },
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

#[derive(Template)]
#[template(path = "svg/drawing.svg")]
struct DrawingSvg {
    is_shape: bool,
    fit: Fit,
    /// The length of the scale bar, in metres and in SVG units.
    bar_m: f64,
    bar_length: f64,
}

/// How a figure fits the drawing at its scale.
enum Fit {
    ToScale(Vec<DrawnPart>),
    TooSmall {
        enlarged: Vec<DrawnPart>,
        times: String,
    },
    TooLarge,
}

/// A line or an area holds the `d` attribute of its path.
enum DrawnPart {
    Dot(f64, f64),
    Line(String),
    Area(String),
}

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
        let fit = if size < SMALLEST_VISIBLE {
            Fit::TooSmall {
                enlarged: self.parts(own_span_m * SHAPE_SIZE / ENLARGED_SIZE),
                times: two_significant_digits(ENLARGED_SIZE / size),
            }
        } else if size > LARGEST_VISIBLE {
            Fit::TooLarge
        } else {
            Fit::ToScale(self.parts(span_m))
        };
        let bar_m = scale_bar_m(span_m);
        render(&DrawingSvg {
            is_shape: matches!(self, Self::Shape(_)),
            fit,
            bar_m,
            bar_length: bar_m * SHAPE_SIZE / span_m,
        })
    }

    fn parts(&self, span_m: f64) -> Vec<DrawnPart> {
        match self {
            Self::Shape(shape) => Projection::fitting(shape)
                .map(|fitting| Projection { span_m, ..fitting }.parts(shape))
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

fn square(area: f64, span_m: f64) -> DrawnPart {
    let side = area.sqrt() * SHAPE_SIZE / span_m;
    let corner = MIDDLE - side / 2.0;
    let path = format!("M{corner:.1} {corner:.1}h{side:.1}v{side:.1}h-{side:.1}Z");
    DrawnPart::Area(path)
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
        points.extend(shape.centre());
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

    fn parts(&self, shape: &Shape) -> Vec<DrawnPart> {
        let closed = |ring: &Vec<_>| self.path_data(ring) + "Z";
        let centre = shape.centre().map(Outline::Point);
        let part = |outline| match outline {
            Outline::Point(point) => {
                let (x, y) = self.x_and_y(point);
                DrawnPart::Dot(x, y)
            }
            Outline::Line(points) => DrawnPart::Line(self.path_data(&points)),
            Outline::Area(rings) => DrawnPart::Area(rings.iter().map(closed).collect()),
        };
        let outlines = outlines(shape).into_iter();
        outlines.chain(centre).map(part).collect()
    }
}

/// The length of the scale bar for a shape that is `span_m` metres across. It is the longest that
/// fits in half of that and is 1, 2 or 5 times a power of ten.
fn scale_bar_m(span_m: f64) -> f64 {
    let longest_m = span_m / 2.0;
    let power_of_ten = 10_f64.powf(longest_m.log10().floor());
    [5.0 * power_of_ten, 2.0 * power_of_ten]
        .into_iter()
        .find(|bar_m| *bar_m <= longest_m)
        .unwrap_or(power_of_ten)
}
