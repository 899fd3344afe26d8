//! The command line: errors, flags, variables, signals and child processes.

use std::{collections::BTreeSet, net::TcpListener};

use rustix::process::{Pid, Signal, test_kill_process};
use serde_json::json;

use crate::support::*;

#[test]
fn a_command_that_cannot_run_says_why_and_what_to_do() {
    let dir = TestDir::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    dir.write("bad.yaml", "primary: refsue")
        .write("old.jsonl", "kept");
    dir.eclips_sim("run healthy bad.yaml -- touch ran")
        .assert_could_not_run(&["bad.yaml:1:10", "`refuse`"]);
    dir.eclips_sim("run fig9 -- touch ran")
        .assert_could_not_run(&["`fig09`"]);
    dir.eclips_sim(&format!(
        "run healthy --primary-ports {port},0 --secondary-ports 0,0 -- touch ran"
    ))
    .assert_could_not_run(&["--ephemeral", "ephemeral range"]);
    dir.eclips_sim("run healthy --ephemeral --journal ran -- ./missing")
        .assert_could_not_run(&["./missing"]);
    dir.eclips_sim("run healthy --ephemeral -- ./bad.yaml")
        .assert_could_not_run(&["chmod"]);
    dir.eclips_sim("run healthy --ephemeral --journal old.jsonl -- touch ran")
        .assert_could_not_run(&["never overwritten"]);
    dir.eclips_sim("run healthy --ephemeral --journal no/j.jsonl -- touch ran")
        .assert_could_not_run(&["no/j.jsonl"]);
    dir.eclips_sim("run healthy --ephemeral --junit old.jsonl/x.xml -- touch ran")
        .assert_could_not_run(&["old.jsonl/x.xml"]);
    dir.eclips_sim("run healthy --ephemeral --json - --junit - -- touch ran")
        .assert_could_not_run(&["two things"]);
    dir.eclips_sim("verify old.jsonl --json ./old.jsonl")
        .assert_could_not_run(&["two things"]);
    dir.eclips_sim("serve recommended")
        .assert_could_not_run(&["one is needed"]);
    assert!(!dir.path("ran").exists());
    assert_eq!(dir.read("old.jsonl"), "kept");
}

#[test]
fn a_second_simulator_cannot_share_a_port() {
    let sim = Sim::start("fig09", "");
    let flags = format!(
        "--primary-ports {},0 --secondary-ports 0,0",
        sim.primary().port()
    );
    sim.dir
        .eclips_sim(&format!("run healthy {flags} -- true"))
        .assert_could_not_run(&["in use"]);
}

#[test]
fn command_gets_its_variables_and_its_exit_code_does_not_affect_the_verdict() {
    let dir = TestDir::new();
    let verdict = dir.run(
        "fig11 --repeat 3 --journal j.jsonl -- sh -c 'echo noise; echo $ECLIPS_SCENARIO \
         $ECLIPS_MSID >>seen; $SIM gmlc; exit 9'",
    );
    assert_eq!(grade_and_rules(&verdict), "pass");
    assert_eq!(verdict["summary"]["calls"], 3);
    let seen = dir.read("seen");
    let distinct_launches: BTreeSet<_> = seen
        .lines()
        .filter(|line| line.starts_with("fig11-error-response 614"))
        .collect();
    assert_eq!(distinct_launches.len(), 3);
    assert_eq!(dir.permission_bits("j.jsonl"), 0o600);
}

#[test]
fn a_call_that_comes_after_command_has_ended_is_seen_while_settling() {
    let output = TestDir::new()
        .eclips_sim("run fig11 --ephemeral --settle 5s -- sh -c '(sleep 0.3; $SIM gmlc) &'");
    assert_eq!(output.code, 0, "{}", output.stdout);
}

#[test]
fn flags_can_come_from_variables() {
    let output = TestDir::new().sh("ECLIPS_SIM_EPHEMERAL=1 ECLIPS_SIM_STRICT=yes \
                                    ECLIPS_SIM_JSON=- ECLIPS_SIM_SETTLE=0s $SIM run healthy -- \
                                    true");
    assert_eq!(output.json()["strict"], true);
}

#[test]
fn an_empty_variable_counts_as_unset() {
    let names = [
        "SIM_FAILOVER",
        "SIM_STRICT",
        "SIM_JUNIT",
        "SIM_ATTACH",
        "SIM_SCENARIO",
        "SIM_CERTS",
    ];
    let empty = names.map(|name| format!("ECLIPS_{name}= ")).concat();
    let output = TestDir::new().sh(&format!(
        "{empty} TMPDIR= $SIM run healthy --ephemeral --journal . --settle 50ms -- env \
         ECLIPS_CA_CERT= $SIM gmlc"
    ));
    assert_eq!(output.code, 0, "{}", output.stderr);
    let sim = Sim::start_with_prefix(&format!("{empty} exec"), "", "");
    assert_eq!(sim.api("GET /api/v1/scenario", "")["name"], "healthy");
}

