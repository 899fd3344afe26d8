//! The way that a refusal takes back.

use super::*;

#[test]
fn a_refusal_leaves_by_the_route_of_its_servers_address() {
    if !has_lab() {
        return;
    }
    let wildcard = "--primary 0.0.0.0 --secondary 0.0.0.0 --advertise 198.51.100.21,198.51.100.22";
    side_by_side([SERVERS, wildcard], |servers| {
        let lab = Lab::new(20).with_source_routes();
        let arguments = format!("fig09 {servers} --exact");
        lab.run(&arguments, "$SIM gmlc")
            .gives("pass")
            .records("primary refused, secondary 200")
            .says("Connection refused");
        lab.run(&arguments, "$SIM gmlc --bug no-retry-on-refusal")
            .gives("fail no-failover");
    });
}

#[test]
fn a_refusal_is_real_over_ipv6() {
    if !has_lab() {
        return;
    }
    let servers = "--primary 2001:db8:b::21 --secondary 2001:db8:b::22";
    Lab::new(20)
        .run(
            &format!("fig10 {servers} --exact"),
            "$SIM gmlc --failover alternate",
        )
        .gives("pass")
        .records("primary refused, primary 200")
        .says("Connection refused");
}

#[test]
fn a_refusal_that_cannot_be_sent_is_not_recorded_as_one() {
    if !has_lab() {
        return;
    }
    Lab::new(20)
        .rule(Host::Sim, "output", &format!("{RST} drop"))
        .run(
            &format!("fig09 {SERVERS}"),
            "$SIM gmlc --bug no-retry-on-refusal",
        )
        .gives("inconclusive ambiguous")
        .records("primary dropped, secondary 200")
        .says("the refusal could not be sent");
}

#[test]
fn a_refusal_that_never_arrives_passes_no_gmlc() {
    if !has_lab() {
        return;
    }
    Lab::new(20)
        .rule(Host::Router, "forward", &format!("{RST} drop"))
        .run(
            &format!("fig09 {SERVERS}"),
            "$SIM gmlc --bug no-retry-on-refusal",
        )
        .gives("inconclusive ambiguous")
        .says("the refusal seems not to have reached it");
}
