//! The suites pass both correct GMLCs, and catch every bug as `gmlc --help` says.

use std::sync::{Mutex, PoisonError};

use serde_json::Value;

use crate::{daemons::Daemon, support::*};

/// These bugs need an order of faults that no suite has.
const BUGS_FOR_A_SEARCH: [&str; 2] = ["stale-abort", "learned-timeout"];
const FAILOVER_PROCESSES: [&str; 2] = ["recommended", "alternate"];
/// More `run`s than this, starting together on two cores, would hold each other up.
const MAX_PARALLEL_RUNS: usize = 6;
/// How many times a bug's scenario is run at most, if the machine keeps stalling during it.
const MAX_RUNS_PER_BUG: usize = 4;

#[test]
fn each_suite_passes_its_correct_gmlc() {
    in_parallel(FAILOVER_PROCESSES, |failover| {
        let verdict = TestDir::new().run(&format!(
            "{failover} --https --jobs 4 -- $SIM gmlc --failover {failover}"
        ));
        assert_eq!(grade_and_rules(&verdict), "pass", "{verdict:#}");
        assert_eq!(scenarios_of(&verdict).len(), 38, "{verdict:#}");
        assert_eq!(verdict["coverage"]["whole"], true);
    });
}

#[test]
fn each_row_of_the_published_table_of_bugs_is_true_as_a_user_types_it() {
    for_each_bug(|row| assert_bug_is_caught(row, &row.scenario, ""));
}

#[test]
fn the_whole_test_has_the_scenario_of_each_bug() {
    for BugRow { bug, scenario, .. } in read_bug_table("gmlc") {
        assert_eq!(
            is_in_whole_test(&scenario, "recommended"),
            !BUGS_FOR_A_SEARCH.contains(&&*bug),
            "{scenario}"
        );
    }
}

#[test]
fn the_whole_test_for_the_alternate_process_catches_each_bug_too() {
    for_each_bug(|row| {
        if BUGS_FOR_A_SEARCH.contains(&&*row.bug) {
            return;
        }
        // Figure 12 is Figure 11 for the alternate failover process.
        let scenario = match row.scenario.as_str() {
            "fig11-error-response" => "fig12-error-response-alternate",
            "forgotten-connections" => "forgotten-pool",
            other => other,
        };
        assert!(is_in_whole_test(scenario, "alternate"), "{scenario}");
        assert_bug_is_caught(row, scenario, "--failover alternate");
    });
}

/// Whether the whole test for that failover process has the scenario.
fn is_in_whole_test(scenario: &str, suite: &str) -> bool {
    [suite, "outages", "wire"].into_iter().any(|suite| {
        let list = TestDir::new()
            .eclips_sim(&format!("scenarios {suite} --json -"))
            .json();
        scenarios_of(&list).iter().any(|it| it["name"] == scenario)
    })
}

/// Checks each row that this machine can run. Only one test does so at a time, because each keeps
/// both cores busy.
fn for_each_bug(check: impl Fn(&BugRow) + Sync) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let rows = read_bug_table("gmlc");
    let (to_run_alone, to_run_together): (Vec<_>, Vec<_>) = rows
        .iter()
        .filter(|row| !row.needs_real_connection_faults() || has_raw_sockets())
        .partition(|row| has_narrow_margin(&row.bug));
    in_parallel_up_to(MAX_PARALLEL_RUNS, to_run_together, &check);
    to_run_alone.into_iter().for_each(check);
}

/// Whether the bug's scenario answers after about 2.5 s, which leaves little of the 3 s limit.
fn has_narrow_margin(bug: &str) -> bool {
    matches!(
        bug,
        "short-timeout" | "short-second-timeout" | "learned-timeout"
    )
}

/// Some bugs show only if the tolerance is below a bound. The part of the bound that the tolerance
/// leaves is all the delay that the GMLC can suffer, so these bugs get half of it as tolerance.
fn tolerance_flag(row: &BugRow) -> &'static str {
    if has_narrow_margin(&row.bug) {
        "--tolerance 250ms"
    } else if row.bug == "impatient" || row.bug == "backoff" {
        // The first leaves before a 200 that has 1 s to spare, and the second retries 1 s late.
        "--tolerance 500ms"
    } else {
        ""
    }
}

