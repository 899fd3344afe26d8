//! The key `calls`.

use super::*;

const OUTAGE: &str = "
secondary: 500
calls:
  - {}
  - {count: 5, every: 200ms, primary: 503, secondary: 503}
  - {after: 1s, count: sessions, every: 0s}
  - {count: 2}
";

#[test]
fn each_group_is_described_with_its_own_steps_or_the_scenarios() {
    assert!(matches_schema(OUTAGE));
    assert_eq!(
        parse(OUTAGE).unwrap().describe(),
        [
            "Group 1: 1 call. The primary answers 200. The secondary answers 500.",
            "Group 2: 5 calls, one every 200 ms. The primary answers 503. The secondary answers \
             503.",
            "Group 3: after 1 s, as many calls as --sessions allows, all at once. The primary \
             answers 200. The secondary answers 500.",
            "Group 4: 2 calls, one after another. The primary answers 200. The secondary answers 500.",
        ]
    );
}

#[test]
fn only_several_calls_on_a_schedule_overlap() {
    let groups = parse("calls: [{every: 1s}, {count: 2}, {count: 2, every: 1s}]")
        .unwrap()
        .groups;
    assert_eq!(
        Vec::from_iter(groups.iter().map(Group::overlaps)),
        [false, false, true]
    );
}

#[test]
fn a_step_that_every_group_replaces_is_never_met() {
    assert!(
        !parse("primary: refuse\ncalls: {primary: ok}")
            .unwrap()
            .has_faults()
    );
    assert!(
        parse("calls: [{}, {secondary: {tls: alert}}]")
            .unwrap()
            .needs_https()
    );
}

#[test]
fn a_groups_phases_run_from_its_start_and_the_scenarios_from_the_first_groups() {
    const PHASES: &str = "{phases: [{for: 2s, do: ok}, {do: refuse}]}";
    let scenario = parse(&format!(
        "primary: {PHASES}\ncalls: [{{}}, {{secondary: {PHASES}}}]"
    ))
    .unwrap();
    let mut clock = ScenarioClock::new(Micros::ZERO);
    clock.begin_group(0, Micros::secs(10));
    clock.begin_group(1, Micros::secs(11));
    let refuses = |now| {
        Server::BOTH.map(|server| {
            clock
                .script(&scenario, 1, server, Micros::secs(now))
                .refuses()
        })
    };
    assert_eq!(
        [11, 12, 13].map(refuses),
        [[false, false], [true, false], [true, true]]
    );
}

#[test]
fn a_mistake_in_a_group_gets_its_place_and_a_remedy() {
    let too_many = format!("calls: [{}]", "{}, ".repeat(5001));
    for (yaml, line, words) in [
        ("calls:\n  - {}\n  - {count: 0}", 3, "from 1 to 100000"),
        ("calls:\n  count: 1.5", 2, "`1.5` is not a count"),
        ("calls: 5", 1, "write {count: 5}"),
        ("calls:\n  evry: 1s", 2, "`every`"),
        ("calls:\n  - {after: 2}", 2, "no unit"),
        ("calls:\n  - primary: {smpp: throttled}", 2, "service: aml"),
        (&too_many, 1, "at most 5000 groups"),
    ] {
        let error = parse(yaml).unwrap_err();
        assert_eq!(error.line, line, "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn the_usual_duration_allows_for_calls_that_wait_for_a_session() {
    let scenario = parse("primary: silent\ncalls: {count: 21, every: 10ms, after: 1s}").unwrap();
    assert_eq!(scenario.usual_duration(10), Micros::secs(10));
    assert_eq!(scenario.usual_duration(500), Micros::millis(4200));
}
