//! What a pipeline asks of `run`: jobs, stopping early, and playing failures again.

use serde_json::Value;

use crate::support::*;

/// Each scenario's name, verdict and calls.
fn outline(verdict: &Value) -> Vec<String> {
    let tell = |it: &Value| {
        let calls = it["calls"]
            .as_array()
            .unwrap()
            .iter()
            .map(|call| format!("{} {} {}", call["id"], call["msid"], story(call)));
        format!(
            "{} {} {:?}",
            it["name"],
            it["verdict"],
            calls.collect::<Vec<_>>()
        )
    };
    verdict["scenarios"]
        .as_array()
        .unwrap()
        .iter()
        .map(tell)
        .collect()
}

#[test]
fn jobs_give_the_same_verdicts_in_the_same_order_and_one_journal() {
    let desk = Desk::new();
    let play = |flags: &str| {
        desk.run(&format!("fig13 fig09 status-502 tls-expired slow-accept both-refuse --https {flags} -- $SIM gmlc --bug only-503"))
    };
    let (in_turn, at_once) = (play(""), play("--jobs 4 --journal j"));
    assert_eq!(
        (outline(&at_once), gist(&at_once)),
        (outline(&in_turn), "fail no-failover".into())
    );
    assert_eq!(desk.sim("verify j --json -").json(), at_once);
}

#[test]
fn jobs_really_overlap_each_on_its_own_ports() {
    // Each COMMAND waits until all three have started.
    let meet = "echo $ECLIPS_PRIMARY_URL >>urls; until [ $(wc -l <urls) -ge 3 ]; do sleep 0.05; done; $SIM gmlc";
    let desk = Desk::new();
    assert_eq!(
        gist(&desk.run(&format!("healthy fig11 reset --jobs 3 -- sh -c '{meet}'"))),
        "pass"
    );
    assert_eq!(
        desk.read("urls")
            .lines()
            .collect::<std::collections::BTreeSet<_>>()
            .len(),
        3
    );
}

#[test]
fn fail_fast_stops_at_the_first_failure_and_says_what_was_not_played() {
    for jobs in [1, 3] {
        let verdict = Desk::new().run(&format!(
            "fig11 status-502 reset close --fail-fast --jobs {jobs} -- $SIM gmlc --bug only-503"
        ));
        assert_eq!(
            (gist(&verdict), outline(&verdict).len()),
            ("fail no-failover".into(), 2)
        );
        let left = &verdict["coverage"]["not_played"];
        assert_eq!(
            [&left[0]["name"], &left[1]["name"], &left[1]["why"]],
            ["reset", "close", "not-reached"]
        );
    }
}

#[test]
fn the_command_that_is_printed_plays_just_the_failures_on_the_same_terms() {
    let desk = Desk::new();
    desk.write("it's mine.yaml", "primary: {random: [500, 502]}");
    let flags = "--ephemeral --jobs=16 --settle 100ms --journal j --json v";
    let ran = desk.sim(&format!(
        "run recommended {flags} \"it's mine.yaml\" -- sh -c '$SIM gmlc --bug only-503'"
    ));
    assert!(ran.stdout.contains("32 left, about"), "{}", ran.stdout);
    let lines: Vec<_> = ran
        .stdout
        .split_once("again:\n")
        .unwrap()
        .1
        .lines()
        .take(2)
        .collect();
    let first: Value = serde_json::from_str(&desk.read("v")).unwrap();
    let again =
        |line: &str| desk.sh(&format!("ECLIPS_SIM_JSON=- {line}")).json()["scenarios"].take();
    let (suite, own) = (again(lines[0]), again(lines[1]));
    let names = suite
        .as_array()
        .unwrap()
        .iter()
        .map(|it| format!("{} {} {}", it["name"], it["failover"], it["verdict"]));
    let expected =
        [500, 502, 504, 599].map(|status| format!(r#""status-{status}" "recommended" "fail""#));
    assert_eq!(names.collect::<Vec<_>>(), expected);
    assert_eq!(own[0]["seed"], first["scenarios"][32]["seed"]);
}

#[test]
fn attaching_to_https_servers_without_https_says_what_is_skipped() {
    let sim = Sim::start("healthy", "--https");
    let run = |flags| {
        sim.desk.sim(&format!(
            "run healthy --settle 0s --attach {} {flags} -- $SIM gmlc",
            sim.variables["ECLIPS_ADMIN_URL"]
        ))
    };
    assert!(
        run("").stderr.contains("serves HTTPS") && !run("--https").stderr.contains("serves HTTPS")
    );
}

#[test]
fn a_run_stops_when_its_first_two_scenarios_get_no_call() {
    for jobs in [1, 4] {
        let desk = Desk::new();
        let ran = desk.sim(&format!(
            "run recommended --ephemeral --settle 100ms --jobs {jobs} --json v -- sh -c 'exit 7'"
        ));
        let verdict: Value = serde_json::from_str(&desk.read("v")).unwrap();
        assert_eq!((ran.code, outline(&verdict).len()), (3, 2));
        assert_eq!(verdict["coverage"]["played"], 0);
        assert_eq!(verdict["coverage"]["not_played"][0]["why"], "no-call");
        let output = ran.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
        for words in [
            "exit status: 7",
            "listen on 127.0.0.1",
            "cannot reach loopback",
            "covers 0 of",
        ] {
            assert!(output.contains(words), "{words}: {output}");
        }
    }
}

#[test]
fn a_run_goes_on_if_one_of_them_gets_a_call() {
    let command = "sh -c '[ $ECLIPS_SCENARIO = healthy ] || $SIM gmlc'";
    let verdict = Desk::new().run(&format!("healthy status-500 status-502 -- {command}"));
    assert_eq!(outline(&verdict).len(), 3);
    assert_eq!(verdict["coverage"]["played"], 2);
}
