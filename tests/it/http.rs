//! HTTP as real clients speak it, and the limits.

use std::io::Write;

use crate::support::*;

#[test]
fn chunked_bodies_http_1_0_and_any_content_type_are_accepted() {
    let sim = Sim::start("healthy", "");
    let (chunked, old) = (report(&number(1)), report(&number(2)));
    let (front, back) = chunked.split_at(100);
    let requests = [
        format!(
            "POST / HTTP/1.1\r\nConnection: close\r\nTransfer-Encoding: Chunked\r\n\r\n64;x=y\r\n{front}\r\n{:X}\r\n{back}\r\n0\r\nA: b\r\n\r\n",
            back.len()
        ),
        format!(
            "POST /any/path?x HTTP/1.0\nContent-Type: application/xml; utf-8\ncontent-length: {}\n\n{old}",
            old.len()
        ),
    ];
    for request in requests {
        assert!(
            exchange(sim.primary(), request.as_bytes()).unwrap().starts_with("HTTP/1.1 200"),
            "{request}"
        );
    }
    assert_eq!(sim.events("request")[0]["body"], chunked);
}

#[test]
fn expect_100_continue_is_honoured() {
    let (sim, body) = (Sim::start("healthy", ""), report(ALICE));
    let mut stream = connect(sim.primary()).unwrap();
    write!(
        stream,
        "POST / HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: {}\r\n\r\n",
        body.len()
    )
    .unwrap();
    assert_eq!(head(&mut stream).unwrap(), "HTTP/1.1 100 Continue\r\n\r\n");
    stream.write_all(body.as_bytes()).unwrap();
    assert!(head(&mut stream).unwrap().starts_with("HTTP/1.1 200"));
}

#[test]
fn two_requests_on_one_connection_are_two_attempts_and_probes_are_none() {
    let mut sim = Sim::start("fig12", "");
    drop(connect(sim.primary()).unwrap());
    let request = post(&report(ALICE), "keep-alive");
    let mut stream = connect(sim.primary()).unwrap();
    stream
        .write_all(&[b"HEAD / HTTP/1.1\r\n\r\n", &request[..], b"\r\n", &request, b"\r\n"].concat())
        .unwrap();
    assert_eq!(
        [(); 3].map(|()| head(&mut stream).unwrap()[9..12].to_owned()),
        ["200", "503", "200"]
    );
    eventually("both probes", || (sim.events("probe").len() == 2).then_some(()));
    let verdict = sim.stop();
    assert_eq!(
        (gist(&verdict), story(&verdict["scenarios"][0]["calls"][0])),
        ("pass".into(), "primary 503, primary 200".into())
    );
}

#[test]
fn a_report_that_cannot_be_stored_gets_500_and_the_cause() {
    let sim = Sim::start("healthy", "");
    let answer =
        exchange(sim.primary(), &post(&report(ALICE).replace("1000", "wide"), "close")).unwrap();
    assert!(answer.starts_with("HTTP/1.1 500") && answer.contains("<radius> `wide`"), "{answer}");
    assert_eq!(sim.api_with(&format!("GET /api/v1/locations/{ALICE}"), "", "").0, 404);
}

#[test]
fn what_is_over_a_limit_or_not_http_is_refused_at_once_and_recorded() {
    let mut sim = Sim::start("primary: silent", "");
    let cases = [
        (b"POST / HTTP/1.1\r\nContent-Length: 1048577\r\n\r\n".to_vec(), 413),
        (b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\nffffffffffff\r\n".to_vec(), 413),
        (format!("POST / HTTP/1.1\r\nX: {}", "a".repeat(70_000)).into(), 431),
        (format!("POST / HTTP/1.1\r\n{}\r\n", "X: y\r\n".repeat(101)).into(), 431),
        (b"POST / HTTP/1.1\r\nContent-Length: -1\r\n\r\n".to_vec(), 400),
        (b"POST / HTTP/1.1\r\n\r\n".to_vec(), 411),
        (b"PUT / HTTP/1.1\r\n\r\n".to_vec(), 405),
        (b"\x00\xff\xfe binary".to_vec(), 400),
    ];
    for (index, (request, status)) in cases.iter().enumerate() {
        assert_eq!(exchange(sim.primary(), request).unwrap()[9..12], status.to_string());
        assert_eq!(sim.ending(index)["status"], *status);
    }
    assert_eq!(sim.events("request")[7]["body"]["base64"], "AP/+IGJpbmFyeQ==");
    assert!(gist(&sim.stop()).contains("invalid-report"));
}
