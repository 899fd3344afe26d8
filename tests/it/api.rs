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
        sim.api("PUT /api/v1/scenario", body);
        assert_eq!(
            [
                attempt(sim.primary(), &number(index)),
                attempt(sim.secondary(), &number(index))
            ],
            [Ok(status), Ok(200)]
        );
    }
    for (body, words) in [
        ("primary:\n  silnet", r#""line":2"#),
        ("fig9", "fig09"),
        ("/etc/hosts", "no built-in"),
        ("", "empty"),
    ] {
        let (status, problem) = sim.api_with("PUT /api/v1/scenario", "", body);
        assert!(status == 422 && problem.contains(words), "{problem}");
    }
    assert!(
        sim.api_with("PUT /api/v1/scenario", "", "name: xprimary: 503")
            .1
            .contains("--data-binary")
    );
    for request in [
        "POST /api/v1/scenario",
        "GET /api/v1/nothing",
        "GET /api/v1/verdict?format=xml",
    ] {
        assert!(
            sim.api_with(request, "", "").1.starts_with(r#"{"error":"#),
            "{request}"
        );
    }
    assert_eq!(sim.api("GET /api/v1/scenario", "")["name"], "status-504");
    let verdict = sim.stop();
    assert_eq!(
        (
            gist(&verdict),
            verdict["scenarios"].as_array().unwrap().len()
        ),
        ("pass".into(), 4)
    );
}

#[test]
fn reset_ends_waiting_attempts_and_starts_clean_but_the_journal_keeps_everything() {
    let mut sim = Sim::start("primary: silent", "");
    let mut hung = send(sim.primary(), ALICE).unwrap();
    eventually("the hung attempt", || {
        (story(sim.calls().get(0)?) == "primary silent").then_some(())
    });
    sim.api("POST /api/v1/reset", "");
    assert_eq!(rest(&mut hung).unwrap(), "");
    assert_eq!(sim.calls(), Value::Array(Vec::new()));
    sim.api("PUT /api/v1/scenario", "healthy");
    assert_eq!(attempt(sim.primary(), &number(1)), Ok(200));
    assert_eq!(
        (gist(&sim.stop()), sim.events("request").len()),
        ("pass".into(), 2)
    );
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
    let _gmlc = Running(
        sim.desk
            .command("exec $SIM gmlc --calls 5 >/dev/null")
            .envs(&sim.variables)
            .spawn()
            .unwrap(),
    );
    let verdict = sim.api("GET /api/v1/verdict?calls=5", "");
    assert_eq!(
        (gist(&verdict), &verdict["summary"]["delivered"]),
        ("pass".into(), &5.into())
    );
    assert_eq!(
        sim.api("GET /api/v1/verdict?calls=6&timeout=100ms", "")["verdict"],
        "inconclusive"
    );
    let page = |query| {
        let page = sim.api(&format!("GET /api/v1/calls?{query}"), "");
        (
            page["calls"].as_array().unwrap().len(),
            page["next"].as_u64(),
        )
    };
    assert_eq!(
        [page("limit=3"), page("limit=3&after=3")],
        [(3, Some(3)), (2, None)]
    );
    for (format, start) in [("junit", "<?xml"), ("html", "<!doctype html>")] {
        assert!(
            sim.api_with(&format!("GET /api/v1/verdict?format={format}"), "", "")
                .1
                .starts_with(start)
        );
    }
    let metrics = sim.api_with("GET /metrics", "", "").1;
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
            &post(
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
        sim.api_with("GET /api/v1/locations/0491570157", "", "").0,
        404
    );
    let queries = sim.events("queried");
    assert_eq!([&queries[0]["found"], &queries[1]["found"]], [true, false]);
}

#[test]
fn events_stream_and_resume() {
    let sim = Sim::start("healthy", "");
    let subscribe = |header: String| {
        let mut stream = connect(sim.address("ADMIN")).unwrap();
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
    let next = |lines: &mut dyn Iterator<Item = String>| {
        lines
            .filter(|line| line.starts_with("data: "))
            .take(1)
            .collect::<String>()
    };
    let resumed = next(&mut subscribe(format!("Last-Event-ID: {id}\r\n")));
    assert!(
        resumed == next(&mut first) && resumed.contains(r#""seq":"#),
        "{resumed}"
    );
    assert_eq!(sim.api_with("GET /api/v1/events?after=7", "", "").0, 400);
}

#[test]
fn a_foreign_host_or_origin_gets_403() {
    let sim = Sim::start("healthy", "--allow-host sim.example");
    let status = |headers: &str| sim.api_with("POST /api/v1/reset", headers, "").0;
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
fn off_loopback_every_route_with_data_needs_the_token() {
    let sim = Sim::start("healthy", "--admin 0.0.0.0:0");
    let token = &sim.variables["ECLIPS_ADMIN_TOKEN"];
    eventually("the token to be printed", || {
        sim.desk.read("stdout").contains(token).then_some(())
    });
    let paths = sim.api("GET /openapi.json", "")["paths"].take();
    let documented = paths.as_object().unwrap().iter().flat_map(|(path, item)| {
        item.as_object()
            .unwrap()
            .keys()
            .map(move |method| format!("{} {path}", method.to_uppercase()))
    });
    let private: Vec<_> = documented
        .filter(|route| route != "GET /healthz")
        .chain(["GET /page/view".into(), "POST /page/call".into()])
        .collect();
    assert_eq!(private.len(), 17);
    for route in private {
        assert_eq!(
            sim.api_with(&route, "Authorization: Bearer wrong\r\n", "")
                .0,
            401,
            "{route}"
        );
    }
    assert_eq!(
        sim.api_with(
            "GET /api/v1/calls",
            &format!("Authorization: Bearer {token}\r\n"),
            ""
        )
        .0,
        200
    );
    assert_eq!(
        sim.sh(&format!("$SIM health --admin {}", sim.address("ADMIN")))
            .code,
        0
    );
}

#[test]
fn answers_match_the_openapi_document() {
    let sim = Sim::start("fig09", "--aml");
    sim.sh("$SIM gmlc; $SIM smsc");
    let document = sim.api("GET /openapi.json", "");
    for (schema, path) in [
        ("Verdict", "verdict"),
        ("CallPage", "calls"),
        ("InPlay", "scenario"),
        ("Stored", "locations/0491570156"),
        ("Status", "status"),
        ("OperatorView", "operator/0491570156?dialled=14112000"),
    ] {
        let schema = serde_json::json!({"$ref": format!("#/components/schemas/{schema}"), "components": document["components"]});
        validate(&schema, &sim.api(&format!("GET /api/v1/{path}"), "")).unwrap();
    }
}

#[test]
fn each_error_that_a_route_gives_is_in_the_openapi_document() {
    let sim = Sim::start("healthy", "--token t");
    let document = sim.api("GET /openapi.json", "");
    let (token, huge) = ("Authorization: Bearer t\r\n", " ".repeat((256 << 10) + 1));
    let mut seen = std::collections::BTreeSet::new();
    for (route, methods) in document["paths"].as_object().unwrap() {
        let path = route
            .replace("{server}", "primary")
            .replace("{msid}", ALICE);
        let misnamed = route.replace(['{', '}'], "") + "?nonsense=1";
        for (method, operation) in methods.as_object().unwrap() {
            let mut tries = vec![
                (&path, "", ""),
                (&path, "Host: other.test\r\n", ""),
                (&misnamed, token, ""),
            ];
            if operation.get("requestBody").is_some() {
                tries.extend([(&path, token, "a: b"), (&path, token, &huge)]);
            }
            for (path, headers, body) in tries {
                let (status, answer) =
                    sim.api_with(&format!("{} {path}", method.to_uppercase()), headers, body);
                let listed = &operation["responses"][status.to_string()];
                assert!(
                    listed["description"].as_str() > Some(""),
                    "{method} {path}: {status}"
                );
                if status >= 400 {
                    let mut schema = listed["content"]["application/json"]["schema"].clone();
                    schema["components"] = document["components"].clone();
                    validate(&schema, &serde_json::from_str(&answer).unwrap()).unwrap();
                    seen.insert(status);
                }
            }
        }
    }
    assert_eq!(Vec::from_iter(seen), [400, 401, 403, 404, 413, 422]);
}

#[test]
fn a_report_with_only_an_imsi_is_stored_but_not_found() {
    let sim = Sim::start("healthy", "");
    let report = report("505000000000001").replace("<msid>", "<msid type='IMSI'>");
    exchange(sim.primary(), &post(&report, "close")).unwrap();
    let call = &sim.calls()[0];
    assert_eq!([&call["delivered"], &call["found_in_time"]], [true, false]);
    assert_eq!(
        sim.api_with("GET /api/v1/locations/505000000000001", "", "")
            .0,
        404
    );
}

#[test]
fn run_can_attach_to_a_running_simulator_and_keeps_its_own_journal() {
    let (sim, desk) = (Sim::start("healthy", "--token secret"), Desk::new());
    let attach = format!("--attach {} --https", sim.variables["ECLIPS_ADMIN_URL"]);
    let verdict = desk.run(&format!(
        "fig09 fig12 {attach} --token secret --journal own.jsonl -- $SIM gmlc"
    ));
    assert_eq!(
        [
            &verdict["scenarios"][0]["verdict"],
            &verdict["scenarios"][1]["verdict"]
        ],
        ["pass", "fail"]
    );
    assert_eq!(desk.sim("verify own.jsonl --json -").json(), verdict);
    desk.sim(&format!("run fig09 {attach} -- true"))
        .could_not_run(&["401", "--token"]);
}

/// Whether `value` keeps to a JSON Schema, or where it does not.
fn validate(schema: &serde_json::Value, value: &serde_json::Value) -> Result<(), String> {
    let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
    compiler.add_resource("urn:schema", schema.clone()).unwrap();
    let index = compiler.compile("urn:schema", &mut schemas).unwrap();
    schemas
        .validate(value, index)
        .map_err(|error| format!("{error:#}"))
}