/// A COMMAND that ignores SIGTERM, places a call, and then waits for a child that does not end. It
/// writes the child's process ID to the file `child`.
const NEVER_ENDING_COMMAND: &str =
    "sh -c 'trap \"\" TERM; $SIM gmlc; sleep 600 & echo $! >tmp; mv tmp child; wait'";

fn assert_child_is_gone(dir: &TestDir) {
    let pid = dir.read("child").trim().parse().unwrap();
    let is_zombie = || {
        std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| stat.contains(") Z"))
    };
    wait_until("COMMAND's child to go", || {
        test_kill_process(Pid::from_raw(pid).unwrap()).is_err() || is_zombie()
    });
}

#[test]
fn a_command_that_never_ends_is_stopped_with_its_children() {
    let dir = TestDir::new();
    assert_eq!(
        grade_and_rules(&dir.run(&format!("fig11 --timeout 4s -- {NEVER_ENDING_COMMAND}"))),
        "pass"
    );
    assert_child_is_gone(&dir);
}

#[test]
fn a_signal_keeps_the_results_and_leaves_no_child_or_key_behind() {
    in_parallel([Signal::INT, Signal::TERM, Signal::HUP], |signal| {
        let dir = TestDir::new();
        // The tests themselves may have been started with SIGHUP ignored.
        let env = if cfg!(target_os = "linux") {
            "env --default-signal=HUP"
        } else {
            ""
        };
        let line = format!(
            "exec {env} $SIM run fig11 fig13 --ephemeral --json v.json --journal j.jsonl >out \
             2>&1 -- {NEVER_ENDING_COMMAND}"
        );
        let mut run = Process::spawn(&mut dir.command(&line));
        wait_until("the call", || dir.path("child").exists());
        assert_eq!(dir.sh("ls eclips-sim-pki-*/gmlc.key").code, 0);
        run.signal(signal);
        assert_eq!(run.wait_for_exit(), 3);
        let verdict = dir.read_json("v.json");
        assert_eq!(grade_and_rules(&verdict), "inconclusive ambiguous");
        assert_eq!(verdict["summary"]["delivered"], 1);
        assert_eq!(dir.eclips_sim("verify j.jsonl --json -").json(), verdict);
        assert_child_is_gone(&dir);
        assert_ne!(dir.sh("ls -d eclips-sim-pki-*").code, 0);
    });
}

#[test]
fn under_nohup_a_hangup_stops_nothing() {
    let mut sim = Sim::start_with_prefix("exec nohup", "healthy", "");
    sim.process.signal(Signal::HUP);
    assert_eq!(sim.sh("$SIM gmlc").code, 0);
    assert_eq!(grade_and_rules(&sim.stop()), "pass");
}

#[test]
fn colour_needs_a_terminal_and_no_color_wins() {
    let is_coloured = |variables| {
        TestDir::new()
            .sh(&format!("{variables} $SIM scenarios"))
            .stdout
            .contains('\x1b')
    };
    assert!(!is_coloured(""));
    assert!(is_coloured("NO_COLOR= CLICOLOR_FORCE=1"));
    assert!(!is_coloured("NO_COLOR=1 CLICOLOR_FORCE=1"));
}

#[test]
fn inspect_reads_each_shape_that_gmlc_sends() {
    let dir = TestDir::new();
    for (flag, shape) in [
        ("circle", "CircularArea"),
        ("point", "Point"),
        ("arc", "CircularArcArea"),
        ("polygon", "Polygon"),
        ("ellipse", "EllipticalArea"),
    ] {
        let reading = dir
            .sh(&format!(
                "$SIM gmlc --print --shape {flag} | $SIM inspect - --json -"
            ))
            .json();
        assert_eq!(reading["positions"][0]["shape"]["type"], shape);
        assert_eq!(reading["findings"], json!([]));
    }
    let bad = dir
        .write(
            "bad.xml",
            report(ALICE).replace("<radius>1000", "\n<radius>-4"),
        )
        .eclips_sim("inspect bad.xml --json -");
    let finding = &bad.json()["findings"][0];
    assert_eq!(bad.code, 1);
    assert_eq!(finding["element"], "radius");
    assert_eq!(finding["line"], 2);
    assert_eq!(finding["value"], "-4");
    assert_eq!(finding["clause"], "Table 2");
}

#[test]
fn check_accepts_a_printed_scenario_and_reports_every_mistake_in_a_folder() {
    let dir = TestDir::new();
    let output = dir.sh(
        "mkdir s; $SIM scenarios fig10 >s/b.yml; echo 'primary: 9' >s/a.yaml; echo 'x: 1' \
         >s/c.YAML; $SIM check s",
    );
    output.assert_could_not_run(&["a.yaml:1:10", "c.YAML:1:1"]);
    assert!(
        output.stdout.contains("The primary refuses the connection"),
        "{}",
        output.stdout
    );
    assert!(
        dir.eclips_sim("completions bash")
            .stdout
            .contains("--ephemeral")
    );
}

