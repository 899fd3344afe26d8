//! What a real HTTP client gets from each fault.

use std::{
    io::{ErrorKind::*, Read, Write},
    net::{TcpListener, TcpStream},
    time::{Duration, Instant},
};

use crate::support::*;

#[test]
fn a_status_comes_with_its_body_and_headers_after_its_delay() {
    let sim = Sim::start(
        "primary: {status: 502, after: 300ms, body: Später, headers: {Retry-After: 5}}",
        "",
    );
    let began = Instant::now();
    let answer = read_until_closed(&mut send_report(sim.primary(), ALICE).unwrap()).unwrap();
    assert!(began.elapsed() >= Duration::from_millis(300));
    assert!(
        answer.starts_with("HTTP/1.1 502 Bad Gateway\r\n"),
        "{answer}"
    );
    assert!(answer.contains("Length: 7\r\n"), "{answer}");
    assert!(
        answer.ends_with("\r\nRetry-After: 5\r\n\r\nSpäter"),
        "{answer}"
    );
}

#[test]
fn reset_is_econnreset_and_close_is_end_of_file() {
    let sim = Sim::start("primary: reset\nsecondary: close", "");
    assert_eq!(attempt(sim.primary(), ALICE), Err(ConnectionReset));
    assert_eq!(
        read_until_closed(&mut send_report(sim.secondary(), ALICE).unwrap()).unwrap(),
        ""
    );
    assert_eq!(
        attempts_of(&sim.calls()[0]),
        "primary reset, secondary closed"
    );
}

#[test]
fn garbage_is_not_http_and_truncated_breaks_off() {
    let sim = Sim::start("primary: garbage\nsecondary: truncated", "");
    let garbage = read_until_closed(&mut send_report(sim.primary(), ALICE).unwrap()).unwrap();
    assert!(garbage.len() > 8);
    assert!(!garbage.contains("HTTP"));
    assert_eq!(
        read_until_closed(&mut send_report(sim.secondary(), ALICE).unwrap()).unwrap(),
        "HTTP/1.1 2"
    );
    assert_eq!(
        attempts_of(&sim.calls()[0]),
        "primary garbled, secondary garbled"
    );
}

#[test]
fn silence_is_in_the_journal_while_it_lasts() {
    let sim = Sim::start("primary: silent", "");
    let mut stream = send_report(sim.primary(), ALICE).unwrap();
    let request = wait_for("the request", || sim.events("request").pop());
    assert!(request["body"].as_str().unwrap().contains(ALICE));
    assert_eq!(request["headers"][0][1].as_str(), Some("eclips"));
    assert_eq!(
        request["origin"]["peer"].as_str(),
        Some(&*stream.local_addr().unwrap().to_string())
    );
    stream
        .set_read_timeout(Some(Duration::from_millis(500)))
        .unwrap();
    assert_eq!(stream.read(&mut [0]).unwrap_err().kind(), WouldBlock);
    assert!(sim.calls()[0]["attempts"][0]["ended_ms"].is_null());
    drop(stream);
    assert_eq!(sim.wait_for_ending(0)["outcome"], "silent");
    assert_eq!(sim.wait_for_ending(0)["by"], "gmlc");
}

#[test]
fn drip_pauses_for_every_byte() {
    let sim = Sim::start("primary: {drip: 20ms}", "");
    let began = Instant::now();
    let answer = read_until_closed(&mut send_report(sim.primary(), ALICE).unwrap()).unwrap();
    let elapsed = began.elapsed();
    assert!(answer.starts_with("HTTP/1.1 200 OK\r\n"));
    let paced_bytes: usize = answer
        .split_inclusive('\n')
        .filter(|line| !line.starts_with("Date:"))
        .map(str::len)
        .sum();
    assert!(elapsed >= Duration::from_millis(20) * paced_bytes as u32);
    let mut impatient = send_report(sim.primary(), &nth_msid(1)).unwrap();
    impatient.read_exact(&mut [0; 5]).unwrap();
    drop(impatient);
    assert_eq!(sim.wait_for_ending(0)["outcome"], "answered");
    assert_eq!(sim.wait_for_ending(1)["outcome"], "silent");
}

