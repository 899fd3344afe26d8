//! A request on a connection that the server has closed.

use std::{io::Write, net::TcpStream};

use serde_json::Value;

use crate::support::*;

/// A connection to the primary that has carried one call.
fn used_connection(sim: &Sim) -> TcpStream {
    let mut stream = connect(sim.primary()).unwrap();
    let request = post_request(&report(&nth_msid(1)), "keep-alive");
    stream.write_all(&request).unwrap();
    assert_eq!(status_of(&read_head(&mut stream).unwrap()), Some(200));
    stream
}

/// Waits for the server's FIN, and then sends `bytes` all the same.
fn send_after_close(stream: &mut TcpStream, bytes: &[u8]) {
    assert_eq!(read_until_closed(stream).unwrap(), "");
    stream.write_all(bytes).unwrap();
}

fn assert_report_is_a_failed_attempt(sim: &Sim, mut stream: TcpStream) {
    send_after_close(&mut stream, &post_request(&report(ALICE), "keep-alive"));
    wait_for("the reset", || stream.take_error().unwrap());
    let calls = sim.calls();
    let call = calls.as_array().unwrap().last().unwrap();
    assert_eq!(call["msid"], "0491570156");
    assert_eq!(attempts_of(call), "primary closed");
    assert_eq!(call["attempts"][0]["stale"], true);
    assert_eq!(call["attempts"][0]["fault"], Value::Null);
}

#[test]
fn it_is_a_failed_attempt_however_the_connection_came_to_be_closed() {
    for step in [
        "{status: 200, close-after: 10ms}",
        "{status: 200, headers: {Connection: close}}",
    ] {
        let sim = Sim::start(&format!("primary: {step}"), "");
        assert_report_is_a_failed_attempt(&sim, used_connection(&sim));
    }
    let sim = Sim::start("healthy", "");
    let stream = used_connection(&sim);
    sim.arm("fig09");
    assert_report_is_a_failed_attempt(&sim, stream);

    let sim = Sim::start("healthy", "");
    let stream = used_connection(&sim);
    sim.api("PUT /api/v1/servers/primary", r#"{"down": true}"#);
    assert_report_is_a_failed_attempt(&sim, stream);
}

#[test]
fn it_is_recorded_on_a_connection_that_had_never_been_used() {
    let sim = Sim::start("healthy", "");
    let stream = connect(sim.primary()).unwrap();
    wait_for("the accept", || sim.events("connected").pop());
    sim.arm("fig09");
    assert_report_is_a_failed_attempt(&sim, stream);
}

#[test]
fn it_uses_up_its_step() {
    let sim = Sim::start("healthy", "");
    let stream = used_connection(&sim);
    sim.arm("fig10");
    assert_report_is_a_failed_attempt(&sim, stream);
    assert_eq!(attempt(sim.primary(), ALICE), Ok(200));
}

#[test]
fn a_health_check_is_a_probe_and_part_of_a_report_is_an_attempt_and_stray_bytes_are_neither() {
    let sim = Sim::start("primary: {status: 200, close-after: 10ms}", "");
    send_after_close(&mut used_connection(&sim), b"\r\n\0");
    send_after_close(
        &mut used_connection(&sim),
        b"GET /up HTTP/1.1\r\nHost: eclips\r\n\r\n",
    );
    let probe = wait_for("the probe", || sim.events("probe").pop());
    assert_eq!(probe["request"], "GET /up HTTP/1.1");
    assert_eq!(probe["kind"], "stale");

    let mut left_open = used_connection(&sim);
    send_after_close(
        &mut left_open,
        b"POST / HTTP/1.1\r\nHost: eclips\r\nContent-Length: 9\r\n\r\n<svc",
    );
    wait_for("the reset", || left_open.take_error().unwrap());
    let parts = sim.events("intercepted");
    assert_eq!(parts.len(), 1);
    assert_eq!(parts[0]["received"]["body"], "<svc");
    assert_eq!(parts[0]["stale"]["missed_ok_in_us"], 0);
}

#[test]
fn closed_connections_that_a_client_never_lets_go_do_not_use_up_the_server() {
    let scenario = "primary: {status: 200, headers: {Connection: close}}";
    let sim = Sim::start_with_prefix("ulimit -n 256; exec", scenario, "");
    let mut streams = Vec::from_iter((0..200).map(|_| used_connection(&sim)));
    assert_eq!(sim.events("lost"), [] as [Value; 0]);
    assert_report_is_a_failed_attempt(&sim, streams.pop().unwrap());
}

#[test]
fn a_gmlc_that_never_checks_its_connections_passes_under_run() {
    if !has_tool("python3") || !has_raw_sockets() {
        return;
    }
    in_parallel(["", "--https"], |https| {
        let sim = Sim::start("healthy", &format!("{https} --tolerance 2s"));
        let gmlc = "exec python3 $PROJECT/tests/peers/pooled_gmlc.py line";
        let _gmlc = Process::spawn(sim.dir.command(gmlc).envs(&sim.variables));
        wait_until("the GMLC", || sim.dir.path("line").exists());
        sim.dir.write(
            "groups.yaml",
            "calls: [{}, {primary: {slow-accept: 10ms}, secondary: 503}]",
        );
        let run = format!(
            "run healthy fig09 groups.yaml --failover recommended --settle 200ms --tolerance 2s \
             {https} --attach {} --journal run.jsonl --json - -- sh -c '$SIM gmlc --print >line'",
            sim.admin_url()
        );
        let verdict = sim.dir.eclips_sim(&run).json();
        assert_eq!(grade_and_rules(&verdict), "pass stale-connection");
        let attempts = |scenario: usize| {
            let calls = verdict["scenarios"][scenario]["calls"].as_array().unwrap();
            Vec::from_iter(calls.iter().map(attempts_of))
        };
        assert_eq!(
            attempts(1),
            [
                "primary closed, secondary 200",
                "primary refused, secondary 200"
            ]
        );
        assert_eq!(attempts(2)[1], "primary closed, secondary 503");
    });
}
