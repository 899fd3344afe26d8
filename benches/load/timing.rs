//! How well the simulator keeps time, as a client sees it.

use std::{
    io,
    net::SocketAddr,
    time::{Duration, Instant},
};

use rustix::process::Signal;
use tokio::{io::AsyncWriteExt, net::TcpStream, task::JoinSet, time::sleep};

use crate::support::{Sim, is_answered_200, nth_msid, percentile, print_figure, request};

fn ms_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1000.0
}

async fn delivers(address: SocketAddr, request: &str) -> bool {
    let attempt = async { is_answered_200(&mut TcpStream::connect(address).await?, request).await };
    attempt.await.unwrap_or(false)
}

/// How late this machine wakes an idle thread. No timing figure can be trusted below that.
pub fn sleep_lateness() {
    let overshoot = |_| {
        let began = Instant::now();
        std::thread::sleep(Duration::from_millis(1));
        ms_since(began) - 1.0
    };
    let p99 = percentile(&mut (0..4000).map(overshoot).collect::<Vec<_>>(), 99);
    print_figure(
        "This machine, idle: lateness of a 1 ms sleep",
        format!("p99 {p99:.2} ms"),
    );
}

/// 1,000 connections each wait for five answers in turn, begun across a second or all at once.
pub async fn delay_error() {
    for (pattern, gap) in [
        ("steady", Duration::from_millis(1)),
        ("in one burst", Duration::ZERO),
    ] {
        let sim = Sim::start("primary: {status: 200, after: 1s}");
        let mut clients = JoinSet::new();
        let start = tokio::time::Instant::now() + Duration::from_millis(500);
        for client in 0..1000 {
            let mut stream = TcpStream::connect(sim.primary())
                .await
                .expect("a connection");
            let requests = [0, 1, 2, 3, 4].map(|round| request(&nth_msid(client * 5 + round)));
            clients.spawn(async move {
                tokio::time::sleep_until(start + gap * client as u32).await;
                let mut errors = Vec::new();
                for request in requests {
                    let sent = Instant::now();
                    assert!(
                        is_answered_200(&mut stream, &request)
                            .await
                            .expect("an answer")
                    );
                    errors.push((ms_since(sent) - 1000.0).abs());
                }
                // Returning the stream keeps it open, so that closing it delays no other answer.
                (errors, stream)
            });
        }
        let mut errors: Vec<_> = clients
            .join_all()
            .await
            .into_iter()
            .flat_map(|(errors, _)| errors)
            .collect();
        let p99 = percentile(&mut errors, 99);
        print_figure(
            &format!("Error of a 1 s delay, 1,000 waiting, {pattern}"),
            format!("p99 {p99:.2} ms"),
        );
    }
}

/// 1,000 reports arrive while the simulator is stopped for 100 ms.
pub async fn delay_error_after_a_stop() {
    let sim = Sim::start("primary: {status: 200, after: 1s}");
    let mut streams = Vec::new();
    for index in 0..1000 {
        let stream = TcpStream::connect(sim.primary()).await;
        streams.push((stream.expect("a connection"), request(&nth_msid(index))));
    }
    sleep(Duration::from_millis(200)).await;
    sim.signal(Signal::STOP);
    let mut clients = JoinSet::new();
    for (mut stream, request) in streams {
        clients.spawn(async move {
            let sent = Instant::now();
            assert!(
                is_answered_200(&mut stream, &request)
                    .await
                    .expect("an answer")
            );
            ((ms_since(sent) - 1000.0).abs(), stream)
        });
    }
    sleep(Duration::from_millis(100)).await;
    sim.signal(Signal::CONT);
    let mut errors: Vec<_> = clients
        .join_all()
        .await
        .iter()
        .map(|(error, _stream)| *error)
        .collect();
    let median = percentile(&mut errors, 50);
    print_figure(
        "The same, arriving while it is stopped for 100 ms",
        format!("median {median:.2} ms"),
    );
}

/// Compares the failover time in the verdict with the time that the client measured.
pub async fn failover_error() {
    for step in ["refuse", "503"] {
        let mut sim = Sim::start(&format!("primary: {step}"));
        let mut client_times = Vec::new();
        let primary = sim.primary();
        let secondary = sim.secondary();
        for index in 0..1000 {
            let request = request(&nth_msid(index));
            let began = Instant::now();
            assert!(!delivers(primary, &request).await);
            sleep(Duration::from_millis(index as u64 % 5)).await;
            client_times.push(ms_since(began));
            assert!(delivers(secondary, &request).await);
        }
        let verdict = sim.stop();
        let recorded = |index: usize| {
            verdict["scenarios"][0]["calls"][index]["failover_ms"]
                .as_f64()
                .expect("a failover")
        };
        let mut errors: Vec<_> = client_times
            .iter()
            .enumerate()
            .map(|(index, measured)| (measured - recorded(index)).abs())
            .collect();
        let p99 = percentile(&mut errors, 99);
        print_figure(
            &format!("Recorded failover against the client's, after {step}"),
            format!("p99 {p99:.2} ms"),
        );
    }
}

/// Times the secondary while the primary holds 10,000 unanswered connections.
pub async fn many_silent_connections() {
    let sim = Sim::start("primary: silent");
    let mut held = Vec::new();
    let mut times = Vec::new();
    for index in 0..10_000 {
        let mut stream = TcpStream::connect(sim.primary())
            .await
            .expect("a connection; raise `ulimit -n`");
        stream
            .write_all(request(&nth_msid(index)).as_bytes())
            .await
            .expect("a sent report");
        held.push(stream);
    }
    for index in 10_000..15_000 {
        let request = request(&nth_msid(index));
        let began = Instant::now();
        assert!(delivers(sim.secondary(), &request).await);
        times.push(ms_since(began));
        sleep(Duration::from_millis(1)).await;
    }
    assert!(held.iter().all(|stream| {
        stream
            .try_read(&mut [0])
            .is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    }));
    let p99 = percentile(&mut times, 99);
    let memory = sim.process.peak_mb().expect("/proc");
    print_figure(
        "10,000 silent on the primary: the secondary",
        format!("p99 {p99:.2} ms"),
    );
    print_figure("  peak memory", format!("{memory:.0} MB"));
}

pub async fn start_up_time() {
    let mut times = Vec::new();
    for _ in 0..30 {
        let began = Instant::now();
        let mut sim = Sim::start("primary: ok");
        assert!(delivers(sim.primary(), &request(&nth_msid(0))).await);
        times.push(ms_since(began));
        sim.stop();
    }
    let median = percentile(&mut times, 50);
    let worst = percentile(&mut times, 100);
    print_figure(
        "Launch to first 200, certificates included",
        format!("median {median:.1} ms, worst of 30 {worst:.1} ms"),
    );
}
