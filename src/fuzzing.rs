//! What each fuzz target feeds its bytes to, and what must hold afterwards.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpStream},
    sync::LazyLock,
    time::Duration,
};

use crate::{
    Simulator,
    micros::Micros,
    pair::Server,
    report::drawing,
    scenario,
    services::{
        aml::{
            Login, Pdu, Submission,
            sms::{self, Aml, CameOn, Joined, Reassembler},
        },
        push::mlp,
    },
    verdict::location::Position,
};

/// Reads the bytes as a GMLC's report.
pub fn report(bytes: &[u8]) {
    let reading = mlp::read(bytes, None);
    assert_eq!(reading.is_storable(), !reading.positions.is_empty());
    assert_drawable(&reading.positions);
}

fn assert_drawable(positions: &[Position]) {
    for shape in positions.iter().flat_map(|position| &position.shape) {
        assert!(!drawing::svg(shape).contains("NaN"));
    }
}

/// Sends the bytes to a running server, which must answer only in HTTP and close the connection.
pub fn conversation(bytes: &[u8]) {
    static SIMULATOR: LazyLock<Simulator> = LazyLock::new(|| Simulator::start("healthy").unwrap());
    let address = SIMULATOR.primary_url().strip_prefix("http://").unwrap();
    let mut stream = TcpStream::connect(address).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(20)))
        .unwrap();
    stream.write_all(bytes).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    let mut answers = Vec::new();
    stream.read_to_end(&mut answers).unwrap();
    let mut rest = &answers[..];
    while !rest.is_empty() {
        let mut headers = [httparse::EMPTY_HEADER; 8];
        let mut answer = httparse::Response::new(&mut headers);
        let head_length = answer.parse(rest).unwrap().unwrap();
        let body_length = match answer.headers.iter().find(|it| it.name == "Content-Length") {
            Some(header) => str::from_utf8(header.value).unwrap().parse().unwrap(),
            None => 0,
        };
        rest = &rest[head_length + body_length..];
    }
}

pub fn scenario(bytes: &[u8]) {
    let text = match scenario::parse(bytes, "fuzz") {
        Ok(scenario) => {
            let later = scenario
                .scripts
                .primary
                .at(Micros(bytes.len() as u64 * 999_999));
            later.describe() + &scenario.describe().concat()
        }
        Err(error) => error.to_string(),
    };
    assert!(!text.is_empty() && !text.contains('\x1b'));
}

/// Reads the bytes as a link would: PDUs, their bodies, the parts of messages, and their texts.
pub fn pdus(mut bytes: &[u8]) {
    let mut parts = Reassembler::default();
    while let Ok(Some(pdu)) = Pdu::take(&mut bytes) {
        assert_eq!(Pdu::take(&mut &pdu.to_bytes()[..]), Ok(Some(pdu.clone())));
        Login::default().check(&pdu.body);
        let Ok(mut submission) = Submission::read(&pdu) else {
            continue;
        };
        assert!(submission.octets.len() < pdu.body.len());
        let content = submission.take_user_data();
        let joined = match submission.sequence {
            Some(sequence) => parts.add(
                &submission.source,
                sequence,
                content,
                CameOn::Live(Server::Primary),
                Micros::ZERO,
            ),
            None => Joined::Whole(vec![content]),
        };
        if let Joined::Whole(octets) = joined {
            let (text, _) = sms::decode(&octets, submission.data_coding);
            aml(text.as_bytes());
        }
    }
}

/// Reads the bytes as the text of an AML message.
pub fn aml(bytes: &[u8]) {
    let reading = Aml::read(&String::from_utf8_lossy(bytes)).reading;
    assert_eq!(reading.is_storable(), reading.positions.len() == 1);
    assert_drawable(&reading.positions);
}
