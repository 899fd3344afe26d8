//! Attempts are counted right whatever a client does with its socket.

use std::{
    io::{ErrorKind::ConnectionRefused, Read, Write},
    net::{Shutdown, SocketAddr, TcpStream},
    thread,
    time::{Duration, Instant},
};

use rustix::process::Signal;
use serde_json::Value;
use socket2::{Domain, SockRef, Socket, Type};

use crate::support::*;

#[test]
fn a_source_port_can_be_used_again_at_once() {
    if !has_raw_sockets() {
        return;
    }
    let sim = Sim::start("fig10", "--exact");
    let mut source = SocketAddr::from(([127, 0, 0, 9], 0));
    let mut attempt_from_source = |msid: &str| {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.set_linger(Some(Duration::ZERO)).unwrap();
        socket.bind(&source.into()).unwrap();
        source = socket.local_addr().unwrap().as_socket().unwrap();
        socket
            .connect(&sim.primary().into())
            .map_err(|error| error.kind())?;
        let mut stream = TcpStream::from(socket);
        stream
            .write_all(&post_request(&report(msid), "keep-alive"))
            .unwrap();
        Ok(status_of(&read_head(&mut stream).unwrap()).unwrap())
    };
    assert_eq!(attempt_from_source(ALICE), Err(ConnectionRefused));
    assert_eq!(attempt_from_source(ALICE), Ok(200));
    sim.arm("healthy");
    assert_eq!(attempt_from_source(&nth_msid(1)), Ok(200));
    let requests = sim.events("request");
    assert_ne!(
        requests[0]["origin"]["connection"],
        requests[1]["origin"]["connection"]
    );
    assert_eq!(sim.events("ended").len(), 3);
}

/// The server tells a half-close from a close only within this time of the request.
const HALF_CLOSE_WINDOW: Duration = Duration::from_millis(2500);
const STATUS_LINE: &[u8] = b"HTTP/1.1 200 OK";

/// Two clients each send a report, and then FIN before their 200s are due. One goes on reading.
struct ClosingClients {
    sim: Sim,
    /// What the half-closed client gets from one `read`, which it makes before the answer is due.
    first_read: Vec<u8>,
    half_closed_address: SocketAddr,
    closed_address: SocketAddr,
    /// At least as long as the time from either report to its FIN.
    time_to_fin: Duration,
}

impl ClosingClients {
    fn start(pause_before_fin: Duration) -> Self {
        let sim = Sim::start("primary: {status: 200, after: 3s}", "");
        // Both connect before either sends, so that a slow handshake uses none of the window.
        let mut half_closed = connect(sim.primary()).unwrap();
        let mut closed = connect(sim.primary()).unwrap();
        let half_closed_address = half_closed.local_addr().unwrap();
        let closed_address = closed.local_addr().unwrap();

        let began = Instant::now();
        half_closed
            .write_all(&post_request(&report(ALICE), "close"))
            .unwrap();
        closed
            .write_all(&post_request(&report(&nth_msid(1)), "close"))
            .unwrap();
        thread::sleep(pause_before_fin);
        half_closed.shutdown(Shutdown::Write).unwrap();
        drop(closed);
        let time_to_fin = began.elapsed();

        let mut first_read = vec![0; STATUS_LINE.len()];
        let length = half_closed.read(&mut first_read).unwrap();
        first_read.truncate(length);
        Self {
            sim,
            first_read,
            half_closed_address,
            closed_address,
            time_to_fin,
        }
    }

    /// Waits for both attempts to end, and says whether the machine stalled for so long that the
    /// server may have seen the FINs only after the window.
    fn may_have_missed_the_window(&self) -> bool {
        self.sim.wait_for_ending(1);
        self.time_to_fin + self.sim.dir.longest_lag("journal.jsonl") >= HALF_CLOSE_WINDOW
    }

    fn outcome_for(&self, client: SocketAddr) -> Value {
        let requests = self.sim.events("request");
        let request = requests
            .iter()
            .find(|request| request["origin"]["peer"] == client.to_string())
            .unwrap();
        let endings = self.sim.events("ended");
        let ending = endings
            .iter()
            .find(|ending| ending["attempt"] == request["attempt"])
            .unwrap();
        ending["outcome"].clone()
    }
}

#[test]
fn a_half_closed_client_gets_its_whole_answer_and_a_closed_one_is_recorded_as_unanswered() {
    const MAX_STARTS: usize = 4;
    in_parallel([0, 100, 700].map(Duration::from_millis), |pause| {
        let clients = (0..MAX_STARTS)
            .map(|_| ClosingClients::start(pause))
            .find(|clients| !clients.may_have_missed_the_window())
            .expect("the machine stalled every time");
        // The byte with which the server tests for a half-close must not split the answer.
        assert_eq!(clients.first_read, STATUS_LINE);
        assert_eq!(clients.outcome_for(clients.half_closed_address), "answered");
        assert_eq!(clients.outcome_for(clients.closed_address), "silent");
    });
}

