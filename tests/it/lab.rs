//! A person places the calls, and hands the report over.

use std::{collections::BTreeMap, io::Write, process::Stdio, thread, time::Duration};

use serde_json::Value;

use crate::support::*;

struct Walk {
    run: Running,
    desk: Desk,
    prompts: usize,
}

impl Walk {
    /// `script` gives it a terminal.
    fn start(arguments: &str, terminal: bool) -> Self {
        let desk = Desk::new();
        let line = format!(
            "$SIM run {arguments} --manual --ephemeral --settle 300ms --ready-file ready --json v --junit x --html h --journal j"
        );
        let line = if terminal {
            format!("script -qefc '{line}' /dev/null")
        } else {
            line
        };
        let run = desk
            .command(&format!("exec {line} >out 2>&1"))
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        Self {
            run: Running(run),
            desk,
            prompts: 0,
        }
    }

    fn shows(&self, words: &str, times: usize) {
        let out = || std::fs::read_to_string(self.desk.path("out")).ok();
        eventually(words, || {
            (out()?.matches(words).count() >= times).then_some(())
        });
    }

    /// Waits to be asked for a call, and returns the scenario that is armed.
    fn asked(&mut self) -> String {
        self.prompts += 1;
        self.shows("Place a test call now", self.prompts);
        self.variables()["ECLIPS_SCENARIO"].clone()
    }

    fn variables(&self) -> BTreeMap<String, String> {
        serde_json::from_str(&self.desk.read("ready")).unwrap()
    }

    fn call(&self, flags: &str) {
        self.desk
            .command(&format!("$SIM gmlc {flags}"))
            .envs(self.variables())
            .output()
            .unwrap();
    }

    fn press(&mut self, key: &str) {
        writeln!(self.run.0.stdin.as_mut().unwrap(), "{key}").unwrap();
    }

    fn verdict(&mut self, code: i32) -> Value {
        assert_eq!(self.run.code(), code, "{}", self.desk.read("out"));
        let verdict = serde_json::from_str(&self.desk.read("v")).unwrap();
        assert_eq!(self.desk.sim("verify j --json -").json(), verdict);
        verdict
    }
}

#[test]
fn a_slow_person_needs_no_terminal_and_draws_no_warning() {
    let mut walk = Walk::start("fig11 fig09 --query-after 3s", false);
    drop(walk.run.0.stdin.take());
    assert_eq!(walk.asked(), "fig11-error-response");
    thread::sleep(Duration::from_secs(4));
    walk.call("");
    assert_eq!(walk.asked(), "fig09-connection-failure");
    walk.call("");
    let summary = &walk.verdict(0)["summary"];
    assert_eq!(
        (&summary["rules"], &summary["found_in_time"]),
        (&serde_json::json!({}), &2.into())
    );
    let out = walk.desk.read("out");
    assert!(
        out.contains("The primary answers 503") && !out.to_lowercase().contains("dial"),
        "{out}"
    );
    assert!(!walk.variables().contains_key("ECLIPS_MSID"));
}

