//! Starts a browser beside a simulator, and drives the page in it.

use std::{net::TcpListener, time::Duration};

use fantoccini::{
    Client, ClientBuilder, Locator, elements::Element, wd::WebDriverCompatibleCommand,
};
use hyper_util::client::legacy::connect::HttpConnector;
use serde_json::{Value, json};

use crate::support::*;

pub const AUTHORIZATION: &str = "Authorization: Bearer secret\r\n";
const POLL_INTERVAL: Duration = Duration::from_millis(50);

pub struct Page(pub Client);

impl Page {
    /// Waits for an element that matches `css`.
    pub async fn find(&self, css: &str) -> Element {
        let found = self
            .0
            .wait()
            .at_most(WAIT_LIMIT)
            .every(POLL_INTERVAL)
            .for_element(Locator::Css(css))
            .await;
        found.unwrap_or_else(|_| panic!("nothing matches {css}"))
    }

    /// Opens the page on a projector's screen.
    pub async fn open(&self, sim: &Sim) {
        self.open_at(sim, 1280, 720).await;
    }

    pub async fn open_at(&self, sim: &Sim, width: u32, height: u32) {
        let screen =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.devtools("Emulation.setDeviceMetricsOverride", screen)
            .await;
        let url = format!("{}/#token=secret", sim.admin_url());
        self.0.goto(&url).await.unwrap();
    }

    /// Clicks the element. If the page redraws it between finding and clicking, it is found again.
    pub async fn click(&self, css: &str) {
        for _ in 0..WAIT_LIMIT.as_millis() / POLL_INTERVAL.as_millis() {
            match self.find(css).await.click().await {
                Err(error) if error.is_stale_element_reference() => {}
                result => return result.unwrap(),
            }
        }
        panic!("{css} keeps being redrawn");
    }

    pub async fn pick(&self, select: &str, value: &str) {
        self.click(&format!("{select} option[value='{value}']"))
            .await;
    }

    /// Waits until the text of the element that matches `css` contains `words`.
    pub async fn wait_for_text(&self, css: &str, words: &str) {
        let mut text = json!(null);
        for _ in 0..WAIT_LIMIT.as_millis() / POLL_INTERVAL.as_millis() {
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
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        panic!("{css} holds {text}, not {words}");
    }

    pub async fn run(&self, script: &str) -> Value {
        self.0.execute(script, Vec::new()).await.unwrap()
    }

    /// Waits until a script returns `expected`.
    pub async fn wait_for_value(&self, script: &str, expected: Value) {
        let mut value = Value::Null;
        for _ in 0..WAIT_LIMIT.as_millis() / POLL_INTERVAL.as_millis() {
            value = self.run(script).await;
            if value == expected {
                return;
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        panic!("{script} gives {value}, not {expected}");
    }

    /// Waits until none of the elements that match `css` has content that does not fit in it.
    pub async fn wait_until_all_fit(&self, css: &str) {
        let script = format!(
            "return [...document.querySelectorAll('{css}')]
                .filter((it) => it.scrollHeight > it.clientHeight || it.scrollWidth > it.clientWidth)
                .map((it) => it.id || it.tagName)"
        );
        self.wait_for_value(&script, json!([])).await;
    }

    /// Waits until the diagram has been drawn to fill its part of the screen.
    pub async fn wait_for_full_diagram(&self) {
        let script = "
            const bottom = (css) => document.querySelector(css).getBoundingClientRect().bottom;
            return bottom('#diagram') - bottom('#diagram .key') < 20;";
        self.wait_for_value(script, json!(true)).await;
    }

    pub async fn is_shown(&self, css: &str) -> bool {
        self.find(css).await.is_displayed().await.unwrap()
    }

    pub async fn type_into(&self, css: &str, text: &str) {
        self.find(css).await.send_keys(text).await.unwrap();
    }

    pub async fn open_journal(&self, sim: &Sim, name: &str) {
        self.type_into("#journal", &sim.dir.path(name).display().to_string())
            .await;
        self.wait_for_text("#journal-name", name).await;
    }

    pub async fn text(&self, css: &str) -> String {
        self.find(css).await.text().await.unwrap()
    }

    pub async fn count(&self, css: &str) -> usize {
        self.0.find_all(Locator::Css(css)).await.unwrap().len()
    }

    pub async fn answer_prompt(&self, answer: &str) {
        self.click(&format!("[data-answer={answer}]:not([hidden])"))
            .await;
    }

    /// Runs a command of the Chrome DevTools Protocol.
    pub async fn devtools(&self, command: &str, parameters: Value) {
        let request = DevToolsCommand(json!({"cmd": command, "params": parameters}));
        self.0.issue_cmd(request).await.unwrap();
    }

    pub async fn arm(&self, yaml: &str) {
        self.0
            .execute(
                "document.getElementById('yaml').value = arguments[0]",
                vec![yaml.into()],
            )
            .await
            .unwrap();
        self.click("#load-edited").await;
    }
}

/// ChromeDriver's extension to WebDriver that carries a DevTools command.
#[derive(Debug)]
struct DevToolsCommand(Value);

impl WebDriverCompatibleCommand for DevToolsCommand {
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

pub async fn in_a_browser<F: Future<Output = ()> + Send + 'static>(test: fn(Page, Sim) -> F) {
    in_a_browser_with("", test).await;
}

/// `flags` are more flags for `serve`.
pub async fn in_a_browser_with<F: Future<Output = ()> + Send + 'static>(
    flags: &str,
    test: fn(Page, Sim) -> F,
) {
    if !has_tool("chromedriver") {
        return;
    }
    let dir = TestDir::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    drop(listener);
    let _driver =
        Process::spawn(&mut dir.command(&format!("exec chromedriver --port={port} >log 2>&1")));
    wait_for("chromedriver", || {
        connect(([127, 0, 0, 1], port).into()).ok()
    });
    let offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";
    let arguments = [
        "--headless",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        offline,
    ];
    let options = json!({"goog:chromeOptions": {"args": arguments}});
    let mut builder = ClientBuilder::new(HttpConnector::new());
    let browser = builder
        .capabilities(options.as_object().unwrap().clone())
        .connect(&format!("http://127.0.0.1:{port}"))
        .await
        .unwrap();
    // The test runs as a separate task, so that the browser is closed even if an assertion fails.
    let outcome = tokio::spawn(test(
        Page(browser.clone()),
        Sim::start("healthy", &format!("--token secret --aml {flags}")),
    ))
    .await;
    browser.close().await.unwrap();
    outcome.unwrap();
}

/// Arms a scenario, by its name or its YAML, without the page.
pub fn arm_by_api(sim: &Sim, scenario: &str) {
    let answer = sim.api_request("PUT /api/v1/scenario", AUTHORIZATION, scenario);
    assert_eq!(answer.status, 200, "{}", answer.body);
}
