//! Calls a second under wrk, beside nginx and, given WIREMOCK_JAR, WireMock.

use std::{
    fs,
    net::{SocketAddr, TcpListener, TcpStream},
    path::Path,
    process::Command,
    thread::sleep,
    time::Duration,
};

use crate::support::{Process, Sim, percentile, print_figure, request};

/// All the reports of a round have the same time stamp, so a longer round would raise `clock-skew`.
const ROUND_LENGTH: &str = "4s";
const ROUNDS: usize = 5;

/// A server to compare the simulator with, which is killed when this is dropped.
struct OtherServer {
    _process: Process,
    address: SocketAddr,
}

struct WrkResult {
    answered: f64,
    per_second: f64,
}

pub fn run() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let folder = folder.path();
    let wiremock =
        std::env::var_os("WIREMOCK_JAR").map(|jar| start_wiremock(folder, Path::new(&jar)));
    let mut sim_rates = Vec::new();
    let mut nginx_rates = Vec::new();
    let mut ratios = Vec::new();
    let mut wiremock_rates = Vec::new();
    for _ in 0..ROUNDS {
        let nginx = start_nginx(folder);
        let nginx_rate = wrk(folder, nginx.address).per_second;
        drop(nginx);
        let mut sim = Sim::start("primary: ok");
        let WrkResult {
            answered,
            per_second: rate,
        } = wrk(folder, sim.primary());
        let verdict = sim.stop();
        assert!(
            verdict["summary"]["passed"].as_f64() >= Some(answered),
            "not every call passed: {}",
            verdict["summary"]
        );
        sim_rates.push(rate);
        nginx_rates.push(nginx_rate);
        ratios.push(rate / nginx_rate);
        if let Some(wiremock) = &wiremock {
            wiremock_rates.push(wrk(folder, wiremock.address).per_second);
        }
    }
    let sim_rate = percentile(&mut sim_rates, 50);
    let ratio = percentile(&mut ratios, 50);
    print_figure(
        "Calls a second, nginx",
        format!("{:.0}", percentile(&mut nginx_rates, 50)),
    );
    print_figure("Calls a second, eclips-sim", format!("{sim_rate:.0}"));
    print_figure(
        "  as a share of nginx",
        format!(
            "{ratio:.2} (from {:.2} to {:.2})",
            ratios[0],
            ratios[ROUNDS - 1]
        ),
    );
    if wiremock.is_some() {
        let wiremock_rate = percentile(&mut wiremock_rates, 50);
        print_figure(
            "Calls a second, WireMock",
            format!(
                "{wiremock_rate:.0}; eclips-sim does {:.1} times that",
                sim_rate / wiremock_rate
            ),
        );
    }
}

/// Runs wrk against `address`, with a different subscriber in each request.
fn wrk(folder: &Path, address: SocketAddr) -> WrkResult {
    let template = request("###########");
    let (front, back) = template
        .split_once("###########")
        .expect("the subscriber's place");
    let script = format!(
        "local n = 61100000000\nfunction request() n = n + 1; return {front:?} .. n .. {back:?} end"
    );
    fs::write(folder.join("calls.lua"), script).expect("a script file");
    let arguments = [
        "-t1",
        "-c32",
        "-d",
        ROUND_LENGTH,
        "-s",
        "calls.lua",
        &format!("http://{address}/"),
    ];
    let output = Command::new("wrk")
        .args(arguments)
        .current_dir(folder)
        .output()
        .expect("wrk, from the package of that name");
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(
        !text.contains("Non-2xx") && !text.contains("Socket errors"),
        "{text}"
    );
    let figure = |label: &str| {
        text.lines()
            .find(|line| line.contains(label))?
            .split_whitespace()
            .find_map(|word| word.parse().ok())
    };
    WrkResult {
        answered: figure("requests in").expect("wrk's count"),
        per_second: figure("Requests/sec").expect("wrk's rate"),
    }
}

fn free_address() -> SocketAddr {
    TcpListener::bind("127.0.0.1:0")
        .and_then(|listener| listener.local_addr())
        .expect("a free port")
}

fn wait_until_listening(process: Process, address: SocketAddr) -> OtherServer {
    let listening = (0..600).any(|_| {
        sleep(Duration::from_millis(50));
        TcpStream::connect(address).is_ok()
    });
    assert!(listening, "nothing listens on {address}");
    OtherServer {
        _process: process,
        address,
    }
}

/// Starts nginx as one process that answers 200 and logs each request.
fn start_nginx(folder: &Path) -> OtherServer {
    let address = free_address();
    let server = format!(
        "server {{ listen {address}; access_log access.log; keepalive_requests 100000000; \
         return 200; }}"
    );
    let config = format!(
        "daemon off; master_process off; pid nginx.pid; error_log error.log; events {{}} \
         http {{ {server} }}"
    );
    fs::write(folder.join("nginx.conf"), config).expect("a configuration file");
    let process = Process::spawn(Command::new("nginx").arg("-p").arg(folder).args([
        "-c",
        "nginx.conf",
        "-e",
        "error.log",
    ]));
    wait_until_listening(
        process.expect("nginx, from the package of that name"),
        address,
    )
}

/// WireMock is started once for all the rounds, so that the JVM's compiler is warm.
fn start_wiremock(folder: &Path, jar: &Path) -> OtherServer {
    let address = free_address();
    let mappings = folder.join("mappings");
    let stub = r#"{"request": {"method": "POST", "url": "/"}, "response": {"status": 200}}"#;
    fs::create_dir(&mappings)
        .and_then(|()| fs::write(mappings.join("ok.json"), stub))
        .expect("a mapping file");
    let mut command = Command::new("java");
    command
        .arg("-jar")
        .arg(jar)
        .args([
            "--bind-address",
            "127.0.0.1",
            "--port",
            &address.port().to_string(),
            "--root-dir",
        ])
        .arg(folder);
    wait_until_listening(Process::spawn(&mut command).expect("java"), address)
}