#[test]
fn at_a_terminal_they_can_repeat_skip_and_finish_but_a_failure_stays() {
    if !has_tool("script") || !available("Linux's script", cfg!(target_os = "linux")) {
        return;
    }
    let mut walk = Walk::start("fig11 fig13 healthy reset close", true);
    walk.asked();
    walk.call("--bug no-retry");
    walk.shows("r, Enter: repeat", 1);
    walk.press("r");
    assert_eq!(walk.asked(), "fig11-error-response");
    walk.call("");
    walk.shows("r, Enter: repeat", 2);
    walk.press("");
    assert_eq!(walk.asked(), "fig13-timeout");
    walk.press("s");
    assert_eq!(walk.asked(), "healthy");
    walk.call("");
    walk.shows("r, Enter: repeat", 3);
    walk.press("q");
    let verdict = walk.verdict(1);
    assert_eq!(
        (gist(&verdict), &verdict["scenarios"][0]["played_again"][0]),
        ("fail no-failover".into(), &"the tester asked for it".into())
    );
    let left: Vec<_> = (0..3)
        .map(|index| verdict["coverage"]["not_played"][index].to_string())
        .collect();
    assert_eq!(
        left,
        [
            r#"{"name":"fig13-timeout","why":"skipped"}"#,
            r#"{"name":"reset","why":"not-reached"}"#,
            r#"{"name":"close","why":"not-reached"}"#
        ]
    );
    assert!(
        walk.desk
            .read("x")
            .contains(r#"tests="5" failures="1" errors="0" skipped="3""#)
    );
}

#[test]
fn skipping_everything_is_no_pass() {
    let mut walk = Walk::start("healthy", false);
    walk.asked();
    walk.press("skip");
    assert_eq!(walk.verdict(3)["coverage"]["played"], 0);
}

#[test]
fn before_runs_ahead_of_each_scenario_and_what_it_starts_stays() {
    let desk = Desk::new();
    let before = "--before 'echo $ECLIPS_SCENARIO $ECLIPS_MSID >>log; (sleep 0.2; echo stayed >>left) >/dev/null 2>&1 &'";
    desk.run(&format!(
        "healthy fig11 {before} -- sh -c 'echo call $ECLIPS_MSID >>log; $SIM gmlc'"
    ));
    let numbers = ["61491571266", "61491571491"];
    assert_eq!(
        desk.read("log"),
        format!(
            "healthy {0}\ncall {0}\nfig11-error-response {1}\ncall {1}\n",
            numbers[0], numbers[1]
        )
    );
    eventually("what it started", || {
        std::fs::read_to_string(desk.path("left"))
            .ok()
            .filter(|it| it.lines().count() == 2)
    });

    desk.sim("run healthy fig11 --ephemeral --settle 0s --json v --before 'test $ECLIPS_SCENARIO = healthy' -- $SIM gmlc")
        .could_not_run(&["--before", "exit status: 1", "fig11"]);
    assert!(desk.read("v").contains(r#""verdict": "inconclusive""#));
}

#[test]
fn flags_that_cannot_go_together_say_so() {
    for flags in [
        "",
        "--manual -- true",
        "--manual --jobs 2",
        "--manual --simultaneous 2",
        "--jobs 2 --attach http://127.0.0.1:1 -- true",
    ] {
        Desk::new()
            .sim(&format!("run healthy {flags}"))
            .could_not_run(&[]);
    }
}

#[test]
fn every_report_names_its_subject_as_text_and_says_that_one_scenario_is_not_the_suite() {
    let desk = Desk::new();
    let reports = "--html h --junit x --csv c --geojson g";
    let verdict = desk.run("fig11 --subject '=Acme <GMLC> 4.2' --journal j -- $SIM gmlc");
    assert_eq!(verdict["subject"], "=Acme <GMLC> 4.2");
    let coverage = &verdict["coverage"];
    assert_eq!(
        format!(
            "{} {} {}",
            coverage["played"], coverage["size"], coverage["whole"]
        ),
        "1 38 false"
    );
    assert!(
        desk.sim(&format!("verify j {reports}"))
            .stdout
            .contains("=Acme <GMLC> 4.2")
    );
    for (file, words) in [
        ("h", "=Acme &#60;GMLC&#62; 4.2"),
        ("h", "PARTIAL: 1 of 38"),
        ("x", "=Acme &lt;GMLC&gt; 4.2"),
        ("c", ",'=Acme <GMLC> 4.2"),
        ("g", r#""subject":"=Acme"#),
    ] {
        assert!(
            desk.read(file).contains(words),
            "{words}: {}",
            desk.read(file)
        );
    }
    let lookalike = desk
        .write("healthy.yaml", "primary: ok")
        .run("./healthy.yaml -- $SIM gmlc");
    assert_eq!(lookalike["coverage"]["played"], 0);
}

#[test]
fn a_watched_file_is_armed_however_it_is_saved_and_a_bad_edit_changes_nothing() {
    let sim = Sim::start("primary: 500", "--watch");
    let armed = |status: u16| {
        let source = || sim.api("GET /api/v1/scenario", "")["source"].take();
        eventually("the new scenario", || {
            (source() == format!("primary: {status}")).then_some(())
        });
        assert_eq!(attempt(sim.primary(), &number(status.into())), Ok(status));
    };
    sim.desk.write("case.yaml", "primary: 502");
    armed(502);
    sim.sh("printf 'primary: 503' >new; mv case.yaml case.yaml~; mv new case.yaml");
    armed(503);
    for (edit, error) in [
        ("primary: refsue", "case.yaml:1:10"),
        ("service: aml", "--aml"),
    ] {
        sim.desk.write("case.yaml", edit);
        eventually("the error", || {
            sim.desk.read("stderr").contains(error).then_some(())
        });
        armed(503);
    }
    sim.desk
        .sim("serve fig09 --watch")
        .could_not_run(&["--watch"]);
}

#[test]
fn a_range_of_delays_is_really_waited_and_the_seed_repeats_it() {
    let delays = |seed| {
        let sim = Sim::start(
            "primary: {status: 200, after: 100ms..300ms}",
            &format!("--seed {seed}"),
        );
        let waited = [0, 1, 2].map(|index| {
            let began = std::time::Instant::now();
            attempt(sim.primary(), &number(index)).unwrap();
            began.elapsed()
        });
        let drawn: Vec<_> = sim
            .events("request")
            .iter()
            .map(|it| it["ok_in_us"].as_u64().unwrap())
            .collect();
        assert!(
            drawn
                .iter()
                .zip(waited)
                .all(|(us, waited)| (100_000..=300_000).contains(us)
                    && waited.as_micros() >= (*us).into())
        );
        drawn
    };
    assert!(delays(7) == delays(7) && delays(7) != delays(8));
}
