//! `--pcap`, as tshark reads it.

use std::{fs, os::unix::fs::PermissionsExt};

use super::*;

/// One line for each packet that matches, with those fields.
fn tshark(desk: &Desk, filter: &str, fields: &[&str]) -> Vec<String> {
    let fields: String = fields.iter().map(|field| format!(" -e {field}")).collect();
    let ran = desk.sh(&format!(
        "tshark -r c.pcapng -Y '{filter}' -T fields -E separator=/s{fields}"
    ));
    assert_eq!(ran.code, 0, "{}", ran.stderr);
    ran.stdout.lines().map(String::from).collect()
}

const FIRST_SYNS: &str = "tcp.flags == 0x002";
const REFUSALS: &str = "tcp.flags.reset == 1 && tcp.flags.ack == 1 && tcp.seq_raw == 0";

#[test]
fn figure_9_over_https_shows_the_rst_and_the_decrypted_report() {
    if !has_lab() || !has_tool("tshark") {
        return;
    }
    let played = Lab::new(20).run(
        &format!("fig09 {SERVERS} --https --pcap c.pcapng"),
        "$SIM gmlc",
    );
    played.gives("pass");
    let desk = &played.desk;
    assert_eq!(
        tshark(desk, REFUSALS, &["ip.src", "ip.dst"])[0],
        "198.51.100.21 192.0.2.10"
    );
    let reports = tshark(
        desk,
        r#"tls && http.request.method == "POST""#,
        &["ip.dst", "xml.cdata"],
    );
    assert!(
        reports[0].starts_with("198.51.100.22 6149157"),
        "{reports:?}"
    );
    let mode = fs::metadata(desk.path("c.pcapng"))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o600);
}

#[test]
fn behind_nat_it_has_the_addresses_of_the_wire_and_no_replayed_syn() {
    if !has_lab() || !has_tool("tshark") {
        return;
    }
    let played = Lab::new(20).with_nat_on_the_host().run(
        &format!("healthy fig10 {SERVERS} {ADVERTISED} --pcap c.pcapng"),
        "$SIM gmlc --failover alternate",
    );
    played.gives("pass");
    let attempts = played.verdict["summary"]["http_attempts"].as_u64().unwrap();
    let syns = tshark(&played.desk, FIRST_SYNS, &["ip.dst", "ip.ttl"]);
    assert_eq!(syns, vec!["203.0.113.21 63"; attempts as usize]);
}

#[test]
fn on_loopback_each_packet_is_there_once_and_tls_1_2_is_decrypted_too() {
    if !has_raw_sockets() || !has_tool("tshark") || !has_tool("curl") {
        return;
    }
    let desk = Desk::new();
    desk.write("c.pcapng", "an earlier file, which anyone could read");
    let mut sim = Sim::start_in(desk, "exec", "fig10", "--https --pcap c.pcapng");
    let post = "$SIM gmlc --print | curl -s --tls-max 1.2 --cacert $ECLIPS_CA_CERT --cert $ECLIPS_CLIENT_CERT --key $ECLIPS_CLIENT_KEY --data-binary @- $ECLIPS_PRIMARY_URL";
    sim.sh(&format!("{post} || {post}"));
    sim.stop();
    assert_eq!(tshark(&sim.desk, FIRST_SYNS, &["ip.ttl"]), ["64", "64"]);
    assert_eq!(tshark(&sim.desk, REFUSALS, &["ip.src"]), ["127.0.0.1"]);
    assert_eq!(
        tshark(&sim.desk, "tls && http.response", &["http.response.code"]),
        ["200"]
    );
    let mode = fs::metadata(sim.desk.path("c.pcapng"))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o600);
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
        let desk = Desk::new();
        desk.sim(line);
        let mut errors = tshark(&desk, "http.response.code >= 500", &["http.response.code"]);
        errors.sort();
        errors.dedup();
        assert_eq!(errors, ["500", "503"], "{line}");
    }
}

#[test]
fn without_the_privilege_it_cannot_run_and_replaces_no_file() {
    let is_privileged = rustix::process::geteuid().is_root();
    if is_privileged && !has_tool("setpriv") {
        return;
    }
    let prelude = if is_privileged {
        "setpriv --bounding-set=-net_raw"
    } else {
        ""
    };
    let desk = Desk::new();
    desk.write("c.pcapng", "kept");
    desk.sh(&format!(
        "{prelude} $SIM run fig11 --ephemeral --pcap c.pcapng -- true"
    ))
    .could_not_run(&["--pcap"]);
    assert_eq!(desk.read("c.pcapng"), "kept");
}
