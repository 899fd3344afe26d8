use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::aml::sms::Sequence;

fn read(command: u32, rest: &[u8]) -> Result<Submission, u16> {
    let body = [b"\0\x01\x0112\0\0\x0134\0", rest].concat();
    Submission::read(&Pdu::request(command, 1, body)).map_err(|(status, _)| status)
}

fn submit(esm_class: u8, rest: &[u8]) -> Result<Submission, u16> {
    read(
        command::SUBMIT_SM,
        &[&[esm_class, 0, 0, 0, 0, 0, 0, 3, 0], rest].concat(),
    )
}

#[test]
fn a_message_is_found_wherever_smpp_may_put_it() {
    let part = |reference| {
        Some(Sequence {
            reference,
            count: 3,
            number: 2,
        })
    };
    for (read, sequence) in [
        (submit(0, b"\x02hi"), None),
        (submit(0, b"\0\x14\x00\0\x01?\x04\x24\0\x02hi"), None),
        (read(command::DATA_SM, b"\0\0\x03\x04\x24\0\x02hi"), None),
        (submit(0x40, b"\x08\x05\0\x03\x07\x03\x02hi"), part(7)),
        (
            submit(0x40, b"\x0d\x0a\x04\x02??\x08\x04\x01\x07\x03\x02hi"),
            part(263),
        ),
        (
            submit(
                0,
                b"\x02hi\x02\x0c\0\x02\0\x07\x02\x0e\0\x01\x03\x02\x0f\0\x01\x02",
            ),
            part(7),
        ),
        (submit(0x40, b"\x08\x05\0\x03\x07\x03\x04hi"), None),
    ] {
        let (source, destination, octets) = ("12".into(), "34".into(), b"hi".into());
        assert_eq!(
            read,
            Ok(Submission {
                source,
                destination,
                is_receipt: false,
                data_coding: 3,
                sequence,
                octets
            })
        );
    }
    assert!(submit(4, b"\0").unwrap().is_receipt);
}

#[test]
fn a_wrong_length_gets_its_status() {
    let read = [
        submit(0, b""),
        submit(0, b"\x03hi"),
        submit(0, b"\x01hi"),
        submit(0x40, b"\x02hi"),
    ];
    assert_eq!(read.map(Result::unwrap_err), [0x02, 0x01, 0xc0, 0x01]);
    for length in [0, 15, MAX_LENGTH + 1, u32::MAX as usize] {
        assert_eq!(
            Pdu::take(&mut &(length as u32).to_be_bytes()[..]),
            Err(length)
        );
    }
}

#[test]
fn a_login_is_checked_in_order() {
    let check = |body: &[u8]| Login::default().check(body);
    assert_eq!(Login::default().to_body(), b"ecp\0aml\0\0\x34\0\0\0");
    let bodies = [
        &b"ecp\0aml\0VMA\0\x33\x01\x01^1\0"[..],
        b"x\0y\0\0\x34\0\0\0",
        b"ecp\0AML\0\0\x34\0\0\0",
        b"ecp\0aml\0",
    ];
    assert_eq!(bodies.map(check), [Some(0), Some(0x0f), Some(0x0e), None]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(557), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_pdu_is_taken_only_when_whole(octets in prop::collection::vec(any::<u8>(), 0..400), cut: prop::sample::Index) {
        let sent = Submission { source: "61491570156".into(), octets, ..Submission::default() };
        let bytes = Pdu::request(command::SUBMIT_SM, 9, sent.to_body(false)).to_bytes();
        prop_assert_eq!(Pdu::take(&mut &bytes[..cut.index(bytes.len())]), Ok(None));
        let mut rest = &bytes[..];
        let pdu = Pdu::take(&mut rest).unwrap().unwrap();
        prop_assert_eq!((Submission::read(&pdu), rest), (Ok(sent), &[][..]));
    }

    #[test]
    fn no_body_yields_more_than_it_holds(rest in prop::collection::vec(0..9_u8, 0..30), esm_class: u8) {
        prop_assert!(submit(esm_class, &rest).map_or(true, |it| it.octets.len() < rest.len()));
    }
}
