//! What holds for any shape, and for any damage.

use jiff::Timestamp;
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::location::{Coordinate, Shape, Trigger};

fn any_shape() -> impl Strategy<Value = Shape> {
    let centre = || (-90.0..90.0, -180.0..180.0).prop_map(|(lat, lon)| Coordinate { lat, lon });
    let whole = |metres: std::ops::Range<u32>| metres.prop_map(f64::from);
    prop_oneof![
        centre().prop_map(Shape::Point),
        (centre(), whole(0..100_000))
            .prop_map(|(centre, radius_m)| Shape::CircularArea { centre, radius_m }),
        (
            centre(),
            whole(0..1000),
            whole(1000..100_000),
            0.0..360.0,
            1.0..360.0
        )
            .prop_map(
                |(centre, inner_radius_m, outer_radius_m, start_angle, included_angle)| {
                    Shape::CircularArcArea {
                        centre,
                        inner_radius_m,
                        outer_radius_m,
                        start_angle,
                        included_angle,
                    }
                }
            ),
        (centre(), 0.0..1e4, 0.0..1e4, 0.0..180.0).prop_map(
            |(centre, semi_major_m, semi_minor_m, angle)| {
                Shape::EllipticalArea {
                    centre,
                    semi_major_m,
                    semi_minor_m,
                    angle,
                }
            }
        ),
        prop::collection::vec(centre(), 3..=15).prop_map(|ring| Shape::Polygon {
            points: ring
                .iter()
                .chain(&ring[..1])
                .map(|at| [at.lat, at.lon])
                .collect()
        }),
    ]
}

fn numbers(value: &serde_json::Value) -> Vec<f64> {
    match value {
        serde_json::Value::Object(fields) => fields.values().flat_map(numbers).collect(),
        serde_json::Value::Array(items) => items.iter().flat_map(numbers).collect(),
        other => other.as_f64().into_iter().collect(),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(557), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn what_is_written_is_read_back(shape in any_shape(), second in 0..4_000_000_000_i64) {
        let time = Timestamp::from_second(second).unwrap();
        let reading = read(write(Trigger::Origination, "61491570006", time, Some(&shape)).as_bytes(), None);
        prop_assert_eq!((&reading.departures[..], reading.positions[0].time), (&[][..], Some(time)));
        let (sent, got) = (json!(shape), json!(reading.positions[0].shape));
        prop_assert_eq!((&sent["type"], numbers(&sent).len()), (&got["type"], numbers(&got).len()));
        prop_assert!(numbers(&sent).iter().zip(numbers(&got)).all(|(sent, got)| (sent - got).abs() < 2e-7));
    }

    #[test]
    fn damaged_reports_are_stored_or_rejected_but_never_panic(
        damage in prop::collection::vec((any::<prop::sample::Index>(), "[<>&;'/!: 0-9NSé\u{feff}-]{0,3}", 0..4_usize), 1..6),
    ) {
        let mut bytes = REPORT.as_bytes().to_vec();
        for (at, text, removed) in damage {
            let at = at.index(bytes.len() - removed);
            bytes.splice(at..at + removed, text.bytes());
        }
        let reading = read(&bytes, None);
        prop_assert_eq!(reading.is_storable(), !reading.positions.is_empty());
    }
}
