//! What each fuzz target feeds its bytes to, and what must hold afterwards.

use crate::{
    aml::{
        Login, Pdu, Submission,
        sms::{self, Aml, Joined, Parts},
    },
    micros::Micros,
    push::mlp,
    scenario::Scenario,
};

pub fn report(bytes: &[u8]) {
    let reading = mlp::read(bytes, None);
    assert_eq!(reading.is_storable(), !reading.positions.is_empty());
    for shape in reading
        .positions
        .iter()
        .flat_map(|position| &position.shape)
    {
        assert!(!report::drawing::svg(shape).contains("NaN"));
    }
}

/// Sends the bytes to a running server, which must close, and say nothing that is not HTTP.
pub fn conversation(bytes: &[u8]) {
    use std::{
        io::{Read, Write},
        net,
        sync::LazyLock,
        time::Duration,
    };
    static PAIR: LazyLock<crate::Simulator> =
        LazyLock::new(|| crate::Simulator::start("healthy").unwrap());
    let mut stream = net::TcpStream::connect(&PAIR.primary_url()["http://".len()..]).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(20)))
        .unwrap();
    stream
        .write_all(bytes)
        .and_then(|()| stream.shutdown(net::Shutdown::Write))
        .unwrap();
    let mut answers = Vec::new();
    stream.read_to_end(&mut answers).unwrap();
    let mut rest = &answers[..];
    while !rest.is_empty() {
        let mut headers = [httparse::EMPTY_HEADER; 8];
        let mut answer = httparse::Response::new(&mut headers);
        let head = answer.parse(rest).unwrap().unwrap();
        let length = answer.headers.iter().find(|it| it.name == "Content-Length");
        let body = length.map_or(0, |it| str::from_utf8(it.value).unwrap().parse().unwrap());
        rest = &rest[head + body..];
    }
}

pub fn scenario(bytes: &[u8]) {
    let text = match services::parse_scenario(bytes, "fuzz") {
        Ok(scenario) => scenario
            .scripts
            .primary
            .describe_at(Micros(bytes.len() as u64 * 999_999)),
        Err(error) => error.to_string(),
    };
    assert!(!text.is_empty() && !text.contains('\x1b'));
}

/// Reads the bytes as a link would: PDUs, their bodies, the parts of messages, and their texts.
pub fn pdus(mut bytes: &[u8]) {
    let mut parts = Parts::default();
    while let Ok(Some(pdu)) = Pdu::take(&mut bytes) {
        assert_eq!(Pdu::take(&mut &pdu.to_bytes()[..]), Ok(Some(pdu.clone())));
        Login::default().check(&pdu.body);
        let Ok(it) = Submission::read(&pdu) else {
            continue;
        };
        assert!(it.octets.len() < pdu.body.len());
        let joined = match it.sequence {
            Some(at) => parts.add(&it.source, at, it.octets, Micros::ZERO),
            None => Joined::Whole(vec![it.octets]),
        };
        if let Joined::Whole(octets) = joined {
            aml(sms::decode(&octets, it.data_coding).0.as_bytes());
        }
    }
}

pub fn aml(bytes: &[u8]) {
    let reading = Aml::read(&String::from_utf8_lossy(bytes)).reading;
    assert_eq!(reading.is_storable(), reading.positions.len() == 1);
    for shape in reading
        .positions
        .iter()
        .flat_map(|position| &position.shape)
    {
        assert!(!report::drawing::svg(shape).contains("NaN"));
    }
}
