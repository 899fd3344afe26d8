//! The faults of firewalls, load balancers and renewed certificates, by what a real client gets.

use std::{
    io::{ErrorKind, Read, Write},
    net::TcpStream,
    time::Duration,
};

use crate::{daemons::Daemon, support::*};

/// Reads until the connection ends or stays quiet. Returns the text, and how it ended.
fn read_all(stream: &mut TcpStream, quiet: Duration) -> (String, Option<ErrorKind>) {
    stream.peek(&mut [0]).unwrap();
    stream.set_read_timeout(Some(quiet)).unwrap();
    let mut bytes = Vec::new();
    let error = stream.read_to_end(&mut bytes).err().map(|it| it.kind());
    (String::from_utf8(bytes).unwrap(), error)
}

#[test]
fn a_partial_body_stalls_closes_or_resets_after_the_whole_head() {
    for (ending, quiet, error) in [
        (
            "stall",
            Duration::from_millis(300),
            Some(ErrorKind::WouldBlock),
        ),
        ("close", WAIT_LIMIT, None),
        ("reset", WAIT_LIMIT, Some(ErrorKind::ConnectionReset)),
    ] {
        let step = format!("primary: {{status: 503, body: abcdefgh, partial-body: {ending}}}");
        let sim = Sim::start(&step, "");
        let (text, ended) = read_all(&mut send_report(sim.primary(), ALICE).unwrap(), quiet);
        assert!(text.contains("Content-Length: 8\r\n"), "{text}");
        assert!(text.ends_with("\r\n\r\nabcd"), "{text}");
        assert_eq!(ended, error);
        assert_eq!(
            sim.calls()[0]["attempts"][0]["partial_answer"]["status"],
            503
        );
    }
}

#[test]
fn an_interim_answer_comes_first_unless_the_client_speaks_http_1_0() {
    let sim = Sim::start("primary: {status: 200, interim: 102}", "");
    let request = String::from_utf8(post_request(&report(ALICE), "close")).unwrap();
    let answer = exchange(sim.primary(), request.as_bytes()).unwrap();
    assert!(answer.starts_with("HTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 200 OK"));
    let old = request.replace("HTTP/1.1", "HTTP/1.0");
    assert_eq!(
        status_of(&exchange(sim.primary(), old.as_bytes()).unwrap()),
        Some(200)
    );
}

#[test]
fn a_connection_is_ended_on_accept_before_the_client_has_sent_anything() {
    for (step, seen, outcome) in [
        ("reset-on-accept", Err(ErrorKind::ConnectionReset), "reset"),
        ("close-on-accept", Ok(String::new()), "closed"),
    ] {
        let sim = Sim::start(&format!("primary: {step}"), "");
        let read = connect(sim.primary()).and_then(|mut it| read_until_closed(&mut it));
        assert_eq!(read.map_err(|it| it.kind()), seen);
        assert_eq!(sim.wait_for_ending(0)["outcome"], outcome);
        assert_eq!(sim.events("intercepted")[0]["fault"], step);
    }
}

#[test]
fn a_connection_that_waits_for_its_reset_is_not_reset_once_the_fault_is_over() {
    let sim = Sim::start("healthy", "");
    // The fault must end within 30 ms of the connection, which a loaded machine can miss.
    let was_answered = (0..100).any(|call| {
        sim.arm("primary: reset-on-accept");
        let mut spare = connect(sim.primary()).unwrap();
        std::thread::sleep(Duration::from_millis(2));
        sim.arm("primary: 200");
        let request = post_request(&report(&nth_msid(call)), "close");
        let answer = spare
            .write_all(&request)
            .and_then(|()| read_until_closed(&mut spare));
        answer.is_ok_and(|it| status_of(&it) == Some(200))
    });
    assert!(was_answered);
}

/// A connection to the primary that has carried one call, and has since been forgotten.
fn forgotten_connection(sim: &Sim) -> TcpStream {
    let mut stream = connect(sim.primary()).unwrap();
    stream
        .write_all(&post_request(&report(&nth_msid(1)), "keep-alive"))
        .unwrap();
    assert_eq!(status_of(&read_head(&mut stream).unwrap()), Some(200));
    // Nothing shows that the connection is dead, so this can only wait.
    std::thread::sleep(Duration::from_secs(2));
    stream
}

const FORGETFUL: &str = "primary: {status: 200, forget-after: 300ms}";

