//! The operator's sources in words and drawings: how large each one's area is, and how old.

use jiff::Timestamp;
use serde::Serialize;

use super::{
    dialled::Dialled,
    view::{OperatorView, Source},
};
use crate::{
    location::Shape,
    report::{area, drawing},
};

const KM2: f64 = 1e6;
/// The largest and the smallest of the areas that a mobile network signals (G557.5 1.1.2).
const MOBILE_AREAS: [f64; 2] = [500_000.0 * KM2, 2000.0 * KM2];
/// In square kilometres, from Geoscience Australia's "Area of Australia: States and Territories".
const STATE_AREAS: [(&str, f64); 8] = [
    ("ACT", 2_358.0),
    ("NSW", 801_150.0),
    ("NT", 1_347_791.0),
    ("QLD", 1_729_742.0),
    ("SA", 984_321.0),
    ("TAS", 68_401.0),
    ("VIC", 227_444.0),
    ("WA", 2_527_013.0),
];

/// One source, as the page shows it.
#[derive(Serialize)]
pub struct Card {
    source: Source,
    title: &'static str,
    best: bool,
    /// Its size, or why it has none.
    size: String,
    age: Option<String>,
    /// Its area against that of the best.
    comparison: Option<String>,
    drawing: Option<String>,
}

/// `no_pull` says why there is no location by pull, should there be none.
pub fn cards(view: &OperatorView, no_pull: &str, now: Timestamp) -> [Card; 4] {
    let shape = |source| view.stored(source)?.position.shape.as_ref();
    let code_areas = view.dialled.as_ref().map(areas_of_code).unwrap_or_default();
    let least = |source| {
        shape(source).map(area).or(code_areas
            .last()
            .copied()
            .filter(|_| source == Source::Dialled))
    };
    Source::ALL.map(|source| {
        let times = least(source).zip(view.best.filter(|best| *best != source).and_then(least));
        let times = times
            .map(|(own, best)| own / best)
            .filter(|times| times.is_finite() && *times >= 2.0);
        let at_least = if source == Source::Dialled && code_areas.len() > 1 {
            "At least"
        } else {
            "About"
        };
        Card {
            source,
            title: [
                "AML, from the handset",
                "Push, from the GMLC",
                "Pull, asked of the GMLC",
                "The dialled code",
            ][source as usize],
            best: view.best == Some(source),
            size: match (source, shape(source)) {
                (_, Some(shape)) => of_shape(shape),
                (Source::Dialled, _) => of_code(view.dialled.as_ref()),
                (Source::Aml, _) if view.stored(source).is_some() => {
                    "The handset said that it has no fix.".into()
                }
                (Source::Pull, _) => no_pull.into(),
                _ => "None has been stored.".into(),
            },
            age: view
                .stored(source)
                .and_then(|it| it.position.time)
                .map(|time| age(now.as_second() - time.as_second())),
            comparison: times
                .map(|times| format!("{at_least} {} times the area of the best.", rounded(times))),
            drawing: match source {
                Source::Dialled => (!code_areas.is_empty()).then(|| drawing::squares(&code_areas)),
                _ => shape(source).map(drawing::svg),
            },
        }
    })
}

pub fn of_shape(shape: &Shape) -> String {
    let size = match area(shape) {
        ..=0.0 => return "A point or a line, with no area given.".into(),
        area if area < KM2 / 10.0 => format!("{} square metres", rounded(area)),
        area => format!("{} square kilometres", rounded(area / KM2)),
    };
    match shape {
        Shape::CircularArea { radius_m, .. } => format!("Within {radius_m} m: about {size}."),
        Shape::CircularArcArea { .. } => format!("A cell's sector: about {size}."),
        _ => format!("An area of about {size}."),
    }
}

pub fn of_code(dialled: Option<&Dialled>) -> String {
    let Some(dialled) = dialled else {
        return "No called number was given.".into();
    };
    match (dialled.state, &areas_of_code(dialled)[..]) {
        (Some(state), [area]) => format!(
            "Somewhere in {}{state}: about {} square kilometres (Geoscience Australia).",
            if matches!(state, "ACT" | "NT") {
                "the "
            } else {
                ""
            },
            rounded(area / KM2)
        ),
        (_, [_, _]) => "An area in G557.2, which we do not have. A mobile's is 2,000 to 500,000 \
                        square kilometres (G557.5 1.1.2)."
            .into(),
        _ if dialled.is_valid() => "It says that the caller's place is unknown.".into(),
        _ => "The ECP could not read the called number.".into(),
    }
}

fn areas_of_code(dialled: &Dialled) -> Vec<f64> {
    match STATE_AREAS
        .iter()
        .find(|(state, _)| Some(*state) == dialled.state)
    {
        Some((_, area)) => vec![area * KM2],
        None if dialled.holds_location() => MOBILE_AREAS.into(),
        None => Vec::new(),
    }
}

/// To two significant digits, with commas.
fn rounded(number: f64) -> String {
    let places = 1 - number.log10().floor() as i32;
    let step = 10_f64.powi(-places);
    let digits = format!(
        "{:.*}",
        places.clamp(0, 6) as usize,
        (number / step).round() * step
    );
    if places > 0 {
        return digits;
    }
    let groups = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

fn age(seconds: i64) -> String {
    let length = match seconds.unsigned_abs() {
        size @ ..120 => format!("{size} s"),
        size @ ..7200 => format!("{} min", size / 60),
        size @ ..172_800 => format!("{} h", size / 3600),
        size => format!("{} days", size / 86_400),
    };
    if seconds < 0 {
        format!("Its time is {length} ahead of ours.")
    } else {
        format!("{length} old.")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::location::Coordinate;

    #[test]
    fn sizes_are_those_of_the_shapes() {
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
            assert_eq!(of_shape(&shape), words);
        }
        assert!(of_code(Some(&Dialled::read("000 989"))).contains("WA: about 2,500,000 square"));
        assert_eq!(
            [-3, 119, 120].map(age),
            ["Its time is 3 s ahead of ours.", "119 s old.", "2 min old."]
        );
    }
}
