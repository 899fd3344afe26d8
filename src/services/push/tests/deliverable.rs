//! Which calls count as lost, and which as undeliverable.

use super::*;
use crate::scenario;

fn loaded(yaml: &str, on_launch: bool) -> History {
    let mut history =
        History::without_scenario(|header| header.planned_launches = on_launch.into());
    let scenario = scenario::parse(yaml.as_bytes(), "test").unwrap();
    let loaded = ScenarioLoaded {
        on_launch,
        ..ScenarioLoaded::from(&scenario)
    };
    history.at(0, EventKind::ScenarioLoaded(loaded));
    history
}

/// What became of the one call that was not delivered, which must have passed.
#[track_caller]
fn fate(history: &mut History) -> &'static str {
    let totals = history.assert_verdict("pass").summary.totals;
    match (totals.lost, totals.undeliverable) {
        (1, 0) => "lost",
        (0, 1) => "undeliverable",
        _ => panic!("{totals:?}"),
    }
}

#[test]
fn a_call_that_stops_after_another_status_is_lost_if_its_retry_might_have_succeeded() {
    let phases =
        |first, then| format!("{{phases: [{{for: 500ms, do: {first}}}, {{for: 9s, do: {then}}}]}}");
    for (process, primary, secondary, expected) in [
        ("recommended", "302", "ok", "lost"),
        ("recommended", "302", "503", "undeliverable"),
        ("recommended", "302", "302", "undeliverable"),
        ("recommended", "[302, ok]", "[refuse, ok]", "undeliverable"),
        ("recommended", "302", "{random: [503, ok]}", "lost"),
        (
            "recommended",
            "302",
            "{random: [503, reset]}",
            "undeliverable",
        ),
        ("recommended", "302", "{slow-accept: 2s}", "lost"),
        ("recommended", "302", "{slow-accept: 4s}", "undeliverable"),
        (
            "recommended",
            "302",
            "{status: 200, after: 4s}",
            "undeliverable",
        ),
        ("recommended", "302", "{tls: expired}", "lost"),
        ("recommended", "302", &phases("503", "ok"), "lost"),
        ("recommended", "302", &phases("ok", "503"), "undeliverable"),
        ("alternate", "302", "ok", "undeliverable"),
        ("alternate", "[302, ok]", "503", "lost"),
        ("either", "302", "ok", "lost"),
        ("either", "[302, ok]", "503", "lost"),
    ] {
        let yaml = format!("failover: {process}\nprimary: {primary}\nsecondary: {secondary}");
        let mut served = loaded(&yaml, false);
        let mut launched = loaded(&yaml, true);
        launched.first_play(900, ALICE);
        let mut placed = loaded(&format!("{yaml}\ncalls: {{count: 1}}"), true);
        let call = EventKind::Placed {
            msid: ALICE.into(),
            play: LaunchOptions::default(),
        };
        placed.group(0, 0).at(900, call);
        for history in [&mut served, &mut launched, &mut placed] {
            assert_eq!(
                fate(history.answered(1000, Primary, 302)),
                expected,
                "{yaml}"
            );
        }
    }
}

#[test]
fn a_call_whose_two_attempts_met_faults_is_undeliverable_whatever_else_they_might_have_met() {
    let mut history = loaded("primary: 302\nsecondary: {random: [503, ok]}", false);
    history
        .answered(0, Primary, 302)
        .answered(0, Secondary, 503);
    assert_eq!(fate(&mut history), "undeliverable");
}

#[test]
fn a_server_that_is_taken_down_would_not_have_taken_the_retry() {
    for (called_at, expected) in [(1000, "undeliverable"), (3000, "lost")] {
        let mut history = loaded("failover: recommended\nprimary: 404", false);
        let switched = |down| EventKind::Switched {
            server: Secondary,
            down,
        };
        history.at(0, switched(true));
        if called_at < 2000 {
            history
                .answered(called_at, Primary, 404)
                .at(2000, switched(false));
        } else {
            history
                .at(2000, switched(false))
                .answered(called_at, Primary, 404);
        }
        assert_eq!(fate(&mut history), expected);
    }
}

#[test]
fn a_short_connect_timeout_loses_a_call_that_a_slow_server_would_have_taken() {
    for (delay, expected) in [("2s", "lost"), ("4s", "undeliverable")] {
        let yaml = format!("primary: {{slow-accept: {delay}}}\nsecondary: 503");
        let mut history = loaded(&yaml, true);
        history
            .first_play(0, ALICE)
            .intercept(0, Primary, Some(FaultKind::SlowAccept))
            .end(500, Ending::new(Outcome::Dropped, Party::Unseen))
            .answered(500, Secondary, 503);
        assert_eq!(fate(&mut history), expected);
    }
}
