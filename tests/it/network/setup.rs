//! Mistakes in the set-up, each of which has its own sentence.

use super::*;

#[test]
fn a_missing_way_back_is_inconclusive_and_stops_the_run() {
    if !has_lab() {
        return;
    }
    let played = Lab::new(20)
        .rule(Host::Router, "forward", "iifname to-sim drop")
        .run(
            &format!("recommended {SERVERS}"),
            "$SIM gmlc --bug impatient",
        );
    played
        .says("its handshake never ended")
        .says("route to 192.0.2.10");
    assert_eq!(played.ran.code, 3, "{}", played.ran.stdout);
    assert!(played.desk.read("j").contains("handshake-unfinished"));
    assert!(
        played.verdict["scenarios"].as_array().unwrap().len() <= 2,
        "{}",
        played.ran.stdout
    );
}

#[test]
fn a_retry_whose_handshake_never_ends_is_not_a_missing_retry() {
    if !has_lab() {
        return;
    }
    Lab::new(20)
        .rule(Host::Router, "forward", "ip saddr 198.51.100.22 drop")
        .run(&format!("fig11 {SERVERS}"), "$SIM gmlc")
        .gives("inconclusive ambiguous")
        .says("That would be no-failover, but a SYN came to the secondary");
}

#[test]
fn a_finding_that_rests_on_an_unreached_server_points_to_the_network() {
    if !has_lab() {
        return;
    }
    Lab::new(20)
        .rule(Host::Router, "forward", "ip daddr 198.51.100.22 reject")
        .run(&format!("fig11 {SERVERS}"), "$SIM gmlc")
        .gives("fail no-failover")
        .says("nothing at all has come to the secondary, at 198.51.100.22:50005: check the route");
}

#[test]
fn a_server_left_on_loopback_is_named_at_the_start_and_fails_no_gmlc() {
    if !has_lab() {
        return;
    }
    let played = Lab::new(20).run("fig11 --primary 198.51.100.21", "$SIM gmlc");
    played
        .gives("inconclusive ambiguous")
        .says("That would be no-failover, but the secondary listens on 127.0.0.2");
    assert!(played.ran.stderr.starts_with("note:") && played.ran.stderr.contains("--secondary"));
}

#[test]
fn a_firewall_that_shuts_the_loopback_interface_is_named() {
    if !has_lab() {
        return;
    }
    let played = Lab::new(20)
        .rule(Host::Sim, "input", "iif lo drop")
        .run(&format!("fig09 {SERVERS}"), "$SIM gmlc");
    played
        .gives("pass")
        .says("firewall stops connections over the loopback interface");
}

#[test]
fn large_packets_that_vanish_point_to_the_mtu() {
    if !has_lab() {
        return;
    }
    let cases = [
        ("iifname to-sim", "--https"),
        ("iifname to-gmlc", "--https"),
        ("iifname to-gmlc", ""),
        ("ip daddr 198.51.100.22", ""),
    ];
    side_by_side(cases, |(direction, flags)| {
        let played = Lab::new(20)
            .rule(
                Host::Router,
                "forward",
                &format!("{direction} ip length > 400 drop"),
            )
            .run(&format!("fig11 {SERVERS} {flags}"), "$SIM gmlc");
        played.says("check the tunnel's MTU");
        assert_eq!(played.ran.code, 3, "{}", played.ran.stdout);
    });
}
