//! How `run --attach` treats its URL, another run, and a simulator that goes away.

use std::{io::Read, net::TcpListener};

use rustix::process::Signal;

use crate::support::*;

#[test]
fn the_token_never_goes_in_clear_text_to_an_https_url() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let dir = TestDir::new();
    let line = format!(
        "$SIM certs pki >/dev/null; SSL_CERT_FILE=pki/server-ca.pem exec $SIM run fig11 \
         --attach https://{} --token open-sesame -- true 2>/dev/null",
        listener.local_addr().unwrap()
    );
    let _run = Process::spawn(&mut dir.command(&line));
    let mut first_byte = [0];
    let (mut connection, _) = listener.accept().unwrap();
    connection.read_exact(&mut first_byte).unwrap();
    assert_eq!(
        first_byte,
        [0x16],
        "a TLS handshake record begins with 0x16"
    );
}

#[test]
fn attach_works_through_a_tls_proxy_under_a_path_and_checks_the_certificate() {
    if !has_tool("python3") {
        return;
    }
    let sim = Sim::start("healthy", "--token open-sesame");
    sim.dir.sh("$SIM certs pki; $SIM certs other");
    let line = format!(
        "exec python3 $PROJECT/tests/peers/tls_proxy.py pki/primary.pem pki/primary.key \
         /sim {} >port",
        sim.admin().port()
    );
    let _proxy = Process::spawn(&mut sim.dir.command(&line));
    let port = wait_for("the proxy's port", || {
        let text = sim.dir.read_if_present("port")?;
        text.strip_suffix('\n')?.parse::<u16>().ok()
    });
    let run = |pki: &str, path: &str| {
        sim.dir.sh(&format!(
            "SSL_CERT_FILE={pki}/server-ca.pem $SIM run fig11 --settle 100ms --json - \
             --token open-sesame --attach https://127.0.0.1:{port}{path} -- $SIM gmlc"
        ))
    };
    assert_eq!(grade_and_rules(&run("pki", "/sim/").json()), "pass");
    run("pki", "/elsewhere").assert_could_not_run(&["404"]);
    run("other", "/sim").assert_could_not_run(&["certificate", "SSL_CERT_FILE"]);
}

#[test]
fn a_url_with_a_bad_port_a_query_or_a_login_is_refused() {
    let run = |url: &str| TestDir::new().eclips_sim(&format!("run fig11 --attach '{url}' -- true"));
    let port = run("http://127.0.0.1:99999");
    assert_eq!(port.code, 2, "{}", port.stderr);
    assert!(port.stderr.contains("invalid port"), "{}", port.stderr);
    run("http://127.0.0.1:1/?a=b").assert_could_not_run(&["query"]);
    let login = run("http://me:hunter2@127.0.0.1:1");
    login.assert_could_not_run(&["login", "--token"]);
    assert!(!login.stderr.contains("hunter2"));
}

/// Starts a run of two scenarios. The first fails. In the second, the command waits
/// for the file `go` before it places a correct call. Returns once it is waiting.
fn start_run_that_waits(sim: &Sim) -> Process {
    sim.dir.write(
        "call.sh",
        "[ $ECLIPS_SCENARIO = healthy ] || { $SIM gmlc --bug no-retry; exit 0; }
         touch waiting
         for i in $(seq 600); do [ -e go ] || [ ! -e call.sh ] && break; sleep 0.1; done
         exec $SIM gmlc",
    );
    let line = format!(
        "exec $SIM run fig11 healthy --attach {} --settle 100ms --timeout 90s --journal run.jsonl \
         --json run.json --junit run.xml --html run.html -- sh call.sh >/dev/null 2>run.err",
        sim.admin_url()
    );
    let run = Process::spawn(&mut sim.dir.command(&line));
    wait_for("the second call", || sim.dir.read_if_present("waiting"));
    run
}

fn run_healthy(sim: &Sim) -> CommandOutput {
    sim.sh("$SIM run healthy --attach $ECLIPS_ADMIN_URL --settle 100ms --json - -- $SIM gmlc")
}

fn scenario_grades(sim: &Sim) -> Vec<String> {
    let verdict = sim.dir.read_json("run.json");
    let grade = |scenario: &serde_json::Value| scenario["verdict"].as_str().unwrap().to_owned();
    scenarios_of(&verdict).iter().map(grade).collect()
}

