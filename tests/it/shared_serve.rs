//! Tests of a GMLC that share one `serve`, with a reset before each.

use std::io::Write;

use serde_json::Value;

use crate::support::*;

fn begin_test(sim: &Sim, scenario: &str) {
    sim.api("POST /api/v1/reset", "");
    sim.arm(scenario);
}

#[test]
fn a_call_left_unfinished_before_a_reset_casts_no_doubt_on_the_next_test() {
    let mut sim = Sim::start("fig11", "");
    assert_eq!(attempt(sim.primary(), ALICE), Ok(503));
    begin_test(&sim, "fig11");
    assert_eq!(attempt(sim.primary(), ALICE), Ok(503));
    let verdict = sim.api("GET /api/v1/verdict?calls=1", "");
    assert_eq!(grade_and_rules(&verdict), "fail no-failover");
    assert_eq!(verdict["summary"]["calls"], 1);
    assert_eq!(grade_and_rules(&sim.stop()), "fail no-failover");
}

#[test]
fn the_retry_of_a_call_from_before_a_reset_is_not_the_call_that_is_waited_for() {
    let sim = Sim::start("fig11", "--tolerance 2s");
    assert_eq!(attempt(sim.primary(), ALICE), Ok(503));
    begin_test(&sim, "healthy");
    assert_eq!(attempt(sim.secondary(), ALICE), Ok(200));
    let early = sim.api("GET /api/v1/verdict?calls=1&timeout=100ms", "");
    assert!(early.to_string().contains("Fewer than the 1"), "{early:#}");
    assert_eq!(attempt(sim.primary(), &nth_msid(1)), Ok(200));
    let verdict = sim.api("GET /api/v1/verdict?calls=1", "");
    assert_eq!(grade_and_rules(&verdict), "pass");
    assert_eq!(verdict["summary"]["calls"], 1);
}

#[test]
fn calls_can_be_listed_by_number_and_each_has_its_body() {
    let sim = Sim::start("healthy", "--aml");
    // A report holds the time, so two reports for one caller can differ.
    let bodies = [&nth_msid(1), ALICE, &nth_msid(2)].map(report);
    for body in &bodies {
        let mut stream = connect(sim.primary()).unwrap();
        stream.write_all(&post_request(body, "close")).unwrap();
        let answer = read_until_closed(&mut stream).unwrap();
        assert_eq!(status_of(&answer), Some(200));
    }
    for form in ["0491570156", "%2B61491570156", "+61491570156"] {
        let page = sim.api(&format!("GET /api/v1/calls?limit=1&msid={form}"), "");
        assert_eq!(page["calls"][0]["id"], 2);
        assert_eq!(page["calls"][0]["body"], bodies[1]);
        assert_eq!(page["next"], Value::Null);
    }
    let later = sim.api("GET /api/v1/calls?msid=0491570156&after=2", "");
    assert_eq!(later["calls"], Value::Array(Vec::new()));

    sim.sh("$SIM smsc");
    assert_eq!(
        sim.calls()[3]["body"],
        sim.events("short-message")[0]["text"]
    );
}
