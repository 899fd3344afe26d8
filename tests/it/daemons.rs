//! `run` against GMLCs that stay up, with health checks and pools.

use serde_json::Value;

use crate::support::*;

/// A simulator, and the reference GMLC staying up beside it.
pub struct Daemon {
    sim: Sim,
    _gmlc: Running,
    flags: String,
}

impl Daemon {
    /// `habits` are more flags for the GMLC, and `serving` for the simulator and `run` alike.
    pub fn start(process: &str, habits: &str, serving: &str) -> Self {
        let sim = Sim::start("healthy", serving);
        let line = format!("exec $SIM gmlc --daemon line --failover {process} {habits} >calls");
        let gmlc = Running(
            sim.desk
                .command(&line)
                .envs(&sim.variables)
                .spawn()
                .unwrap(),
        );
        eventually("the daemon", || {
            sim.desk.path("line").exists().then_some(())
        });
        Self {
            sim,
            _gmlc: gmlc,
            flags: format!("--failover {process} {serving}"),
        }
    }

    /// Plays scenarios, and checks that the run's journal gives its verdict again.
    pub fn run(&self, arguments: &str) -> Value {
        let Self { sim, flags, .. } = self;
        let admin = &sim.variables["ECLIPS_ADMIN_URL"];
        let run = format!("run {arguments} {flags} --attach {admin} --journal run.jsonl --json -");
        let verdict = sim
            .desk
            .sim(&format!("{run} -- $SIM gmlc --dial line"))
            .json();
        assert_eq!(sim.desk.sim("verify run.jsonl --json -").json(), verdict);
        verdict
    }
}

/// The story of each scenario's deciding play.
fn stories(verdict: &Value) -> Vec<String> {
    let deciding = |scenario: &Value| {
        let mut calls = scenario["calls"].as_array().unwrap().iter();
        story(calls.rfind(|call| call["trigger"] != "EME_REL").unwrap())
    };
    verdict["scenarios"]
        .as_array()
        .unwrap()
        .iter()
        .map(deciding)
        .collect()
}

#[test]
fn a_correct_gmlc_meets_every_fault_as_written_whatever_its_habits() {
    if !has_raw_sockets() {
        return;
    }
    let habits = [
        ("--habit tcp-checks --beat 400ms", ""),
        (
            "--habit http-checks,avoids-down,release --beat 1s",
            "--https",
        ),
        ("--habit warm-pool", ""),
        ("--habit keep-alive", "--https"),
    ];
    side_by_side(habits, |(habits, serving)| {
        let verdict = Daemon::start("alternate", habits, serving)
            .run("healthy fig10 fig12 blackhole both-refuse");
        assert_eq!(gist(&verdict), "pass", "{habits}: {verdict:#}");
        let expected = [
            "200",
            "refused, 200",
            "503, 200",
            "dropped, 200",
            "refused, refused",
        ];
        let outcomes = stories(&verdict)
            .into_iter()
            .map(|it| it.replace("primary ", "").replace("secondary ", ""));
        assert_eq!(
            outcomes.collect::<Vec<_>>(),
            expected,
            "{habits}: {verdict:#}"
        );
    });
}

#[test]
fn a_background_hides_no_defect() {
    if !has_raw_sockets() {
        return;
    }
    let cases = [
        (
            "--habit tcp-checks --beat 400ms --bug no-retry-on-refusal",
            "fig09",
            "no-failover",
        ),
        (
            "--habit warm-pool --bug no-retry-on-refusal",
            "fig09",
            "no-failover",
        ),
        (
            "--habit http-checks --beat 400ms --bug three-attempts",
            "both-refuse --probes",
            "too-many-attempts",
        ),
        (
            "--habit keep-alive --bug no-connect-timeout",
            "blackhole",
            "no-failover",
        ),
    ];
    side_by_side(cases, |(habits, scenario, rule)| {
        let verdict = Daemon::start("recommended", habits, "").run(&format!("healthy {scenario}"));
        assert!(
            gist(&verdict).starts_with(&format!("fail {rule}")),
            "{habits}: {verdict:#}"
        );
    });
}

#[test]
fn a_gmlc_that_begins_at_either_server_meets_each_scenario() {
    let verdict =
        Daemon::start("recommended", "--habit round-robin", "").run("healthy fig11 status-500");
    assert_eq!(gist(&verdict), "pass", "{verdict:#}");
    assert_eq!(
        stories(&verdict)[1..],
        ["primary 503, secondary 200", "secondary 500, primary 200"]
    );
    let (repeated, mirrored) = (&verdict["scenarios"][1], &verdict["scenarios"][2]);
    assert!(
        repeated["calls"][0]["played_again"]
            .as_str()
            .unwrap()
            .contains("began at the secondary")
    );
    assert_eq!(mirrored["calls"][0]["roles_swapped"], true);
}

#[test]
fn a_third_attempt_that_comes_during_the_next_scenario_fails_its_own() {
    let verdict =
        Daemon::start("recommended", "--bug requeue", "").run("healthy both-503 healthy healthy");
    let grades = verdict["scenarios"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["verdict"].as_str().unwrap());
    assert_eq!(grades.collect::<Vec<_>>(), ["pass", "fail", "pass", "pass"]);
    assert_eq!(gist(&verdict), "fail too-many-attempts");
}

#[test]
fn calls_are_placed_at_once_unless_the_fault_hides_whose_they_are() {
    let verdict = Desk::new().run("fig11 fig09 --simultaneous 12 --expect-msid given -- $SIM gmlc");
    let calls = [0, 1].map(|index| {
        let count = |of: &str| verdict["scenarios"][index]["summary"][of].as_u64().unwrap();
        count("delivered") / (1 + count("played_again"))
    });
    assert_eq!((gist(&verdict), calls), ("pass".into(), [12, 1]));
}

#[test]
fn the_call_must_be_from_the_expected_handset() {
    let from = |expected| {
        gist(&Desk::new().run(&format!(
            "healthy --expect-msid {expected} -- $SIM gmlc --msid {ALICE}"
        )))
    };
    assert_eq!(
        ["'0491 570 156'", "0491570157", "given"].map(from),
        ["pass", "fail wrong-subscriber", "fail wrong-subscriber"]
    );
    assert_eq!(
        Desk::new()
            .sim("run healthy --expect-msid mine -- true")
            .code,
        2
    );
}

#[test]
fn a_simulator_is_handed_back_as_it_was_found() {
    let mut sim = Sim::start("fig11", "");
    let attach = format!(
        "fig12 --attach {} -- $SIM gmlc --failover alternate",
        sim.variables["ECLIPS_ADMIN_URL"]
    );
    assert_eq!(gist(&sim.desk.run(&attach)), "pass");
    assert_eq!(
        sim.api("GET /api/v1/scenario", "")["name"],
        "fig11-error-response"
    );
    assert_eq!(gist(&sim.stop()), "pass");
}

#[test]
fn a_daemon_that_is_not_there_or_a_file_that_is_not_its_own_is_named() {
    let desk = Desk::new();
    desk.sim("gmlc --dial line")
        .could_not_run(&["--daemon line"]);
    desk.write("notes", "mine")
        .sim("gmlc --daemon notes")
        .could_not_run(&["new file"]);
    assert_eq!(desk.read("notes"), "mine");
}