#[test]
fn silence_lasts_for_a_client_that_half_closes() {
    let sim = Sim::start("primary: silent", "");
    let mut stream = send_report(sim.primary(), ALICE).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    assert_eq!(sim.wait_for_ending(0)["by"], "unseen");
    stream
        .set_read_timeout(Some(Duration::from_millis(300)))
        .unwrap();
    assert!(stream.read(&mut [0]).is_err());
}

#[test]
fn stray_bytes_after_a_body_are_not_an_attempt_and_do_not_affect_the_next_request() {
    let sim = Sim::start("healthy", "");
    let mut stream = connect(sim.primary()).unwrap();
    let strays: [&[u8]; 5] = [b"\0", b" \r\n", b"\x1a", b"x", b"P"];
    for (index, stray) in strays.into_iter().enumerate() {
        stream
            .write_all(
                &[
                    &post_request(&report(&nth_msid(index)), "keep-alive"),
                    stray,
                ]
                .concat(),
            )
            .unwrap();
        assert!(read_head(&mut stream).unwrap().starts_with("HTTP/1.1 200"));
    }
    stream.shutdown(Shutdown::Write).unwrap();
    assert_eq!(read_until_closed(&mut stream).unwrap(), "");
    assert_eq!(sim.events("ended").len(), strays.len());
}

#[test]
fn a_request_is_read_whole_when_urgent_data_splits_it() {
    // A read stops at urgent data, though the rest of the request is already waiting behind it.
    let sim = Sim::start("healthy", "");
    let mut stream = connect(sim.primary()).unwrap();
    stream.set_nodelay(true).unwrap();
    let request = post_request(&report(ALICE), "close");
    sim.process.freeze();
    stream.write_all(&request[..20]).unwrap();
    SockRef::from(&stream).send_out_of_band(b"!").unwrap();
    stream.write_all(&request[20..]).unwrap();
    sim.process.signal(Signal::CONT);
    assert!(
        read_until_closed(&mut stream)
            .unwrap()
            .starts_with("HTTP/1.1 200")
    );
}

#[test]
fn a_retry_behind_a_request_that_still_waits_is_a_second_attempt() {
    let sim = Sim::start("fig14", "");
    let mut stream = connect(sim.primary()).unwrap();
    stream
        .write_all(&post_request(&report(ALICE), "keep-alive"))
        .unwrap();
    wait_for("the first attempt", || sim.events("request").pop());
    stream
        .write_all(&post_request(&report(ALICE), "keep-alive"))
        .unwrap();
    assert!(read_head(&mut stream).unwrap().starts_with("HTTP/1.1 200"));
    assert_eq!(attempts_of(&sim.calls()[0]), "primary silent, primary 200");
}

#[test]
fn a_second_call_behind_a_waiting_request_is_recorded_at_once_but_not_answered() {
    let sim = Sim::start("primary: silent", "");
    let mut stream = connect(sim.primary()).unwrap();
    let first = post_request(&report(&nth_msid(0)), "keep-alive");
    let second = post_request(&report(&nth_msid(1)), "keep-alive");
    stream.write_all(&[first, second].concat()).unwrap();
    wait_until("both reports", || sim.events("request").len() == 2);
    assert!(sim.events("ended").is_empty());
    drop(stream);
    assert_eq!(sim.wait_for_ending(0)["outcome"], "silent");
    assert_eq!(sim.wait_for_ending(1)["outcome"], "silent");
}

#[test]
fn the_gate_works_where_every_handshake_uses_a_syn_cookie() {
    let dir = TestDir::new();
    let with_syn_cookies = |line: &str| {
        dir.sh(&format!(
            "unshare -n sh -c 'ip link set lo up \
             && echo 2 >/proc/sys/net/ipv4/tcp_syncookies && {line}'"
        ))
    };
    if check_prerequisite(
        "a network namespace, and ip",
        with_syn_cookies("true").code == 0,
    ) {
        let run =
            "$SIM run fig10 --exact --settle 100ms --json - -- $SIM gmlc --failover alternate";
        let verdict = with_syn_cookies(run).json();
        assert_eq!(
            first_call_attempts(&verdict),
            "primary refused, primary 200"
        );
    }
}

#[test]
fn a_connect_that_outlasts_its_blackhole_stays_one_attempt() {
    if !has_raw_sockets() {
        return;
    }
    let sim = Sim::start("primary: blackhole", "--exact");
    let primary = sim.primary();
    let blackholed =
        thread::spawn(move || TcpStream::connect_timeout(&primary, Duration::from_secs(9)));
    wait_for("the SYN", || sim.events("intercepted").pop());
    sim.arm("healthy");
    assert_eq!(attempt(primary, ALICE), Ok(200));
    assert!(blackholed.join().unwrap().is_err());
    assert_eq!(sim.events("intercepted").len(), 1);
    assert_eq!(sim.events("connected").len(), 1);
}
