//! Starting the binary, and talking to it with plain sockets.

use std::{
    collections::BTreeMap,
    fs,
    io::{self, Read, Write},
    net::{SocketAddr, TcpStream},
    path::PathBuf,
    process::{Child, Command, Output, Stdio},
    thread,
    time::Duration,
};

use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};
use serde_json::Value;
use tempfile::TempDir;

pub const BIN: &str = env!("CARGO_BIN_EXE_eclips-sim");
/// Wide, so that a loaded machine changes no verdict. The judge's own tests cover the limits.
pub const TOLERANCE: &str = "800ms";
pub const ALICE: &str = "61491570156";
const PATIENCE: Duration = Duration::from_secs(30);

/// Says whether something that a test needs is here. If not, the test is skipped aloud, or fails
/// where ECLIPS_TEST_NO_SKIP is set.
pub fn available(what: &str, present: bool) -> bool {
    if !present {
        assert!(
            std::env::var_os("ECLIPS_TEST_NO_SKIP").is_none(),
            "this test needs {what}"
        );
        // Straight to the stream, which the test harness does not capture.
        let _ = writeln!(
            io::stderr(),
            "SKIPPED in {}: needs {what}",
            thread::current().name().unwrap_or("a test")
        );
    }
    present
}

pub fn has_raw_sockets() -> bool {
    let raw = socket2::Socket::new(
        socket2::Domain::IPV4,
        socket2::Type::RAW,
        Some(socket2::Protocol::TCP),
    );
    available(
        "Linux and CAP_NET_RAW",
        cfg!(target_os = "linux") && raw.is_ok(),
    )
}

pub fn has_tool(name: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    available(
        name,
        std::env::split_paths(&path).any(|folder| folder.join(name).exists()),
    )
}

#[track_caller]
pub fn eventually<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let attempt = |_| found().or_else(|| (thread::sleep(PATIENCE / 1500), None).1);
    (0..1500)
        .find_map(attempt)
        .unwrap_or_else(|| panic!("gave up waiting for {what}"))
}

/// A folder to run commands in, which is their temporary folder too.
pub struct Desk(TempDir);

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("exit {}: {}{}", self.code, self.stdout, self.stderr))
    }

    #[track_caller]
    pub fn could_not_run(&self, words: &[&str]) {
        let explained = words
            .iter()
            .chain(&["help:"])
            .all(|word| self.stderr.contains(word));
        assert!(
            self.code == 2 && explained,
            "exit {}, wanted {words:?} in: {}",
            self.code,
            self.stderr
        );
    }
}

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A shell line, in which `$SIM` is the binary.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new("sh");
        command
            .args(["-c", line])
            .current_dir(self.0.path())
            .env("TMPDIR", self.0.path())
            .stdin(Stdio::null());
        command
            .env("SIM", BIN)
            .env("ECLIPS_SIM_TOLERANCE", TOLERANCE)
            .env("no_proxy", "*")
            .env("PROJECT", env!("CARGO_MANIFEST_DIR"));
        command
    }

    pub fn sh(&self, line: &str) -> Ran {
        self.command(line).output().unwrap().into()
    }

    pub fn sim(&self, arguments: &str) -> Ran {
        self.sh(&format!("exec $SIM {arguments}"))
    }

    /// The verdict of `run` with those arguments.
    pub fn run(&self, arguments: &str) -> Value {
        let ran = self.sim(&format!(
            "run --ephemeral --settle 100ms --json - {arguments}"
        ));
        let verdict = ran.json();
        assert_eq!(
            verdict["verdict"],
            ["pass", "fail", "", "inconclusive"][ran.code as usize]
        );
        verdict
    }
}

/// A process that is killed if the test ends first.
pub struct Running(pub Child);

impl Running {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    /// Returns once every thread has stopped.
    pub fn freeze(&self) {
        self.signal(Signal::STOP);
        waitpid(Some(Pid::from_child(&self.0)), WaitOptions::UNTRACED).unwrap();
    }

