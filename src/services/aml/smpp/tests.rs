use proptest::prelude::*;

use super::*;
use crate::services::{aml::sms::PartNumber, push::tests::seeded_config};

const NO_HEADER: u8 = 0;
const HAS_HEADER: u8 = 0x40;
const DELIVERY_RECEIPT: u8 = 0x04;

/// Reads a body from the address 12 to the address 34. `rest` is what follows the addresses.
fn read_body(command: u32, rest: &[u8]) -> Result<Submission, u16> {
    let body = [b"\0\x01\x0112\0\0\x0134\0", rest].concat();
    Submission::read(&Pdu::request(command, 1, body)).map_err(|(status, _)| status)
}

/// Reads a `submit_sm` whose `data_coding` is 3. `rest` is its `sm_length` and all that follows.
fn read_submit_sm(esm_class: u8, rest: &[u8]) -> Result<Submission, u16> {
    let fixed_fields = [esm_class, 0, 0, 0, 0, 0, 0, 3, 0];
    read_body(command::SUBMIT_SM, &[&fixed_fields, rest].concat())
}

#[test]
fn a_message_and_its_part_number_are_read_wherever_smpp_may_put_them() {
    let second_of_three = |reference| {
        Some(PartNumber {
            reference,
            count: 3,
            number: 2,
        })
    };
    let cases = [
        // The message is in `short_message`.
        (read_submit_sm(NO_HEADER, b"\x02hi"), None),
        // The message is in `message_payload`, after an unknown TLV.
        (
            read_submit_sm(NO_HEADER, b"\0\x14\x00\0\x01?\x04\x24\0\x02hi"),
            None,
        ),
        (
            read_body(command::DATA_SM, b"\0\0\x03\x04\x24\0\x02hi"),
            None,
        ),
        // The header has an 8-bit reference.
        (
            read_submit_sm(HAS_HEADER, b"\x08\x05\0\x03\x07\x03\x02hi"),
            second_of_three(7),
        ),
        // The header has a 16-bit reference, after another element.
        (
            read_submit_sm(HAS_HEADER, b"\x0d\x0a\x04\x02??\x08\x04\x01\x07\x03\x02hi"),
            second_of_three(263),
        ),
        // The part is numbered by TLVs.
        (
            read_submit_sm(
                NO_HEADER,
                b"\x02hi\x02\x0c\0\x02\0\x07\x02\x0e\0\x01\x03\x02\x0f\0\x01\x02",
            ),
            second_of_three(7),
        ),
        // Part 4 of 3 is read as a whole message.
        (
            read_submit_sm(HAS_HEADER, b"\x08\x05\0\x03\x07\x03\x04hi"),
            None,
        ),
    ];
    for (result, sequence) in cases {
        let expected = Submission {
            source: "12".into(),
            destination: "34".into(),
            is_receipt: false,
            data_coding: 3,
            sequence,
            octets: b"hi".into(),
            header_length: 0,
        };
        // The lengths of headers have a test of their own.
        assert_eq!(
            result.map(|read| Submission {
                header_length: 0,
                ..read
            }),
            Ok(expected)
        );
    }
    assert!(read_submit_sm(DELIVERY_RECEIPT, b"\0").unwrap().is_receipt);
}

#[test]
fn each_wrong_length_is_rejected_with_its_own_status() {
    assert_eq!(read_submit_sm(NO_HEADER, b""), Err(0x02));
    assert_eq!(read_submit_sm(NO_HEADER, b"\x03hi"), Err(0x01));
    assert_eq!(read_submit_sm(NO_HEADER, b"\x01hi"), Err(0xc0));
    assert_eq!(read_submit_sm(HAS_HEADER, b"\x02hi"), Err(0x01));
    for length in [0, 15, MAX_LENGTH + 1, u32::MAX as usize] {
        let bytes = (length as u32).to_be_bytes();
        assert_eq!(Pdu::take(&mut &bytes[..]), Err(length));
    }
}