#[test]
fn figure_10_is_refused_then_accepted_1000_times_in_1000() {
    if !has_raw_sockets() {
        return;
    }
    let mut sim = Sim::start("fig10", "--exact");
    for index in 0..1000 {
        assert_eq!(
            connect(sim.primary())
                .map(drop)
                .map_err(|error| error.kind()),
            Err(ConnectionRefused),
            "call {index}"
        );
        assert_eq!(
            attempt(sim.primary(), &nth_msid(index)),
            Ok(200),
            "call {index}"
        );
    }
    let verdict = sim.stop();
    let calls = verdict["scenarios"][0]["calls"].as_array().unwrap();
    assert_eq!(
        calls
            .iter()
            .filter(|call| attempts_of(call) == "primary refused, primary 200")
            .count(),
        1000
    );
}

#[test]
fn slow_accept_delays_connect_itself() {
    if !has_raw_sockets() {
        return;
    }
    let sim = Sim::start("primary: {slow-accept: 1300ms, then: 503}", "--exact");
    let began = Instant::now();
    let mut stream = connect(sim.primary()).unwrap();
    assert!(began.elapsed() >= Duration::from_millis(1300));
    stream
        .write_all(&post_request(&report(ALICE), "close"))
        .unwrap();
    assert!(
        read_until_closed(&mut stream)
            .unwrap()
            .starts_with("HTTP/1.1 503")
    );
    assert_eq!(attempts_of(&sim.calls()[0]), "primary 503");
}

#[test]
fn a_blackholed_connect_times_out_while_its_retry_succeeds() {
    if !has_raw_sockets() {
        return;
    }
    let sim = Sim::start("failover: alternate\nprimary: [blackhole, ok]", "--exact");
    let primary = sim.primary();
    let first = std::thread::spawn(move || {
        TcpStream::connect_timeout(&primary, Duration::from_millis(2500))
    });
    wait_for("the SYN", || sim.events("intercepted").pop());
    assert_eq!(attempt(primary, ALICE), Ok(200));
    assert_eq!(first.join().unwrap().unwrap_err().kind(), TimedOut);
    assert!(!sim.events("syn-repeated").is_empty());
    assert_eq!(attempts_of(&sim.calls()[0]), "primary dropped, primary 200");
}

#[test]
fn overlapping_connections_never_slip_past_the_gate() {
    if !has_raw_sockets() {
        return;
    }
    let sim = Sim::start("primary: {random: [refuse, ok]}", "--exact");
    in_parallel(0..8, |thread| {
        for index in 0..50 {
            let outcome = attempt(sim.primary(), &nth_msid(thread * 50 + index));
            assert!(
                matches!(outcome, Ok(200) | Err(ConnectionRefused)),
                "{outcome:?}"
            );
        }
    });
    assert_eq!(sim.events("ended").len(), 400);
}

#[test]
fn ipv6_and_wildcard_binds_are_exact_or_say_that_they_are_not() {
    if !has_raw_sockets()
        || !check_prerequisite("IPv6 loopback", TcpListener::bind("[::1]:0").is_ok())
    {
        return;
    }
    for host in ["::1", "0.0.0.0"] {
        let sim = Sim::start(
            "fig10",
            &format!("--exact --primary {host} --secondary {host}"),
        );
        assert_eq!(
            attempt(sim.primary(), ALICE),
            Err(ConnectionRefused),
            "{host}"
        );
        assert_eq!(attempt(sim.primary(), ALICE), Ok(200), "{host}");
    }
    let wildcard = Sim::start("fig10", "--primary ::");
    assert!(wildcard.dir.read("stderr").contains("substituted"));
    wildcard
        .dir
        .eclips_sim("serve --ephemeral --exact --primary ::")
        .assert_could_not_run(&["--exact"]);
}

#[test]
fn without_a_gate_the_nearest_fault_is_played_and_named() {
    let sim = Sim::start(
        "primary: refuse\nsecondary: {slow-accept: 300ms}",
        "--substitute",
    );
    assert!(matches!(
        attempt(sim.primary(), ALICE),
        Err(ConnectionReset | BrokenPipe)
    ));
    let began = Instant::now();
    assert_eq!(attempt(sim.secondary(), ALICE), Ok(200));
    assert!(began.elapsed() >= Duration::from_millis(300));
    let call = &sim.calls()[0];
    assert_eq!(attempts_of(call), "primary reset, secondary 200");
    assert_eq!(call["attempts"][0]["scripted"], "refuse");
    assert_eq!(call["attempts"][1]["scripted"], "slow-accept");
}

