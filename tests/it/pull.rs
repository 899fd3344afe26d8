//! `pull`, against servers that answer as real ones do.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    thread,
};

use crate::support::*;

pub fn answer(msid: &str) -> String {
    format!(
        "<svc_result><eme_lia><eme_pos><msid>{msid}</msid><pd><time>20260102030405</time><shape><CircularArea><coord><X>S42.88</X>\
         <Y>E147.325</Y></coord><radius>300</radius></CircularArea></shape><lev_conf>67</lev_conf></pd></eme_pos></eme_lia></svc_result>"
    )
}

/// A GMLC that hands each request's text and connection to `reply`. Returns its URL.
pub fn gmlc(reply: impl Fn(&str, &mut TcpStream) + Clone + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/mlp", listener.local_addr().unwrap());
    thread::spawn(move || {
        for (mut stream, reply) in listener
            .incoming()
            .take(20)
            .map(|it| (it.unwrap(), reply.clone()))
        {
            thread::spawn(move || {
                let (mut request, mut byte) = (String::new(), [0]);
                while !request.ends_with("</svc_init>") && stream.read_exact(&mut byte).is_ok() {
                    request.push(byte[0].into());
                }
                reply(&request, &mut stream);
            });
        }
    });
    url
}

/// Holds the connection until the client leaves.
pub fn stall(stream: &mut TcpStream) {
    let _ = stream.read(&mut [0]);
}

#[test]
fn an_answer_is_read_however_http_frames_it() {
    let body = answer(ALICE);
    let (length, (front, back)) = (body.len(), body.split_at(100));
    let sized = |status| format!("HTTP/1.1 {status}\r\nContent-Length: {length}\r\n\r\n");
    let chunked = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
    let cases = [
        (sized("200 OK") + &body, true, "pass"),
        (sized("500 Oops") + &body, true, "pass"),
        (
            format!("HTTP/1.1 100 Continue\r\n\r\n{}{body}", sized("200 OK")),
            true,
            "pass",
        ),
        (
            format!(
                "{chunked}64\r\n{front}\r\n{:x}\r\n{back}\r\n0\r\n\r\n",
                back.len()
            ),
            true,
            "pass",
        ),
        (format!("HTTP/1.0 200 OK\r\n\r\n{body}"), false, "pass"),
        (sized("200 OK") + front, true, "no-answer"),
        (sized("200 OK") + front, false, "no-answer"),
        (format!("{chunked}64\r\n{front}\r\n"), false, "no-answer"),
        (String::new(), false, "no-answer"),
        ("220 mail ready\r\n\r\n".into(), true, "invalid-answer"),
        (
            "HTTP/1.1 204 No Content\r\n\r\n".into(),
            true,
            "invalid-answer",
        ),
        (
            "HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n".into(),
            true,
            "invalid-answer",
        ),
        (
            format!("HTTP/1.0 200 OK\r\n\r\n{}", " ".repeat(2 << 20)),
            true,
            "invalid-answer",
        ),
    ];
    side_by_side(cases, |(bytes, stays_open, expected)| {
        let name = bytes[..bytes.len().min(60)].to_owned();
        let url = gmlc(move |_, stream| {
            if stream.write_all(bytes.as_bytes()).is_ok() && stays_open {
                stall(stream);
            }
        });
        let ran = Desk::new().sim(&format!(
            "pull {url} {ALICE} --id ecp --pwd secret --timeout 5s --json -"
        ));
        let answer = &ran.json()["answers"][0];
        let got = answer["findings"][0]["rule"].as_str().unwrap_or("pass");
        assert_eq!(
            (got, ran.code, answer["located"] == true),
            (expected, (expected != "pass").into(), expected == "pass"),
            "{name}"
        );
    });
}

#[test]
fn the_login_stays_text_and_the_password_reaches_no_report() {
    let url = gmlc(|request, stream| {
        let sent = [
            "<id>&lt;/id&gt;</id>",
            "<pwd>Zq9&amp;&lt;</pwd>",
            ">61491570156<",
        ]
        .map(|part| request.contains(part));
        let id = if sent == [true; 3] { 3 } else { 105 };
        write!(
            stream,
            "HTTP/1.0 200 OK\r\n\r\n<gem><result resid='{id}'>not Zq9&amp;&lt;</result></gem>"
        )
        .unwrap();
    });
    let desk = Desk::new();
    let ran = desk.sim(&format!(
        "pull {url} '0491 570 156' --id '</id>' --pwd 'Zq9&<' --json out.json --junit out.xml"
    ));
    assert!(
        ran.code == 0 && ran.stdout.contains("result 3 not ***"),
        "{}",
        ran.stdout
    );
    assert!(desk.read("out.xml").contains(r#"tests="1" failures="0""#));
    assert!(!(desk.read("out.json") + &desk.read("out.xml")).contains("Zq9"));
    let ran = desk.sim(&format!("pull {url} '<x>' --id a --pwd b"));
    assert!(ran.code == 2 && ran.stderr.contains("expected a phone number"));
}

#[test]
fn tls_needs_trust_on_both_sides() {
    // The push servers' TLS is as good as any, though what they answer is no location.
    let sim = Sim::start("healthy", "--https");
    let pull = |flags: &str| {
        sim.sh(&format!(
            "$SIM pull $ECLIPS_PRIMARY_URL {ALICE} --id a --pwd secret {flags}"
        ))
    };
    let ran = pull(
        "--ca-cert $ECLIPS_CA_CERT --client-cert $ECLIPS_CLIENT_CERT --client-key $ECLIPS_CLIENT_KEY",
    );
    assert!(
        ran.code == 1 && ran.stdout.contains("HTTP 500"),
        "{}",
        ran.stdout
    );
    pull("").could_not_run(&["--ca-cert"]);
    pull("--ca-cert $ECLIPS_CLIENT_CERT").could_not_run(&["TLS handshake failed"]);
    pull("--ca-cert $ECLIPS_CA_CERT").could_not_run(&["TLS handshake failed"]);
}

#[test]
fn the_reference_gmlc_answers_until_it_is_stopped() {
    let desk = Desk::new();
    let gmlc = Running(
        desk.write("log", "")
            .command("exec $SIM gmlc --listen 127.0.0.1:0 --shape arc >log")
            .spawn()
            .unwrap(),
    );
    let url = eventually("its address", || {
        desk.read("log")
            .split(' ')
            .find(|it| it.starts_with("http"))
            .map(String::from)
    });
    let pull = format!("pull {url} {ALICE} 0491570157 --id a --pwd secret --json -");
    let answers = desk.sim(&pull).json()["answers"].take();
    assert_eq!(
        [&answers[0]["located"], &answers[1]["located"]],
        [true, true]
    );
    assert_eq!(
        (
            &answers[1]["asked"],
            &answers[1]["positions"][0]["shape"]["type"]
        ),
        (&"0491570157".into(), &"CircularArcArea".into())
    );
    drop(gmlc);
    desk.sim(&pull).could_not_run(&["cannot reach", "refused"]);
}
