//! What keeps a presenter from going wrong: the offer of a scenario, the keys, and the warnings.

use fantoccini::key::Key;
use serde_json::json;

use super::page::*;
use crate::support::*;

async fn take_an_offer(page: Page, sim: Sim) {
    page.open(&sim).await;
    page.wait_for_text("#primary small", &format!("http://{}", sim.primary()))
        .await;
    page.wait_for_text("#secondary small", &format!("http://{}", sim.secondary()))
        .await;

    page.pick("#bug", "only-503").await;
    page.wait_for_text("#offer", "502").await;
    page.wait_until_all_fit("body").await;
    page.click("#offer-load").await;
    page.wait_for_text("#primary", "answers 502").await;
    page.find("#offer[hidden]").await;
    page.click("#place").await;
    page.wait_for_text("#findings", "no-failover").await;
    page.wait_for_text("#calls .bug", "only-503").await;

    page.pick("#bug", "one-at-a-time").await;
    page.wait_for_text("#offer", "demo --bug one-at-a-time")
        .await;

    // This bug shows only if the stream leaves the pause that the last group asks for.
    page.pick("#bug", "pooled-retry").await;
    page.click("#offer-load").await;
    page.wait_for_text("#offer", "press Keep calling").await;
    page.click("#stream").await;
    page.wait_for_text("#outage-findings", "stale-connection")
        .await;
    page.wait_for_text("#calls .fail", "lost").await;
    page.wait_for_text("#picture .sender", "bug pooled-retry")
        .await;
}

#[tokio::test]
async fn choosing_a_bug_offers_the_scenario_that_shows_it() {
    in_a_browser(take_an_offer).await;
}

async fn use_a_clicker(page: Page, sim: Sim) {
    const COUNT_CALLS: &str = "return document.querySelectorAll('#calls li').length";
    page.open(&sim).await;
    page.wait_for_text("#verdict", "no call yet").await;
    // The list of scenarios has the focus after a choice, and must not take a key for its own.
    let keys = [&Key::PageDown, "c", "B", "."];
    for (key, calls) in keys.into_iter().zip(1..) {
        page.type_into("#scenario", key).await;
        page.wait_for_value(COUNT_CALLS, json!(calls)).await;
    }
    page.wait_for_text("#title", "Both servers answer 200")
        .await;

    page.click("#reset").await;
    page.click("#confirm-reset [autofocus]").await;
    page.type_into("#reset", "c").await;
    page.wait_for_value(COUNT_CALLS, json!(5)).await;
    page.click("#reset").await;
    page.click("#clear").await;
    page.wait_for_value(COUNT_CALLS, json!(0)).await;
    assert!(!page.is_shown("#confirm-reset").await);
}

#[tokio::test]
async fn a_key_places_a_call_and_start_clean_asks_first() {
    in_a_browser(use_a_clicker).await;
}

async fn meet_a_substitute(page: Page, sim: Sim) {
    arm_by_api(&sim, "slow-accept-then-silent");
    page.open(&sim).await;
    page.click("#substituting:not([hidden])").await;
    page.wait_for_text("#substitution[open]", "--substitute was given")
        .await;
    page.click("#substitution button").await;

    page.pick("#bug", "two-timers").await;
    page.click("#place").await;
    page.wait_for_text("#verdict", "pass with a substituted fault")
        .await;
    page.wait_for_text("#diagram .substituted", "slow-accept")
        .await;
    page.wait_for_text("#calls", "substituted").await;
    assert!(!page.text("#findings").await.contains("Meets"));
    page.wait_until_all_fit("body").await;
}

#[tokio::test]
async fn a_substituted_fault_is_never_shown_as_a_plain_pass() {
    in_a_browser_with("--substitute", meet_a_substitute).await;
}
