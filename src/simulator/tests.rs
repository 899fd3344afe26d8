//! What the servers do while the rest of the simulator is busy.

use std::{
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use super::{Options, Servers};
use crate::{
    location::{FICTIONAL_NUMBERS, Trigger},
    push::mlp,
    service::Sender,
    services,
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
    let scenario = services::parse_scenario(b"primary: [503, ok]", "test").unwrap();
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