#[test]
fn a_bind_is_checked_for_its_length_then_its_system_id_then_its_password() {
    let login = Login::default();
    assert_eq!(
        login.to_body(&BindOptions::default()),
        b"ecp\0aml\0\0\x34\0\0\0"
    );
    assert_eq!(login.check(b"ecp\0aml\0VMA\0\x33\x01\x01^1\0"), Some(0));
    assert_eq!(login.check(b"x\0y\0\0\x34\0\0\0"), Some(0x0f));
    assert_eq!(login.check(b"ecp\0AML\0\0\x34\0\0\0"), Some(0x0e));
    assert_eq!(login.check(b"ecp\0aml\0"), None);
}

#[test]
fn the_length_of_a_header_includes_its_length_octet() {
    let header_length = |esm_class| {
        read_submit_sm(esm_class, b"\x08\x05\0\x03\x07\x03\x02hi")
            .unwrap()
            .header_length
    };
    assert_eq!(header_length(HAS_HEADER), 6);
    assert_eq!(header_length(NO_HEADER), 0);
}

#[test]
fn a_bind_carries_its_system_type_and_address_range() {
    let options = BindOptions {
        system_type: "ECP".into(),
        address_range: "^12".into(),
        address_ton: 2,
        address_npi: 1,
    };
    assert_eq!(
        Login::default().to_body(&options),
        b"ecp\0aml\0ECP\0\x34\x02\x01^12\0"
    );
}

#[test]
fn a_peer_older_than_3_4_gets_no_tlv() {
    let response_body = |version: u8| {
        let body = [b"ecp\0aml\0\0", &[version][..], b"\0\0\0"].concat();
        bind_response(&Pdu::request(command::BIND_TRANSMITTER, 1, body)).body
    };
    for version in [0x00, 0x33] {
        assert_eq!(response_body(version), b"eclips-sim\0");
    }
    for version in [0x34, 0x50] {
        assert_eq!(response_body(version), b"eclips-sim\0\x02\x10\0\x01\x34");
    }
}

#[test]
fn only_the_response_to_a_failed_submit_sm_lacks_a_message_id() {
    let response_body =
        |command, status| message_response(&Pdu::request(command, 1, Vec::new()), status, 7).body;
    assert_eq!(response_body(command::SUBMIT_SM, status::OK), b"7\0");
    assert_eq!(response_body(command::DATA_SM, status::OK), b"7\0");
    assert_eq!(response_body(command::DELIVER_SM, status::OK), b"\0");
    for error in [status::NOT_BOUND, status::QUEUE_FULL, 0x401] {
        assert_eq!(response_body(command::SUBMIT_SM, error), b"");
        assert_eq!(response_body(command::DATA_SM, error), b"\0");
        assert_eq!(response_body(command::DELIVER_SM, error), b"\0");
    }
}

proptest! {
    #![proptest_config(seeded_config())]

    #[test]
    fn a_pdu_is_taken_only_when_complete(
        octets in prop::collection::vec(any::<u8>(), 0..400),
        cut: prop::sample::Index,
    ) {
        let sent = Submission { source: "61491570156".into(), octets, ..Submission::default() };
        let bytes = Pdu::request(command::SUBMIT_SM, 9, sent.to_body(false)).to_bytes();
        let mut incomplete = &bytes[..cut.index(bytes.len())];
        prop_assert_eq!(Pdu::take(&mut incomplete), Ok(None));

        let mut remaining = &bytes[..];
        let pdu = Pdu::take(&mut remaining).unwrap().unwrap();
        prop_assert_eq!(Submission::read(&pdu), Ok(sent));
        prop_assert!(remaining.is_empty());
    }

    #[test]
    fn a_message_is_shorter_than_the_octets_that_it_was_read_from(
        rest in prop::collection::vec(0..9_u8, 0..30),
        esm_class: u8,
    ) {
        if let Ok(submission) = read_submit_sm(esm_class, &rest) {
            prop_assert!(submission.octets.len() < rest.len());
        }
    }
}
