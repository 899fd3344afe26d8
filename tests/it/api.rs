//! The control API.

use std::io::{BufRead, BufReader, Write};

use serde_json::Value;

use crate::support::*;

#[test]
fn a_scenario_is_armed_by_the_time_of_the_answer_and_a_bad_one_changes_nothing() {
    let mut sim = Sim::start("healthy", "");
    let bodies = [
        ("fig11", 503),
        ("primary: 500", 500),
        (r#"{"primary": {"status": 502}}"#, 502),
        (r#"{"name": "status-504"}"#, 504),
    ];
    for (index, (body, status)) in bodies.into_iter().enumerate() {
        sim.arm(body);
        assert_eq!(attempt(sim.primary(), &nth_msid(index)), Ok(status));
        assert_eq!(attempt(sim.secondary(), &nth_msid(index)), Ok(200));
    }
    for (body, words) in [
        ("primary:\n  silnet", r#""line":2"#),
        ("fig9", "fig09"),
        ("/etc/hosts", "no built-in"),
        ("", "empty"),
    ] {
        let answer = sim.api_request("PUT /api/v1/scenario", "", body);
        assert_eq!(answer.status, 422, "{}", answer.body);
        assert!(answer.body.contains(words), "{}", answer.body);
    }
    assert!(
        sim.api_request("PUT /api/v1/scenario", "", "name: xprimary: 503")
            .body
            .contains("--data-binary")
    );
    for request in [
        "POST /api/v1/scenario",
        "GET /api/v1/nothing",
        "GET /api/v1/verdict?format=xml",
    ] {
        assert!(
            sim.api_request(request, "", "")
                .body
                .starts_with(r#"{"error":"#),
            "{request}"
        );
    }
    assert_eq!(sim.api("GET /api/v1/scenario", "")["name"], "status-504");
    let verdict = sim.stop();
    assert_eq!(grade_and_rules(&verdict), "pass");
    assert_eq!(scenarios_of(&verdict).len(), 4);
}

#[test]
fn reset_ends_waiting_attempts_and_starts_clean_but_the_journal_keeps_everything() {
    let mut sim = Sim::start("primary: silent", "");
    let mut hung = send_report(sim.primary(), ALICE).unwrap();
    wait_for("the hung attempt", || {
        (attempts_of(sim.calls().get(0)?) == "primary silent").then_some(())
    });
    sim.api("POST /api/v1/reset", "");
    assert_eq!(read_until_closed(&mut hung).unwrap(), "");
    assert_eq!(sim.calls(), Value::Array(Vec::new()));
    sim.arm("healthy");
    assert_eq!(attempt(sim.primary(), &nth_msid(1)), Ok(200));
    assert_eq!(grade_and_rules(&sim.stop()), "pass");
    assert_eq!(sim.events("request").len(), 2);
}

#[test]
fn a_server_can_be_taken_down_and_brought_back() {
    let sim = Sim::start("healthy", "");
    sim.api("PUT /api/v1/servers/primary", r#"{"down": true}"#);
    assert!(attempt(sim.primary(), ALICE).is_err());
    sim.api("PUT /api/v1/servers/primary", r#"{"down": false}"#);
    assert_eq!(attempt(sim.primary(), ALICE), Ok(200));
}

#[test]
fn calls_are_paged_and_the_verdict_can_wait_for_them() {
    let sim = Sim::start("fig11", "");
    let _gmlc = Process::spawn(
        sim.dir
            .command("exec $SIM gmlc --calls 5 >/dev/null")
            .envs(&sim.variables),
    );
    let verdict = sim.api("GET /api/v1/verdict?calls=5", "");
    assert_eq!(grade_and_rules(&verdict), "pass");
    assert_eq!(verdict["summary"]["delivered"], 5);
    assert_eq!(
        sim.api("GET /api/v1/verdict?calls=6&timeout=100ms", "")["verdict"],
        "inconclusive"
    );
    let first_page = sim.api("GET /api/v1/calls?limit=3", "");
    assert_eq!(first_page["calls"].as_array().unwrap().len(), 3);
    assert_eq!(first_page["next"], 3);
    let last_page = sim.api("GET /api/v1/calls?limit=3&after=3", "");
    assert_eq!(last_page["calls"].as_array().unwrap().len(), 2);
    assert_eq!(last_page["next"], Value::Null);
    for (format, start) in [("junit", "<?xml"), ("html", "<!doctype html>")] {
        assert!(
            sim.api_request(&format!("GET /api/v1/verdict?format={format}"), "", "")
                .body
                .starts_with(start)
        );
    }
    let metrics = sim.api_request("GET /metrics", "", "").body;
    assert!(
        metrics.contains("eclips_attempts_total{server=\"primary\",outcome=\"answered\"} 5\n"),
        "{metrics}"
    );
}

#[test]
fn the_operator_finds_the_latest_location_that_got_a_200_and_the_query_is_recorded() {
    let sim = Sim::start("secondary: 503", "");
    for (server, radius) in [
        (sim.primary(), "1"),
        (sim.primary(), "2"),
        (sim.secondary(), "3"),
    ] {
        exchange(
            server,
            &post_request(
                &report(ALICE).replace(">1000<", &format!(">{radius}<")),
                "close",
            ),
        )
        .unwrap();
    }
    assert_eq!(
        sim.api("GET /api/v1/locations/491570156", "")["shape"]["radius_m"],
        2.0
    );
    assert_eq!(
        sim.api_request("GET /api/v1/locations/0491570157", "", "")
            .status,
        404
    );
    let queries = sim.events("queried");
    assert_eq!(queries[0]["found"], true);
    assert_eq!(queries[1]["found"], false);
}

#[test]
fn events_stream_and_resume() {
    let sim = Sim::start("healthy", "");
    let subscribe = |header: String| {
        let mut stream = connect(sim.admin()).unwrap();
        write!(
            stream,
            "GET /api/v1/events HTTP/1.0\r\nHost: localhost\r\n{header}\r\n"
        )
        .unwrap();
        BufReader::new(stream).lines().map(Result::unwrap)
    };
    let mut first = subscribe(String::new());
    attempt(sim.primary(), ALICE).unwrap();
    let before: Vec<_> = first
        .by_ref()
        .take_while(|line| !line.contains(r#""event":"request""#))
        .collect();
    let id = before.last().unwrap().strip_prefix("id: ").unwrap();
    let next_data_line = |lines: &mut dyn Iterator<Item = String>| {
        lines
            .filter(|line| line.starts_with("data: "))
            .take(1)
            .collect::<String>()
    };
    let resumed = next_data_line(&mut subscribe(format!("Last-Event-ID: {id}\r\n")));
    assert_eq!(resumed, next_data_line(&mut first), "{resumed}");
    assert!(resumed.contains(r#""seq":"#), "{resumed}");
    assert_eq!(
        sim.api_request("GET /api/v1/events?after=7", "", "").status,
        400
    );
}

#[test]
fn a_foreign_host_or_origin_gets_403() {
    let sim = Sim::start("healthy", "--allow-host sim.example");
    let status = |headers: &str| sim.api_request("POST /api/v1/reset", headers, "").status;
    let foreign = [
        "Host: evil.example\r\n",
        "Host: localhost.evil.example\r\n",
        "Origin: http://evil.example\r\n",
        "Origin: http://localhost:1\r\n",
        "Origin: null\r\n",
    ];
    assert_eq!(foreign.map(status), [403; 5]);
    assert_eq!(
        ["Origin: http://localhost\r\n", "Host: sim.example:1\r\n"].map(status),
        [200; 2]
    );
}

#[test]
fn on_a_non_loopback_address_every_route_with_data_needs_the_token() {
    let sim = Sim::start("healthy", "--admin 0.0.0.0:0");
    let token = &sim.variables["ECLIPS_ADMIN_TOKEN"];
    wait_until("the token to be printed", || {
        sim.dir.read("stdout").contains(token)
    });
    let paths = sim.api("GET /openapi.json", "")["paths"].take();
    let mut private = vec!["GET /page/view".to_owned(), "POST /page/call".to_owned()];
    for (path, methods) in paths.as_object().unwrap() {
        for method in methods.as_object().unwrap().keys() {
            private.push(format!("{} {path}", method.to_uppercase()));
        }
    }
    private.retain(|route| route != "GET /healthz");
    assert_eq!(private.len(), 22);
    for route in private {
        assert_eq!(
            sim.api_request(&route, "Authorization: Bearer wrong\r\n", "")
                .status,
            401,
            "{route}"
        );
    }
    assert_eq!(
        sim.api_request(
            "GET /api/v1/calls",
            &format!("Authorization: Bearer {token}\r\n"),
            ""
        )
        .status,
        200
    );
    assert_eq!(
        sim.sh(&format!("$SIM health --admin {}", sim.admin())).code,
        0
    );
}

#[test]
fn a_report_with_only_an_imsi_is_stored_but_not_found() {
    let sim = Sim::start("healthy", "");
    let report = report("505000000000001").replace("<msid>", "<msid type='IMSI'>");
    exchange(sim.primary(), &post_request(&report, "close")).unwrap();
    let call = &sim.calls()[0];
    assert_eq!(call["delivered"], true);
    assert_eq!(call["found_in_time"], false);
    assert_eq!(
        sim.api_request("GET /api/v1/locations/505000000000001", "", "")
            .status,
        404
    );
}

#[test]
fn run_can_attach_to_a_running_simulator_and_keeps_its_own_journal() {
    let sim = Sim::start("healthy", "--token secret");
    let dir = TestDir::new();
    let attach = format!("--attach {} --https", sim.admin_url());
    let verdict = dir.run(&format!(
        "fig09 fig12 {attach} --token secret --journal own.jsonl -- $SIM gmlc"
    ));
    assert_eq!(verdict["scenarios"][0]["verdict"], "pass");
    assert_eq!(verdict["scenarios"][1]["verdict"], "fail");
    assert_eq!(dir.eclips_sim("verify own.jsonl --json -").json(), verdict);
    dir.eclips_sim(&format!("run fig09 {attach} -- true"))
        .assert_could_not_run(&["401", "--token"]);
}

#[test]
fn a_request_that_does_not_fit_the_scenario_is_refused_and_the_faults_go_on() {
    const GROUPS: &str = "calls: [{count: 9, primary: 503}, {}]";
    let sim = Sim::start("fig11", "");
    let post = |route: &str, body: &str| {
        sim.api_request(&format!("POST /api/v1/{route}"), "", body)
            .status
    };
    let call = r#"{"msid": "0491570156"}"#;
    assert_eq!(post("group", r#"{"group": 0}"#), 422);
    assert_eq!(post("place", call), 422);

    sim.arm(GROUPS);
    for group in [2, 99, u64::MAX] {
        assert_eq!(post("group", &format!(r#"{{"group": {group}}}"#)), 422);
    }
    assert_eq!(attempt(sim.primary(), ALICE), Ok(503));
    assert_eq!(post("group", r#"{"group": 1}"#), 204);
    assert_eq!(post("place", call), 422);

    sim.api("PUT /api/v1/scenario?on_launch=true", GROUPS);
    assert_eq!(post("place", call), 422);
    assert_eq!(post("group", r#"{"group": 0}"#), 204);
    assert_eq!(post("place", call), 204);
    let with_others = |count| {
        let others = Vec::from_iter((0..count).map(nth_msid));
        serde_json::json!({"msid": ALICE, "play": {"others": others}}).to_string()
    };
    assert_eq!(post("place", &with_others(1)), 422);
    assert_eq!(post("launch", &with_others(500)), 422);
    assert_eq!(post("launch", &with_others(499)), 204);
    assert_eq!(post("group", r#"{"group": 0}"#), 422);
}

#[test]
fn a_journal_with_a_group_that_does_not_exist_is_read_and_does_not_pass() {
    let mut sim = Sim::start("calls: [{primary: 503}, {count: 2}]", "");
    assert_eq!(attempt(sim.primary(), ALICE), Ok(503));
    assert_eq!(attempt(sim.secondary(), ALICE), Ok(200));
    assert_eq!(attempt(sim.primary(), &nth_msid(1)), Ok(200));
    sim.stop();
    for group in [99, u64::MAX] {
        let journal = sim.dir.read("journal.jsonl");
        let changed = journal.replace(r#""group":1"#, &format!(r#""group":{group}"#));
        let output = sim.dir.write("changed.jsonl", changed).eclips_sim(
            "verify changed.jsonl --json - --html r.html --junit r.xml --csv r.csv --geojson r.json",
        );
        assert_eq!(output.code, 3, "{}", output.stderr);
        assert!(output.stdout.contains("scenario does not have"));
    }
}
