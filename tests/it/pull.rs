//! `pull`, against servers that answer as real ones do.

use std::{
    io::Write,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::Duration,
};

use crate::support::*;

#[test]
fn an_answer_is_read_however_http_frames_it() {
    struct Case {
        bytes: String,
        stays_open: bool,
        finding: Option<&'static str>,
    }
    let body = mock_gmlc::location_answer(ALICE);
    let length = body.len();
    let (front, back) = body.split_at(100);
    let head_with_length =
        |status| format!("HTTP/1.1 {status}\r\nContent-Length: {length}\r\n\r\n");
    let chunked_head = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
    let cases = [
        Case {
            bytes: head_with_length("200 OK") + &body,
            stays_open: true,
            finding: None,
        },
        Case {
            bytes: head_with_length("500 Oops") + &body,
            stays_open: true,
            finding: None,
        },
        Case {
            bytes: format!(
                "HTTP/1.1 100 Continue\r\n\r\n{}{body}",
                head_with_length("200 OK")
            ),
            stays_open: true,
            finding: None,
        },
        Case {
            bytes: format!(
                "{chunked_head}64\r\n{front}\r\n{:x}\r\n{back}\r\n0\r\n\r\n",
                back.len()
            ),
            stays_open: true,
            finding: None,
        },
        Case {
            bytes: format!("HTTP/1.0 200 OK\r\n\r\n{body}"),
            stays_open: false,
            finding: None,
        },
        Case {
            bytes: head_with_length("200 OK") + front,
            stays_open: true,
            finding: Some("no-answer"),
        },
        Case {
            bytes: head_with_length("200 OK") + front,
            stays_open: false,
            finding: Some("no-answer"),
        },
        Case {
            bytes: format!("{chunked_head}64\r\n{front}\r\n"),
            stays_open: false,
            finding: Some("no-answer"),
        },
        Case {
            bytes: String::new(),
            stays_open: false,
            finding: Some("no-answer"),
        },
        Case {
            bytes: "220 mail ready\r\n\r\n".into(),
            stays_open: true,
            finding: Some("invalid-answer"),
        },
        Case {
            bytes: "HTTP/1.1 204 No Content\r\n\r\n".into(),
            stays_open: true,
            finding: Some("invalid-answer"),
        },
        Case {
            bytes: "HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n".into(),
            stays_open: true,
            finding: Some("invalid-answer"),
        },
        Case {
            bytes: format!("HTTP/1.0 200 OK\r\n\r\n{}", " ".repeat(2 << 20)),
            stays_open: true,
            finding: Some("invalid-answer"),
        },
    ];
    in_parallel(cases, |case| {
        let Case {
            bytes,
            stays_open,
            finding,
        } = case;
        let name = bytes[..bytes.len().min(60)].to_owned();
        let url = mock_gmlc::start(move |_, stream| {
            if stream.write_all(bytes.as_bytes()).is_ok() && stays_open {
                mock_gmlc::wait_for_client_to_close(stream);
            }
        });
        let output = TestDir::new().eclips_sim(&format!(
            "pull {url} {ALICE} --id ecp --pwd secret --timeout 5s --json -"
        ));
        let answer = &output.json()["answers"][0];
        assert_eq!(answer["findings"][0]["rule"].as_str(), finding, "{name}");
        let expected_code = if finding.is_some() { 1 } else { 0 };
        assert_eq!(output.code, expected_code, "{name}");
        assert_eq!(answer["located"] == true, finding.is_none(), "{name}");
    });
}