/// `failover_flag` goes to both `run` and the GMLC.
fn assert_bug_is_caught(row: &BugRow, scenario: &str, failover_flag: &str) {
    let arguments = format!(
        "{scenario} {} {failover_flag} {}",
        row.flags(),
        tolerance_flag(row)
    );
    let gmlc_flags = format!("--bug {} {failover_flag}", row.bug);
    let verdict = if row.needs_daemon() {
        let serve_flags = if row.flags() == "--https" {
            "--https"
        } else {
            ""
        };
        Daemon::start_with(&gmlc_flags, serve_flags, "").run(&arguments)
    } else {
        run_with_bug(&row.rule, &arguments, &gmlc_flags)
    };
    assert!(is_caught(&verdict, &row.rule), "{}: {verdict:#}", row.bug);

    if let Some(cause) = cause_in_history(&row.bug) {
        let findings = verdict["scenarios"][0]["findings"].as_array().unwrap();
        let names_cause = |finding: &Value| {
            finding["rule"] == *row.rule && finding["message"].as_str().unwrap().contains(cause)
        };
        assert!(findings.iter().any(names_cause), "{}: {verdict:#}", row.bug);
    }
}

/// For a bug that needs other calls, what the finding must say about those calls.
fn cause_in_history(bug: &str) -> Option<&'static str> {
    match bug {
        "leaking-pool" | "breaker-drops" => Some("depends on history"),
        "shared-state" => Some("It overlapped"),
        "stale-abort" => Some("Before it came 1 call that got no answer from the primary"),
        _ => None,
    }
}

/// Returns the verdict on a GMLC with a bug. A run that misses the bug is repeated only if its
/// journal shows that the machine stalled, because a stall can change what the GMLC does.
fn run_with_bug(rule: &str, arguments: &str, gmlc_flags: &str) -> Value {
    let arguments =
        format!("{arguments} --timeout 12s --journal journal.jsonl -- $SIM gmlc {gmlc_flags}");
    for _ in 1..MAX_RUNS_PER_BUG {
        let dir = TestDir::new();
        let verdict = dir.run(&arguments);
        let machine_stalled = !dir.longest_lag("journal.jsonl").is_zero();
        if is_caught(&verdict, rule) || !machine_stalled {
            return verdict;
        }
    }
    TestDir::new().run(&arguments)
}

/// Whether a call raised `rule`, and the verdict is the one that the finding's level calls for.
fn is_caught(verdict: &Value, rule: &str) -> bool {
    let calls = verdict["scenarios"][0]["calls"].as_array().unwrap();
    let finding = calls
        .iter()
        .flat_map(|call| call["findings"].as_array().unwrap())
        .find(|finding| finding["rule"] == rule);
    match finding {
        Some(finding) if finding["level"] == "warn" => verdict["verdict"] == "pass",
        Some(_) => verdict["verdict"] == "fail",
        None => false,
    }
}

#[test]
fn a_suite_says_that_it_skips_tls_without_https() {
    let output =
        TestDir::new().eclips_sim("run recommended --ephemeral --settle 0s --json - -- true");
    let stderr = &output.stderr;
    assert!(stderr.contains("Skipping 6 TLS scenarios"), "{stderr}");
    assert!(stderr.contains("[1/32]"), "{stderr}");
    assert_eq!(output.code, 3);
    assert_eq!(
        grade_and_rules(&output.json()),
        "inconclusive not-exercised"
    );
}

#[test]
fn a_copy_of_a_built_in_scenario_counts_towards_its_suite_until_a_step_changes() {
    let scenarios_covered = |edit: &str| {
        let dir = TestDir::new();
        dir.sh(&format!("$SIM scenarios fig11 | sed '{edit}' > copy.yaml"));
        dir.run("copy.yaml -- $SIM gmlc")["coverage"]["played"].clone()
    };
    assert_eq!(scenarios_covered("/^#/d; s/^title:.*/title: Reworded/"), 1);
    assert_ne!(scenarios_covered("s/^primary: 503/primary: 500/"), 1);
}