#[test]
fn a_second_run_is_refused_for_as_long_as_the_first_lives_and_does_not_disturb_it() {
    let sim = Sim::start("healthy", "--tolerance 2s");
    let mut first = start_run_that_waits(&sim);
    // Longer than the hold lasts without being renewed.
    std::thread::sleep(std::time::Duration::from_millis(4500));
    run_healthy(&sim).assert_could_not_run(&["another run is using"]);
    let walk = sim.api_request("POST /page/walk", "", r#"{"suite": "recommended"}"#);
    assert_eq!(walk.status, 409);
    assert_eq!(sim.api("GET /api/v1/scenario", "")["name"], "healthy");
    sim.dir.write("go", "");
    assert_eq!(first.wait_for_exit(), 1);
    assert_eq!(scenario_grades(&sim), ["fail", "pass"]);
    assert_eq!(run_healthy(&sim).code, 0);
}

#[test]
fn a_run_that_cannot_begin_lets_go_at_once() {
    let sim = Sim::start("healthy", "");
    sim.sh("$SIM run healthy --attach $ECLIPS_ADMIN_URL --journal journal.jsonl -- true")
        .assert_could_not_run(&["never overwritten"]);
    assert_eq!(run_healthy(&sim).code, 0);
}

#[test]
fn a_run_that_stops_responding_loses_its_hold_and_cannot_come_back() {
    let sim = Sim::start("healthy", "--tolerance 2s");
    let mut first = start_run_that_waits(&sim);
    first.freeze();
    wait_until("the hold to lapse", || run_healthy(&sim).code == 0);
    first.signal(Signal::CONT);
    assert_eq!(first.wait_for_exit(), 2);
    assert_eq!(scenario_grades(&sim), ["fail", "inconclusive"]);
}

#[test]
fn when_the_simulator_dies_or_hangs_the_results_so_far_are_written() {
    in_parallel([Signal::KILL, Signal::TERM, Signal::STOP], |signal| {
        let sim = Sim::start("healthy", "--tolerance 2s");
        let mut run = start_run_that_waits(&sim);
        sim.process.signal(signal);
        assert_eq!(run.wait_for_exit(), 2);
        let error = sim.dir.read("run.err");
        assert!(error.contains("stopped answering"), "{error}");
        assert_eq!(scenario_grades(&sim), ["fail", "inconclusive"]);
        for report in ["run.xml", "run.html"] {
            assert!(sim.dir.read(report).contains("lost contact"), "{report}");
        }
        sim.dir
            .assert_journal_gives("run.jsonl", 1, &sim.dir.read_json("run.json"));
    });
}

#[test]
fn a_simulator_that_dies_before_any_call_still_leaves_an_inconclusive_result() {
    let sim = Sim::start("healthy", "");
    let output = sim.sh(&format!(
        "$SIM run fig11 --attach $ECLIPS_ADMIN_URL --json - -- sh -c 'kill -9 {}'",
        sim.process.0.id()
    ));
    output.assert_could_not_run(&["stopped answering"]);
    assert_eq!(output.json()["verdict"], "inconclusive");
}

#[test]
fn a_simulator_that_was_restarted_turns_the_run_away() {
    let sim = Sim::start("healthy", "");
    let status = |route| sim.api_request(route, "Eclips-Run: 7\r\n", "").status;
    assert_eq!(status("POST /api/v1/reset"), 409);
    assert_eq!(status("POST /api/v1/hold"), 204);
    assert_eq!(status("POST /api/v1/reset"), 200);
    assert_eq!(status("POST /api/v1/release"), 204);
    assert_eq!(status("GET /api/v1/status"), 409);
}

#[test]
fn an_attached_run_is_dated_by_its_own_start() {
    let sim = Sim::start("healthy", "");
    let before = jiff::Timestamp::now();
    let verdict = sim.dir.run(&format!(
        "healthy --attach {} --journal run.jsonl -- $SIM gmlc",
        sim.admin_url()
    ));
    let started: jiff::Timestamp = verdict["started"].as_str().unwrap().parse().unwrap();
    assert!(started >= before, "{started} is before {before}");
    sim.dir.assert_journal_gives("run.jsonl", 0, &verdict);
}
