//! The diagram's time axis, read back from the SVG.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::report::diagram;

/// The time and the height of every mark, tick, limit and end of a tolerance.
fn drawn(svg: &str) -> Vec<(u64, f64)> {
    let after = |text: &str, key: &str| -> f64 {
        let rest = text.split_once(key).unwrap().1;
        rest[..rest
            .find(|c: char| !c.is_ascii_digit() && c != '.')
            .unwrap()]
            .parse()
            .unwrap()
    };
    let place = |group: &str| {
        let at = after(group, "data-us=\"") as u64;
        match group.split(['"', ' ']).next() {
            Some("beat") => vec![(at, after(group, "cy=\""))],
            Some("tick") => vec![(at, after(group, "d=\"M104 "))],
            _ => {
                let (end, top) = (
                    after(group, "<rect data-us=\"") as u64,
                    after(group, " y=\""),
                );
                vec![
                    (at, after(group, "d=\"M97 ")),
                    (end, top + after(group, "height=\"")),
                ]
            }
        }
    };
    let timed = |group: &&str| {
        ["beat", "tick", "limit"]
            .iter()
            .any(|kind| group.starts_with(kind))
    };
    svg.split("<g class=\"")
        .filter(timed)
        .flat_map(place)
        .collect()
}

/// Milliseconds, mostly at or beside a limit.
fn gap() -> impl Strategy<Value = u64> {
    prop_oneof![
        0..3_u64,
        990..1010_u64,
        2995..3005_u64,
        3245..3255_u64,
        0..20_000_u64
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(557), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn whatever_is_later_is_drawn_lower(attempts in prop::collection::vec([gap(), gap(), gap()], 1..4)) {
        let (mut history, mut t) = (History::run(Either), 0);
        for [connecting, waiting, pause] in &attempts {
            super::rules::slowly_accepted(&mut history, t, t + connecting, P).leaves(t + connecting + waiting);
            t += connecting + waiting + pause;
        }
        let verdict = history.end_of_day();
        let svg = diagram::svg(Some(&verdict.scenarios[0].calls[0]), ServiceId::Push, ms(250));
        prop_assert!(crate::report::html::render(&verdict).unwrap().contains(&svg));
        let drawn = drawn(&svg);
        prop_assert!(drawn.len() >= 4 * attempts.len() + 2 && drawn.iter().any(|(at, _)| *at == 3_000_000));
        for (earlier, later) in drawn.iter().flat_map(|a| drawn.iter().map(move |b| (a, b))) {
            prop_assert!(earlier.0 >= later.0 || earlier.1 < later.1, "{earlier:?} is not above {later:?}");
        }
    }
}
