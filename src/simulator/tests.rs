//! What the servers do while the rest of the simulator is busy.

use std::{
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use super::{Options, Servers};
use crate::{
    journal::Reader,
    scenario,
    services::{common::Sender, push::mlp},
    simulator::replay::replay,
    verdict::{
        Grade,
        location::{FICTIONAL_NUMBERS, Trigger},
    },
};

/// Posts a report to the primary, and returns the answer.
fn post_report(servers: &Servers) -> String {
    let url = &servers.urls(false, Sender::BuiltIn).primary;
    let mut stream = TcpStream::connect(url.trim_start_matches("http://")).unwrap();
    let patience = Duration::from_secs(30);
    stream.set_read_timeout(Some(patience)).unwrap();
    let now = jiff::Timestamp::now();
    let report = mlp::write(Trigger::Origination, FICTIONAL_NUMBERS[0], now, None);
    let length = report.len();
    write!(
        stream,
        "POST / HTTP/1.0\r\nContent-Length: {length}\r\n\r\n{report}"
    )
    .unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

#[test]
fn the_servers_choose_steps_and_write_the_journal_while_the_judge_is_busy() {
    let folder = tempfile::tempdir().unwrap();
    let options = Options {
        journal: Some(folder.path().to_owned()),
        ..Options::default()
    };
    let scenario = scenario::parse(b"primary: [503, ok]", "test").unwrap();
    let servers = Servers::start(options, &scenario).unwrap();

    let busy_judge = servers.simulation.judge();
    assert!(post_report(&servers).starts_with("HTTP/1.1 503"));
    assert!(post_report(&servers).starts_with("HTTP/1.1 200"));
    let journal = std::fs::read_to_string(&servers.journal).unwrap();
    assert_eq!(journal.matches(r#""event":"ended""#).count(), 2);
    assert!(busy_judge.latest_calls(1).is_empty());
    drop(busy_judge);

    let calls = servers.simulation.judge().latest_calls(2);
    assert_eq!(calls.len(), 1);
    assert_eq!(calls[0].attempts.len(), 2);
}

/// Has `cause` make the servers panic, and checks that they then fail in every way that is watched.
fn assert_stopped_by(cause: impl FnOnce(&Servers) + Send) {
    let folder = tempfile::tempdir().unwrap();
    let options = Options {
        journal: Some(folder.path().to_owned()),
        ..Options::default()
    };
    let scenario = scenario::parse(b"primary: ok", "test").unwrap();
    let servers = Servers::start(options, &scenario).unwrap();
    assert!(post_report(&servers).starts_with("HTTP/1.1 200"));
    let _ = std::thread::scope(|scope| scope.spawn(|| cause(&servers)).join());

    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    let failure =
        async { tokio::time::timeout(Duration::from_secs(30), servers.simulation.failure()).await };
    let failure = runtime.unwrap().block_on(failure).unwrap();
    assert!(
        failure.to_string().contains("bug in eclips-sim"),
        "{failure}"
    );
    assert!(servers.simulation.flush().is_err());
    assert!(servers.finish(false).is_err());
    let journal = Reader::open(&servers.journal).unwrap();
    let judge = replay(journal, |_| {}, |_| Ok(())).unwrap();
    assert_eq!(judge.verdict().verdict, Grade::Inconclusive);
}

#[test]
fn a_panic_under_the_servers_lock_stops_the_simulator() {
    assert_stopped_by(|servers| {
        let _state = servers.simulation.lock();
        panic!("on purpose");
    });
}

#[test]
fn a_panic_under_the_judges_lock_stops_the_simulator() {
    assert_stopped_by(|servers| {
        let _judge = servers.simulation.judge();
        panic!("on purpose");
    });
}

#[test]
fn a_panic_in_a_task_of_the_servers_stops_the_simulator() {
    assert_stopped_by(|servers| {
        let runtime = tokio::runtime::Builder::new_current_thread().build();
        runtime.unwrap().block_on(async {
            let (_, pair) = &servers.simulation.pairs[0];
            pair.spawn(async { panic!("on purpose") });
            tokio::task::yield_now().await;
        });
    });
}
