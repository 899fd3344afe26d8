//! A running `eclips-sim serve`.

use std::{collections::BTreeMap, net::SocketAddr};

use rustix::process::Signal;
use serde_json::Value;

use super::{CommandOutput, Process, TestDir, exchange, status_of, wait_for};

pub struct Sim {
    pub process: Process,
    /// Holds `journal.jsonl`, `stdout` and `stderr`, and `verdict.json` once `serve` has stopped.
    pub dir: TestDir,
    /// The ECLIPS_* variables from the ready file.
    pub variables: BTreeMap<String, String>,
}

pub struct ApiAnswer {
    pub status: u16,
    pub body: String,
}

impl Sim {
    /// `scenario` is YAML, which is saved as `case.yaml`, or the name of a built-in scenario.
    pub fn start(scenario: &str, flags: &str) -> Self {
        Self::start_in(TestDir::new(), scenario, flags)
    }

    pub fn start_in(dir: TestDir, scenario: &str, flags: &str) -> Self {
        Self::spawn(dir, "exec", scenario, flags)
    }

    /// `prefix` is shell text to put before the binary, such as `ulimit -n 128; exec`. It must use
    /// `exec`, so that signals reach the simulator and not the shell.
    pub fn start_with_prefix(prefix: &str, scenario: &str, flags: &str) -> Self {
        Self::spawn(TestDir::new(), prefix, scenario, flags)
    }

    fn spawn(dir: TestDir, prefix: &str, scenario: &str, flags: &str) -> Self {
        let is_yaml = scenario.contains(':');
        let scenario = if is_yaml {
            dir.write("case.yaml", scenario);
            "case.yaml"
        } else {
            scenario
        };
        let files =
            "--ready-file ready.json --journal journal.jsonl --json verdict.json >stdout 2>stderr";
        let line = format!("{prefix} $SIM serve {scenario} --ephemeral {files} {flags}");
        let mut process = Process::spawn(&mut dir.command(&line));
        let ready = wait_for("the ready file", || {
            let is_running = process.0.try_wait().unwrap().is_none();
            assert!(is_running, "{}", dir.read("stderr"));
            dir.read_if_present("ready.json")
        });
        Self {
            process,
            dir,
            variables: serde_json::from_str(&ready).unwrap(),
        }
    }

    fn address_in(&self, variable: &str) -> SocketAddr {
        let (_scheme, address) = self.variables[variable].split_once("://").unwrap();
        address.parse().unwrap()
    }

    pub fn primary(&self) -> SocketAddr {
        self.address_in("ECLIPS_PRIMARY_URL")
    }

    pub fn secondary(&self) -> SocketAddr {
        self.address_in("ECLIPS_SECONDARY_URL")
    }

    pub fn admin(&self) -> SocketAddr {
        self.address_in("ECLIPS_ADMIN_URL")
    }

    pub fn admin_url(&self) -> &str {
        &self.variables["ECLIPS_ADMIN_URL"]
    }

    /// Runs a shell line with the ECLIPS_* variables set.
    pub fn sh(&self, line: &str) -> CommandOutput {
        self.dir
            .command(line)
            .envs(&self.variables)
            .output()
            .unwrap()
            .into()
    }

    /// Sends a request to the control API. `route` is a method and a path, and each line of
    /// `headers` ends in CRLF.
    pub fn api_request(&self, route: &str, headers: &str, body: &str) -> ApiAnswer {
        let host = if headers.contains("Host:") {
            ""
        } else {
            "Host: localhost\r\n"
        };
        let length = body.len();
        let request =
            format!("{route} HTTP/1.0\r\n{host}{headers}Content-Length: {length}\r\n\r\n{body}");
        let answer = exchange(self.admin(), request.as_bytes()).unwrap();
        let (head, body) = answer.split_once("\r\n\r\n").unwrap();
        ApiAnswer {
            status: status_of(head).unwrap(),
            body: body.to_owned(),
        }
    }

    /// Sends a request that must get a 200 from the control API, and returns the answer's JSON.
    #[track_caller]
    pub fn api(&self, route: &str, body: &str) -> Value {
        let answer = self.api_request(route, "", body);
        assert_eq!(answer.status, 200, "{}", answer.body);
        serde_json::from_str(&answer.body).unwrap()
    }

    /// `scenario` is YAML, JSON or the name of a built-in scenario.
    #[track_caller]
    pub fn arm(&self, scenario: &str) {
        self.api("PUT /api/v1/scenario", scenario);
    }

    pub fn calls(&self) -> Value {
        self.api("GET /api/v1/calls", "")["calls"].take()
    }

    /// The events of one kind that have been written to the journal so far.
    pub fn events(&self, kind: &str) -> Vec<Value> {
        self.dir.events("journal.jsonl", kind)
    }

    /// Waits for the `ended` event with this index, counting in the order that attempts end.
    pub fn wait_for_ending(&self, index: usize) -> Value {
        wait_for("an attempt to end", || {
            self.events("ended").into_iter().nth(index)
        })
    }

    /// Waits for the `ended` event with this index, and asserts that its cause contains `words`.
    #[track_caller]
    pub fn assert_ending_cause(&self, index: usize, words: &str) {
        let ending = self.wait_for_ending(index);
        let cause = ending["cause"].as_str().unwrap();
        assert!(cause.contains(words), "no `{words}` in: {ending}");
    }

    /// Stops `serve` and returns its verdict, having checked that its exit code and journal agree.
    pub fn stop(&mut self) -> Value {
        self.process.signal(Signal::TERM);
        let code = self.process.wait_for_exit();
        let verdict = self.dir.read_json("verdict.json");
        self.dir
            .assert_journal_gives("journal.jsonl", code, &verdict);
        verdict
    }
}
