//! Attempts are counted right whatever a client does with its socket.

use std::{
    io::{ErrorKind::ConnectionRefused, Read, Write},
    net::{Shutdown, SocketAddr, TcpStream},
    thread,
    time::Duration,
};

use rustix::process::Signal;
use socket2::{Domain, SockRef, Socket, Type};

use crate::support::*;

#[test]
fn a_source_port_can_be_used_again_at_once() {
    if !has_raw_sockets() {
        return;
    }
    let sim = Sim::start("fig10", "--exact");
    let mut source = SocketAddr::from(([127, 0, 0, 9], 0));
    let mut call = |msid: &str| {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.set_linger(Some(Duration::ZERO)).unwrap();
        socket.bind(&source.into()).unwrap();
        source = socket.local_addr().unwrap().as_socket().unwrap();
        socket
            .connect(&sim.primary().into())
            .map_err(|error| error.kind())?;
        let mut stream = TcpStream::from(socket);
        stream
            .write_all(&post(&report(msid), "keep-alive"))
            .unwrap();
        Ok(head(&mut stream).unwrap()[9..12].to_owned())
    };
    assert_eq!(
        [call(ALICE), call(ALICE)],
        [Err(ConnectionRefused), Ok("200".into())]
    );
    sim.api("PUT /api/v1/scenario", "healthy");
    assert_eq!(call(&number(1)), Ok("200".into()));
    let requests = sim.events("request");
    assert_ne!(
        requests[0]["origin"]["connection"],
        requests[1]["origin"]["connection"]
    );
    assert_eq!(sim.events("ended").len(), 3);
}

#[test]
fn a_client_that_half_closes_reads_its_answer_whole_and_one_that_closes_is_seen_to_leave() {
    side_by_side([0, 100, 700], |pause| {
        let sim = Sim::start("primary: {status: 200, after: 3s}", "");
        let mut patient = send(sim.primary(), ALICE).unwrap();
        let impatient = send(sim.primary(), &number(1)).unwrap();
        thread::sleep(Duration::from_millis(pause));
        patient.shutdown(Shutdown::Write).unwrap();
        drop(impatient);
        let mut first_read = [0; 15];
        assert_eq!(
            (patient.read(&mut first_read).unwrap(), &first_read),
            (15, b"HTTP/1.1 200 OK")
        );
        assert_eq!(
            [&sim.ending(0)["outcome"], &sim.ending(1)["outcome"]],
            ["silent", "answered"]
        );
    });
}

#[test]
fn silence_lasts_for_a_client_that_half_closes() {
    let sim = Sim::start("primary: silent", "");
    let mut stream = send(sim.primary(), ALICE).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    assert_eq!(sim.ending(0)["by"], "unseen");
    stream
        .set_read_timeout(Some(Duration::from_millis(300)))
        .unwrap();
    assert!(stream.read(&mut [0]).is_err());
}

#[test]
fn stray_bytes_after_a_body_are_no_attempt_and_do_not_spoil_the_next() {
    let sim = Sim::start("healthy", "");
    let mut stream = connect(sim.primary()).unwrap();
    let strays: [&[u8]; 5] = [b"\0", b" \r\n", b"\x1a", b"x", b"P"];
    for (index, stray) in strays.into_iter().enumerate() {
        stream
            .write_all(&[&post(&report(&number(index)), "keep-alive"), stray].concat())
            .unwrap();
        assert!(head(&mut stream).unwrap().starts_with("HTTP/1.1 200"));
    }
    stream.shutdown(Shutdown::Write).unwrap();
    assert_eq!(rest(&mut stream).unwrap(), "");
    assert_eq!(sim.events("ended").len(), strays.len());
}

#[test]
fn a_read_that_stops_short_of_what_has_arrived_is_followed_by_another() {
    // A read stops at urgent data, though the rest of the request is already waiting behind it.
    let sim = Sim::start("healthy", "");
    let mut stream = connect(sim.primary()).unwrap();
    stream.set_nodelay(true).unwrap();
    let request = post(&report(ALICE), "close");
    sim.process.freeze();
    stream.write_all(&request[..20]).unwrap();
    SockRef::from(&stream).send_out_of_band(b"!").unwrap();
    stream.write_all(&request[20..]).unwrap();
    sim.process.signal(Signal::CONT);
    assert!(rest(&mut stream).unwrap().starts_with("HTTP/1.1 200"));
}

#[test]
fn a_retry_behind_a_request_that_still_waits_is_a_second_attempt() {
    let sim = Sim::start("fig14", "");
    let mut stream = connect(sim.primary()).unwrap();
    stream
        .write_all(&post(&report(ALICE), "keep-alive"))
        .unwrap();
    eventually("the first attempt", || sim.events("request").pop());
    stream
        .write_all(&post(&report(ALICE), "keep-alive"))
        .unwrap();
    assert!(head(&mut stream).unwrap().starts_with("HTTP/1.1 200"));
    assert_eq!(story(&sim.calls()[0]), "primary silent, primary 200");
}

#[test]
fn another_call_behind_it_is_recorded_as_it_comes_and_waits_its_turn() {
    let sim = Sim::start("primary: silent", "");
    let mut stream = connect(sim.primary()).unwrap();
    stream
        .write_all(
            &[0, 1]
                .map(|it| post(&report(&number(it)), "keep-alive"))
                .concat(),
        )
        .unwrap();
    eventually("both reports", || {
        (sim.events("request").len() == 2).then_some(())
    });
    assert!(sim.events("ended").is_empty());
    drop(stream);
    assert_eq!(
        [&sim.ending(0)["outcome"], &sim.ending(1)["outcome"]],
        ["silent", "silent"]
    );
}

#[test]
fn the_gate_works_where_every_handshake_uses_a_syn_cookie() {
    let desk = Desk::new();
    let own_network = |line: &str| {
        desk.sh(&format!(
            "unshare -n sh -c 'ip link set lo up && echo 2 >/proc/sys/net/ipv4/tcp_syncookies && {line}'"
        ))
    };
    if available("a network namespace, and ip", own_network("true").code == 0) {
        let run =
            "$SIM run fig10 --exact --settle 100ms --json - -- $SIM gmlc --failover alternate";
        let verdict = own_network(run).json();
        assert_eq!(
            story(&verdict["scenarios"][0]["calls"][0]),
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
    let long = thread::spawn(move || TcpStream::connect_timeout(&primary, Duration::from_secs(9)));
    eventually("the SYN", || sim.events("intercepted").pop());
    sim.api("PUT /api/v1/scenario", "healthy");
    assert_eq!(attempt(primary, ALICE), Ok(200));
    assert!(long.join().unwrap().is_err());
    assert_eq!(
        (
            sim.events("intercepted").len(),
            sim.events("connected").len()
        ),
        (1, 1)
    );
}
