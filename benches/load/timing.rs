//! How well the simulator keeps time, as a client sees it.

use std::{
    io,
    net::SocketAddr,
    time::{Duration, Instant},
};

use rustix::process::Signal;
use tokio::{io::AsyncWriteExt, net::TcpStream, task::JoinSet, time::sleep};

use crate::rig::{Sim, exchange, number, percentile, request, show};

fn ms(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1000.0
}

async fn delivers(address: SocketAddr, request: &str) -> bool {
    let attempt = async { exchange(&mut TcpStream::connect(address).await?, request).await };
    attempt.await.unwrap_or(false)
}

/// How late this machine wakes an idle thread. No timing figure can be trusted below that.
pub fn noise() {
    let overshoot = |_| {
        let began = Instant::now();
        std::thread::sleep(Duration::from_millis(1));
        ms(began) - 1.0
    };
    let p99 = percentile(&mut (0..4000).map(overshoot).collect::<Vec<_>>(), 99);
    show(
        "This machine, idle: lateness of a 1 ms sleep",
        format!("p99 {p99:.2} ms"),
    );
}

/// 1,000 connections each wait for five answers in turn, begun across a second or all at once.
pub async fn delay() {
    for (pattern, gap) in [
        ("steady", Duration::from_millis(1)),
        ("in one burst", Duration::ZERO),
    ] {
        let (sim, mut clients) = (
            Sim::start("primary: {status: 200, after: 1s}"),
            JoinSet::new(),
        );
        let start = tokio::time::Instant::now() + Duration::from_millis(500);
        for client in 0..1000 {
            let mut stream = TcpStream::connect(sim.address("PRIMARY"))
                .await
                .expect("a connection");
            let requests = [0, 1, 2, 3, 4].map(|round| request(&number(client * 5 + round)));
            clients.spawn(async move {
                tokio::time::sleep_until(start + gap * client as u32).await;
                let mut errors = Vec::new();
                for request in requests {
                    let sent = Instant::now();
                    assert!(exchange(&mut stream, &request).await.expect("an answer"));
                    errors.push((ms(sent) - 1000.0).abs());
                }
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
        show(
            &format!("Error of a 1 s delay, 1,000 waiting, {pattern}"),
            format!("p99 {p99:.2} ms"),
        );
    }
}

/// 1,000 reports arrive while the simulator is stopped for 100 ms.
pub async fn stopped() {
    let (sim, mut streams) = (Sim::start("primary: {status: 200, after: 1s}"), Vec::new());
    for index in 0..1000 {
        let stream = TcpStream::connect(sim.address("PRIMARY")).await;
        streams.push((stream.expect("a connection"), request(&number(index))));
    }
    sleep(Duration::from_millis(200)).await;
    sim.signal(Signal::STOP);
    let mut clients = JoinSet::new();
    for (mut stream, request) in streams {
        clients.spawn(async move {
            let sent = Instant::now();
            assert!(exchange(&mut stream, &request).await.expect("an answer"));
            ((ms(sent) - 1000.0).abs(), stream)
        });
    }
    sleep(Duration::from_millis(100)).await;
    sim.signal(Signal::CONT);
    let mut errors: Vec<_> = clients.join_all().await.iter().map(|it| it.0).collect();
    let median = percentile(&mut errors, 50);
    show(
        "The same, arriving while it is stopped for 100 ms",
        format!("median {median:.2} ms"),
    );
}

pub async fn failover() {
    for step in ["refuse", "503"] {
        let (mut sim, mut own) = (Sim::start(&format!("primary: {step}")), Vec::new());
        let (primary, secondary) = (sim.address("PRIMARY"), sim.address("SECONDARY"));
        for index in 0..1000 {
            let (request, began) = (request(&number(index)), Instant::now());
            assert!(!delivers(primary, &request).await);
            sleep(Duration::from_millis(index as u64 % 5)).await;
            own.push(ms(began));
            assert!(delivers(secondary, &request).await);
        }
        let verdict = sim.stop();
        let recorded = |index: usize| {
            verdict["scenarios"][0]["calls"][index]["failover_ms"]
                .as_f64()
                .expect("a failover")
        };
        let mut errors: Vec<_> = own
            .iter()
            .enumerate()
            .map(|(index, own)| (own - recorded(index)).abs())
            .collect();
        let p99 = percentile(&mut errors, 99);
        show(
            &format!("Recorded failover against the client's, after {step}"),
            format!("p99 {p99:.2} ms"),
        );
    }
}

pub async fn silent() {
    let (sim, mut held, mut times) = (Sim::start("primary: silent"), Vec::new(), Vec::new());
    for index in 0..10_000 {
        let mut stream = TcpStream::connect(sim.address("PRIMARY"))
            .await
            .expect("a connection; raise `ulimit -n`");
        stream
            .write_all(request(&number(index)).as_bytes())
            .await
            .expect("a sent report");
        held.push(stream);
    }
    for index in 10_000..15_000 {
        let (request, began) = (request(&number(index)), Instant::now());
        assert!(delivers(sim.address("SECONDARY"), &request).await);
        times.push(ms(began));
        sleep(Duration::from_millis(1)).await;
    }
    assert!(held.iter().all(|stream| {
        stream
            .try_read(&mut [0])
            .is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    }));
    let (p99, memory) = (
        percentile(&mut times, 99),
        sim.process.peak_mb().expect("/proc"),
    );
    show(
        "10,000 silent on the primary: the secondary",
        format!("p99 {p99:.2} ms"),
    );
    show("  peak memory", format!("{memory:.0} MB"));
}

pub async fn launch() {
    let mut times = Vec::new();
    for _ in 0..30 {
        let began = Instant::now();
        let mut sim = Sim::start("primary: ok");
        assert!(delivers(sim.address("PRIMARY"), &request(&number(0))).await);
        times.push(ms(began));
        sim.stop();
    }
    let (median, worst) = (percentile(&mut times, 50), percentile(&mut times, 100));
    show(
        "Launch to first 200, certificates included",
        format!("median {median:.1} ms, worst of 30 {worst:.1} ms"),
    );
}
