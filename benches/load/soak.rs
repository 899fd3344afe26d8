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

use crate::rig::{BIN, Process, Sim, exchange, number, request, show};

const CONNECTIONS: usize = 32;
/// 5,000 calls a second.
const GAP: Duration = Duration::from_micros(200);

/// Places the calls with those indexes, on connections that are kept alive.
async fn place(sim: &Sim, calls: Range<usize>) {
    let (start, mut clients) = (tokio::time::Instant::now(), JoinSet::new());
    for client in 0..CONNECTIONS {
        let (mut stream, calls) = (
            TcpStream::connect(sim.address("PRIMARY"))
                .await
                .expect("a connection"),
            calls.clone(),
        );
        clients.spawn(async move {
            for (turn, index) in calls.enumerate().skip(client).step_by(CONNECTIONS) {
                tokio::time::sleep_until(start + GAP * turn as u32).await;
                assert!(
                    exchange(&mut stream, &request(&number(index)))
                        .await
                        .expect("an answer")
                );
            }
        });
    }
    clients.join_all().await;
}

pub async fn run() {
    let (mut sim, began) = (Sim::start("primary: ok"), Instant::now());
    place(&sim, 0..100_000).await;
    let early = sim.process.peak_mb().expect("/proc");
    place(&sim, 100_000..1_000_000).await;
    let (late, seconds) = (
        sim.process.peak_mb().expect("/proc"),
        began.elapsed().as_secs_f64(),
    );
    let summary = sim.stop()["summary"].take();
    let [early_calls, late_calls] = busiest_six_seconds(&sim.journal());
    show(
        "1,000,000 calls",
        format!("{} passed, in {seconds:.0} s", summary["passed"]),
    );
    show(
        "  peak memory",
        format!("{late:.1} MB, with {late_calls} calls in 6 s"),
    );
    show(
        "  peak memory at 100,000",
        format!("{early:.1} MB, with {early_calls} calls in 6 s"),
    );

    let (journal, tenth) = (sim.journal(), sim.journal().with_extension("tenth"));
    let length = journal.metadata().expect("the journal").len();
    let copy = || {
        io::copy(
            &mut File::open(&journal)?.take(length / 10),
            &mut File::create(&tenth)?,
        )
    };
    copy().expect("a tenth of the journal");
    show("  journal", format!("{} MB", length / 1_000_000));
    show("verify, on its first tenth", verify(&tenth));
    show("verify, on all of it", verify(&journal));
}

/// The most calls that were being watched at once: among the first 100,000, and among all.
fn busiest_six_seconds(journal: &Path) -> [usize; 2] {
    let lines = BufReader::new(File::open(journal).expect("the journal"))
        .lines()
        .map_while(Result::ok);
    let time = |line: String| {
        line.split_once("\"t_us\":")?
            .1
            .split_once(",\"event\":\"request\"")?
            .0
            .parse()
            .ok()
    };
    let times: Vec<u64> = lines.filter_map(time).collect();
    let watched = |last: usize| last - times.partition_point(|t| t + 6_000_000 < times[last]);
    [100_000, times.len()].map(|calls| (0..calls).map(watched).max().unwrap_or(0))
}

fn verify(journal: &Path) -> String {
    let (began, mut peak) = (Instant::now(), 0.0);
    let mut process = Process::spawn(Command::new(BIN).arg("verify").arg(journal)).expect("verify");
    while process.0.try_wait().expect("its state").is_none() {
        peak = process.peak_mb().unwrap_or(peak);
        sleep(Duration::from_millis(5));
    }
    format!("{:.2} s, {peak:.1} MB", began.elapsed().as_secs_f64())
}