#[test]
fn the_login_is_escaped_and_the_password_appears_in_no_output() {
    let url = mock_gmlc::start(|request, stream| {
        const UNAUTHORIZED_APPLICATION: u32 = 3;
        const FORMAT_ERROR: u32 = 105;
        let expected_parts = [
            "<id>&lt;/id&gt;</id>",
            "<pwd>Zq9&amp;&lt;</pwd>",
            ">61491570156<",
        ];
        let is_as_expected = expected_parts.iter().all(|part| request.contains(part));
        let id = if is_as_expected {
            UNAUTHORIZED_APPLICATION
        } else {
            FORMAT_ERROR
        };
        write!(
            stream,
            "HTTP/1.0 200 OK\r\n\r\n<gem><result resid='{id}'>not Zq9&amp;&lt;</result></gem>"
        )
        .unwrap();
    });
    let dir = TestDir::new();
    let output = dir.eclips_sim(&format!(
        "pull {url} '0491 570 156' --id '</id>' --pwd 'Zq9&<' --json out.json --junit out.xml"
    ));
    assert_eq!(output.code, 3, "{}", output.stdout);
    assert!(
        output.stdout.contains("result 3 not ***"),
        "{}",
        output.stdout
    );
    assert!(
        dir.read("out.xml")
            .contains(r#"tests="1" failures="0" errors="1""#)
    );
    assert!(!(dir.read("out.json") + &dir.read("out.xml")).contains("Zq9"));
    let output = dir.eclips_sim(&format!("pull {url} '<x>' --id a --pwd b"));
    assert_eq!(output.code, 2);
    assert!(output.stderr.contains("expected a phone number"));
}

#[test]
fn the_exit_code_says_whether_the_gmlc_passed_failed_or_was_not_tested() {
    let gem = |code| format!("200 OK\r\n\r\n<gem><result resid='{code}'/></gem>");
    let located = format!("200 OK\r\n\r\n{}", mock_gmlc::location_answer(ALICE));
    let cases = [
        (gem(4), "", 0, "no location, only result 4"),
        (gem(4), "--expect-location", 1, "no-location"),
        (located, "--expect-location", 0, "days old"),
        (gem(106), "--expect-location", 3, "request-refused"),
        (gem(108), "", 1, "service-not-supported"),
        ("404 Not Found\r\n\r\n<html><hr>".into(), "", 1, "`/mlp`"),
        (
            "301 Moved\r\nLocation: /new\r\n\r\n".into(),
            "",
            1,
            "`/new`",
        ),
    ];
    in_parallel(cases, |(response, flags, code, words)| {
        let url = mock_gmlc::start(move |_, stream| write!(stream, "HTTP/1.0 {response}").unwrap());
        let output =
            TestDir::new().eclips_sim(&format!("pull {url} {ALICE} --id ecp --pwd secret {flags}"));
        assert_eq!(output.code, code, "{}", output.stdout);
        assert!(
            on_one_line(&output.stdout).contains(words),
            "{}",
            output.stdout
        );
    });
}

#[test]
fn requests_take_turns_and_the_wait_for_one_is_not_timed() {
    const ANSWER_TIME: Duration = Duration::from_millis(600);
    let open = Arc::new(AtomicUsize::new(0));
    let most_open = Arc::new(AtomicUsize::new(0));
    let most_open_seen = most_open.clone();
    let url = mock_gmlc::start(move |_, stream| {
        most_open.fetch_max(open.fetch_add(1, Ordering::SeqCst) + 1, Ordering::SeqCst);
        thread::sleep(ANSWER_TIME);
        open.fetch_sub(1, Ordering::SeqCst);
        write!(
            stream,
            "HTTP/1.0 200 OK\r\n\r\n<gem><result resid='4'/></gem>"
        )
        .unwrap();
    });
    // Ten turns take longer than the timeout.
    let numbers: Vec<_> = (0..20).map(nth_msid).collect();
    let output = TestDir::new().eclips_sim(&format!(
        "pull {url} {} --id ecp --pwd secret --connections 2 --timeout 5s",
        numbers.join(" ")
    ));
    assert_eq!(output.code, 0, "{}", output.stdout);
    assert_eq!(most_open_seen.load(Ordering::SeqCst), 2);
}

#[test]
fn five_hundred_numbers_do_not_overflow_a_short_backlog() {
    const NUMBERS: usize = 500;
    let url = mock_gmlc::start_with_short_backlog(NUMBERS, "<gem><result resid='4'/></gem>");
    let numbers: Vec<_> = (0..NUMBERS).map(nth_msid).collect();
    let output = TestDir::new().eclips_sim(&format!(
        "pull {url} {} --id ecp --pwd secret",
        numbers.join(" ")
    ));
    assert_eq!(output.code, 0, "{}", output.stdout);
    assert!(output.stdout.contains("500 of 500"), "{}", output.stdout);
}

#[test]
fn tls_needs_trust_on_both_sides() {
    // A push server stands in for a GMLC's TLS. Its answer to a pull request is HTTP 500.
    let sim = Sim::start("healthy", "--https");
    let pull = |flags: &str| {
        sim.sh(&format!(
            "$SIM pull $ECLIPS_PRIMARY_URL {ALICE} --id a --pwd secret {flags}"
        ))
    };
    let output = pull(
        "--ca-cert $ECLIPS_CA_CERT --client-cert $ECLIPS_CLIENT_CERT \
         --client-key $ECLIPS_CLIENT_KEY",
    );
    assert_eq!(output.code, 1, "{}", output.stdout);
    assert!(output.stdout.contains("HTTP 500"), "{}", output.stdout);
    pull("").assert_could_not_run(&["--ca-cert"]);
    pull("--ca-cert $ECLIPS_CLIENT_CERT").assert_could_not_run(&["TLS handshake failed"]);
    pull("--ca-cert $ECLIPS_CA_CERT").assert_could_not_run(&["TLS handshake failed"]);
}

#[test]
fn the_usual_mistakes_in_a_gmlcs_tls_are_explained() {
    if !has_tool("openssl") {
        return;
    }
    let named = "-addext subjectAltName=IP:127.0.0.1";
    for (ca, names, ciphers, words) in [
        ("TRUE", named, "", "self-signed"),
        ("FALSE", "", "", "no subject alternative name"),
        (
            "FALSE",
            named,
            "-tls1_2 -cipher ECDHE-ECDSA-AES128-SHA",
            "only CBC ciphers",
        ),
    ] {
        let dir = TestDir::new();
        dir.write("log", "").sh(&format!(
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key \
             -out cert -subj /CN=127.0.0.1 -addext basicConstraints=CA:{ca} {names}"
        ));
        let _server = Process::spawn(&mut dir.command(&format!(
            "exec openssl s_server -www -accept 127.0.0.1:0 -cert cert -key key {ciphers} >log 2>&1"
        )));
        let address = wait_for("its address", || {
            let log = dir.read("log");
            Some(log.split_once("ACCEPT ")?.1.split_once('\n')?.0.to_owned())
        });
        dir.eclips_sim(&format!(
            "pull https://{address} {ALICE} --id a --pwd b --ca-cert cert"
        ))
        .assert_could_not_run(&[words]);
    }
}

#[test]
fn the_reference_gmlc_answers_until_it_is_stopped() {
    let dir = TestDir::new();
    let gmlc = Process::spawn(
        &mut dir
            .write("log", "")
            .command("exec $SIM gmlc --listen 127.0.0.1:0 --shape arc >log"),
    );
    let url = wait_for("its address", || {
        dir.read("log")
            .split(' ')
            .find(|word| word.starts_with("http"))
            .map(String::from)
    });
    let pull = format!("pull {url} {ALICE} 0491570157 --id a --pwd secret --json -");
    let answers = dir.eclips_sim(&pull).json()["answers"].take();
    assert_eq!(answers[0]["located"], true);
    assert_eq!(answers[1]["located"], true);
    assert_eq!(answers[1]["asked"], "0491570157");
    assert_eq!(
        answers[1]["positions"][0]["shape"]["type"],
        "CircularArcArea"
    );
    drop(gmlc);
    dir.eclips_sim(&pull)
        .assert_could_not_run(&["cannot reach", "refused"]);
}
