//! `run` against GMLCs that stay up, with health checks and pools.

use serde_json::Value;

use crate::support::*;

/// A simulator, and the reference GMLC staying up beside it.
pub struct Daemon {
    sim: Sim,
    _gmlc: Process,
    run_flags: String,
}

impl Daemon {
    /// `gmlc_flags` go to the GMLC, and `server_flags` go to both `serve` and `run`.
    pub fn start(failover: &str, gmlc_flags: &str, server_flags: &str) -> Self {
        let failover_flag = format!("--failover {failover}");
        Self::start_with(
            &format!("{failover_flag} {gmlc_flags}"),
            server_flags,
            &format!("{failover_flag} {server_flags}"),
        )
    }

    /// Gives the GMLC, `serve` and `run` these flags and no others.
    pub fn start_with(gmlc_flags: &str, serve_flags: &str, run_flags: &str) -> Self {
        let sim = Sim::start("healthy", serve_flags);
        let line = format!("exec $SIM gmlc --daemon line {gmlc_flags} >calls");
        let gmlc = Process::spawn(sim.dir.command(&line).envs(&sim.variables));
        wait_until("the daemon", || sim.dir.path("line").exists());
        Self {
            sim,
            _gmlc: gmlc,
            run_flags: run_flags.to_owned(),
        }
    }

    /// Plays scenarios, and checks that the run's journal gives its verdict again.
    pub fn run(&self, arguments: &str) -> Value {
        let Self { sim, run_flags, .. } = self;
        let admin = sim.admin_url();
        let run =
            format!("run {arguments} {run_flags} --attach {admin} --journal run.jsonl --json -");
        let verdict = sim
            .dir
            .eclips_sim(&format!("{run} -- $SIM gmlc --dial line"))
            .json();
        // The tests' own tolerance would override the one in the journal.
        let verify = "env -u ECLIPS_SIM_TOLERANCE $SIM verify run.jsonl --json -";
        assert_eq!(sim.dir.sh(verify).json(), verdict);
        verdict
    }

    /// The journal of the latest run.
    pub fn journal(&self) -> String {
        self.sim.dir.read("run.jsonl")
    }
}

/// The attempts of each scenario's last play, which is the one that decides its verdict.
fn attempts_by_scenario(verdict: &Value) -> Vec<String> {
    let last_play = |scenario: &Value| {
        let calls = scenario["calls"].as_array().unwrap();
        let last_call = calls.iter().rfind(|call| call["trigger"] != "EME_REL");
        attempts_of(last_call.unwrap())
    };
    scenarios_of(verdict).iter().map(last_play).collect()
}

#[test]
fn a_correct_gmlc_meets_every_fault_as_written_whatever_its_habits() {
    if !has_raw_sockets() {
        return;
    }
    let cases = [
        ("--habit tcp-checks --beat 400ms", ""),
        (
            "--habit http-checks,avoids-down,release --beat 1s",
            "--https",
        ),
        ("--habit warm-pool", ""),
        ("--habit keep-alive", "--https"),
    ];
    in_parallel(cases, |(gmlc_flags, server_flags)| {
        let verdict = Daemon::start("alternate", gmlc_flags, server_flags)
            .run("healthy fig10 fig12 blackhole both-refuse");
        assert_eq!(
            grade_and_rules(&verdict),
            "pass",
            "{gmlc_flags}: {verdict:#}"
        );
        let expected = [
            "200",
            "refused, 200",
            "503, 200",
            "dropped, 200",
            "refused, refused",
        ];
        let outcomes = attempts_by_scenario(&verdict)
            .into_iter()
            .map(|attempts| attempts.replace("primary ", "").replace("secondary ", ""));
        assert_eq!(
            outcomes.collect::<Vec<_>>(),
            expected,
            "{gmlc_flags}: {verdict:#}"
        );
    });
}

#[test]
fn health_checks_and_pools_hide_no_bug() {
    struct Case {
        gmlc_flags: &'static str,
        scenario: &'static str,
        rule: &'static str,
    }
    if !has_raw_sockets() {
        return;
    }
    let cases = [
        Case {
            gmlc_flags: "--habit tcp-checks --beat 400ms --bug no-retry-on-refusal",
            scenario: "fig09",
            rule: "no-failover",
        },
        Case {
            gmlc_flags: "--habit warm-pool --bug no-retry-on-refusal",
            scenario: "fig09",
            rule: "no-failover",
        },
        Case {
            gmlc_flags: "--habit http-checks --beat 400ms --bug three-attempts",
            scenario: "both-refuse --probes",
            rule: "too-many-attempts",
        },
        Case {
            gmlc_flags: "--habit keep-alive --bug no-connect-timeout",
            scenario: "blackhole",
            rule: "no-failover",
        },
    ];
    in_parallel(cases, |case| {
        let Case {
            gmlc_flags,
            scenario,
            rule,
        } = case;
        let verdict =
            Daemon::start("recommended", gmlc_flags, "").run(&format!("healthy {scenario}"));
        assert!(
            grade_and_rules(&verdict).starts_with(&format!("fail {rule}")),
            "{gmlc_flags}: {verdict:#}"
        );
    });
}

