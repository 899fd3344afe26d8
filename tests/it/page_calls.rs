//! The calls that the live page places, through the routes that it uses.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

/// Places a call, and waits until it has been delivered or judged.
fn place_call(sim: &Sim, bug: Option<&str>) -> Value {
    let index = sim.calls().as_array().unwrap().len();
    let order = json!({"bug": bug}).to_string();
    assert_eq!(sim.api_request("POST /page/call", "", &order).status, 202);
    wait_for("the call to end", || {
        let call = sim.calls().get(index)?.clone();
        (call["delivered"] == true || call["finished"] == true).then_some(call)
    })
}

/// One field of each call in the page's list, oldest first.
fn listed(sim: &Sim, field: &str) -> Value {
    let view = sim.api("GET /page/view", "");
    let calls = view["calls"].as_array().unwrap().iter().rev();
    calls.map(|call| call[field].clone()).collect()
}

#[test]
fn every_call_has_a_new_number_that_no_handset_has() {
    let sim = Sim::start("healthy", "");
    let number = |_| place_call(&sim, None)["msid"].as_str().unwrap().to_owned();
    let numbers: BTreeSet<_> = (0..32).map(number).collect();
    assert_eq!(numbers.len(), 32);
    assert!(numbers.iter().all(|it| it.starts_with("01")), "{numbers:?}");
}

#[test]
fn a_caller_rings_again_where_the_scenario_says_so_and_a_dropped_call_counts_in_its_group() {
    let sim = Sim::start("caller-rings-again", "");
    let calls = [(); 3].map(|()| place_call(&sim, Some("ignores-redial")));
    for (group, call) in calls.iter().enumerate() {
        assert_eq!(call["msid"], calls[0]["msid"]);
        assert_eq!(call["place"]["group"], group);
    }
    let outage = sim.api("GET /page/outage", "");
    assert_eq!(outage["findings"][0]["rule"], "no-attempt", "{outage:#}");
}

#[test]
fn the_list_names_the_bug_of_the_pages_own_calls_only() {
    let sim = Sim::start("healthy", "");
    place_call(&sim, Some("swapped-axes"));
    assert_eq!(attempt(sim.primary(), ALICE), Ok(200));
    place_call(&sim, None);
    // This call never shows its number.
    sim.arm("both-refuse");
    place_call(&sim, Some("no-retry"));
    assert_eq!(
        listed(&sim, "bug"),
        json!(["swapped-axes", null, null, "no-retry"])
    );
}

#[test]
fn calls_are_numbered_in_one_sequence_across_scenarios() {
    let sim = Sim::start("healthy", "");
    place_call(&sim, None);
    sim.arm("calls: [{}, {primary: 503}]");
    place_call(&sim, None);
    place_call(&sim, Some("no-retry"));
    assert_eq!(listed(&sim, "number"), json!([1, 2, 3]));
    let outage = sim.api("GET /page/outage", "");
    assert_eq!(outage["first_failure"]["number"], 3);
    let finding = outage["findings"][0]["message"].as_str().unwrap();
    assert!(finding.contains("Call 3: "), "{finding}");
}

#[test]
fn an_outage_records_each_change_of_bug() {
    let mut sim = Sim::start("short-outage", "");
    for bug in [None, None, Some("backoff"), Some("backoff"), None] {
        place_call(&sim, bug);
    }
    let verdict = sim.stop();
    let outage = &verdict["scenarios"][0]["outage"];
    let senders = outage["senders"].as_array().unwrap();
    let bugs: Value = senders.iter().map(|it| it["bug"].clone()).collect();
    assert_eq!(bugs, json!([null, "backoff", null]));
    let time = |value: &Value| value["at_ms"].as_f64().unwrap();
    let between = time(&outage["marks"][1])..=time(&outage["marks"][2]);
    assert!(between.contains(&time(&senders[1])), "{outage:#}");
}

#[test]
fn a_bug_that_only_https_shows_is_offered_only_with_https() {
    for (flags, needs_run) in [("", true), ("--https", false)] {
        let choices = Sim::start("healthy", flags).api("GET /page/choices", "");
        let mut bugs = choices["bugs"]["push"].as_array().unwrap().iter();
        let bug = bugs.find(|it| it["name"] == "cleartext-retry").unwrap();
        assert_eq!(bug["needs_run"], needs_run);
    }
}

#[test]
fn a_retry_after_half_of_a_200_is_listed_with_its_call() {
    let sim = Sim::start("200-partial-body-stall", "");
    place_call(&sim, None);
    sim.wait_for_ending(1);
    let calls = sim.calls();
    assert_eq!(calls[0]["attempts"][1]["server"], "secondary", "{calls:#}");
    assert_eq!(listed(&sim, "verdict"), json!(["pass"]));
}
