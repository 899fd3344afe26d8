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
        .says("In attempt 1, the answer was");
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
fn a_lost_reset_does_not_hide_a_gmlc_that_only_retries_on_timeouts() {
    if !has_lab() {
        return;
    }
    // The second RST is the answer to the GMLC's FIN, or to its request being sent again.
    let first_connection = format!("ip saddr 198.51.100.21 {RST} tcp dport 40000 drop");
    let command = "sh -c 'if [ -e began ]; then ports=\"40002 40003\"; else ports=\"40000 40001\"; fi; touch began; \
                   sysctl -qw net.ipv4.ip_local_port_range=\"$ports\"; $SIM gmlc --bug no-retry-on-error'";
    Lab::new(40)
        .rule(Host::Router, "forward", &first_connection)
        .run(&format!("reset {SERVERS}"), command)
        .gives("fail no-failover")
        .says("the reset may have been lost");
}
