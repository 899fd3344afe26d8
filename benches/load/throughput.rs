//! Calls a second under wrk, beside nginx and, given WIREMOCK_JAR, WireMock.

use std::{
    fs,
    net::{SocketAddr, TcpListener, TcpStream},
    path::Path,
    process::Command,
    thread::sleep,
    time::Duration,
};

use crate::rig::{Process, Sim, percentile, request, show};

/// Short enough that the reports' one time stamp raises no `clock-skew`.
const SECONDS: &str = "4s";
const ROUNDS: usize = 5;

pub fn run() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let folder = folder.path();
    let wiremock = std::env::var_os("WIREMOCK_JAR").map(|jar| wiremock(folder, Path::new(&jar)));
    let (mut ours, mut theirs, mut ratios, mut mocked) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let (nginx, address) = nginx(folder);
        let (_, nginx_rate) = wrk(folder, address);
        drop(nginx);
        let mut sim = Sim::start("primary: ok");
        let (answered, rate) = wrk(folder, sim.address("PRIMARY"));
        let verdict = sim.stop();
        assert!(
            verdict["summary"]["passed"].as_f64() >= Some(answered),
            "not every call passed: {}",
            verdict["summary"]
        );
        ours.push(rate);
        theirs.push(nginx_rate);
        ratios.push(rate / nginx_rate);
        mocked.extend(
            wiremock
                .as_ref()
                .map(|(_, address)| wrk(folder, *address).1),
        );
    }
    let (ours, ratio) = (percentile(&mut ours, 50), percentile(&mut ratios, 50));
    show(
        "Calls a second, nginx",
        format!("{:.0}", percentile(&mut theirs, 50)),
    );
    show("Calls a second, eclips-sim", format!("{ours:.0}"));
    show(
        "  as a share of nginx",
        format!(
            "{ratio:.2} (from {:.2} to {:.2})",
            ratios[0],
            ratios[ROUNDS - 1]
        ),
    );
    if wiremock.is_some() {
        let mocked = percentile(&mut mocked, 50);
        show(
            "Calls a second, WireMock",
            format!(
                "{mocked:.0}; eclips-sim does {:.1} times that",
                ours / mocked
            ),
        );
    }
}

/// How many requests were answered, and how many a second. Each has its own subscriber.
fn wrk(folder: &Path, address: SocketAddr) -> (f64, f64) {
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
        SECONDS,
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
    figure("requests in")
        .zip(figure("Requests/sec"))
        .expect("wrk's figures")
}

fn free_address() -> SocketAddr {
    TcpListener::bind("127.0.0.1:0")
        .and_then(|listener| listener.local_addr())
        .expect("a free port")
}

fn once_listening(process: Process, address: SocketAddr) -> (Process, SocketAddr) {
    let listening = (0..600).any(|_| {
        sleep(Duration::from_millis(50));
        TcpStream::connect(address).is_ok()
    });
    assert!(listening, "nothing listens on {address}");
    (process, address)
}

/// One process that answers 200 and logs each request.
fn nginx(folder: &Path) -> (Process, SocketAddr) {
    let address = free_address();
    let server = format!(
        "server {{ listen {address}; access_log access.log; keepalive_requests 100000000; return 200; }}"
    );
    let config = format!(
        "daemon off; master_process off; pid nginx.pid; error_log error.log; events {{}} http {{ {server} }}"
    );
    fs::write(folder.join("nginx.conf"), config).expect("a configuration file");
    let process = Process::spawn(Command::new("nginx").arg("-p").arg(folder).args([
        "-c",
        "nginx.conf",
        "-e",
        "error.log",
    ]));
    once_listening(
        process.expect("nginx, from the package of that name"),
        address,
    )
}

/// It stays up through every round, so that its compiler is warm.
fn wiremock(folder: &Path, jar: &Path) -> (Process, SocketAddr) {
    let (address, mappings) = (free_address(), folder.join("mappings"));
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
    once_listening(Process::spawn(&mut command).expect("java"), address)
}
