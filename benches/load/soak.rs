//! A million calls at 5,000 a second, and `verify` on their journal.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    ops::Range,
    path::Path,
    process::Command,
    thread::sleep,
    time::{Duration, Instant},
};

use tokio::{net::TcpStream, task::JoinSet};

use crate::support::{BIN, Process, Sim, is_answered_200, nth_msid, print_figure, request};

const CALLS: usize = 1_000_000;
/// Memory is also measured after this many calls, to show whether it grows.
const EARLY_CALLS: usize = 100_000;
const CONNECTIONS: usize = 32;
/// The time between calls, which gives 5,000 a second.
const GAP: Duration = Duration::from_micros(200);

/// Places the calls with those indexes, on connections that are kept alive.
async fn place_calls(sim: &Sim, calls: Range<usize>) {
    let start = tokio::time::Instant::now();
    let mut clients = JoinSet::new();
    for client in 0..CONNECTIONS {
        let mut stream = TcpStream::connect(sim.primary())
            .await
            .expect("a connection");
        let calls = calls.clone();
        clients.spawn(async move {
            for (position, index) in calls.enumerate().skip(client).step_by(CONNECTIONS) {
                tokio::time::sleep_until(start + GAP * position as u32).await;
                assert!(
                    is_answered_200(&mut stream, &request(&nth_msid(index)))
                        .await
                        .expect("an answer")
                );
            }
        });
    }
    clients.join_all().await;
}

pub async fn run() {
    let mut sim = Sim::start("primary: ok");
    let began = Instant::now();
    place_calls(&sim, 0..EARLY_CALLS).await;
    let early_peak_mb = sim.process.peak_mb().expect("/proc");
    place_calls(&sim, EARLY_CALLS..CALLS).await;
    let late_peak_mb = sim.process.peak_mb().expect("/proc");
    let seconds = began.elapsed().as_secs_f64();
    let summary = sim.stop()["summary"].take();
    let times = request_times_us(&sim.journal());
    let early_calls = most_calls_in_six_seconds(&times[..EARLY_CALLS]);
    let late_calls = most_calls_in_six_seconds(&times);
    print_figure(
        "1,000,000 calls",
        format!("{} passed, in {seconds:.0} s", summary["passed"]),
    );
    print_figure(
        "  peak memory",
        format!("{late_peak_mb:.1} MB, with {late_calls} calls in 6 s"),
    );
    print_figure(
        "  peak memory at 100,000",
        format!("{early_peak_mb:.1} MB, with {early_calls} calls in 6 s"),
    );

    let journal = sim.journal();
    let tenth = sim.journal().with_extension("tenth");
    let length = journal.metadata().expect("the journal").len();
    let copy = || {
        io::copy(
            &mut File::open(&journal)?.take(length / 10),
            &mut File::create(&tenth)?,
        )
    };
    copy().expect("a tenth of the journal");
    print_figure("  journal", format!("{} MB", length / 1_000_000));
    print_figure("verify, on its first tenth", measure_verify(&tenth));
    print_figure("verify, on all of it", measure_verify(&journal));
}

fn request_times_us(journal: &Path) -> Vec<u64> {
    let request_time = |line: String| {
        let (_, from_time) = line.split_once("\"t_us\":")?;
        let (time, _) = from_time.split_once(",\"event\":\"request\"")?;
        time.parse().ok()
    };
    BufReader::new(File::open(journal).expect("the journal"))
        .lines()
        .map_while(Result::ok)
        .filter_map(request_time)
        .collect()
}

/// The simulator keeps each call open for 6 s, so this is the most calls that it held at once.
fn most_calls_in_six_seconds(times_us: &[u64]) -> usize {
    const SIX_SECONDS_US: u64 = 6_000_000;
    let calls_open_at = |last: usize| {
        let first = times_us.partition_point(|time| time + SIX_SECONDS_US < times_us[last]);
        last - first
    };
    (0..times_us.len()).map(calls_open_at).max().unwrap_or(0)
}

/// Runs `verify`, and returns its time and peak memory as text.
fn measure_verify(journal: &Path) -> String {
    let began = Instant::now();
    let mut peak = 0.0;
    let mut process = Process::spawn(Command::new(BIN).arg("verify").arg(journal)).expect("verify");
    while process.0.try_wait().expect("its state").is_none() {
        peak = process.peak_mb().unwrap_or(peak);
        sleep(Duration::from_millis(5));
    }
    format!("{:.2} s, {peak:.1} MB", began.elapsed().as_secs_f64())
}
