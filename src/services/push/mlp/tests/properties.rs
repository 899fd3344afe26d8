//! Property tests, with random shapes and randomly damaged reports.

use jiff::Timestamp;
use proptest::prelude::*;

use super::*;
use crate::{
    services::push::tests::seeded_config,
    verdict::location::{Coordinate, Shape, Trigger},
};

fn any_coordinate() -> impl Strategy<Value = Coordinate> {
    (-90.0..90.0, -180.0..180.0).prop_map(|(lat, lon)| Coordinate { lat, lon })
}

prop_compose! {
    fn any_circle()(centre in any_coordinate(), radius_m in 0..100_000_u32) -> Shape {
        Shape::CircularArea { centre, radius_m: radius_m.into() }
    }
}

prop_compose! {
    fn any_arc()(
        centre in any_coordinate(),
        inner_radius_m in 0..1000_u32,
        outer_radius_m in 1000..100_000_u32,
        start_angle in 0.0..360.0,
        included_angle in 1.0..360.0,
    ) -> Shape {
        Shape::CircularArcArea {
            centre,
            inner_radius_m: inner_radius_m.into(),
            outer_radius_m: outer_radius_m.into(),
            start_angle,
            included_angle,
        }
    }
}

prop_compose! {
    fn any_ellipse()(
        centre in any_coordinate(),
        semi_major_m in 0.0..1e4,
        semi_minor_m in 0.0..1e4,
        angle in 0.0..180.0,
    ) -> Shape {
        Shape::EllipticalArea { centre, semi_major_m, semi_minor_m, angle }
    }
}

prop_compose! {
    fn any_closed_polygon()(vertices in prop::collection::vec(any_coordinate(), 3..=15)) -> Shape {
        let mut points: Vec<_> = vertices.iter().map(|vertex| [vertex.lat, vertex.lon]).collect();
        points.push(points[0]);
        Shape::Polygon { points }
    }
}

fn any_shape() -> impl Strategy<Value = Shape> {
    prop_oneof![
        any_coordinate().prop_map(Shape::Point),
        any_circle(),
        any_arc(),
        any_ellipse(),
        any_closed_polygon(),
    ]
}

/// Replaces a few bytes of a report with other text.
#[derive(Debug)]
struct Damage {
    place: prop::sample::Index,
    inserted: String,
    removed_bytes: usize,
}

prop_compose! {
    fn any_damage()(
        place in any::<prop::sample::Index>(),
        inserted in "[<>&;'/!: 0-9NSé\u{feff}-]{0,3}",
        removed_bytes in 0..4_usize,
    ) -> Damage {
        Damage { place, inserted, removed_bytes }
    }
}

/// Every number in `value`, at any depth.
fn numbers(value: &serde_json::Value) -> Vec<f64> {
    match value {
        serde_json::Value::Object(fields) => fields.values().flat_map(numbers).collect(),
        serde_json::Value::Array(items) => items.iter().flat_map(numbers).collect(),
        other => other.as_f64().into_iter().collect(),
    }
}

proptest! {
    #![proptest_config(seeded_config())]

    #[test]
    fn a_written_report_is_read_back(shape in any_shape(), second in 0..4_000_000_000_i64) {
        let time = Timestamp::from_second(second).unwrap();
        let report = write(Trigger::Origination, "61491570006", time, Some(&shape));
        let reading = read(report.as_bytes(), None);
        prop_assert_eq!(&reading.departures, &[]);
        prop_assert_eq!(reading.positions[0].time, Some(time));

        let written = json!(shape);
        let read_back = json!(reading.positions[0].shape);
        prop_assert_eq!(&written["type"], &read_back["type"]);
        prop_assert_eq!(numbers(&written).len(), numbers(&read_back).len());
        for (before, after) in numbers(&written).into_iter().zip(numbers(&read_back)) {
            // Coordinates are rounded to a thousandth of a second of arc.
            prop_assert!((before - after).abs() < 2e-7);
        }
    }

    #[test]
    fn damaged_reports_are_stored_or_rejected_but_never_panic(
        damages in prop::collection::vec(any_damage(), 1..6),
    ) {
        let mut bytes = REPORT.as_bytes().to_vec();
        for damage in damages {
            let start = damage.place.index(bytes.len() - damage.removed_bytes);
            bytes.splice(start..start + damage.removed_bytes, damage.inserted.bytes());
        }
        let reading = read(&bytes, None);
        prop_assert_eq!(reading.is_storable(), !reading.positions.is_empty());
    }
}
