//! The live page, in headless Chromium.

use std::{net::TcpListener, time::Duration};

use fantoccini::{
    Client, ClientBuilder, Locator, elements::Element, key::Key, wd::WebDriverCompatibleCommand,
};
use hyper_util::client::legacy::connect::HttpConnector;
use serde_json::json;

use crate::support::*;

struct Page(Client);

impl Page {
    async fn find(&self, css: &str) -> Element {
        let found = self
            .0
            .wait()
            .at_most(Duration::from_secs(30))
            .every(Duration::from_millis(50))
            .for_element(Locator::Css(css))
            .await;
        found.unwrap_or_else(|_| panic!("nothing matches {css}"))
    }

    async fn open(&self, sim: &Sim) {
        let url = format!("{}/#token=secret", sim.variables["ECLIPS_ADMIN_URL"]);
        self.0.goto(&url).await.unwrap();
    }

    async fn click(&self, css: &str) {
        self.find(css).await.click().await.unwrap();
    }

    async fn pick(&self, select: &str, value: &str) {
        self.click(&format!("{select} option[value='{value}']"))
            .await;
    }

    /// Waits for an element to hold those words.
    async fn shows(&self, css: &str, words: &str) {
        let mut text = json!(null);
        for _ in 0..600 {
            text = self
                .0
                .execute(
                    "return document.querySelector(arguments[0])?.textContent",
                    vec![css.into()],
                )
                .await
                .unwrap();
            if text.as_str().is_some_and(|text| text.contains(words)) {
                return;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        panic!("{css} holds {text}, not {words}");
    }

    async fn text(&self, css: &str) -> String {
        self.find(css).await.text().await.unwrap()
    }

    async fn count(&self, css: &str) -> usize {
        self.0.find_all(Locator::Css(css)).await.unwrap().len()
    }

    async fn arm(&self, yaml: &str) {
        self.0
            .execute(
                "document.getElementById('yaml').value = arguments[0]",
                vec![yaml.into()],
            )
            .await
            .unwrap();
        self.click("#arm").await;
    }
}

async fn present(page: Page, sim: Sim) {
    page.open(&sim).await;
    page.shows("#verdict", "no call yet").await;

    page.pick("#scenario", "fig13-timeout").await;
    page.shows("#primary", "silent").await;
    page.click("#place").await;
    page.shows("#verdict", "pass").await;
    page.shows("#diagram", "no answer: gives up").await;
    page.find("#place")
        .await
        .send_keys(&Key::Right)
        .await
        .unwrap();
    page.shows("#caption", "1 of 4").await;
    assert_eq!(page.count(".beat.later").await, 3);

    page.click(".beat[data-beat='0'] .label").await;
    page.shows("#details-body", "<CircularArea").await;
    page.find("#details .drawing .area").await;
    page.click("#details button").await;

    page.pick("#bug", "no-retry").await;
    page.click("#place").await;
    page.shows("#verdict", "fail").await;
    page.shows("#findings", "no-failover (3.3.2)").await;

    page.click("#primary button").await;
    page.shows("#primary", "taken down").await;

    page.click("#edit").await;
    page.arm("primary: silnet").await;
    page.shows("#yaml-error", "did you mean `silent`").await;
    page.arm("title: <img src=x class=injected>\nprimary: ok")
        .await;
    page.shows("#scenario", "<img src=x class=injected>").await;
    let hostile = report("&lt;img src=x class=injected>")
        .replace("<msid>", "<img class='injected'/><msid type='IMSI'>");
    exchange(sim.primary(), &post(&hostile, "close")).unwrap();
    page.shows("#heading", "<img src=x class=injected>").await;
    page.click(".beat .label").await;
    page.shows("#details-body", "<img class='injected'/>").await;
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
    page.shows("#banner", "saved journal").await;
    page.shows("#calls", "fig09").await;

    page.click("#live").await;
    let address = sim.address("ADMIN");
    drop(sim);
    page.shows("#banner", "not answering").await;
    let again = Desk::new();
    let line = format!(
        "exec $SIM serve fig11 --admin {address} --primary-ports 0,0 --secondary-ports 0,0 >out 2>&1"
    );
    let _again = Running(again.command(&line).spawn().unwrap());
    page.shows("#primary", "answers 503").await;
}

async fn walk(page: Page, sim: Sim) {
    page.open(&sim).await;
    page.pick("#suite", "recommended").await;
    for (place, answer) in [
        (true, "repeat"),
        (true, "next"),
        (false, "skip"),
        (true, "stop"),
    ] {
        page.shows("#walk-prompt", "Place a test call now").await;
        let (asked, button) = (
            page.text("#walk-where").await,
            format!("[data-answer={answer}]:not([hidden])"),
        );
        if place {
            sim.sh("$SIM gmlc");
            page.shows("#walk-prompt", "This scenario: pass").await;
        }
        page.click(&button).await;
        if !place {
            page.shows("#walk-where", "3 of 32").await;
            assert_eq!(asked, "recommended suite, 2 of 32");
        }
    }
    page.shows(
        "#walk-prompt",
        "2 passed, 0 failed, 0 inconclusive, 30 not played",
    )
    .await;
    let downloads = json!({"cmd": "Browser.setDownloadBehavior", "params": {"behavior": "allow", "downloadPath": sim.desk.path("")}});
    page.0.issue_cmd(DevTools(downloads)).await.unwrap();
    for (format, file, words) in [
        ("html", "html", "PARTIAL: 2 of 38"),
        ("junit", "xml", r#"skipped="30""#),
        ("json", "json", "the tester asked"),
    ] {
        page.click(&format!("[data-report={format}]")).await;
        let saved =
            || std::fs::read_to_string(sim.desk.path(&format!("eclips-report.{file}"))).ok();
        eventually(words, || saved().filter(|text| text.contains(words)));
    }
}

/// Every pair of timed things in the diagram that is drawn in the wrong order, and anything whose
/// name is cut off, as the browser lays them out.
const UNTRUE: &str = "
    const at = (part) => Number(part.closest('[data-us]').dataset.us);
    const y = (part) => { const box = part.getBoundingClientRect(); return (box.top + box.bottom) / 2; };
    const parts = [...document.querySelectorAll('#diagram .instant, #diagram .tick path, #diagram .limit path')];
    const swapped = parts.flatMap((a) => parts.filter((b) => at(a) < at(b) && y(a) >= y(b)).map((b) => [at(a), at(b)]));
    const cut = [...document.querySelectorAll('#calls span, #title')].filter((it) => it.scrollWidth > it.clientWidth);
    return [parts.length > 6, swapped, cut.map((it) => it.textContent)];";

async fn read_the_axis(page: Page, sim: Sim) {
    const CALLS: usize = 8;
    page.open(&sim).await;
    let scenario = "name: a-name-that-is-far-too-long-for-one-line-of-the-list\nseed: 557\nprimary: {status: 503, after: 2950ms..3050ms}";
    sim.api_with(
        "PUT /api/v1/scenario",
        "Authorization: Bearer secret\r\n",
        scenario,
    );
    sim.sh(&format!("$SIM gmlc --calls {CALLS} --bug long-timeout"));
    for call in 1..=CALLS {
        page.find(&format!("#calls li:nth-child({CALLS})")).await;
        let choose =
            format!("document.querySelector('#calls li:nth-last-child({call}) button').click()");
        page.0.execute(&choose, Vec::new()).await.unwrap();
        page.shows("#heading", &format!("Call {call} ")).await;
        assert_eq!(
            page.0.execute(UNTRUE, Vec::new()).await.unwrap(),
            json!([true, [], []])
        );
    }
}

/// Whatever in the operator's panel does not fit a projector's screen.
const CUT_OFF: &str = "
    const parts = [...document.querySelectorAll('#panel, #panel .card')];
    return parts.filter((it) => it.scrollHeight > it.clientHeight || it.scrollWidth > it.clientWidth).length;";

async fn see_as_the_operator(page: Page, sim: Sim) {
    let screen = json!({"width": 1280, "height": 720, "deviceScaleFactor": 1, "mobile": false});
    page.0
        .issue_cmd(DevTools(
            json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": screen}),
        ))
        .await
        .unwrap();
    page.open(&sim).await;
    page.pick("#scenario", "fig11-error-response").await;
    page.shows("#primary", "answers 503").await;
    sim.sh("$SIM gmlc --bug no-retry --msid 61491570157");
    page.shows("#heading", "0491570157").await;
    page.click("#see").await;
    page.shows(".card.best", "2,000 to 500,000 square kilometres")
        .await;
    for (command, source, size) in [
        (
            "gmlc --shape arc",
            "push",
            "A cell's sector: about 2.5 square",
        ),
        ("smsc", "aml", "square metres"),
    ] {
        sim.sh(&format!("$SIM {command} --msid 61491570157"));
        page.click("#query").await;
        page.shows(&format!(".card.best[data-source={source}]"), size)
            .await;
        page.shows(".card.best", "s old").await;
    }
    page.shows("[data-source=push]", "times the area of the best")
        .await;
    assert_eq!(
        (
            page.count(".card.best").await,
            page.count(".card .drawing").await
        ),
        (1, 3)
    );
    assert_eq!(page.0.execute(CUT_OFF, Vec::new()).await.unwrap(), 0);
    page.click("#panel form button").await;

    page.pick("#scenario", "aml-throttled").await;
    page.pick("#bug", "truncate").await;
    page.click("#place").await;
    page.shows("#findings", "aml-unreadable").await;
    page.shows("#diagram", "throttled (0x58)").await;
    page.click(".beat[data-attempt='0'] .label").await;
    page.shows("#details-body", "ML=1").await;
}

/// A command of Chromium's own.
#[derive(Debug)]
struct DevTools(serde_json::Value);

impl WebDriverCompatibleCommand for DevTools {
    fn endpoint(
        &self,
        base: &url::Url,
        session: Option<&str>,
    ) -> Result<url::Url, url::ParseError> {
        base.join(&format!("session/{}/goog/cdp/execute", session.unwrap()))
    }

    fn method_and_body(&self, _: &url::Url) -> (http::Method, Option<String>) {
        (http::Method::POST, Some(self.0.to_string()))
    }
}

#[tokio::test]
async fn a_presenter_can_run_a_workshop() {
    in_a_browser(present).await;
}

#[tokio::test]
async fn a_tester_can_walk_a_suite_and_save_its_reports() {
    in_a_browser(walk).await;
}

#[tokio::test]
async fn the_axis_tells_the_truth_and_no_name_is_cut_off() {
    in_a_browser(read_the_axis).await;
}

#[tokio::test]
async fn the_operators_panel_shows_each_source_on_one_screen() {
    in_a_browser(see_as_the_operator).await;
}

async fn in_a_browser<F: Future<Output = ()> + Send + 'static>(test: fn(Page, Sim) -> F) {
    if !has_tool("chromedriver") {
        return;
    }
    let (desk, port) = (
        Desk::new(),
        TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port(),
    );
    let _driver = Running(
        desk.command(&format!("exec chromedriver --port={port} >log 2>&1"))
            .spawn()
            .unwrap(),
    );
    eventually("chromedriver", || {
        connect(([127, 0, 0, 1], port).into()).ok()
    });
    let offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";
    let options = json!({"goog:chromeOptions": {"args": ["--headless", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1280,860", offline]}});
    let mut builder = ClientBuilder::new(HttpConnector::new());
    let browser = builder
        .capabilities(options.as_object().unwrap().clone())
        .connect(&format!("http://127.0.0.1:{port}"))
        .await
        .unwrap();
    // Its own task, so that the browser is closed even if an assertion fails.
    let outcome = tokio::spawn(test(
        Page(browser.clone()),
        Sim::start("healthy", "--token secret --aml"),
    ))
    .await;
    browser.close().await.unwrap();
    outcome.unwrap();
}
