//! What a CI pipeline needs from `run`: jobs, stopping early, and playing failures again.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::*;

/// One line for each scenario, with its name, verdict and calls.
fn scenario_summaries(verdict: &Value) -> Vec<String> {
    let mut summaries = Vec::new();
    for scenario in scenarios_of(verdict) {
        let calls: Vec<_> = scenario["calls"]
            .as_array()
            .unwrap()
            .iter()
            .map(|call| format!("{} {} {}", call["id"], call["msid"], attempts_of(call)))
            .collect();
        summaries.push(format!(
            "{} {} {calls:?}",
            scenario["name"], scenario["verdict"]
        ));
    }
    summaries
}

#[test]
fn jobs_give_the_same_verdicts_in_the_same_order_and_one_journal() {
    let dir = TestDir::new();
    let play = |flags: &str| {
        dir.run(&format!(
            "fig13 fig09 status-502 tls-expired slow-accept both-refuse --https {flags} \
             -- $SIM gmlc --bug only-503"
        ))
    };
    let sequential = play("");
    let parallel = play("--jobs 4 --journal journal.jsonl");
    assert_eq!(
        scenario_summaries(&parallel),
        scenario_summaries(&sequential)
    );
    assert_eq!(grade_and_rules(&parallel), "fail no-failover");
    assert_eq!(
        dir.eclips_sim("verify journal.jsonl --json -").json(),
        parallel
    );
}

#[test]
fn jobs_really_overlap_each_on_its_own_ports() {
    // Each COMMAND waits until all three have started.
    let command = "echo $ECLIPS_PRIMARY_URL >>urls; until [ $(wc -l <urls) -ge 3 ]; do sleep 0.05; \
                   done; $SIM gmlc";
    let dir = TestDir::new();
    assert_eq!(
        grade_and_rules(&dir.run(&format!(
            "healthy fig11 reset --jobs 3 -- sh -c '{command}'"
        ))),
        "pass"
    );
    let urls = dir.read("urls");
    let distinct_urls: BTreeSet<_> = urls.lines().collect();
    assert_eq!(distinct_urls.len(), 3);
}

#[test]
fn fail_fast_stops_at_the_first_failure_and_says_what_was_not_played() {
    for jobs in [1, 3] {
        let verdict = TestDir::new().run(&format!(
            "fig11 status-502 reset close --fail-fast --jobs {jobs} -- $SIM gmlc --bug only-503"
        ));
        assert_eq!(grade_and_rules(&verdict), "fail no-failover");
        assert_eq!(scenario_summaries(&verdict).len(), 2);
        let not_played = &verdict["coverage"]["not_played"];
        assert_eq!(not_played[0]["name"], "reset");
        assert_eq!(not_played[1]["name"], "close");
        assert_eq!(not_played[1]["why"], "not-reached");
    }
}

#[test]
fn the_printed_command_plays_only_the_failures_with_the_same_settings() {
    let dir = TestDir::new();
    dir.write("it's mine.yaml", "primary: {random: [500, 502]}");
    let flags = "--ephemeral --jobs=16 --settle 100ms --journal journal.jsonl --json verdict.json";
    let output = dir.eclips_sim(&format!(
        "run recommended {flags} \"it's mine.yaml\" -- sh -c '$SIM gmlc --bug only-503'"
    ));
    assert!(
        output.stdout.contains("32 left, about"),
        "{}",
        output.stdout
    );
    let (_, advice) = output.stdout.split_once("again:\n").unwrap();
    let lines: Vec<_> = advice.lines().take(2).collect();
    let first = dir.read_json("verdict.json");
    let play_again =
        |line: &str| dir.sh(&format!("ECLIPS_SIM_JSON=- {line}")).json()["scenarios"].take();
    let suite = play_again(lines[0]);
    let own_file = play_again(lines[1]);
    let names = suite.as_array().unwrap().iter().map(|scenario| {
        format!(
            "{} {} {}",
            scenario["name"], scenario["failover"], scenario["verdict"]
        )
    });
    let expected =
        [500, 502, 504, 599].map(|status| format!(r#""status-{status}" "recommended" "fail""#));
    assert_eq!(names.collect::<Vec<_>>(), expected);
    assert_eq!(own_file[0]["seed"], first["scenarios"][32]["seed"]);
}

#[test]
fn attaching_to_https_servers_without_https_says_what_is_skipped() {
    let sim = Sim::start("healthy", "--https");
    let run = |flags| {
        sim.dir.eclips_sim(&format!(
            "run healthy --settle 0s --attach {} {flags} -- $SIM gmlc",
            sim.admin_url()
        ))
    };
    assert!(run("").stderr.contains("serves HTTPS"));
    assert!(!run("--https").stderr.contains("serves HTTPS"));
}

#[test]
fn a_run_stops_when_its_first_two_scenarios_get_no_call() {
    for jobs in [1, 4] {
        let dir = TestDir::new();
        let output = dir.eclips_sim(&format!(
            "run recommended --ephemeral --settle 100ms --jobs {jobs} --json verdict.json \
             -- sh -c 'exit 7'"
        ));
        let verdict = dir.read_json("verdict.json");
        assert_eq!(output.code, 3);
        assert_eq!(scenario_summaries(&verdict).len(), 2);
        assert_eq!(verdict["coverage"]["played"], 0);
        assert_eq!(verdict["coverage"]["not_played"][0]["why"], "no-call");
        let printed = output
            .stdout
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        for words in [
            "exit status: 7",
            "listen on 127.0.0.1",
            "cannot reach loopback",
            "covers 0 of",
        ] {
            assert!(printed.contains(words), "{words}: {printed}");
        }
    }
}

#[test]
fn a_run_goes_on_if_one_of_its_first_two_scenarios_gets_a_call() {
    let command = "sh -c '[ $ECLIPS_SCENARIO = healthy ] || $SIM gmlc'";
    let verdict = TestDir::new().run(&format!("healthy status-500 status-502 -- {command}"));
    assert_eq!(scenario_summaries(&verdict).len(), 3);
    assert_eq!(verdict["coverage"]["played"], 2);
}