#[test]
fn a_gmlc_that_begins_at_either_server_meets_each_scenario() {
    let verdict =
        Daemon::start("recommended", "--habit round-robin", "").run("healthy fig11 status-500");
    assert_eq!(grade_and_rules(&verdict), "pass", "{verdict:#}");
    assert_eq!(
        attempts_by_scenario(&verdict)[1..],
        ["primary 503, secondary 200", "secondary 500, primary 200"]
    );
    let repeated = &verdict["scenarios"][1];
    let mirrored = &verdict["scenarios"][2];
    let reason = repeated["calls"][0]["played_again"].as_str().unwrap();
    assert!(reason.contains("began at the secondary"));
    assert_eq!(mirrored["calls"][0]["roles_swapped"], true);
}

#[test]
fn a_third_attempt_during_the_next_scenario_fails_the_scenario_that_it_belongs_to() {
    let verdict =
        Daemon::start("recommended", "--bug requeue", "").run("healthy both-503 healthy healthy");
    let grades = scenarios_of(&verdict)
        .iter()
        .map(|scenario| scenario["verdict"].as_str().unwrap());
    assert_eq!(grades.collect::<Vec<_>>(), ["pass", "fail", "pass", "pass"]);
    assert_eq!(grade_and_rules(&verdict), "fail too-many-attempts");
}

#[test]
fn calls_are_placed_at_once_unless_the_fault_hides_whose_they_are() {
    let verdict =
        TestDir::new().run("fig11 fig09 --simultaneous 12 --expect-msid given -- $SIM gmlc");
    let calls_per_play = |scenario: &Value| scenario["summary"]["totals"]["delivered"].clone();
    assert_eq!(grade_and_rules(&verdict), "pass");
    assert_eq!(calls_per_play(&verdict["scenarios"][0]), 12);
    assert_eq!(calls_per_play(&verdict["scenarios"][1]), 1);
}

#[test]
fn the_call_must_be_from_the_expected_handset() {
    let run_expecting = |expected| {
        grade_and_rules(&TestDir::new().run(&format!(
            "healthy --expect-msid {expected} -- $SIM gmlc --msid {ALICE}"
        )))
    };
    assert_eq!(run_expecting("'0491 570 156'"), "pass");
    assert_eq!(run_expecting("0491570157"), "fail wrong-subscriber");
    assert_eq!(run_expecting("given"), "fail wrong-subscriber");
    assert_eq!(
        TestDir::new()
            .eclips_sim("run healthy --expect-msid mine -- true")
            .code,
        2
    );
}

#[test]
fn an_attached_run_restores_the_scenario_that_was_armed() {
    let mut sim = Sim::start("fig11", "");
    let attach = format!(
        "fig12 --attach {} -- $SIM gmlc --failover alternate",
        sim.admin_url()
    );
    assert_eq!(grade_and_rules(&sim.dir.run(&attach)), "pass");
    assert_eq!(
        sim.api("GET /api/v1/scenario", "")["name"],
        "fig11-error-response"
    );
    assert_eq!(grade_and_rules(&sim.stop()), "pass");
}

#[test]
fn dialling_a_missing_daemon_or_starting_one_on_an_existing_file_is_refused() {
    let dir = TestDir::new();
    dir.eclips_sim("gmlc --dial line")
        .assert_could_not_run(&["--daemon line"]);
    dir.write("notes", "mine")
        .eclips_sim("gmlc --daemon notes")
        .assert_could_not_run(&["new file"]);
    assert_eq!(dir.read("notes"), "mine");
}

#[test]
fn a_bug_that_needs_other_calls_says_so_when_it_is_given_one_call() {
    let sim = Sim::start("healthy", "");
    for bug in [
        "leaking-pool",
        "breaker-drops",
        "shared-state",
        "flush-queue",
    ] {
        sim.sh(&format!("$SIM gmlc --bug {bug}"))
            .assert_could_not_run(&["long-running GMLC", &format!("--daemon FILE --bug {bug}")]);
        assert_eq!(sim.sh(&format!("$SIM gmlc --bug {bug} --calls 2")).code, 0);
    }
    let accepted = sim.sh("$SIM gmlc --bug one-at-a-time");
    assert_eq!(accepted.code, 0);
    assert!(
        on_one_line(&accepted.stderr).contains("long-running GMLC"),
        "{}",
        accepted.stderr
    );
}

#[test]
fn the_correct_daemon_takes_overlapping_calls() {
    let verdict = Daemon::start("recommended", "", "").run("overlapping-calls --settle 500ms");
    assert_eq!(grade_and_rules(&verdict), "pass", "{verdict:#}");
    assert_eq!(verdict["summary"]["delivered"], 24, "{verdict:#}");
}

#[test]
fn the_pages_gmlc_stays_up_until_a_reset_or_another_bug() {
    const BREAKER: &str = r#"{"bug": "breaker-drops"}"#;
    let sim = Sim::start("fig11", "");
    let place_call = |order| {
        let index = sim.calls().as_array().unwrap().len();
        assert_eq!(sim.api_request("POST /page/call", "", order).status, 202);
        wait_for("the call to end", || {
            let call = sim.calls().get(index)?.clone();
            (call["delivered"] == true || call["verdict"] == "fail").then_some(call)
        })
    };
    let open_the_breaker = || {
        let dropped = wait_for("a call to be dropped", || {
            Some(place_call(BREAKER)).filter(|call| call["delivered"] == false)
        });
        assert_eq!(dropped["findings"][0]["rule"], "no-attempt", "{dropped:#}");
    };

    open_the_breaker();
    sim.api("POST /api/v1/reset", "");
    assert_eq!(place_call(BREAKER)["delivered"], true);

    open_the_breaker();
    assert_eq!(place_call("{}")["delivered"], true);
    assert_eq!(place_call(BREAKER)["delivered"], true);
}
