//! Lost packets.

use super::*;

#[test]
fn a_timing_failure_that_one_lost_syn_explains_is_played_again_and_reported() {
    if !has_lab() {
        return;
    }
    Lab::new(40)
        .rule(
            Host::Router,
            "forward",
            &format!("ip daddr 198.51.100.22 {SYN} {ONCE} drop"),
        )
        .run(&format!("fig13 {SERVERS} --tolerance 500ms"), "$SIM gmlc")
        .gives("pass")
        .says("it looked like late-failover, but a packet lost on the way");
}

#[test]
fn one_that_repeats_stands() {
    if !has_lab() {
        return;
    }
    let played = Lab::new(40).run(
        &format!("fig13 {SERVERS} --tolerance 500ms"),
        "$SIM gmlc --bug backoff",
    );
    played.gives("fail late-failover");
}

#[test]
fn a_200_that_never_arrives_excuses_the_retry() {
    if !has_lab() {
        return;
    }
    let answers = "ip saddr 198.51.100.21 ip length > 80 drop";
    let played = Lab::new(40)
        .rule(Host::Router, "forward", answers)
        .run(&format!("healthy {SERVERS}"), "$SIM gmlc");
    played
        .gives("pass")
        .says("timed out")
        .says("In attempt 1, the ");
    assert_eq!(played.call()["attempts"][1]["status"], 200);
    assert!(played.desk.read("j").contains(r#""receipt":"overdue""#));
}

#[test]
fn a_retry_after_a_200_that_did_arrive_still_fails() {
    if !has_lab() {
        return;
    }
    Lab::new(150)
        .run(
            &format!("healthy {SERVERS}"),
            "$SIM gmlc --bug retry-after-200",
        )
        .gives("fail needless-retry");
}

#[test]
fn a_reset_that_never_arrives_passes_no_gmlc() {
    if !has_lab() {
        return;
    }
    let (arguments, gmlc) = (
        format!("reset {SERVERS}"),
        "$SIM gmlc --bug no-retry-on-error",
    );
    Lab::new(40)
        .rule(Host::Router, "forward", &format!("{RST} drop"))
        .run(&arguments, gmlc)
        .gives("inconclusive ambiguous")
        .records("primary silent, secondary 200")
        .says("seems not to have reached the GMLC");
    Lab::new(40).run(&arguments, gmlc).gives("fail no-failover");
}

#[test]
fn a_slow_accept_over_a_long_round_trip_is_no_sign_of_loss() {
    if !has_lab() {
        return;
    }
    // The GMLC's SYN comes again while the SYN-ACK is on its way, so that is sent twice.
    let played = Lab::new(600).run(&format!("slow-accept {SERVERS}"), "$SIM gmlc");
    assert_eq!(played.verdict["network"]["connections_with_loss"], 0);
}
