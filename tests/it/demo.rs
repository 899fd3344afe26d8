//! `demo` with an outage, and with `--bug`.

use serde_json::Value;

use crate::support::*;

/// Plays a demo that must exit with `code`. Returns its text on one line, and its verdict.
#[track_caller]
fn demo(arguments: &str, code: i32) -> (String, Value) {
    let dir = TestDir::new();
    let output = dir.eclips_sim(&format!("demo {arguments} --json verdict.json"));
    assert_eq!(output.code, code, "{}{}", output.stdout, output.stderr);
    (on_one_line(&output.stdout), dir.read_json("verdict.json"))
}

#[test]
fn the_correct_gmlc_delivers_every_call_of_an_outage() {
    let (text, verdict) = demo("short-outage", 0);
    assert_eq!(verdict["summary"]["delivered"], 20, "{text}");
    assert!(text.contains("the correct GMLC passed"), "{text}");
}

#[test]
fn a_breaker_loses_calls_that_the_secondary_would_have_taken() {
    let (text, verdict) = demo("short-outage --bug breaker-drops", 0);
    assert_eq!(verdict["verdict"], "fail");
    for words in [
        "DELIBERATELY BROKEN GMLC (breaker-drops)",
        "The GMLC made no attempt for this call",
        "Before it came",
        "the bug `breaker-drops` was caught by `short-outage`",
    ] {
        assert!(text.contains(words), "no `{words}` in: {text}");
    }
}

#[test]
fn an_outages_picture_and_its_finding_end_the_demo_on_one_screen() {
    let dir = TestDir::new();
    dir.write(
        "outage.yaml",
        "calls: [{}, {count: 2, every: 0s, primary: 503}]",
    );
    let output = dir.eclips_sim("demo outage.yaml --bug no-retry");
    let (_, end) = output.stdout.rsplit_once("\n  Primary  ").unwrap();
    assert!(end.contains("Not delivered") && end.contains("fail: no-failover"));
    assert!(end.lines().count() < 30, "{end}");
}

#[test]
fn a_bug_alone_is_played_with_a_scenario_that_catches_it() {
    let cases = [
        ("flush-queue", "both-fail-then-recover"),
        ("no-client-cert", "tls-alert"),
        ("wrong-server", "fig11-error-response"),
        ("truncate", "aml-healthy"),
    ];
    in_parallel(cases, |(bug, scenario)| {
        let (text, _) = demo(&format!("--bug {bug}"), 0);
        assert!(text.contains(&format!("caught by `{scenario}`")), "{text}");
    });
}

#[test]
fn a_bug_that_is_not_caught_fails_the_demo_and_a_better_scenario_is_named() {
    let (text, verdict) = demo("healthy --bug leaking-pool", 1);
    assert_eq!(verdict["verdict"], "pass");
    assert!(text.contains("`leaking-pool` was NOT caught"), "{text}");
    let command = "eclips-sim demo many-timeouts --bug leaking-pool";
    assert!(text.contains(command), "{text}");
}

#[test]
fn a_wrong_bug_name_gets_the_list_for_the_scenarios_sender() {
    let dir = TestDir::new();
    dir.eclips_sim("demo --bug breaker-drop")
        .assert_could_not_run(&["did you mean `breaker-drops`", "flush-queue", "one-link"]);
    dir.eclips_sim("demo aml-healthy --bug breaker-drops")
        .assert_could_not_run(&["SMSC has no bug named `breaker-drops`", "one-link"]);
}
