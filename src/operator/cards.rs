//! A card for each of the operator's sources, which says how large and how old its location is.

use jiff::Timestamp;
use serde::Serialize;

use super::{
    dialled::{CodeArea, Dialled},
    view::{OperatorView, Source},
};
use crate::{
    report::drawing::Figure,
    text::two_significant_digits,
    verdict::location::{Shape, outline::area},
};

/// One square kilometre, in square metres.
const KM2: f64 = 1e6;
/// The largest area that a mobile network's location code stands for (G557.5 1.1.2).
const LARGEST_MOBILE_AREA: f64 = 500_000.0 * KM2;
/// The smallest area that a mobile network's location code stands for (G557.5 1.1.2).
const SMALLEST_MOBILE_AREA: f64 = 2000.0 * KM2;
/// A card compares its area with the best source's only if it is at least this many times as large.
const MIN_RATIO_TO_COMPARE: f64 = 2.0;

/// One source, as the page shows it.
#[derive(Serialize)]
pub struct Card {
    source: Source,
    title: &'static str,
    best: bool,
    /// The size of the location's area, or why there is no location.
    size: String,
    age: Option<String>,
    /// How many times as large the area is as the best source's.
    comparison: Option<String>,
    /// The location at the scale of each source that has one, from the largest source to the
    /// smallest. Empty if this source has none.
    drawings: Vec<CardDrawing>,
}

#[derive(Serialize)]
struct CardDrawing {
    /// The source whose location fills a drawing at this scale.
    scale: Source,
    svg: String,
}

/// Makes a card for each source. The card for pull shows `why_no_pull` if it has no location.
pub fn cards(view: &OperatorView, why_no_pull: &str, now: Timestamp) -> [Card; 4] {
    Source::ALL.map(|source| Card {
        source,
        title: title(source),
        best: view.best == Some(source),
        size: describe_size(view, source, why_no_pull),
        age: view
            .stored(source)
            .map(|stored| describe_age(stored.position.time, now)),
        comparison: compare_with_best(view, source),
        drawings: draw(view, source),
    })
}

fn title(source: Source) -> &'static str {
    match source {
        Source::Aml => "AML, from the handset",
        Source::Push => "Push, from the GMLC",
        Source::Pull => "Pull, by asking the GMLC",
        Source::Dialled => "The dialled code",
    }
}

fn describe_size(view: &OperatorView, source: Source, why_no_pull: &str) -> String {
    if let Some(shape) = view.shape(source) {
        return describe_shape(shape);
    }
    match source {
        Source::Dialled => describe_code(view.dialled.as_ref()),
        Source::Pull => why_no_pull.into(),
        Source::Aml if view.stored(source).is_some() => {
            "The handset said that it could not find its position.".into()
        }
        Source::Push if view.stored(source).is_some() => {
            "The GMLC sent the position 0, 0, which means no location.".into()
        }
        Source::Aml | Source::Push => "No location has been stored.".into(),
    }
}

fn compare_with_best(view: &OperatorView, source: Source) -> Option<String> {
    let best = view.best?;
    if best == source {
        return None;
    }
    let ratio = smallest_area(view, source)? / smallest_area(view, best)?;
    if !ratio.is_finite() || ratio < MIN_RATIO_TO_COMPARE {
        return None;
    }
    let qualifier = match (source, view.code_area()) {
        (Source::Dialled, Some(CodeArea::Mobile)) => "At least",
        _ => "About",
    };
    let ratio = two_significant_digits(ratio);
    Some(format!(
        "{qualifier} {ratio} times the area of the best source."
    ))
}

/// The smallest area that a source's location may have, in square metres.
fn smallest_area(view: &OperatorView, source: Source) -> Option<f64> {
    match figure(view, source)? {
        Figure::Shape(shape) => Some(area(shape)),
        Figure::Squares(areas) => areas.into_iter().reduce(f64::min),
    }
}

fn figure(view: &OperatorView, source: Source) -> Option<Figure<'_>> {
    if source != Source::Dialled {
        return view.shape(source).map(Figure::Shape);
    }
    Some(Figure::Squares(match view.code_area()? {
        CodeArea::State(state) => vec![state.area_km2 * KM2],
        CodeArea::Mobile => vec![LARGEST_MOBILE_AREA, SMALLEST_MOBILE_AREA],
    }))
}

