//! A presenter's use of the page, from choosing a scenario to losing the simulator.

use fantoccini::key::Key;

use super::page::*;
use crate::support::*;

async fn run_a_workshop(page: Page, sim: Sim) {
    page.open(&sim).await;
    page.wait_for_text("#verdict", "no call yet").await;

    assert_eq!(page.count("#scenario > option:enabled").await, 0);
    for (heading, scenario) in [
        ("GMLC: the standard's figures", "fig13-timeout"),
        ("GMLC: faults at both servers", "both-503"),
        ("GMLC: outages of many calls", "primary-down"),
        (
            "GMLC: firewalls, proxies and other faults on the wire",
            "forgotten-pool",
        ),
        ("SMSC: certificates and handshakes", "aml-tls-expired"),
    ] {
        page.find(&format!(
            r#"optgroup[label="{heading}"] [value={scenario}]"#
        ))
        .await;
    }

    page.pick("#scenario", "fig13-timeout").await;
    page.wait_for_text("#primary", "silent").await;
    page.click("#place").await;
    page.wait_for_text("#verdict", "pass").await;
    page.wait_for_text("#diagram", "no answer: gives up").await;
    page.find("#place")
        .await
        .send_keys(&Key::Right)
        .await
        .unwrap();
    page.wait_for_text("#caption", "1 of 4").await;
    assert_eq!(page.count(".beat.later").await, 3);

    page.click(".beat[data-beat='0'] .label").await;
    page.wait_for_text("#details-body", "<CircularArea").await;
    page.find("#details .drawing .area").await;
    page.click("#details button").await;

    page.pick("#bug", "no-retry").await;
    page.click("#place").await;
    page.wait_for_text("#verdict", "fail").await;
    page.wait_for_text("#findings", "Failure: no-failover (3.3.2)")
        .await;

    page.click("#primary button").await;
    page.wait_for_text("#primary", "taken down").await;
    page.find("#outage:not([hidden])").await;

    page.click("#edit").await;
    page.arm("primary: silnet").await;
    page.wait_for_text("#yaml-error", "did you mean silent")
        .await;
    page.arm("title: <img src=x class=injected>\nprimary: ok")
        .await;
    page.wait_for_text("#scenario", "<img src=x class=injected>")
        .await;
    let hostile = report("&lt;img src=x class=injected>")
        .replace("<msid>", "<img class='injected'/><msid type='IMSI'>");
    exchange(sim.primary(), &post_request(&hostile, "close")).unwrap();
    page.wait_for_text("#heading", "<img src=x class=injected>")
        .await;
    // The diagram moves when the last scenario's outage leaves the page, and a click would miss it.
    page.find("#outage[hidden]").await;
    page.wait_for_full_diagram().await;
    page.click(".beat .label").await;
    page.wait_for_text("#details-body", "<img class='injected'/>")
        .await;
    assert_eq!(page.count(".injected").await, 0);
    page.click("#details button").await;

    page.find("#journal")
        .await
        .send_keys(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/fixtures/v1/journal.jsonl"
        ))
        .await
        .unwrap();
    page.wait_for_text("#journal-name", "Saved journal").await;
    page.wait_for_text("#calls", "fig09").await;

    page.click("#live").await;
    let address = sim.admin();
    drop(sim);
    page.wait_for_text("#banner", "not answering").await;
    let restart_dir = TestDir::new();
    let line = format!(
        "exec $SIM serve fig11 --admin {address} --primary-ports 0,0 --secondary-ports 0,0 \
         >out 2>&1"
    );
    let _restarted = Process::spawn(&mut restart_dir.command(&line));
    page.wait_for_text("#primary", "answers 503").await;
}

#[tokio::test]
async fn a_presenter_can_run_a_workshop() {
    in_a_browser(run_a_workshop).await;
}
