//! AML through every command: the suite, the bugs, and binding in either direction.

use std::net::TcpListener;

use serde_json::Value;

use crate::support::{smpp::*, *};

#[test]
fn the_suite_passes_the_correct_sender() {
    let dir = TestDir::new();
    let files =
        "--journal journal.jsonl --html r.html --junit r.xml --csv r.csv --geojson r.geojson";
    let verdict = dir.run(&format!(
        "aml --https --jobs 4 --deliver-within 20s {files} -- $SIM smsc"
    ));
    assert_eq!(grade_and_rules(&verdict), "pass", "{verdict:#}");
    assert_eq!(verdict["coverage"]["suite"], "aml", "{verdict:#}");
    assert_eq!(verdict["coverage"]["whole"], true);
    assert_eq!(verdict["summary"]["delivered"], 22);
    assert_eq!(
        dir.eclips_sim("verify journal.jsonl --json -").json(),
        verdict
    );
    for (file, words) in [
        ("r.html", "G557.6 3.1.4"),
        ("r.xml", "G557.6:2019"),
        ("r.csv", ",AML,pass,"),
        ("r.geojson", "Polygon"),
    ] {
        assert!(dir.read(file).contains(words), "{file}");
        assert!(!dir.read(file).contains("GMLC"), "{file}");
    }
}

#[test]
fn the_command_has_until_the_deadline_whatever_the_timeout() {
    let output = TestDir::new()
        .eclips_sim("run aml-silent --ephemeral --settle 1s --timeout 1s -- $SIM smsc");
    let printed = output.stdout + &output.stderr;
    assert_eq!(output.code, 0, "{printed}");
    assert!(!printed.contains("stopped after"), "{printed}");
}

#[test]
fn the_published_table_of_bugs_is_complete_and_true() {
    let rows = read_bug_table("smsc");
    in_parallel(&rows, |row| {
        let BugRow {
            bug,
            scenario,
            rule,
            ..
        } = row;
        let flags = row.flags();
        // The second copy of `send-twice` needs longer than other tests settle for.
        let run = "run --ephemeral --settle 2s --deliver-within 8s --json -";
        let verdict = TestDir::new()
            .eclips_sim(&format!(
                "{run} {scenario} {flags} -- $SIM smsc --bug {bug}"
            ))
            .json();
        let is_warning = matches!(rule.as_str(), "aml-duplicate" | "aml-wrong-destination");
        let grade = if is_warning { "pass" } else { "fail" };
        assert_eq!(
            grade_and_rules(&verdict),
            format!("{grade} {rule}"),
            "{bug}"
        );
    });
}

#[test]
fn every_encoding_arrives_unchanged_with_or_without_exact_faults() {
    in_parallel(["text", "data", "ucs2"], |encoding| {
        let scenarios = "aml-throttled aml-refuse aml-blackhole aml-slow-accept --substitute";
        let verdict =
            TestDir::new().run(&format!("{scenarios} -- $SIM smsc --encoding {encoding}"));
        assert_eq!(grade_and_rules(&verdict), "pass", "{verdict:#}");
    });
}

#[test]
fn both_services_play_in_one_run_attached_or_not() {
    let command = r#"-- sh -c 'if [ "$ECLIPS_AML_TEXT" ]; then $SIM smsc; else $SIM gmlc; fi'"#;
    let sim = Sim::start("healthy", "--aml");
    for attach in [String::new(), format!("--attach {}", sim.admin_url())] {
        let verdict =
            TestDir::new().run(&format!("aml-reset fig11 aml-throttled {attach} {command}"));
        assert_eq!(grade_and_rules(&verdict), "pass");
        assert_eq!(
            attempts_by_scenario(&verdict),
            [
                "primary reset, secondary 0",
                "primary 503, secondary 200",
                "primary 88, secondary 0"
            ]
        );
    }
    let plain = Sim::start("healthy", "");
    let output =
        TestDir::new().eclips_sim(&format!("run aml --attach {} -- true", plain.admin_url()));
    output.assert_could_not_run(&["no SMPP links", "--aml"]);
}

#[test]
fn messages_can_go_at_once_and_begin_at_either_link() {
    let swapped = "sh -c '$SIM smsc --primary-link $ECLIPS_AML_SECONDARY \
                   --secondary-link $ECLIPS_AML_PRIMARY'";
    let verdict = TestDir::new().run(&format!(
        "aml-throttled --simultaneous 5 --roles first-contact -- {swapped}"
    ));
    assert_eq!(grade_and_rules(&verdict), "pass");
    assert_eq!(verdict["summary"]["delivered_on_second_attempt"], 5);
    assert_eq!(
        grade_and_rules(&TestDir::new().run(&format!("aml-throttled -- {swapped}"))),
        "inconclusive not-exercised"
    );
}

