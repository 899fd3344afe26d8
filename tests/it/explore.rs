//! `explore` and `shrink`, on real sockets.

use std::{fs::File, process::Stdio};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::*;

/// A GMLC that makes no retry if the call before also needed one. `rm -f retried` restarts it.
const FORGETS_TO_RETRY: &str = r#"
if [ -e retried ]; then bug='--bug no-retry'; fi
rm -f retried
if "$SIM" gmlc $bug 2>&1 | grep -q secondary; then touch retried; fi
"#;
const NOISE: &str = "calls: [{count: 2}, {primary: reset}, {}, {count: 2, primary: close}, {}]";
const FLAGS: &str = "--ephemeral --settle 100ms --journal search.jsonl --json -";

fn with_gmlc() -> TestDir {
    let dir = TestDir::new();
    dir.write("gmlc.sh", FORGETS_TO_RETRY)
        .write("noise.yaml", NOISE);
    dir
}

fn found(verdict: &Value) -> &Value {
    &verdict["explore"]["found"]
}

#[test]
fn a_search_finds_shrinks_and_saves_a_failure_that_needs_two_calls() {
    let dir = with_gmlc();
    let output = dir.eclips_sim(&format!(
        "explore {FLAGS} --seed 3 --html r.html --junit r.xml --before 'rm -f retried' -- sh gmlc.sh"
    ));
    let verdict = output.json();
    dir.assert_journal_gives("search.jsonl", 1, &verdict);
    assert_eq!(output.code, 1);
    assert_eq!(scenario_names(&verdict), ["explore", "found-no-failover-3"]);
    let figures = ["calls", "replays", "failed"].map(|key| &found(&verdict)[key]);
    assert_eq!(figures, [2, 5, 5]);
    let saved = dir.read("found-no-failover-3.yaml");
    assert!(
        saved.starts_with("title: Regression test for no-failover after 503\n"),
        "{saved}"
    );
    let ending = "2. The primary answers 503. The GMLC makes no second attempt.";
    for text in [&output.stderr, &dir.read("r.html"), &dir.read("r.xml")] {
        assert!(text.contains(ending), "{text}");
    }
    let again = "run found-no-failover-3.yaml --ephemeral --settle 100ms --before 'rm -f retried' -- sh gmlc.sh";
    assert!(output.stderr.contains(again), "{}", output.stderr);
    assert_eq!(dir.eclips_sim(again).code, 1);
    assert_eq!(
        dir.run("found-no-failover-3.yaml -- $SIM gmlc")["verdict"],
        "pass"
    );
}

#[test]
fn a_correct_gmlc_passes_whichever_process_it_follows() {
    let cases = [("recommended", "--https"), ("alternate", "")];
    in_parallel(cases, |(process, flags)| {
        let dir = TestDir::new();
        let output = dir.eclips_sim(&format!(
            "explore {FLAGS} {flags} --for 10s --save f.yaml -- $SIM gmlc --failover {process}"
        ));
        let verdict = output.json();
        dir.assert_journal_gives("search.jsonl", 0, &verdict);
        assert_eq!(scenarios_of(&verdict).len(), 1);
        assert_eq!(verdict["scenarios"][0]["failover"], process);
        assert_eq!(
            (found(&verdict), dir.read_if_present("f.yaml")),
            (&json!(null), None)
        );
        assert!(output.stderr.contains("The search covered"));
    });
}

#[test]
fn a_journal_and_a_scenario_shrink_to_the_same_calls() {
    in_parallel(["failed.jsonl", "noise.yaml"], |source| {
        let dir = with_gmlc();
        dir.run("noise.yaml --journal failed.jsonl -- sh gmlc.sh");
        let output = dir.eclips_sim(&format!(
            "shrink {source} {FLAGS} --save f.yaml --before 'rm -f retried' -- sh gmlc.sh"
        ));
        dir.assert_journal_gives("search.jsonl", 1, &output.json());
        let saved = dir.read("f.yaml");
        assert!(
            saved.ends_with("calls:\n  - {count: 2, primary: 503}\n"),
            "{saved}"
        );
    });
}

