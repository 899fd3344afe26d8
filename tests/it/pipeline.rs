//! What a CI pipeline needs from `run`: jobs, stopping early, quiet, and playing failures again.

use std::collections::BTreeSet;

use rustix::process::Signal;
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
        output.stdout.contains("32 scenarios left, about"),
        "{}",
        output.stdout
    );
    let (_, advice) = output.stdout.split_once("again:\n").unwrap();
    let lines: Vec<_> = advice.lines().take(2).collect();
    let first = dir.read_json("verdict.json");
    dir.sh(lines[0]);
    dir.sh(lines[1]);
    assert_eq!(dir.read_json("verdict.json"), first);
    let suite = &dir.read_json("verdict-rerun.json")["scenarios"];
    let own_file = &dir.read_json("verdict-rerun-2.json")["scenarios"];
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
    assert!(on_one_line(&run("").stderr).contains("was started with --https"));
    assert!(!on_one_line(&run("--https").stderr).contains("was started with --https"));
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
        let printed = on_one_line(&output.stdout);
        for words in [
            "exit status: 7",
            "listen on 127.0.0.1",
            "cannot reach a loopback address",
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
    assert_eq!(verdict["coverage"]["judged_as_either"], 2);
}

#[test]
fn the_printed_command_covers_inconclusive_results_and_keeps_the_reports_but_not_the_choice() {
    let dir = TestDir::new();
    let output = dir.eclips_sim(
        "run recommended --only 'status-*' --skip '*9' --shard=1/1 --sessions 4 --ephemeral \
         --settle 100ms --jobs 3 --junit 'my results/j.xml' --html=r.html \
         -- sh -c '[ $ECLIPS_SCENARIO = status-502 ] || $SIM gmlc'",
    );
    assert_eq!(output.code, 3, "{}", output.stdout);
    let (_, advice) = output.stdout.split_once("again:\n").unwrap();
    let (_, arguments) = advice.lines().next().unwrap().split_once(" run ").unwrap();
    assert_eq!(
        arguments,
        "status-502 --failover recommended --sessions 4 --ephemeral --settle 100ms --jobs 3 \
         '--junit=my results/j-rerun.xml' --html=r-rerun.html \
         -- sh -c '[ $ECLIPS_SCENARIO = status-502 ] || $SIM gmlc'"
    );
}

#[test]
fn quiet_shows_only_what_did_not_pass_and_the_summary() {
    let dir = TestDir::new();
    let live = dir.eclips_sim(
        "run fig11 status-502 healthy --quiet --ephemeral --settle 100ms --journal j \
         -- $SIM gmlc --bug only-503",
    );
    for text in [live.stdout, dir.eclips_sim("verify j --quiet").stdout] {
        assert_eq!(text.matches("fail: no-failover").count(), 1, "{text}");
        assert!(text.contains("2 of 3 scenarios passed"), "{text}");
        for hidden in ["fig11-error-response", "Both servers", "[1/3]"] {
            assert!(!text.contains(hidden), "{text}");
        }
    }
}

#[test]
fn an_interrupted_run_of_jobs_keeps_its_unfinished_scenarios() {
    let dir = TestDir::new();
    dir.write("many.yaml", "calls: [{}, {after: 5m}]").write(
        "call.sh",
        r#"echo "said in $ECLIPS_SCENARIO"
           "$SIM" gmlc --bug only-503
           touch "$ECLIPS_SCENARIO.done"
           [ "$ECLIPS_SCENARIO" = many ] || [ "$ECLIPS_SCENARIO" = status-502 ] || sleep 300"#,
    );
    // The fourth scenario starts only when the second is over, and the fifth never does.
    let mut run = Process::spawn(&mut dir.command(
        "exec $SIM run healthy status-502 many.yaml status-504 reset --jobs 3 --ephemeral \
         --settle 1s --timeout 5m --journal j --json v.json --junit j.xml \
         -- sh call.sh >/dev/null 2>&1",
    ));
    wait_until("the calls", || {
        let names = ["healthy", "many", "status-504"];
        names
            .iter()
            .all(|name| dir.path(&format!("{name}.done")).exists())
    });
    run.signal(Signal::TERM);
    assert_eq!(run.wait_for_exit(), 1);
    let verdict = dir.read_json("v.json");
    assert_eq!(
        scenario_names(&verdict),
        ["healthy", "status-502", "many", "status-504"]
    );
    let scenarios = scenarios_of(&verdict);
    let grades: Vec<_> = scenarios[..3].iter().map(|it| &it["verdict"]).collect();
    assert_eq!(grades, ["inconclusive", "fail", "inconclusive"]);
    assert_eq!(first_call_attempts(&verdict), "primary 200");
    assert_eq!(verdict["coverage"]["not_played"][0]["name"], "reset");
    assert!(dir.read("j.xml").contains("said in healthy"));
    dir.assert_journal_gives("j", 1, &verdict);
}

#[test]
fn an_interruption_is_not_recorded_as_the_gmlc_giving_up() {
    let dir = TestDir::new();
    dir.write("many.yaml", "calls: {count: 5, every: 0s, primary: silent}")
        .write(
            "call.sh",
            r#"exec curl -s -m 300 -d "$("$SIM" gmlc --print)" "$ECLIPS_PRIMARY_URL""#,
        );
    if !has_tool("curl") {
        return;
    }
    let mut run =
        Process::spawn(&mut dir.command(
            "exec $SIM run many.yaml --ephemeral --journal j -- sh call.sh >/dev/null 2>&1",
        ));
    wait_until("the reports", || {
        dir.path("j").exists() && dir.events("j", "request").len() == 5
    });
    run.signal(Signal::TERM);
    run.wait_for_exit();
    assert_eq!(dir.events("j", "stopped").len(), 1);
    assert_eq!(dir.events("j", "ended"), Vec::<Value>::new());
}

#[test]
fn verify_names_a_subject_only_for_a_journal_without_one_and_says_so() {
    let dir = TestDir::new();
    dir.run("healthy --journal unnamed -- $SIM gmlc");
    let verdict = dir
        .eclips_sim("verify unnamed --subject 'Locator 7.1' --json - --html r.html --junit j.xml")
        .json();
    assert_eq!(verdict["subject"], "Locator 7.1");
    for report in [dir.read("r.html"), dir.read("j.xml")] {
        assert!(report.contains("Locator 7.1") && report.contains("added after"));
    }
    assert!(
        dir.read("r.html")
            .contains("This name was added after the test")
    );

    let named = dir.run("healthy --subject 'Locator 7.0' --journal named -- $SIM gmlc");
    dir.eclips_sim("verify named --subject 'Locator 7.1'")
        .assert_could_not_run(&["Locator 7.0"]);
    let same = dir.eclips_sim("verify named --subject 'Locator 7.0' --json -");
    assert_eq!(same.json(), named);
}
