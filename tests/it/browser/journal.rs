//! A saved journal, opened in the page.

use serde_json::json;

use super::page::*;
use crate::{daemons::Daemon, support::*};

async fn open_failed_journals(page: Page, sim: Sim) {
    let dir = TestDir::new();
    dir.eclips_sim(
        "run healthy fig11 status-500 healthy --ephemeral --settle 50ms --journal run.jsonl \
         -- $SIM gmlc --bug no-retry",
    );
    sim.dir.write("failed.jsonl", dir.read("run.jsonl"));

    arm_by_api(&sim, "fig13");
    page.open(&sim).await;
    page.wait_for_text("#primary", "silent").await;
    page.open_journal(&sim, "failed.jsonl").await;
    page.wait_for_text("#verdict", "fail").await;
    page.wait_for_text("#title", "Figure 11").await;
    page.wait_for_text("#primary", "answers 503").await;
    page.wait_for_text("#saved-scenario :checked", "✘ Figure 11")
        .await;
    for control in [
        "#scenario",
        "#place",
        "#stream",
        "#primary button",
        "#reset",
        "#ask-manual-run",
    ] {
        assert!(!page.is_shown(control).await, "{control}");
    }
    page.click("#saved-scenario option:nth-child(3)").await;
    page.wait_for_text("#primary", "answers 500").await;
    page.click("#calls li:last-child button").await;
    page.wait_for_text("#verdict", "pass").await;
    page.wait_for_text("#saved-scenario :checked", "✔ Both servers answer 200")
        .await;

    page.click("#live").await;
    page.wait_for_text("#primary", "silent").await;
    assert!(page.is_shown("#primary button").await);

    // No call met this journal's only scenario, so there is no call to open on.
    sim.dir.write("idle.jsonl", sim.dir.read("journal.jsonl"));
    page.open_journal(&sim, "idle.jsonl").await;
    page.wait_for_text("#heading", "The scenario as a whole")
        .await;
    page.wait_for_text("#findings", "Undecided: not-exercised")
        .await;
}

#[tokio::test]
async fn a_journal_opens_on_its_first_failure_with_its_own_scenario() {
    in_a_browser(open_failed_journals).await;
}

/// A script that says whether every finding's heading, and the whole of the first, can be seen.
const FINDINGS_ARE_IN_SIGHT: &str = "
    const {bottom} = document.getElementById('outage-judgement').getBoundingClientRect();
    const findings = [...document.querySelectorAll('#outage-findings .finding')];
    return findings[0].open && findings.every((it) => it.getBoundingClientRect().bottom <= bottom);";

async fn open_a_failed_outage(page: Page, sim: Sim) {
    let daemon = Daemon::start("recommended", "--bug breaker-drops", "");
    daemon.run("healthy short-outage --settle 50ms");
    sim.dir.write("outage.jsonl", daemon.journal());
    page.open(&sim).await;
    page.open_journal(&sim, "outage.jsonl").await;
    page.wait_for_text("#outage-findings", "depends on history")
        .await;
    page.wait_for_value(FINDINGS_ARE_IN_SIGHT, json!(true))
        .await;
    page.wait_until_all_fit("body, #outage, #outage-totals")
        .await;
    page.find(".mark.lost.chosen").await;
    page.click("#first-failure").await;
    page.find("#stage:not([hidden])").await;
    page.wait_for_text("#findings", "Failure: no-attempt").await;
    page.wait_until_all_fit("body").await;
}

#[tokio::test]
async fn a_failed_outage_opens_with_its_finding_in_sight() {
    in_a_browser(open_a_failed_outage).await;
}
