//! HTTP as real clients speak it, and the limits.

use std::io::{Read, Write};

use flate2::{
    Compression,
    read::{DeflateEncoder, GzEncoder, ZlibEncoder},
};

use crate::support::*;

#[test]
fn chunked_bodies_http_1_0_and_any_content_type_are_accepted() {
    let sim = Sim::start("healthy", "");
    let (chunked, old) = (report(&number(1)), report(&number(2)));
    let (front, back) = chunked.split_at(100);
    let requests = [
        format!(
            "POST / HTTP/1.1\r\nHost: e\r\nConnection: close\r\nTransfer-Encoding: Chunked\r\n\r\n64;x=y\r\n{front}\r\n{:X}\r\n{back}\r\n0\r\nA: b\r\n\r\n",
            back.len()
        ),
        format!(
            "POST /any/path?x HTTP/1.0\nContent-Type: application/xml; utf-8\ncontent-length: {}\n\n{old}",
            old.len()
        ),
    ];
    for request in requests {
        assert!(
            exchange(sim.primary(), request.as_bytes())
                .unwrap()
                .starts_with("HTTP/1.1 200"),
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
        "POST / HTTP/1.1\r\nHost: e\r\nExpect: 100-continue\r\nContent-Length: {}\r\n\r\n",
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
        .write_all(
            &[
                b"HEAD / HTTP/1.1\r\nHost: e\r\n\r\n",
                &request[..],
                b"\r\n",
                &request,
                b"\r\n",
            ]
            .concat(),
        )
        .unwrap();
    assert_eq!(
        [(); 3].map(|()| head(&mut stream).unwrap()[9..12].to_owned()),
        ["200", "503", "200"]
    );
    eventually("both probes", || {
        (sim.events("probe").len() == 2).then_some(())
    });
    let verdict = sim.stop();
    assert_eq!(
        (gist(&verdict), story(&verdict["scenarios"][0]["calls"][0])),
        ("pass".into(), "primary 503, primary 200".into())
    );
}

#[test]
fn a_report_that_cannot_be_stored_gets_500_and_the_cause() {
    let sim = Sim::start("healthy", "");
    let answer = exchange(
        sim.primary(),
        &post(&report(ALICE).replace("1000", "wide"), "close"),
    )
    .unwrap();
    assert!(
        answer.starts_with("HTTP/1.1 500") && answer.contains("<radius> `wide`"),
        "{answer}"
    );
    assert_eq!(
        sim.api_with(&format!("GET /api/v1/locations/{ALICE}"), "", "")
            .0,
        404
    );
}

#[test]
fn what_is_over_a_limit_or_not_http_is_refused_at_once_and_recorded() {
    let mut sim = Sim::start("primary: silent", "");
    let cases = [
        (
            b"POST / HTTP/1.1\r\nContent-Length: 1048577\r\n\r\n".to_vec(),
            413,
        ),
        (
            b"POST / HTTP/1.1\r\nHost: e\r\nTransfer-Encoding: chunked\r\n\r\nffffffffffff\r\n"
                .to_vec(),
            413,
        ),
        (
            format!("POST / HTTP/1.1\r\nX: {}", "a".repeat(70_000)).into(),
            431,
        ),
        (
            format!("POST / HTTP/1.1\r\n{}\r\n", "X: y\r\n".repeat(101)).into(),
            431,
        ),
        (
            b"POST / HTTP/1.1\r\nContent-Length: -1\r\n\r\n".to_vec(),
            400,
        ),
        (b"POST / HTTP/1.1\r\n\r\n".to_vec(), 411),
        (b"PUT / HTTP/1.1\r\nHost: e\r\n\r\n".to_vec(), 405),
        (b"\x00\xff\xfe binary".to_vec(), 400),
    ];
    for (index, (request, status)) in cases.iter().enumerate() {
        assert_eq!(
            exchange(sim.primary(), request).unwrap()[9..12],
            status.to_string()
        );
        assert_eq!(sim.ending(index)["status"], *status);
    }
    assert_eq!(
        sim.events("request")[7]["body"]["base64"],
        "AP/+IGJpbmFyeQ=="
    );
    assert!(gist(&sim.stop()).contains("invalid-report"));
}

/// The answer to a POST with these header lines, in which `{n}` is the body's length.
fn answer_to(sim: &Sim, headers: &str, body: &[u8]) -> String {
    let headers = headers
        .replace("{n}", &body.len().to_string())
        .replace('\n', "\r\n");
    let head = format!("POST / HTTP/1.1\r\nConnection: close\r\n{headers}\r\n\r\n");
    exchange(sim.primary(), &[head.as_bytes(), body].concat()).unwrap()
}

#[test]
fn what_http_forbids_is_refused_with_its_cause_and_what_it_allows_works() {
    let sim = Sim::start("healthy", "");
    let cases = [
        ("Content-Length: {n}", "400", "no Host"),
        ("Host: a\nHost: b\nContent-Length: {n}", "400", "two Host"),
        ("Host: http://a/\nContent-Length: {n}", "400", "not a host"),
        ("Host: a\nContent-Length: +{n}", "400", "digits alone"),
        (
            "Host: a\nContent-Length: {n}\nContent-Length: 1",
            "400",
            "one whole number",
        ),
        ("Host: a\nContent-Length : {n}", "400", "header name"),
        (
            "Host: a\nContent-Length: {n}\nTransfer-Encoding: chunked",
            "400",
            "send one",
        ),
        (
            "Host: a\nTransfer-Encoding: chunked, gzip",
            "400",
            "end in chunked",
        ),
        (
            "Host: a\nContent-Length: 99999999999999999999999",
            "413",
            "limit",
        ),
        ("Host: a\nContent-Length: {n}\nExpect: tea", "417", "tea"),
        ("Host: [::1]:5\nContent-Length: {n}, {n}", "200", ""),
        (
            "Host: a\nTransfer-Encoding: identity\nContent-Encoding: identity\nContent-Length: {n}",
            "200",
            "",
        ),
        (
            "Host: a\nContent-Type: text/xml;\n charset=utf-8\nContent-Length:\n\t{n}",
            "200",
            "",
        ),
    ];
    for (index, (headers, status, cause)) in cases.into_iter().enumerate() {
        let answer = answer_to(&sim, headers, report(&number(index)).as_bytes());
        assert!(
            &answer[9..12] == status && answer.contains(cause),
            "{headers}: {answer}"
        );
    }
    let check = exchange(sim.primary(), b"HEAD / HTTP/1.1\r\n\r\n").unwrap();
    assert!(
        check.starts_with("HTTP/1.1 400") && check.ends_with("\r\n\r\n"),
        "{check}"
    );
    assert_eq!(
        sim.events("request").len(),
        cases.len(),
        "a bad health check is no attempt"
    );
}

#[test]
fn a_compressed_body_is_read_within_the_limit_or_its_cause_is_named() {
    let mut sim = Sim::start("healthy", "");
    let (plain, huge, level) = (report(ALICE), vec![b' '; 2 << 20], Compression::fast());
    let all = |encoder: &mut dyn Read| {
        let mut bytes = Vec::new();
        encoder.read_to_end(&mut bytes).map(|_| bytes).unwrap()
    };
    let gzip = all(&mut GzEncoder::new(plain.as_bytes(), level));
    let cases = [
        ("gzip", gzip.clone(), "200 OK"),
        (
            "Deflate",
            all(&mut ZlibEncoder::new(plain.as_bytes(), level)),
            "200 OK",
        ),
        (
            "deflate",
            all(&mut DeflateEncoder::new(plain.as_bytes(), level)),
            "200 OK",
        ),
        (
            "gzip",
            all(&mut GzEncoder::new(&huge[..], level)),
            "over the limit",
        ),
        (
            "gzip",
            plain.clone().into(),
            "compressed with gzip, but is not",
        ),
        ("br", gzip.clone(), "`br`, which is not read"),
        ("identity", gzip, "no Content-Encoding says so"),
    ];
    for (coding, body, words) in cases {
        let headers = format!("Host: a\nContent-Encoding: {coding}\nContent-Length: {{n}}");
        let answer = answer_to(&sim, &headers, &body);
        assert!(answer.contains(words), "{coding}: {answer}");
    }
    assert!(gist(&sim.stop()).contains("off-profile"));
}

#[test]
fn answers_are_correct_http_with_the_scripted_phrase_and_headers() {
    let cases = [
        ("ok", "200 OK\r\nDate\r\nContent-Length: 0"),
        ("{drip: 1ms}", "200 OK\r\nDate\r\nContent-Length: 0"),
        ("204", "204 No Content\r\nDate"),
        (
            "405",
            "405 Method Not Allowed\r\nDate\r\nContent-Length: 0\r\nAllow: POST, GET, HEAD, OPTIONS",
        ),
        (
            "{status: 503 Busy, headers: {Via: [a, b]}}",
            "503 Busy\r\nDate\r\nContent-Length: 0\r\nVia: a\r\nVia: b",
        ),
        (
            "{status: 503, headers: {Connection: Close}}",
            "503 Service Unavailable\r\nDate\r\nContent-Length: 0\r\nConnection: Close",
        ),
    ];
    side_by_side(cases, |(step, expected)| {
        let sim = Sim::start(&format!("primary: {step}"), "");
        let mut stream = connect(sim.primary()).unwrap();
        stream
            .write_all(&post(&report(ALICE), "keep-alive"))
            .unwrap();
        let answer = head(&mut stream).unwrap();
        let date = answer
            .lines()
            .find_map(|line| line.strip_prefix("Date: "))
            .unwrap();
        assert!(
            httpdate::parse_http_date(date)
                .unwrap()
                .elapsed()
                .unwrap()
                .as_secs()
                < 60
        );
        assert_eq!(
            answer.replace(&format!(": {date}"), ""),
            format!("HTTP/1.1 {expected}\r\n\r\n")
        );
        if step.contains("Close") {
            assert_eq!(rest(&mut stream).unwrap(), "");
        }
    });
}

#[test]
fn silence_sends_no_100_continue_whether_or_not_the_body_follows() {
    side_by_side([true, false], |body_follows| {
        let (mut sim, body) = (Sim::start("primary: silent", ""), report(ALICE));
        let mut stream = connect(sim.primary()).unwrap();
        let length = body.len();
        write!(
            stream,
            "POST / HTTP/1.1\r\nHost: e\r\nExpect: 100-continue\r\nContent-Length: {length}\r\n\r\n"
        )
        .unwrap();
        let mut hears_nothing_for = |millis| {
            stream
                .set_read_timeout(Some(std::time::Duration::from_millis(millis)))
                .unwrap();
            assert_eq!(
                stream.read(&mut [0]).unwrap_err().kind(),
                std::io::ErrorKind::WouldBlock
            );
            stream
                .write_all(if body_follows && millis == 1000 {
                    body.as_bytes()
                } else {
                    b""
                })
                .unwrap();
        };
        hears_nothing_for(1000);
        hears_nothing_for(1900);
        drop(stream);
        assert_eq!(attempt(sim.secondary(), ALICE), Ok(200));
        sim.ending(1);
        assert_eq!(
            story(&sim.stop()["scenarios"][0]["calls"][0]),
            "primary silent, secondary 200"
        );
    });
}