#[test]
fn nothing_is_saved_if_nothing_fails() {
    let dir = with_gmlc();
    dir.run("fig11 --journal passed.jsonl -- $SIM gmlc");
    dir.run("fig11 --journal failed.jsonl -- $SIM gmlc --bug no-retry");
    for (source, words) in [
        ("passed.jsonl", "nothing to shrink"),
        ("noise.yaml", "nothing to shrink"),
        ("failed.jsonl", "did not happen again"),
    ] {
        let output = dir.eclips_sim(&format!(
            "shrink {source} --ephemeral --settle 100ms --save f.yaml -- $SIM gmlc"
        ));
        assert!(
            on_one_line(&output.stdout).contains(words),
            "{}",
            output.stdout
        );
        assert_eq!((output.code, dir.read_if_present("f.yaml")), (0, None));
    }
}

#[test]
fn a_gmlc_that_stays_broken_is_not_said_to_be_shrunk() {
    let dir = with_gmlc();
    dir.write("gmlc.sh", FORGETS_TO_RETRY.replace("rm -f retried", ""));
    let output = dir.eclips_sim(&format!("shrink noise.yaml {FLAGS} -- sh gmlc.sh"));
    let verdict = output.json();
    assert_eq!(
        (&found(&verdict)["shrunk"], &found(&verdict)["calls"]),
        (&json!(false), &json!(5))
    );
    assert!(output.stderr.contains("--before"), "{}", output.stderr);
}

#[test]
fn an_interruption_keeps_the_file_and_the_verdict() {
    let dir = with_gmlc();
    let line =
        format!("exec $SIM explore {FLAGS} --save f.yaml --before 'rm -f retried' -- sh gmlc.sh");
    let json = File::create(dir.path("out.json")).unwrap();
    let mut search = Process::spawn(dir.command(&line).stdout(json).stderr(Stdio::null()));
    wait_until("the first failure", || dir.path("f.yaml").exists());
    search.signal(Signal::INT);
    assert_eq!(search.wait_for_exit(), 1);
    let verdict = dir.read_json("out.json");
    dir.assert_journal_gives("search.jsonl", 1, &verdict);
    assert_eq!(found(&verdict)["scenario"], dir.read("f.yaml"));
}

#[test]
fn what_would_spoil_a_search_is_reported_before_it_begins() {
    let dir = with_gmlc();
    for (arguments, words) in [
        (
            "explore --save noise.yaml/f.yaml",
            "cannot write noise.yaml/f.yaml",
        ),
        ("explore --save same --json same", "named for two things"),
        (
            "shrink noise.yaml --save noise.yaml",
            "named for two things",
        ),
        ("shrink aml-healthy", "only those can be shrunk"),
        (
            "explore --before false",
            "the --before command `false` failed",
        ),
    ] {
        dir.eclips_sim(&format!("{arguments} --ephemeral -- touch placed"))
            .assert_could_not_run(&[words]);
        assert!(!dir.path("placed").exists());
    }
}

#[test]
fn a_command_that_places_no_call_is_inconclusive() {
    let output = TestDir::new().eclips_sim(&format!("explore {FLAGS} -- true"));
    assert_eq!(output.code, 3);
    assert!(
        output.stderr.contains("No call arrived"),
        "{}",
        output.stderr
    );
}

#[test]
fn a_built_in_scenario_stops_once_ten_calls_have_failed() {
    let verdict = TestDir::new().run("many-503 -- $SIM gmlc --bug three-attempts");
    let failed = verdict["summary"]["failed"].as_u64().unwrap();
    assert!((10..100).contains(&failed), "{failed}");
    assert_eq!(
        verdict["coverage"]["groups_left_out"][0]["why"],
        "already-failed"
    );
}