fn draw(view: &OperatorView, source: Source) -> Vec<CardDrawing> {
    let Some(own) = figure(view, source) else {
        return Vec::new();
    };
    let mut spans: Vec<_> = Source::ALL
        .into_iter()
        .filter_map(|scale| Some((scale, figure(view, scale)?.span_m()?)))
        .collect();
    spans.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    let drawing = |(scale, span_m)| CardDrawing {
        scale,
        svg: own.svg_at_scale(span_m),
    };
    spans.into_iter().map(drawing).collect()
}

/// A sentence that says how old a position with this time is.
pub fn describe_age(time: Option<Timestamp>, now: Timestamp) -> String {
    const MINUTE: u64 = 60;
    const HOUR: u64 = 60 * MINUTE;
    const DAY: u64 = 24 * HOUR;
    let Some(time) = time else {
        return "The location has no timestamp.".into();
    };
    let seconds = now.as_second() - time.as_second();
    let magnitude = seconds.unsigned_abs();
    let length = if magnitude < 2 * MINUTE {
        format!("{magnitude} s")
    } else if magnitude < 2 * HOUR {
        format!("{} min", magnitude / MINUTE)
    } else if magnitude < 2 * DAY {
        format!("{} h", magnitude / HOUR)
    } else {
        format!("{} days", magnitude / DAY)
    };
    if seconds < 0 {
        format!("The location's timestamp is {length} in the future.")
    } else {
        format!("The location is {length} old.")
    }
}

/// A sentence that says how large a shape is.
pub fn describe_shape(shape: &Shape) -> String {
    let square_metres = area(shape);
    if square_metres <= 0.0 {
        return "A point or a line, with no area given.".into();
    }
    let size = if square_metres < KM2 / 10.0 {
        format!("{} square metres", two_significant_digits(square_metres))
    } else {
        in_square_kilometres(square_metres)
    };
    match shape {
        Shape::CircularArea { radius_m, .. } => format!("Within {radius_m} m: about {size}."),
        Shape::CircularArcArea { .. } => format!("A cell's sector: about {size}."),
        _ => format!("An area of about {size}."),
    }
}

/// Says how large the area of a dialled location code is, or why it has none.
pub fn describe_code(dialled: Option<&Dialled>) -> String {
    let Some(dialled) = dialled else {
        return "No called number was given.".into();
    };
    match dialled.code_area() {
        Some(CodeArea::State(state)) => {
            let size = in_square_kilometres(state.area_km2 * KM2);
            let (article, name) = (state.article, state.name);
            format!("Somewhere in {article}{name}: about {size} (Geoscience Australia).")
        }
        Some(CodeArea::Mobile) => {
            "Somewhere in an area of 2,000 to 500,000 square kilometres (G557.5 1.1.2).".into()
        }
        None if dialled.is_valid() => "The code says that the caller's location is unknown.".into(),
        None => "The called number is invalid, so it gives no location.".into(),
    }
}

fn in_square_kilometres(square_metres: f64) -> String {
    let number = two_significant_digits(square_metres / KM2);
    format!("{number} square kilometres")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::verdict::location::Coordinate;

    #[test]
    fn ages_are_described_in_round_numbers() {
        let now = Timestamp::from_second(1000).unwrap();
        let age_at = |second| describe_age(Timestamp::from_second(second).ok(), now);
        assert_eq!(
            age_at(1003),
            "The location's timestamp is 3 s in the future."
        );
        assert_eq!(age_at(881), "The location is 119 s old.");
        assert_eq!(age_at(880), "The location is 2 min old.");
        assert_eq!(describe_age(None, now), "The location has no timestamp.");
    }

    #[test]
    fn sizes_are_described_in_round_numbers() {
        let centre = Coordinate {
            lat: -35.3,
            lon: 149.1,
        };
        let circle = |radius_m| Shape::CircularArea { centre, radius_m };
        let arc = |included_angle| Shape::CircularArcArea {
            centre,
            inner_radius_m: 1000.0,
            outer_radius_m: 2000.0,
            start_angle: 10.0,
            included_angle,
        };
        for (shape, words) in [
            (circle(9.0), "Within 9 m: about 250 square metres."),
            (
                circle(20_000.0),
                "Within 20000 m: about 1,300 square kilometres.",
            ),
            (arc(120.0), "A cell's sector: about 3.1 square kilometres."),
            (arc(360.0), "A cell's sector: about 9.4 square kilometres."),
            (circle(0.0), "A point or a line, with no area given."),
        ] {
            assert_eq!(describe_shape(&shape), words);
        }
        assert!(
            describe_code(Some(&Dialled::read("000 989"))).contains("WA: about 2,500,000 square")
        );
    }
}
