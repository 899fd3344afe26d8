//! Address translation, between the hosts and on the simulator's own.

use super::*;

const ALTERNATE: &str = "$SIM gmlc --failover alternate";

#[test]
fn a_syn_that_comes_again_from_another_port_or_address_is_the_same_attempt() {
    if !has_lab() {
        return;
    }
    let another_port = "masquerade fully-random";
    let another_address = "snat ip to numgen inc mod 2 map { 0 : 192.0.2.101, 1 : 192.0.2.102 }";
    side_by_side([another_port, another_address], |translation| {
        // The NAT sees the RST and forgets the connection, but the GMLC does not get it.
        let lab = Lab::new(20)
            .rule(
                Host::Router,
                "postrouting",
                &format!("oifname to-sim {translation}"),
            )
            .rule(Host::Gmlc, "input", &format!("{RST} {ONCE} drop"));
        let played = lab.run(&format!("fig09 {SERVERS}"), "$SIM gmlc");
        played
            .gives("pass")
            .records("primary refused, secondary 200");
        assert!(played.desk.read("j").contains("syn-repeated"));
        lab.run(
            &format!("fig10 {SERVERS}"),
            &format!("{ALTERNATE} --bug no-retry"),
        )
        .gives("fail no-failover")
        .records("primary refused");
    });
}

#[test]
fn faults_stay_real_behind_nat_on_the_simulators_host() {
    if !has_lab() {
        return;
    }
    let lab = Lab::new(20).with_nat_on_the_host();
    // The first must find out about the NAT from its own call, and the second knows by then.
    side_by_side(["fig10", "healthy fig10"], |scenarios| {
        let arguments = format!("{scenarios} {SERVERS} {ADVERTISED} --https --exact");
        let played = lab.run(&arguments, ALTERNATE);
        played
            .gives("pass")
            .records("primary refused, primary 200")
            .says("reached as 203.0.113.21 and 203.0.113.22");
        assert_eq!(played.verdict["substitution"], Value::Null);
    });
}

#[test]
fn a_port_that_is_redirected_on_the_simulators_host_works_too() {
    if !has_lab() {
        return;
    }
    let played = Lab::new(20)
        .rule(Host::Sim, "prerouting", "tcp dport 80 redirect to :50005")
        .run(
            &format!("healthy slow-accept {SERVERS} --exact"),
            "$SIM gmlc --primary-url http://198.51.100.21 --secondary-url http://198.51.100.22:50005",
        );
    played.gives("pass").records("primary 200");
    assert!(
        played.call()["attempts"][0]["accepted_ms"]
            .as_f64()
            .unwrap()
            >= 1500.0
    );
}

#[test]
fn where_a_firewall_stops_the_replayed_syn_faults_are_substituted_and_the_user_is_told() {
    if !has_lab() {
        return;
    }
    let lab = Lab::new(20).rule(Host::Sim, "input", "iif lo ip saddr 192.0.2.0/24 drop");
    let played = lab.run(&format!("fig10 {SERVERS}"), ALTERNATE);
    played
        .gives("pass")
        .records("primary reset, primary 200")
        .says("NAT or firewall stops the SYNs that the primary replays");
    assert_eq!(played.call()["attempts"][0]["scripted"], "refuse");
    lab.run(&format!("fig10 {SERVERS} --exact"), ALTERNATE)
        .gives("inconclusive ambiguous")
        .says("--exact was given");
}