    pub fn code(&mut self) -> i32 {
        eventually("the process to end", || self.0.try_wait().unwrap())
            .code()
            .unwrap_or(-1)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

/// A running `serve`.
pub struct Sim {
    pub process: Running,
    pub desk: Desk,
    pub variables: BTreeMap<String, String>,
}

impl Sim {
    /// `scenario` is YAML or a built-in name.
    pub fn start(scenario: &str, flags: &str) -> Self {
        Self::start_in(Desk::new(), "exec", scenario, flags)
    }

    /// `prelude` ends with `exec`, and may set limits before it.
    pub fn start_in(desk: Desk, prelude: &str, scenario: &str, flags: &str) -> Self {
        let scenario = if scenario.contains(':') {
            (desk.write("case.yaml", scenario), "case.yaml").1
        } else {
            scenario
        };
        let files =
            "--ready-file ready.json --journal journal.jsonl --json verdict.json >stdout 2>stderr";
        let mut process = Running(
            desk.command(&format!(
                "{prelude} $SIM serve {scenario} --ephemeral {files} {flags}"
            ))
            .spawn()
            .unwrap(),
        );
        let ready = eventually("the ready file", || {
            assert!(
                process.0.try_wait().unwrap().is_none(),
                "{}",
                desk.read("stderr")
            );
            fs::read(desk.path("ready.json")).ok()
        });
        Self {
            process,
            desk,
            variables: serde_json::from_slice(&ready).unwrap(),
        }
    }

    /// `name` is PRIMARY, SECONDARY or ADMIN.
    pub fn address(&self, name: &str) -> SocketAddr {
        self.variables[&format!("ECLIPS_{name}_URL")]
            .split_once("://")
            .unwrap()
            .1
            .parse()
            .unwrap()
    }

    pub fn primary(&self) -> SocketAddr {
        self.address("PRIMARY")
    }

    pub fn secondary(&self) -> SocketAddr {
        self.address("SECONDARY")
    }

    /// Runs a shell line with the ECLIPS_* variables set.
    pub fn sh(&self, line: &str) -> Ran {
        self.desk
            .command(line)
            .envs(&self.variables)
            .output()
            .unwrap()
            .into()
    }

    /// `request` is a method and a path; `headers` each end in CRLF.
    pub fn api_with(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        let host = if headers.contains("Host:") {
            ""
        } else {
            "Host: localhost\r\n"
        };
        let request = format!(
            "{request} HTTP/1.0\r\n{host}{headers}Content-Length: {}\r\n\r\n{body}",
            body.len()
        );
        let answer = exchange(self.address("ADMIN"), request.as_bytes()).unwrap();
        (
            answer[9..12].parse().unwrap(),
            answer.split_once("\r\n\r\n").unwrap().1.to_owned(),
        )
    }

    #[track_caller]
    pub fn api(&self, request: &str, body: &str) -> Value {
        let (status, answer) = self.api_with(request, "", body);
        assert_eq!(status, 200, "{answer}");
        serde_json::from_str(&answer).unwrap()
    }

    pub fn calls(&self) -> Value {
        self.api("GET /api/v1/calls", "")["calls"].take()
    }

    /// The journal's events of one kind, as far as they are written.
    pub fn events(&self, kind: &str) -> Vec<Value> {
        let journal = self.desk.read("journal.jsonl");
        journal
            .lines()
            .filter_map(|line| serde_json::from_str(line).ok())
            .filter(|event: &Value| event["event"] == kind)
            .collect()
    }

    /// How the attempt with that index, in order of ending, ended.
    pub fn ending(&self, index: usize) -> Value {
        eventually("an attempt to end", || {
            self.events("ended").into_iter().nth(index)
        })
    }

    /// Stops it, and checks that its exit code and its journal agree with its verdict.
    pub fn stop(&mut self) -> Value {
        self.process.signal(Signal::TERM);
        let code = self.process.code();
        let verdict: Value = serde_json::from_str(&self.desk.read("verdict.json")).unwrap();
        let saved = self
            .desk
            .sh("unset ECLIPS_SIM_TOLERANCE; $SIM verify journal.jsonl --json -");
        assert_eq!((saved.code, saved.json()), (code, verdict.clone()));
        verdict
    }
}

pub fn report(msid: &str) -> String {
    let now = jiff::Timestamp::now().strftime("%Y%m%d%H%M%S");
    format!(
        "<svc_result><emerep><eme_event eme_trigger='EME_ORG'><eme_pos><msid>{msid}</msid><pd><time>{now}</time><shape>\
         <CircularArea><coord><X>42 52 48S</X><Y>147 19 30E</Y></coord><radius>1000</radius></CircularArea>\
         </shape></pd></eme_pos></eme_event></emerep></svc_result>"
    )
}

/// A number for load, which no handset has.
pub fn number(index: usize) -> String {
    format!("611{index:08}")
}

pub fn post(body: &str, connection: &str) -> Vec<u8> {
    format!("POST /mlp HTTP/1.1\r\nHost: eclips\r\nConnection: {connection}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).into()
}

pub fn connect(address: SocketAddr) -> io::Result<TcpStream> {
    let stream = TcpStream::connect_timeout(&address, PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    Ok(stream)
}

/// A connection on which a report has been sent.
pub fn send(address: SocketAddr, msid: &str) -> io::Result<TcpStream> {
    let mut stream = connect(address)?;
    stream.write_all(&post(&report(msid), "close"))?;
    Ok(stream)
}

pub fn rest(stream: &mut TcpStream) -> io::Result<String> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// An answer's head, leaving the connection open.
pub fn head(stream: &mut TcpStream) -> io::Result<String> {
    let (mut head, mut byte) = (String::new(), [0]);
    while !head.ends_with("\r\n\r\n") {
        stream.read_exact(&mut byte)?;
        head.push(byte[0].into());
    }
    Ok(head)
}

pub fn exchange(address: SocketAddr, request: &[u8]) -> io::Result<String> {
    let mut stream = connect(address)?;
    stream.write_all(request)?;
    rest(&mut stream)
}

/// One attempt's status, or its error.
pub fn attempt(address: SocketAddr, msid: &str) -> Result<u16, io::ErrorKind> {
    let answer = send(address, msid)
        .and_then(|mut stream| rest(&mut stream))
        .map_err(|error| error.kind())?;
    answer
        .get(9..12)
        .and_then(|status| status.parse().ok())
        .ok_or(io::ErrorKind::UnexpectedEof)
}

/// The verdict and every rule raised, as "fail no-failover".
pub fn gist(verdict: &Value) -> String {
    let rules = verdict["summary"]["rules"]
        .as_object()
        .unwrap()
        .keys()
        .filter(|rule| *rule != "late-first-attempt");
    [verdict["verdict"].as_str().unwrap()]
        .into_iter()
        .chain(rules.map(String::as_str))
        .collect::<Vec<_>>()
        .join(" ")
}

/// A call's attempts, as "primary refused, secondary 200".
pub fn story(call: &Value) -> String {
    let tell = |it: &Value| {
        format!(
            "{} {}",
            it["server"],
            if it["status"].is_null() {
                &it["outcome"]
            } else {
                &it["status"]
            }
        )
    };
    call["attempts"]
        .as_array()
        .unwrap()
        .iter()
        .map(tell)
        .collect::<Vec<_>>()
        .join(", ")
        .replace('"', "")
}

/// Runs `work` on every item at once: these tests wait far more than they compute.
pub fn side_by_side<T: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
    thread::scope(|scope| {
        items
            .into_iter()
            .for_each(|item| drop(scope.spawn(|| work(item))))
    });
}

/// Each bug in a page's table, with its scenario and rule. The table must be what `--help` says.
pub fn bug_table(page: &str, command: &str) -> Vec<[String; 3]> {
    let manual = fs::read_to_string(page).unwrap();
    let help = Desk::new()
        .sh(&format!(
            "COLUMNS=500 $SIM {command} --help | tr -s ' \\n' ' '"
        ))
        .stdout;
    let lines = manual.split_once("| Bug |").unwrap().1.lines().skip(2);
    let row = |line: &str| {
        let cells: Vec<_> = line
            .split('|')
            .map(|cell| cell.trim().trim_matches('`'))
            .collect();
        let [_, bug, what, scenario, rule, _] = cells[..] else {
            panic!("{line}")
        };
        assert!(
            help.contains(&format!("- {bug}: {what} (`{scenario}` raises {rule})")),
            "{bug}: {help}"
        );
        [bug, scenario, rule].map(String::from)
    };
    let rows: Vec<_> = lines
        .take_while(|line| line.starts_with('|'))
        .map(row)
        .collect();
    assert_eq!(help.matches("` raises ").count(), rows.len());
    rows
}
