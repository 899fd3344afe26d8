//! Mistakes in the network's set-up, each of which gets its own explanation.

use super::*;

#[test]
fn a_missing_return_route_is_inconclusive_and_stops_the_run() {
    if !has_lab() {
        return;
    }
    let run = Lab::new(20)
        .rule(Host::Router, "forward", "iifname to-sim drop")
        .run(
            &format!("recommended {SERVERS}"),
            "$SIM gmlc --bug impatient",
        );
    run.assert_printed("the TCP handshake never finished")
        .assert_printed("route to 192.0.2.10");
    assert_eq!(run.output.code, 3, "{}", run.output.stdout);
    assert!(
        run.dir
            .read("journal.jsonl")
            .contains("handshake-unfinished")
    );
    assert!(
        scenarios_of(&run.verdict).len() <= 2,
        "{}",
        run.output.stdout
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
        .assert_verdict("inconclusive ambiguous")
        .assert_printed("the rule `no-failover`, but the secondary received a SYN");
}

#[test]
fn a_finding_that_rests_on_an_unreached_server_points_to_the_network() {
    if !has_lab() {
        return;
    }
    let run = Lab::new(20)
        .rule(Host::Router, "forward", "ip daddr 198.51.100.22 reject")
        .run(&format!("fig11 {SERVERS}"), "$SIM gmlc");
    run.assert_verdict("fail no-failover")
        .assert_printed("reached the secondary at 198.51.100.22:50005 so far. Check the route");
    // The call that was repeated was lost too, so it does not show that the GMLC can fail over.
    assert!(!run.output.stdout.contains("handled"));
}

#[test]
fn a_server_left_on_loopback_is_named_at_the_start_and_fails_no_gmlc() {
    if !has_lab() {
        return;
    }
    let run = Lab::new(20).run("fig11 --primary 198.51.100.21", "$SIM gmlc");
    run.assert_verdict("inconclusive ambiguous")
        .assert_printed("the rule `no-failover`, but the secondary listens on 127.0.0.2");
    assert!(run.output.stderr.starts_with("note:"));
    assert!(run.output.stderr.contains("--secondary"));
}

#[test]
fn a_firewall_that_shuts_the_loopback_interface_is_named() {
    if !has_lab() {
        return;
    }
    let run = Lab::new(20)
        .rule(Host::Sim, "input", "iif lo drop")
        .run(&format!("fig09 {SERVERS}"), "$SIM gmlc");
    run.assert_verdict("pass")
        .assert_printed("firewall stops connections over the loopback interface");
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
    in_parallel(cases, |(direction, flags)| {
        let run = Lab::new(20)
            .rule(
                Host::Router,
                "forward",
                &format!("{direction} ip length > 400 drop"),
            )
            .run(&format!("fig11 {SERVERS} {flags}"), "$SIM gmlc");
        run.assert_printed("Check the MTU of any tunnel");
        assert_eq!(run.output.code, 3, "{}", run.output.stdout);
    });
}