#[test]
fn run_waits_for_a_sender_that_bound_in_the_first_launch_to_bind_again() {
    let sim = Sim::start("healthy", "--aml");
    let dir = TestDir::new();
    let admin = sim.admin_url();
    let line = format!(
        "exec $SIM run aml-reset aml-throttled --attach {admin} --settle 100ms -- true >log 2>&1"
    );
    let mut run = Process::spawn(&mut dir.command(&line));
    wait_for("the launch", || sim.events("launched").pop());
    let mut secondary = Peer::bind(&sim, "SECONDARY");
    assert!(Peer::bind(&sim, "PRIMARY").submit(1).is_err());
    assert_eq!(secondary.submit(1), Ok(status::OK));
    wait_until("the wait", || {
        dir.read("log").contains("Waiting for the SMPP")
    });
    let mut primary = Peer::bind(&sim, "PRIMARY");
    wait_for("the next launch", || sim.events("launched").get(1).cloned());
    assert_eq!(primary.submit(2), Ok(status::THROTTLED));
    assert_eq!(secondary.submit(2), Ok(status::OK));
    assert_eq!(run.wait_for_exit(), 0, "{}", dir.read("log"));
}

#[test]
fn a_manual_run_judges_an_aml_message() {
    let dir = TestDir::new();
    let line = "exec $SIM run aml-close --manual --ephemeral --settle 100ms --ready-file ready \
                --json out >log 2>&1";
    let mut run = Process::spawn(&mut dir.command(line));
    let ready = wait_for("the ready file", || std::fs::read(dir.path("ready")).ok());
    let variables: std::collections::BTreeMap<String, String> =
        serde_json::from_slice(&ready).unwrap();
    assert!(
        dir.command("$SIM smsc >sent")
            .envs(variables)
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(run.wait_for_exit(), 0, "{}", dir.read("log"));
    assert_eq!(
        attempts_by_scenario(&dir.read_json("out")),
        ["primary closed, secondary 0"]
    );
}

#[test]
fn demo_and_inspect_support_aml() {
    let dir = TestDir::new();
    let output = dir.eclips_sim("demo aml-garbage aml-tls-expired");
    assert_eq!(output.code, 0, "{}", output.stdout);
    assert!(output.stdout.contains("SMSC"), "{}", output.stdout);
    assert!(output.stdout.contains("ESME_ROK"), "{}", output.stdout);
    let read = dir.sh("$SIM smsc --print | $SIM inspect - --json -").json();
    assert_eq!(read["trigger"], "AML");
    assert_eq!(read["positions"][0]["msid"], Value::Null);
    let cut = dir.sh("$SIM smsc --print | cut -c -70 | $SIM inspect - --json -");
    assert_eq!(cut.code, 1);
    assert_eq!(cut.json()["findings"][0]["rule"], "aml-unreadable");
}

#[test]
fn a_link_that_binds_out_keeps_to_its_script_and_binds_again() {
    let primary_listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let secondary_listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let primary = primary_listener.local_addr().unwrap();
    let secondary = secondary_listener.local_addr().unwrap();
    let mut sim = Sim::start(
        "service: aml\nprimary: [close, ok]\nsecondary: reject-bind",
        &format!("--smsc {primary},{secondary}"),
    );
    let accept_bind = || {
        let mut peer = Peer(primary_listener.accept().unwrap().0);
        let bind = peer.read().unwrap();
        assert_eq!(bind.command, BIND_RECEIVER);
        peer.send(&pdu(BIND_RECEIVER | RESPONSE, bind.sequence, b"smsc\0"));
        peer
    };
    let deliver = || accept_bind().request(DELIVER_SM, &aml_message(1));
    assert_eq!(deliver(), Err(std::io::ErrorKind::UnexpectedEof));
    assert_eq!(deliver(), Ok(status::OK));
    secondary_listener.set_nonblocking(true).unwrap();
    assert!(secondary_listener.accept().is_err());
    let verdict = sim.stop();
    assert_eq!(grade_and_rules(&verdict), "pass");
    assert_eq!(
        attempts_by_scenario(&verdict),
        ["primary closed, primary 0"]
    );
}

#[test]
fn an_smsc_that_cannot_be_bound_to_is_not_judged() {
    let closed = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
    closed
        .bind(&std::net::SocketAddr::from(([127, 0, 0, 1], 0)).into())
        .unwrap();
    let address = closed.local_addr().unwrap().as_socket().unwrap();
    let output = TestDir::new().eclips_sim(&format!(
        "run aml-healthy --ephemeral --smsc {address},{address} -- true"
    ));
    output.assert_could_not_run(&["cannot bind to", "refused", "start the SMSC first"]);
}

#[test]
fn a_bind_field_that_smpp_has_no_room_for_is_refused() {
    let smsc = "--smsc 127.0.0.1:1,127.0.0.1:1";
    for (flags, words) in [
        (
            format!("{smsc} --system-type {}", "x".repeat(13)),
            "at most 12",
        ),
        (
            format!("{smsc} --address-range {}", "1".repeat(41)),
            "at most 40",
        ),
        (format!("{smsc} --system-type é"), "ASCII"),
        ("--system-type ECP".into(), "--smsc"),
    ] {
        let output =
            TestDir::new().eclips_sim(&format!("run aml-healthy --ephemeral {flags} -- true"));
        assert_eq!(output.code, 2, "{flags}");
        assert!(output.stderr.contains(words), "{}", output.stderr);
    }
}

#[test]
fn a_failed_handshake_on_a_link_is_blamed_on_the_smsc() {
    let sim = Sim::start("aml-healthy", "--https");
    sim.sh("$SIM smsc --ca-cert $ECLIPS_CLIENT_CERT --response-timer 20s --give-up-after 1s");
    let ending = sim.wait_for_ending(0);
    let cause = ending["cause"].as_str().unwrap();
    assert!(cause.starts_with("the SMSC "), "{cause}");
}