#[test]
#[cfg(target_os = "linux")]
fn nothing_on_a_forgotten_connection_is_acknowledged_and_its_report_is_still_recorded() {
    if !has_raw_sockets() {
        return;
    }
    let sim = Sim::start(FORGETFUL, "");
    let mut stream = forgotten_connection(&sim);
    // This limit ends a connection only if its data is not acknowledged.
    let socket = socket2::SockRef::from(&stream);
    socket
        .set_tcp_user_timeout(Some(Duration::from_secs(1)))
        .unwrap();
    stream
        .write_all(&post_request(&report(ALICE), "keep-alive"))
        .unwrap();
    assert_eq!(
        read_until_closed(&mut stream).unwrap_err().kind(),
        ErrorKind::TimedOut
    );

    assert_eq!(sim.wait_for_ending(1)["outcome"], "silent");
    let call = &sim.calls()[1];
    assert_eq!(call["msid"], "0491570156");
    assert_eq!(call["attempts"][0]["forgotten"], true);
    assert!(call["attempts"][0]["scripted"].is_null());
    assert_eq!(attempt(sim.primary(), &nth_msid(2)), Ok(200));
}

#[test]
fn without_a_raw_socket_silence_is_substituted_for_a_forgotten_connection() {
    let sim = Sim::start(FORGETFUL, "--substitute");
    let mut stream = forgotten_connection(&sim);
    stream
        .write_all(&post_request(&report(ALICE), "keep-alive"))
        .unwrap();
    let ending = sim.wait_for_ending(1);
    assert_eq!(
        [&ending["outcome"], &ending["scripted"]],
        ["silent", "forget-after"]
    );
}

#[test]
fn a_forgotten_connection_is_closed_when_the_next_scenario_is_loaded() {
    let sim = Sim::start(FORGETFUL, "");
    let mut stream = forgotten_connection(&sim);
    sim.arm("healthy");
    assert_eq!(read_until_closed(&mut stream).unwrap(), "");
}

#[test]
fn a_get_is_an_attempt_only_if_it_follows_a_redirect() {
    let sim = Sim::start("redirect-302", "");
    let get = |path: &str| {
        let request = format!("GET {path} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n");
        status_of(&exchange(sim.primary(), request.as_bytes()).unwrap())
    };
    assert_eq!(get("/moved"), Some(200));
    assert_eq!(attempt(sim.primary(), ALICE), Ok(302));
    assert_eq!([get("/health"), get("/moved")], [Some(200), Some(405)]);
    assert_eq!(sim.events("probe").len(), 2);
}

#[test]
fn no_body_follows_a_205_or_an_answer_to_head_and_trace_gets_405_on_a_reused_connection() {
    let sim = Sim::start("primary: {status: 205, body: text}", "");
    let mut requests = post_request(&report(ALICE), "keep-alive");
    requests.extend(b"TRACE / HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n");
    let answers = exchange(sim.primary(), &requests).unwrap();
    let (first, second) = answers.split_once("\r\n\r\n").unwrap();
    assert!(first.contains("Content-Length: 0"), "{first}");
    assert_eq!(status_of(second), Some(405));

    let refused = exchange(
        sim.primary(),
        b"HEAD / HTTP/1.1\r\nConnection: close\r\n\r\n",
    )
    .unwrap();
    assert_eq!(status_of(&refused), Some(400));
    assert!(refused.ends_with("\r\n\r\n"), "{refused}");
}

#[test]
fn the_suite_passes_the_reference_gmlc_with_a_pool_under_both_processes() {
    in_parallel(["recommended", "alternate"], |failover| {
        let verdict = Daemon::start(failover, "--habit keep-alive", "--https").run("wire");
        assert_eq!(grade_and_rules(&verdict), "pass", "{verdict:#}");
        assert_eq!(verdict["coverage"]["whole"], true);
        assert!(verdict.to_string().contains(r#""forgotten":true"#));
        assert!(verdict.to_string().contains(r#""renewed":true"#));
    });
}

#[test]
fn a_scenario_of_renewal_is_skipped_if_the_folder_has_no_renewed_certificates() {
    let dir = TestDir::new();
    dir.sh("$SIM certs pki && rm pki/primary-renewed.pem");
    let flags = "--https --certs pki --ephemeral --settle 100ms";
    let output = dir.eclips_sim(&format!(
        "run healthy renewed-certificates {flags} --json - -- $SIM gmlc"
    ));
    assert!(
        on_one_line(&output.stderr).contains("lacks primary-renewed.pem"),
        "{}",
        output.stderr
    );
    assert_eq!(
        output.json()["coverage"]["not_played"][0]["why"],
        "needs-renewal"
    );
    dir.eclips_sim(&format!("run renewed-certificates {flags} -- $SIM gmlc"))
        .assert_could_not_run(&["primary-renewed.pem"]);
}

#[test]
fn with_no_scenario_named_run_chooses_from_the_whole_test_for_the_process() {
    let verdict = TestDir::new().run(
        "--failover alternate --only fig12 --only many-503 --only interim-100 -- $SIM gmlc \
         --failover alternate",
    );
    assert_eq!(
        scenario_names(&verdict),
        ["fig12-error-response-alternate", "many-503", "interim-100"]
    );
}
