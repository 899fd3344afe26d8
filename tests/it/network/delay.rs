//! Verdicts over a link with a long round trip.

use super::*;

#[test]
fn a_gmlc_that_gives_up_early_fails_and_has_not_delivered() {
    if !has_lab() {
        return;
    }
    in_parallel([150, 400], |round_trip| {
        let run = Lab::new(round_trip).run(
            &format!("503-then-slow-200 {SERVERS} --tolerance 450ms"),
            "$SIM gmlc --bug short-second-timeout",
        );
        run.assert_verdict("fail abandoned-attempt")
            .assert_attempts("primary 503, secondary silent");
        assert_eq!(run.last_call()["delivered"], false);
    });
}

#[test]
fn a_correct_gmlc_passes_and_the_reports_name_both_sides_and_the_round_trip() {
    if !has_lab() {
        return;
    }
    let run = Lab::new(200).run(&format!("fig09 fig13 {SERVERS} --https"), "$SIM gmlc");
    run.assert_verdict("pass")
        .assert_printed("Servers 198.51.100.21 and 198.51.100.22 Sent from 192.0.2.10 Round trip");
    let network = &run.verdict["network"];
    assert!(network["round_trip_ms"]["min"].as_f64().unwrap() >= 199.0);
    assert_eq!(network["senders"][0], "192.0.2.10");
    assert!(run.dir.read("report.html").contains("<td>192.0.2.10</td>"));
}

#[test]
fn a_200_that_is_still_on_its_way_at_the_timeout_excuses_the_retry() {
    if !has_lab() {
        return;
    }
    Lab::new(600)
        .run(
            &format!("slow-200 {SERVERS} --tolerance 350ms"),
            "$SIM gmlc",
        )
        .assert_verdict("pass")
        .assert_attempts("primary silent, secondary 200");
}

#[test]
fn a_client_that_half_closes_still_gets_its_slow_200() {
    if !has_lab() || !has_tool("python3") {
        return;
    }
    let client = r#"python3 -c "
import socket, subprocess
report = subprocess.check_output(['$SIM', 'gmlc', '--print'])
link = socket.create_connection(('198.51.100.21', 50005))
link.sendall(b'POST / HTTP/1.0\r\nContent-Length: %d\r\n\r\n%s' % (len(report), report))
link.shutdown(socket.SHUT_WR)
print(link.recv(12))""#;
    let run = Lab::new(200).run(&format!("slow-200 {SERVERS}"), client);
    run.assert_attempts("primary 200")
        .assert_printed("b'HTTP/1.1 200'");
    assert_eq!(run.verdict["verdict"], "pass");
}

#[test]
fn a_retry_that_crosses_the_servers_fin_is_an_attempt_and_earns_no_warning() {
    if !has_lab() {
        return;
    }
    let client = r#"python3 -c "
import http.client, subprocess
report = subprocess.check_output(['$SIM', 'gmlc', '--print'])
link = http.client.HTTPConnection('198.51.100.21', 50005, timeout=3)
for attempt in range(2):
    link.request('POST', '/', report)
    try:
        link.getresponse().read()
    except ConnectionError:
        print('the connection was closed')""#;
    let scenario = "{failover: alternate, primary: [{status: 503, close-after: 300ms}, ok]}";
    Lab::new(400)
        .command(Host::Router, &format!("echo '{scenario}' >closing.yaml"))
        .run(&format!("closing.yaml {SERVERS}"), client)
        .assert_verdict("pass")
        .assert_attempts("primary 503, primary closed")
        .assert_printed("the connection was closed");
}
