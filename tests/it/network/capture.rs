//! `--pcap`, as tshark reads it.

use super::*;

/// Returns a line of `fields` for each packet in `c.pcapng` that matches the display filter.
fn tshark(dir: &TestDir, filter: &str, fields: &[&str]) -> Vec<String> {
    let fields: String = fields.iter().map(|field| format!(" -e {field}")).collect();
    let output = dir.sh(&format!(
        "tshark -r c.pcapng -Y '{filter}' -T fields -E separator=/s{fields}"
    ));
    assert_eq!(output.code, 0, "{}", output.stderr);
    output.stdout.lines().map(String::from).collect()
}

const FIRST_SYNS: &str = "tcp.flags == 0x002";
const REFUSALS: &str = "tcp.flags.reset == 1 && tcp.flags.ack == 1 && tcp.seq_raw == 0";

#[test]
fn figure_9_over_https_shows_the_rst_and_the_decrypted_report() {
    if !has_lab() || !has_tool("tshark") {
        return;
    }
    let run = Lab::new(20).run(
        &format!("fig09 {SERVERS} --https --pcap c.pcapng"),
        "$SIM gmlc",
    );
    run.assert_verdict("pass");
    let dir = &run.dir;
    assert_eq!(
        tshark(dir, REFUSALS, &["ip.src", "ip.dst"])[0],
        "198.51.100.21 192.0.2.10"
    );
    let reports = tshark(
        dir,
        r#"tls && http.request.method == "POST""#,
        &["ip.dst", "xml.cdata"],
    );
    assert!(
        reports[0].starts_with("198.51.100.22 6149157"),
        "{reports:?}"
    );
    assert_eq!(dir.permission_bits("c.pcapng"), 0o600);
}

#[test]
fn behind_nat_the_capture_has_the_addresses_on_the_wire_and_no_replayed_syn() {
    if !has_lab() || !has_tool("tshark") {
        return;
    }
    let run = Lab::new(20).with_nat_on_the_host().run(
        &format!("healthy fig10 {SERVERS} {ADVERTISED} --pcap c.pcapng"),
        "$SIM gmlc --failover alternate",
    );
    run.assert_verdict("pass");
    let attempts = run.verdict["summary"]["http_attempts"].as_u64().unwrap();
    let syns = tshark(&run.dir, FIRST_SYNS, &["ip.dst", "ip.ttl"]);
    assert_eq!(syns, vec!["203.0.113.21 63"; attempts as usize]);
}

#[test]
fn on_loopback_each_packet_is_there_once_and_tls_1_2_is_decrypted_too() {
    if !has_raw_sockets() || !has_tool("tshark") || !has_tool("curl") {
        return;
    }
    let dir = TestDir::new();
    dir.write("c.pcapng", "an earlier file, which anyone could read");
    let mut sim = Sim::start_in(dir, "fig10", "--https --pcap c.pcapng");
    let post = "$SIM gmlc --print | curl -s --tls-max 1.2 --cacert $ECLIPS_CA_CERT \
                --cert $ECLIPS_CLIENT_CERT --key $ECLIPS_CLIENT_KEY --data-binary @- \
                $ECLIPS_PRIMARY_URL";
    sim.sh(&format!("{post} || {post}"));
    sim.stop();
    assert_eq!(tshark(&sim.dir, FIRST_SYNS, &["ip.ttl"]), ["64", "64"]);
    assert_eq!(tshark(&sim.dir, REFUSALS, &["ip.src"]), ["127.0.0.1"]);
    assert_eq!(
        tshark(&sim.dir, "tls && http.response", &["http.response.code"]),
        ["200"]
    );
    assert_eq!(sim.dir.permission_bits("c.pcapng"), 0o600);
}

#[test]
fn jobs_and_the_demo_each_write_one_capture() {
    if !has_raw_sockets() || !has_tool("tshark") {
        return;
    }
    let lines = [
        "demo fig11 status-500 --pcap c.pcapng",
        "run fig11 status-500 --jobs 2 --settle 100ms --pcap c.pcapng -- $SIM gmlc",
    ];
    for line in lines {
        let dir = TestDir::new();
        dir.eclips_sim(line);
        let mut errors = tshark(&dir, "http.response.code >= 500", &["http.response.code"]);
        errors.sort();
        errors.dedup();
        assert_eq!(errors, ["500", "503"], "{line}");
    }
}

#[test]
fn a_capture_goes_through_a_link_or_to_standard_output_without_the_gates_resets() {
    if !has_raw_sockets() || !has_tool("tshark") {
        return;
    }
    for output in ["link", "/dev/stdout | cat >c.pcapng"] {
        let dir = TestDir::new();
        dir.sh(&format!(
            "ln -s c.pcapng link; run() {{ $SIM run healthy fig11 --jobs 2 --settle 100ms \
             --pcap $1 -- $SIM gmlc; }}; run {output}"
        ));
        assert!(dir.path("link").is_symlink());
        assert_eq!(tshark(&dir, "http.request", &["tcp.stream"]).len(), 3);
        let streams = tshark(&dir, "tcp", &["tcp.stream"]);
        assert_eq!(std::collections::HashSet::<_>::from_iter(streams).len(), 3);
    }
}

#[test]
fn the_answer_to_a_tls_client_that_has_half_closed_is_decrypted() {
    if !has_raw_sockets() || !has_tool("tshark") || !has_tool("python3") {
        return;
    }
    let dir = TestDir::new();
    dir.write("s.yaml", "primary: {status: 200, after: 300ms}").write(
        "client.py",
        r#"import os, socket, ssl, sys, urllib.parse
env, body = os.environ, sys.stdin.buffer.read()
url = urllib.parse.urlsplit(env["ECLIPS_PRIMARY_URL"])
context = ssl.create_default_context(cafile=env["ECLIPS_CA_CERT"])
context.load_cert_chain(env["ECLIPS_CLIENT_CERT"], env["ECLIPS_CLIENT_KEY"])
tls = context.wrap_socket(socket.create_connection((url.hostname, url.port)), server_hostname=url.hostname)
tls.sendall(b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body))
socket.socket.shutdown(tls, socket.SHUT_WR)
tls.recv(1000)"#,
    );
    dir.run("s.yaml --https --pcap c.pcapng -- sh -c '$SIM gmlc --print | python3 client.py'");
    assert_eq!(
        tshark(&dir, "tcp.flags.urg == 1 && tcp.len == 1", &["tcp.len"]),
        ["1"]
    );
    assert_eq!(
        tshark(&dir, "tls && http.response", &["http.response.code"]),
        ["200"]
    );
}

#[test]
fn without_cap_net_raw_pcap_is_refused_and_replaces_no_file() {
    let is_privileged = rustix::process::geteuid().is_root();
    if is_privileged && !has_tool("setpriv") {
        return;
    }
    let prelude = if is_privileged {
        "setpriv --bounding-set=-net_raw"
    } else {
        ""
    };
    let dir = TestDir::new();
    dir.write("c.pcapng", "kept");
    dir.sh(&format!(
        "{prelude} $SIM run fig11 --ephemeral --pcap c.pcapng -- true"
    ))
    .assert_could_not_run(&["--pcap"]);
    assert_eq!(dir.read("c.pcapng"), "kept");
}