#[test]
fn the_before_command_runs_ahead_of_each_scenario_and_its_children_are_left_running() {
    let dir = TestDir::new();
    let before = "--before 'echo $ECLIPS_SCENARIO $ECLIPS_MSID >>log; (sleep 0.2; echo stayed \
                  >>left) >/dev/null 2>&1 &'";
    dir.run(&format!(
        "healthy fig11 {before} -- sh -c 'echo call $ECLIPS_MSID >>log; $SIM gmlc'"
    ));
    let expected = [
        "healthy 61491571266\n",
        "call 61491571266\n",
        "fig11-error-response 61491571491\n",
        "call 61491571491\n",
    ];
    assert_eq!(dir.read("log"), expected.concat());
    wait_until("both background processes to write", || {
        dir.read_if_present("left")
            .is_some_and(|text| text.lines().count() == 2)
    });

    dir.eclips_sim(
        "run healthy fig11 --ephemeral --settle 0s --json verdict.json --before 'test \
         $ECLIPS_SCENARIO = healthy' -- $SIM gmlc",
    )
    .assert_could_not_run(&["--before", "exit status: 1", "fig11"]);
    assert!(
        dir.read("verdict.json")
            .contains(r#""verdict": "inconclusive""#)
    );
}

#[test]
fn conflicting_or_missing_flags_are_refused() {
    for flags in [
        "",
        "--manual -- true",
        "--manual --jobs 2",
        "--manual --simultaneous 2",
        "--jobs 2 --attach http://127.0.0.1:1 -- true",
    ] {
        TestDir::new()
            .eclips_sim(&format!("run healthy {flags}"))
            .assert_could_not_run(&[]);
    }
}

#[test]
fn a_watched_file_is_armed_however_it_is_saved_and_a_bad_edit_changes_nothing() {
    let sim = Sim::start("primary: 500", "--watch");
    let assert_armed = |status: u16| {
        let source = || sim.api("GET /api/v1/scenario", "")["source"].take();
        wait_until("the new scenario", || {
            source() == format!("primary: {status}")
        });
        assert_eq!(attempt(sim.primary(), &nth_msid(status.into())), Ok(status));
    };
    sim.dir.write("case.yaml", "primary: 502");
    assert_armed(502);
    sim.sh("printf 'primary: 503' >new; mv case.yaml case.yaml~; mv new case.yaml");
    assert_armed(503);
    for (edit, error) in [
        ("primary: refsue", "case.yaml:1:10"),
        ("service: aml", "--aml"),
    ] {
        sim.dir.write("case.yaml", edit);
        wait_until("the error", || sim.dir.read("stderr").contains(error));
        assert_armed(503);
    }
    sim.dir
        .eclips_sim("serve fig09 --watch")
        .assert_could_not_run(&["--watch"]);
}

#[test]
fn a_mistyped_command_line_gets_a_tip_that_helps() {
    let dir = TestDir::new();
    dir.write("place-a-call.sh", "#!/bin/sh\necho dial\n");
    for (arguments, tip) in [
        ("serve --port 9000", "--primary-ports"),
        ("run fig11 ./place-a-call.sh", "`--` before it is missing"),
        (
            "run fig11 ./place-a-call.sh --number 000",
            "put `--` before",
        ),
        ("explore ./place-a-call.sh", "put `--` before"),
    ] {
        let output = dir.eclips_sim(arguments);
        assert_eq!(output.code, 2);
        assert!(
            on_one_line(&output.stderr).contains(tip),
            "{}",
            output.stderr
        );
        assert!(!output.stderr.contains("as a value"), "{}", output.stderr);
    }
}

#[test]
fn a_busy_https_port_stops_only_a_simulator_that_was_asked_for_https() {
    let dir = TestDir::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let run = format!("run healthy --primary-ports 0,{port} --secondary-ports 0,0 --settle 50ms");
    let note = format!("Port {port} was in use");

    let passed = dir.eclips_sim(&format!("{run} -- $SIM gmlc"));
    assert_eq!(passed.code, 0, "{}", passed.stderr);
    assert!(!passed.stderr.contains(&note), "{}", passed.stderr);
    let failed = dir.eclips_sim(&format!("{run} -- $SIM gmlc --bug swapped-axes"));
    assert!(failed.stderr.contains(&note), "{}", failed.stderr);
    dir.eclips_sim(&format!("{run} --https -- true"))
        .assert_could_not_run(&["in use", "ephemeral range"]);

    let line = format!(
        "exec $SIM serve --primary-ports 0,{port} --secondary-ports 0,0 --admin 127.0.0.1:0 >out \
         2>&1"
    );
    let _serve = Process::spawn(&mut dir.command(&line));
    let banner = wait_for("the banner", || {
        dir.read_if_present("out")
            .filter(|it| it.contains("Waiting for calls"))
    });
    assert!(banner.contains(&note), "{banner}");
}
