//! The commands' own behaviour: errors, variables, children and reports.

use std::{net::TcpListener, os::unix::fs::PermissionsExt};

use rustix::process::{Pid, Signal, test_kill_process};
use serde_json::Value;

use crate::support::*;

#[test]
fn what_cannot_run_says_why_and_what_to_do() {
    let (desk, busy) = (Desk::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = busy.local_addr().unwrap().port();
    desk.write("bad.yaml", "primary: refsue")
        .write("old.jsonl", "kept");
    desk.sim("run healthy bad.yaml -- touch ran")
        .could_not_run(&["bad.yaml:1:10", "`refuse`"]);
    desk.sim("run fig9 -- touch ran")
        .could_not_run(&["`fig09`"]);
    desk.sim(&format!(
        "run healthy --primary-ports {port},0 --secondary-ports 0,0 -- touch ran"
    ))
    .could_not_run(&["--ephemeral", "ephemeral range"]);
    desk.sim("run healthy --ephemeral --journal ran -- ./missing")
        .could_not_run(&["./missing"]);
    desk.sim("run healthy --ephemeral -- ./bad.yaml")
        .could_not_run(&["chmod"]);
    desk.sim("run healthy --ephemeral --journal old.jsonl -- touch ran")
        .could_not_run(&["never overwritten"]);
    desk.sim("run healthy --ephemeral --journal no/j.jsonl -- touch ran")
        .could_not_run(&["no/j.jsonl"]);
    desk.sim("run healthy --ephemeral --junit no/x.xml -- touch ran")
        .could_not_run(&["no/x.xml"]);
    desk.sim("run healthy --ephemeral --json - --junit - -- touch ran")
        .could_not_run(&["two things"]);
    desk.sim("verify old.jsonl --json ./old.jsonl")
        .could_not_run(&["two things"]);
    desk.sim("serve recommended")
        .could_not_run(&["one is needed"]);
    assert!(!desk.path("ran").exists() && desk.read("old.jsonl") == "kept");
}

#[test]
fn a_second_simulator_cannot_share_a_port() {
    let sim = Sim::start("fig09", "");
    let flags = format!(
        "--primary-ports {},0 --secondary-ports 0,0",
        sim.primary().port()
    );
    sim.desk
        .sim(&format!("run healthy {flags} -- true"))
        .could_not_run(&["in use"]);
}

#[test]
fn command_gets_its_variables_and_its_status_decides_nothing() {
    let desk = Desk::new();
    let verdict = desk.run("fig11 --repeat 3 --journal j.jsonl -- sh -c 'echo noise; echo $ECLIPS_SCENARIO $ECLIPS_MSID >>seen; $SIM gmlc; exit 9'");
    assert_eq!(
        (gist(&verdict), &verdict["summary"]["calls"]),
        ("pass".into(), &3.into())
    );
    let seen = desk.read("seen");
    assert_eq!(
        seen.lines()
            .filter(|line| line.starts_with("fig11-error-response 614"))
            .collect::<std::collections::BTreeSet<_>>()
            .len(),
        3
    );
    assert_eq!(
        desk.path("j.jsonl")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
}

#[test]
fn a_call_that_comes_after_command_has_ended_is_seen_while_settling() {
    let ran =
        Desk::new().sim("run fig11 --ephemeral --settle 5s -- sh -c '(sleep 0.3; $SIM gmlc) &'");
    assert_eq!(ran.code, 0, "{}", ran.stdout);
}

#[test]
fn flags_can_come_from_variables() {
    let ran = Desk::new().sh("ECLIPS_SIM_EPHEMERAL=1 ECLIPS_SIM_STRICT=yes ECLIPS_SIM_JSON=- ECLIPS_SIM_SETTLE=0s $SIM run healthy -- true");
    assert_eq!(ran.json()["strict"], true);
}

const STUBBORN: &str =
    "sh -c 'trap \"\" TERM; $SIM gmlc; sleep 600 & echo $! >tmp; mv tmp child; wait'";

#[test]
fn an_empty_variable_is_an_unset_one() {
    let names = [
        "SIM_FAILOVER",
        "SIM_STRICT",
        "SIM_JUNIT",
        "SIM_ATTACH",
        "SIM_SCENARIO",
        "SIM_CERTS",
    ];
    let empty = names.map(|name| format!("ECLIPS_{name}= ")).concat();
    let ran = Desk::new().sh(&format!("{empty} TMPDIR= $SIM run healthy --ephemeral --journal . --settle 50ms -- env ECLIPS_CA_CERT= $SIM gmlc"));
    assert_eq!(ran.code, 0, "{}", ran.stderr);
    let sim = Sim::start_in(Desk::new(), &format!("{empty} exec"), "", "");
    assert_eq!(sim.api("GET /api/v1/scenario", "")["name"], "healthy");
}

#[test]
fn junit_names_are_distinct_and_csv_is_marked_only_if_it_is_not_ascii() {
    let desk = Desk::new();
    desk.write("a.yaml", "name: healthy (2)")
        .write("b.yaml", "name: Nouméa");
    desk.run("healthy a.yaml healthy --junit junit.xml --csv plain.csv -- $SIM gmlc");
    let junit = desk.read("junit.xml");
    let names = junit
        .split(r#"classname="eclips-sim" name=""#)
        .skip(1)
        .flat_map(|it| it.split('"').next());
    assert_eq!(
        Vec::from_iter(names),
        ["healthy", "healthy (2)", "healthy (3)"]
    );
    desk.run("healthy b.yaml --csv marked.csv -- $SIM gmlc");
    assert!(
        desk.read("plain.csv").starts_with("call,")
            && desk.read("marked.csv").starts_with("\u{feff}call,")
    );
}

fn assert_child_is_gone(desk: &Desk) {
    let pid = desk.read("child").trim().parse().unwrap();
    let is_zombie = || {
        std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| stat.contains(") Z"))
    };
    eventually("COMMAND's child to go", || {
        (test_kill_process(Pid::from_raw(pid).unwrap()).is_err() || is_zombie()).then_some(())
    });
}

#[test]
fn a_command_that_never_ends_is_stopped_with_its_children() {
    let desk = Desk::new();
    assert_eq!(
        gist(&desk.run(&format!("fig11 --timeout 4s -- {STUBBORN}"))),
        "pass"
    );
    assert_child_is_gone(&desk);
}

#[test]
fn being_told_to_stop_loses_nothing_and_leaves_no_child_and_no_keys() {
    side_by_side([Signal::INT, Signal::TERM, Signal::HUP], |signal| {
        let desk = Desk::new();
        // The tests themselves may have been started with SIGHUP ignored.
        let env = if cfg!(target_os = "linux") {
            "env --default-signal=HUP"
        } else {
            ""
        };
        let line = format!(
            "exec {env} $SIM run fig11 fig13 --ephemeral --json v.json --journal j.jsonl >out 2>&1 -- {STUBBORN}"
        );
        let mut run = Running(desk.command(&line).spawn().unwrap());
        eventually("the call", || desk.path("child").exists().then_some(()));
        assert_eq!(desk.sh("ls eclips-sim-pki-*/gmlc.key").code, 0);
        run.signal(signal);
        assert_eq!(run.code(), 3);
        let verdict: Value = serde_json::from_str(&desk.read("v.json")).unwrap();
        assert_eq!(
            (gist(&verdict), &verdict["summary"]["delivered"]),
            ("inconclusive ambiguous".into(), &1.into())
        );
        assert_eq!(desk.sim("verify j.jsonl --json -").json(), verdict);
        assert_child_is_gone(&desk);
        assert_ne!(desk.sh("ls -d eclips-sim-pki-*").code, 0);
    });
}

#[test]
fn under_nohup_a_hangup_stops_nothing() {
    let mut sim = Sim::start_in(Desk::new(), "exec nohup", "healthy", "");
    sim.process.signal(Signal::HUP);
    assert_eq!(sim.sh("$SIM gmlc").code, 0);
    assert_eq!(gist(&sim.stop()), "pass");
}

#[test]
fn junit_never_shows_inconclusive_as_green() {
    let desk = Desk::new();
    desk.write("unmet.yaml", "secondary: 503")
        .run("fig11 fig12 unmet.yaml --junit j.xml -- $SIM gmlc");
    let junit = desk.read("j.xml");
    assert!(
        junit.contains(r#"tests="3" failures="1" errors="1""#) && !junit.contains("skipped"),
        "{junit}"
    );
    let failure = &junit[junit.find("<failure").unwrap()..junit.find("</failure>").unwrap()];
    assert!(
        failure.contains("wrong-server") && failure.contains("503 Service Unavailable"),
        "{failure}"
    );
}

#[test]
fn text_from_a_scenario_or_a_sender_stays_text_everywhere() {
    let desk = Desk::new();
    desk.write(
        "s.yaml",
        "name: \"=cmd|<b>\"\ntitle: \"<script>x</script>]]>\\e[2J\"\nprimary: 503",
    );
    desk.write(
        "r.xml",
        report("@&lt;img src=x>&#155;2J").replace("<msid>", "<msid type='IMSI'>"),
    );
    let ran = desk.sim("run s.yaml --ephemeral --settle 0s --html h --junit x --csv c --geojson g -- $SIM gmlc --file r.xml");
    for text in [desk.read("h"), desk.read("x")] {
        assert!(
            text.contains("img src=x")
                && ["<script", "<img", "\x1b", "\u{9b}", "cmd|<b>"]
                    .iter()
                    .all(|markup| !text.contains(markup)),
            "{text}"
        );
    }
    assert!(ran.stdout.contains("<script>x</script>]]>\\u{1b}[2J") && !ran.stdout.contains('\x1b'));
    assert!(
        desk.read("c")
            .contains("1,'=cmd|<b>,'@<img src=x>\\u{9b}2J,EME_ORG"),
        "{}",
        desk.read("c")
    );
    assert!(serde_json::from_str::<Value>(&desk.read("g")).is_ok());
}

#[test]
fn colour_needs_a_terminal_and_no_color_wins() {
    let coloured = |variables| {
        Desk::new()
            .sh(&format!("{variables} $SIM scenarios"))
            .stdout
            .contains('\x1b')
    };
    assert_eq!(
        [
            "",
            "NO_COLOR= CLICOLOR_FORCE=1",
            "NO_COLOR=1 CLICOLOR_FORCE=1"
        ]
        .map(coloured),
        [false, true, false]
    );
}

#[test]
fn inspect_reads_each_shape_that_gmlc_sends() {
    let desk = Desk::new();
    for (flag, shape) in [
        ("circle", "CircularArea"),
        ("point", "Point"),
        ("arc", "CircularArcArea"),
        ("polygon", "Polygon"),
        ("ellipse", "EllipticalArea"),
    ] {
        let reading = desk
            .sh(&format!(
                "$SIM gmlc --print --shape {flag} | $SIM inspect - --json -"
            ))
            .json();
        assert_eq!(
            (
                &reading["positions"][0]["shape"]["type"],
                &reading["findings"]
            ),
            (&shape.into(), &Value::Array(Vec::new()))
        );
    }
    let bad = desk
        .write(
            "bad.xml",
            report(ALICE).replace("<radius>1000", "\n<radius>-4"),
        )
        .sim("inspect bad.xml --json -");
    let finding = &bad.json()["findings"][0];
    assert_eq!(
        format!(
            "{} {} {} {} {}",
            bad.code, finding["element"], finding["line"], finding["value"], finding["clause"]
        ),
        r#"1 "radius" 2 "-4" "Table 2""#
    );
}

#[test]
fn a_printed_scenario_checks_and_a_folder_reports_every_mistake() {
    let desk = Desk::new();
    let ran = desk.sh("mkdir s; $SIM scenarios fig10 >s/b.yml; echo 'primary: 9' >s/a.yaml; echo 'x: 1' >s/c.YAML; $SIM check s");
    ran.could_not_run(&["a.yaml:1:10", "c.YAML:1:1"]);
    assert!(
        ran.stdout.contains("The primary refuses the connection"),
        "{}",
        ran.stdout
    );
    assert!(desk.sim("completions bash").stdout.contains("--ephemeral"));
}

/// Metres between two GeoJSON positions, good to 0.01% over a few kilometres in Tasmania.
fn metres(from: [f64; 2], to: &Value) -> [f64; 2] {
    let [lon, lat] = [0, 1].map(|axis| to[axis].as_f64().unwrap());
    [(lon - from[0]) * 81_699.0, (lat - from[1]) * 111_090.0]
}

#[test]
fn geojson_has_true_circles_arcs_and_ellipses() {
    let outline = |name: &str, fields: &str| {
        let desk = Desk::new();
        desk.write(
            "r.xml",
            report(ALICE)
                .replace("CircularArea", name)
                .replace("<radius>1000</radius>", fields),
        );
        desk.run("healthy --geojson g --csv c -- $SIM gmlc --file r.xml");
        assert!(
            desk.read("c").contains(",0491 570 156,")
                && desk.read("c").contains(",-42.88,147.325,")
        );
        let collection: Value = serde_json::from_str(&desk.read("g")).unwrap();
        let ring = collection["features"][0]["geometry"]["coordinates"][0]
            .as_array()
            .unwrap();
        let points: Vec<_> = ring
            .iter()
            .map(|point| metres([147.325, -42.88], point))
            .collect();
        assert_eq!(points.first(), points.last());
        // Positive for an anticlockwise ring, as RFC 7946 asks.
        let area = points
            .windows(2)
            .map(|edge| edge[0][0] * edge[1][1] - edge[1][0] * edge[0][1])
            .sum::<f64>()
            / 2.0;
        (area / std::f64::consts::PI, points)
    };
    let near = |value: f64, expected: f64| (value / expected - 1.0).abs() < 0.002;
    let (area, circle) = outline("CircularArea", "<radius>1000</radius>");
    assert!(
        near(area, 1e6) && circle.iter().all(|[x, y]| near(x.hypot(*y), 1000.0)),
        "{area}"
    );
    let (area, arc) = outline(
        "CircularArcArea",
        "<inRadius>500</inRadius><outRadius>1000</outRadius><startAngle>90</startAngle><stopAngle>90</stopAngle>",
    );
    assert!(
        near(area, 187_500.0) && arc.iter().all(|[east, north]| *east > -1.0 && *north < 1.0),
        "{area}"
    );
    let (area, ellipse) = outline(
        "EllipticalArea",
        "<angle>90</angle><semiMajor>900</semiMajor><semiMinor>300</semiMinor>",
    );
    assert!(
        near(area, 270_000.0)
            && near(
                ellipse.iter().map(|[east, _]| *east).fold(0.0, f64::max),
                900.0
            ),
        "{area}"
    );
}