#[test]
fn a_fault_reaches_a_connection_that_was_already_open() {
    let sim = Sim::start("healthy", "");
    let mut kept_alive = connect(sim.primary()).unwrap();
    let mut status = |index| {
        kept_alive
            .write_all(&post_request(&report(&nth_msid(index)), "keep-alive"))
            .unwrap();
        status_of(&read_head(&mut kept_alive).unwrap()).unwrap()
    };
    assert_eq!(status(1), 200);
    sim.arm("fig11");
    assert_eq!(status(2), 503);
    sim.arm("fig09");
    assert_eq!(read_until_closed(&mut kept_alive).unwrap(), "");
}

#[test]
fn phases_script_an_outage_and_a_recovery() {
    let sim = Sim::start(
        "primary: {phases: [{for: 2s, do: ok}, {for: 2s, do: refuse}], loop: true}",
        "--substitute",
    );
    let mut index = 0;
    let mut next_attempt = || {
        index += 1;
        attempt(sim.primary(), &nth_msid(index))
    };
    wait_for("the outage", || next_attempt().err());
    assert_eq!(wait_for("the recovery", || next_attempt().ok()), 200);
}

#[test]
fn the_same_seed_and_calls_give_the_same_steps_whatever_probes_come_between() {
    #[derive(PartialEq)]
    enum Probes {
        None,
        BeforeEachCall,
    }
    let steps = |seed: u64, probes: Probes| {
        let sim = Sim::start(
            "primary: {random: [500, 502, 503, {weight: 0, do: ok}]}",
            &format!("--seed {seed} --substitute"),
        );
        let call = |index| {
            if probes == Probes::BeforeEachCall {
                exchange(sim.primary(), b"GET / HTTP/1.0\r\n\r\n").unwrap();
            }
            attempt(sim.primary(), &nth_msid(index)).unwrap()
        };
        (0..30).map(call).collect::<Vec<_>>()
    };
    assert_eq!(steps(7, Probes::None), steps(7, Probes::BeforeEachCall));
    assert_ne!(steps(7, Probes::None), steps(8, Probes::None));
    assert!(!steps(9, Probes::None).contains(&200));
}

#[test]
fn a_delay_drawn_from_a_range_is_waited_and_the_same_seed_draws_it_again() {
    let delays = |seed: u64| {
        let sim = Sim::start(
            "primary: {status: 200, after: 100ms..300ms}",
            &format!("--seed {seed}"),
        );
        let mut delays = Vec::new();
        for index in 0..3 {
            let began = Instant::now();
            attempt(sim.primary(), &nth_msid(index)).unwrap();
            let waited = began.elapsed();
            let drawn_us = sim.events("request")[index]["ok_in_us"].as_u64().unwrap();
            assert!((100_000..=300_000).contains(&drawn_us));
            assert!(waited >= Duration::from_micros(drawn_us));
            delays.push(drawn_us);
        }
        delays
    };
    assert_eq!(delays(7), delays(7));
    assert_ne!(delays(7), delays(8));
}

/// Sends a report on a connection that is to be kept alive, and returns the head of the answer.
fn answer_on(stream: &mut TcpStream, msid: &str) -> String {
    let body = report(msid);
    let length = body.len();
    write!(
        stream,
        "POST / HTTP/1.1\r\nHost: eclips\r\nContent-Length: {length}\r\n\r\n{body}"
    )
    .unwrap();
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        let mut byte = [0];
        stream.read_exact(&mut byte).unwrap();
        head.extend(byte);
    }
    String::from_utf8(head).unwrap()
}

#[test]
fn close_after_promises_keep_alive_and_then_closes_the_idle_connection() {
    let sim = Sim::start(
        "primary: {status: 200, close-after: 200ms}\nsecondary: {status: 200, close-after: 100s}",
        "",
    );
    let mut stream = TcpStream::connect(sim.primary()).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(30)))
        .unwrap();
    let began = Instant::now();
    let head = answer_on(&mut stream, ALICE);
    assert!(head.starts_with("HTTP/1.1 200 OK\r\n"), "{head}");
    assert!(!head.contains("Connection: close"), "{head}");
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);
    assert!(began.elapsed() >= Duration::from_millis(200));

    // A request that comes in time is served on the same connection.
    let mut stream = TcpStream::connect(sim.secondary()).unwrap();
    for _ in 0..2 {
        assert!(answer_on(&mut stream, ALICE).starts_with("HTTP/1.1 200 OK\r\n"));
    }
}
