//! Groups under `serve`, where they only say which steps are in force.

use super::*;

#[test]
fn under_serve_a_retry_meets_the_steps_of_its_own_calls_group() {
    let mut history = History::without_scenario(|_| {});
    history.load_groups("{primary: 503}, {}", Recommended, false);
    history.of(1).answered(0, Primary, 503).group(0, 1);
    let group_of = |call| {
        let post = http_post(&report(
            Trigger::Origination,
            &made_up_number(call),
            wall_clock(0),
        ));
        history.position(Secondary, Some(&post)).group
    };
    assert_eq!([1, 2].map(group_of), [0, 1]);
}

/// What a correct GMLC does, at one time.
#[derive(Clone, Copy, Debug)]
enum Action {
    Place(usize),
    Report(usize),
    Connect,
}

proptest! {
    #![proptest_config(seeded_config())]

    /// Each call has a delay before its first attempt, a pause before its second, and may begin at
    /// either server.
    #[test]
    fn a_correct_gmlc_never_fails_however_its_refusals_and_health_checks_interleave(
        calls in prop::collection::vec((0..3000_u64, 0..2500_u64, 0..2900_u64, any::<bool>()), 1..30),
        checks in prop::collection::vec(0..9000_u64, 0..20),
        status in prop::sample::select(&[200, 503][..]),
    ) {
        let mut actions = Vec::from_iter(checks.iter().map(|t| (*t, Action::Connect)));
        for (index, (placed, delay, pause, starts_at_primary)) in calls.into_iter().enumerate() {
            let first = placed + delay;
            actions.push((placed, Action::Place(index + 2)));
            if starts_at_primary {
                actions.extend([(first, Action::Connect), (first + pause, Action::Report(index + 2))]);
            } else {
                actions.push((first, Action::Report(index + 2)));
                actions.extend((status != 200).then_some((first + pause, Action::Connect)));
            }
        }
        actions.sort_by_key(|(t, _)| *t);
        let mut history = recommended(&format!("{{count: 30, every: 0s, primary: refuse, secondary: {status}}}"));
        if !checks.is_empty() {
            history.probe(1000, Secondary);
        }
        for (t, action) in actions {
            match action {
                Action::Place(call) => history.place(1000 + t, call),
                Action::Report(call) => history.of(call).answered(1000 + t, Secondary, status),
                Action::Connect => history.refused(1000 + t, Primary),
            };
        }
        let live = history.final_verdict();
        let failures = live.scenarios[0].findings.iter().filter(|it| it.level == Level::Fail);
        prop_assert_eq!(Vec::from_iter(failures), Vec::<&Finding>::new());
        prop_assert_eq!(verdict_from_saved_journal(&history.events).summary, live.summary);
    }
}
