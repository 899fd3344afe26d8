//! The SMPP links, across the same networks.

use super::*;

const DEADLINE: &str = "--deliver-within 8s";

#[test]
fn a_link_is_really_refused_with_source_routes_and_behind_nat() {
    if !has_lab() {
        return;
    }
    let cases = [
        (Lab::new(150).with_source_routes(), ""),
        (Lab::new(150).with_nat_on_the_host(), ADVERTISED),
    ];
    side_by_side(cases, |(lab, flags)| {
        lab.run(
            &format!("aml-refuse {SERVERS} {DEADLINE} {flags}"),
            "$SIM smsc",
        )
        .gives("pass")
        .records("primary refused, secondary 0")
        .says("Connection refused");
    });
}

#[test]
fn a_message_that_the_set_up_keeps_from_the_good_link_is_not_lost_by_its_sender() {
    if !has_lab() {
        return;
    }
    let no_way_back = Lab::new(20).rule(Host::Router, "forward", "ip saddr 198.51.100.22 drop");
    let cases = [
        (no_way_back, SERVERS, "its handshake never ended"),
        (
            Lab::new(20),
            "--primary 198.51.100.21",
            "a loopback address",
        ),
    ];
    side_by_side(cases, |(lab, servers, words)| {
        let played = lab.run(&format!("aml-throttled {servers} {DEADLINE}"), "$SIM smsc");
        played
            .gives("inconclusive ambiguous")
            .says("That would be aml-lost")
            .says(words);
    });
}
