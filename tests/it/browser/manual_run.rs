//! A manual run of a suite.

use serde_json::json;

use super::page::*;
use crate::support::*;

const SUBJECT: &str = "Acme GMLC 4.2";

async fn place_call_and_answer(page: &Page, sim: &Sim, answer: &str) {
    page.wait_for_text("#manual-run-prompt", "Place a test call now")
        .await;
    sim.sh("$SIM gmlc");
    page.wait_for_text("#manual-run-prompt", "This scenario: pass")
        .await;
    page.answer_prompt(answer).await;
}

async fn step_through_a_suite(page: Page, sim: Sim) {
    struct Download {
        format: &'static str,
        extension: &'static str,
        words: &'static str,
    }
    page.open(&sim).await;
    page.wait_for_text("#verdict", "no call yet").await;
    page.click("#ask-manual-run").await;
    assert!(!page.is_shown("#manual-run-clears").await);
    page.click("#manual-run-plan form button").await;

    page.click("#place").await;
    page.wait_for_text("#verdict", "pass").await;
    page.click("#ask-manual-run").await;
    assert!(page.is_shown("#manual-run-clears").await);
    assert!(sim.events("reset").is_empty());
    page.type_into("#subject", SUBJECT).await;
    page.click("#begin-manual-run").await;
    place_call_and_answer(&page, &sim, "repeat").await;
    place_call_and_answer(&page, &sim, "next").await;

    page.wait_for_text("#manual-run-prompt", "Place a test call now")
        .await;
    assert_eq!(
        page.text("#manual-run-where").await,
        "recommended suite, 2 of 32"
    );
    page.answer_prompt("skip").await;
    page.wait_for_text("#manual-run-where", "3 of 32").await;

    place_call_and_answer(&page, &sim, "stop").await;
    page.wait_for_text(
        "#manual-run-prompt",
        "2 passed, 0 failed, 0 inconclusive, 30 not run",
    )
    .await;
    let allow_downloads = json!({"behavior": "allow", "downloadPath": sim.dir.path("")});
    page.devtools("Browser.setDownloadBehavior", allow_downloads)
        .await;
    let downloads = [
        Download {
            format: "html",
            extension: "html",
            words: "2 scenarios passed",
        },
        Download {
            format: "junit",
            extension: "xml",
            words: r#"skipped="36""#,
        },
        Download {
            format: "json",
            extension: "json",
            words: "the tester asked",
        },
    ];
    for download in downloads {
        let Download {
            format,
            extension,
            words,
        } = download;
        page.click(&format!("[data-report={format}]")).await;
        let file = format!("eclips-report.{extension}");
        wait_until(words, || {
            sim.dir
                .read_if_present(&file)
                .is_some_and(|text| text.contains(words) && text.contains(SUBJECT))
        });
    }

    assert_eq!(sim.events("reset")[0]["subject"], SUBJECT);
    page.open_journal(&sim, "journal.jsonl").await;
    page.wait_for_text("#journal-name", SUBJECT).await;

    let too_long = json!({"suite": "recommended", "subject": "x".repeat(201)}).to_string();
    assert_eq!(
        sim.api_request("POST /page/walk", AUTHORIZATION, &too_long)
            .status,
        422
    );
    sim.api_request("POST /api/v1/reset", AUTHORIZATION, "");
    let after_reset = sim.api_request("GET /api/v1/verdict", AUTHORIZATION, "");
    assert!(!after_reset.body.contains(SUBJECT));
}

#[tokio::test]
async fn a_tester_can_step_through_a_suite_and_save_its_reports() {
    in_a_browser(step_through_a_suite).await;
}
