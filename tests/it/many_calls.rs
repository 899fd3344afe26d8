//! Scenarios with the key `calls`, on real sockets.

use serde_json::{Value, json};

use crate::{daemons::Daemon, support::*};

const GMLC: &str = "$SIM gmlc --failover recommended";

fn with_scenario(calls: &str) -> TestDir {
    let dir = TestDir::new();
    dir.write("s.yaml", format!("failover: recommended\ncalls: {calls}"));
    dir
}

/// The attempts of each call of a scenario, without those of any play that was replaced.
fn attempts_by_call(scenario: &Value) -> Vec<String> {
    let calls = scenario["calls"].as_array().unwrap().iter();
    calls
        .filter(|call| call["played_again"].is_null())
        .map(attempts_of)
        .collect()
}

/// The groups that the journal says were left out, and why.
fn left_out(dir: &TestDir) -> Vec<Value> {
    let groups = dir.events("j", "group").into_iter();
    let left_out = groups.filter(|event| !event["left_out"].is_null());
    left_out
        .map(|event| json!([event["group"], event["left_out"]]))
        .collect()
}

#[test]
fn each_group_meets_its_own_steps_and_the_journal_gives_the_same_verdict() {
    let dir = with_scenario("[{count: 2, primary: 503}, {}, {primary: reset, secondary: 503}]");
    for (journal, flags) in [("in-turn", "s.yaml"), ("jobs", "s.yaml s.yaml --jobs 2")] {
        let verdict = dir.run(&format!("{flags} --journal {journal} -- {GMLC}"));
        for scenario in scenarios_of(&verdict) {
            assert_eq!(
                attempts_by_call(scenario),
                [
                    "primary 503, secondary 200",
                    "primary 503, secondary 200",
                    "primary 200",
                    "primary reset, secondary 503"
                ]
            );
        }
        dir.assert_journal_gives(journal, 0, &verdict);
        let mut numbers = Vec::from_iter(
            dir.events(journal, "placed")
                .iter()
                .map(|it| it["msid"].to_string()),
        );
        let placed = numbers.len();
        numbers.sort();
        numbers.dedup();
        assert_eq!(numbers.len(), placed, "a number was given out twice");
    }
}

#[test]
fn no_more_calls_are_open_than_the_sessions_given() {
    let dir = with_scenario("{count: 5, every: 0s, primary: {status: 200, after: 400ms}}");
    dir.run(&format!("s.yaml --sessions 2 --journal j -- {GMLC}"));
    let mut open = 0;
    let mut most_open = 0;
    for line in dir.read("j").lines() {
        match serde_json::from_str::<Value>(line).unwrap()["event"].as_str() {
            Some("placed") => open += 1,
            Some("ended") => open -= 1,
            _ => {}
        }
        most_open = most_open.max(open);
    }
    assert_eq!(most_open, 2);
}

#[test]
fn a_group_that_refuses_closes_the_pool_and_refuses_overlapping_calls_for_real() {
    if !has_raw_sockets() {
        return;
    }
    let dir = with_scenario("[{}, {count: 3, every: 0s, primary: refuse}, {}]");
    let daemon = Daemon::start("recommended", "--habit keep-alive", "");
    let verdict = daemon.run(&format!("{} --settle 100ms", dir.path("s.yaml").display()));
    assert_eq!(verdict["verdict"], "pass");
    let refused = "primary refused, secondary 200";
    assert_eq!(
        attempts_by_call(&verdict["scenarios"][0]),
        ["primary 200", refused, refused, refused, "primary 200"]
    );
}

#[test]
fn a_gmlc_that_stops_sending_fails_in_either_kind_of_scenario() {
    // This COMMAND delivers one call, and then drops every other.
    const ONCE: &str = "sh -c 'test -e called || $SIM gmlc; touch called'";
    in_parallel(["s.yaml", "healthy healthy"], |scenarios| {
        let dir = with_scenario("{count: 2}");
        let verdict = dir.run(&format!("{scenarios} --journal j -- {ONCE}"));
        assert_eq!(verdict["verdict"], "fail");
        assert_eq!(verdict["summary"]["rules"]["no-attempt"], 1);
        dir.assert_journal_gives("j", 1, &verdict);
    });
}

#[test]
fn a_command_that_places_no_call_is_not_run_again_and_again() {
    let dir = with_scenario("[{count: 50}, {}]");
    let verdict = dir.run("s.yaml --journal j -- true");
    assert_eq!(grade_and_rules(&verdict), "inconclusive not-exercised");
    assert_eq!(dir.events("j", "placed").len(), 1);
    assert_eq!(
        left_out(&dir),
        [json!([0, "no-attempts"]), json!([1, "no-attempts"])]
    );
}

#[test]
fn overlapping_groups_are_left_out_for_a_gmlc_with_its_own_number() {
    let dir = with_scenario("[{}, {count: 3, every: 0s}, {count: 2, primary: 503}]");
    let verdict = dir.run(&format!("s.yaml --journal j -- {GMLC} --msid 61491570156"));
    assert_eq!(verdict["verdict"], "pass");
    assert_eq!(attempts_by_call(&verdict["scenarios"][0]).len(), 3);
    assert_eq!(left_out(&dir)[0], json!([1, "own-number"]));
}

#[test]
fn under_serve_a_group_ends_when_its_calls_have_begun_and_the_last_goes_on() {
    let dir = with_scenario("[{count: 2, primary: 503, secondary: 502}, {primary: 500}]");
    let mut sim = Sim::start_in(dir, "s.yaml", "");
    for number in 6..=9 {
        sim.sh(&format!("{GMLC} --msid 6149157015{number}"));
    }
    let first = "primary 503, secondary 502";
    let last = "primary 500, secondary 200";
    assert_eq!(
        attempts_by_call(&sim.stop()["scenarios"][0]),
        [first, first, last, last]
    );
}

#[test]
fn the_suite_takes_its_process_from_the_flag_or_else_from_the_other_suite() {
    let cases = [
        ("outages", "either"),
        ("outages alternate", "alternate"),
        ("outages alternate --failover recommended", "recommended"),
    ];
    in_parallel(cases, |(arguments, process)| {
        // The first scenario is armed, and the run then stops, because `--before` fails.
        let dir = TestDir::new();
        dir.eclips_sim(&format!(
            "run {arguments} --ephemeral --journal j --before false -- true"
        ));
        let verdict = dir.eclips_sim("verify j --json -").json();
        assert_eq!(verdict["scenarios"][0]["name"], "primary-down");
        assert_eq!(verdict["scenarios"][0]["failover"], process);
    });
}

#[test]
fn a_scenario_whose_faults_were_partly_left_out_does_not_pass_even_quietly() {
    let dir = with_scenario("[{primary: 503}, {count: 3, every: 0s, primary: 503}]");
    let output = dir.eclips_sim(&format!(
        "run s.yaml --ephemeral --settle 100ms --quiet -- {GMLC} --msid 61491570156"
    ));
    let printed = on_one_line(&output.stdout);
    assert_eq!(output.code, 3, "{printed}");
    assert!(printed.contains("call from the number in ECLIPS_MSID, or leave"));
}
