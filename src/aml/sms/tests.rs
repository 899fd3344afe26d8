use jiff::Timestamp;
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::{
    location::{Coordinate, Shape},
    micros::Micros,
};

const V1: &str = "A\"ML=1;lt=-42.88000;lg=+147.32500;rd=12;top=20260102030405;lc=68;pm=W;\
    si=505990000000000;ei=000000007654321;mcc=505;mnc=99;ml=129";
const V2: &str = "A\"ML=2;en=112;et=1767323040;lo=-42.88,147.325,7.5;lt=5;lc=68;ls=G;\
    ei=000000007654321;lg=en-AU";

/// The time and shape that are read from `text`, or the cause of its rejection.
fn summary(text: &str) -> String {
    let reading = Aml::read(text).reading;
    if let Some(rejection) = &reading.rejection {
        return rejection.cause.clone();
    }
    let position = &reading.positions[0];
    let time = position.time.unwrap();
    match &position.shape {
        Some(shape) => format!("{time} {shape}"),
        None => format!("{time} nowhere"),
    }
}

#[test]
fn each_valid_form_of_both_versions_is_read() {
    let circle =
        |radius| format!("2026-01-02T03:04:05Z circle of {radius} m around -42.880000, 147.325000");
    let nowhere = "2026-01-02T03:04:05Z nowhere";
    let point = "2026-01-02T03:04:05Z point at -42.880000, 147.325000";
    for (text, expected) in [
        (V1.into(), circle("12")),
        (format!("{V1};zz=1;;\r\n"), circle("12")),
        (
            V1.replace("+147.32500;rd=12", "147.325;rd=012.50"),
            circle("12.5"),
        ),
        (
            V1.replace(
                "-42.88000;lg=+147.32500;rd=12",
                "+00.00000;lg=+000.00000;rd=N",
            ),
            nowhere.into(),
        ),
        (V1.replace("pm=W", "pm=N"), nowhere.into()),
        (V1.replace("rd=12", "rd=N"), point.into()),
        (V2.into(), circle("7.5")),
        (
            V2.replace("7323040", "7323050").replace("lt=5", "lt=-5"),
            circle("7.5"),
        ),
        (V2.replace(",7.5", ",0"), point.into()),
        (V2.replace("lo=", "xx="), nowhere.into()),
    ] {
        assert_eq!(summary(&text), expected, "{text}");
    }
}

#[test]
fn a_malformed_or_ambiguous_text_is_rejected_with_its_cause() {
    for (text, cause) in [
        (V1[..70].into(), "`ml` is missing"),
        (V1.replace("-42.", "-92."), "not a latitude"),
        (V1.replace("+147.", "+187."), "not a longitude"),
        (V1.replace("-42.88000", "NaN"), "not a latitude"),
        (V1.replace("-42.88000", "-42,88"), "not a latitude"),
        (V1.replace("-42.88000", "-4e1"), "not a latitude"),
        (V1.replace("rd=12", "rd=-12"), "not metres"),
        (V1.replace("202601", "202613"), "not a real time"),
        (format!("{V1};lt=-35.3"), "`lt` is given twice"),
        (V1.replace("ML=1", "ML=3"), "version `3`"),
        (V1.replace('"', "?"), "it begins"),
        (V2.replace("et=", "xx="), "`et` is missing"),
        (
            V2.replace(",7.5", ""),
            "not a latitude, a longitude and a radius",
        ),
        (V1.repeat(20), "over the limit"),
    ] {
        assert!(summary(&text).contains(cause), "{text}: {}", summary(&text));
    }
}

#[test]
fn a_wrong_length_is_only_noted() {
    assert_eq!(Aml::read(V1).note, None);
    let wrong = Aml::read(&V1.replace("ml=129", "ml=127"));
    assert!(wrong.reading.is_storable());
    assert!(wrong.note.unwrap().contains("says 127"));
}

const PORT_HEADER_LENGTH: usize = 7;
const CONCATENATION_HEADER_LENGTH: usize = 6;

#[test]
fn packing_starts_at_the_low_bit_and_padding_is_not_read_as_a_character() {
    let parts = Coding::Data.encode("A\"ML=1;", 0);
    assert_eq!(
        parts[0][PORT_HEADER_LENGTH..],
        [0x41, 0x51, 0x93, 0xd9, 0x8b, 0xed, 0x00]
    );
    // The padding is either zeros or a carriage return.
    for last_octet in [0x00, 0x1a] {
        let packed = vec![0x41, 0x51, 0x93, 0xd9, 0x8b, 0xed, last_octet];
        let (text, _) = decode(&[packed], 0xf5);
        assert_eq!(text, "A\"ML=1;");
    }
}

#[test]
fn single_octet_text_that_is_labelled_as_ucs_2_is_a_problem() {
    let (_, problem) = decode(&[V1.into()], 8);
    assert!(problem.unwrap().contains("data_coding is 8"));
}

const SOURCE: &str = "1";

fn first_of_two(reference: u16) -> PartNumber {
    PartNumber {
        reference,
        count: 2,
        number: 1,
    }
}

fn second_of_two(reference: u16) -> PartNumber {
    PartNumber {
        reference,
        count: 2,
        number: 2,
    }
}

/// Adds a part that holds one octet, and that arrives `seconds` after the start.
fn add(parts: &mut Reassembler, sequence: PartNumber, octet: u8, seconds: u64) -> Joined {
    parts.add(SOURCE, sequence, vec![octet], Micros::secs(seconds))
}

#[test]
fn parts_join_in_any_order_and_however_they_are_sent_again() {
    let parts = &mut Reassembler::default();
    let first = first_of_two(7);
    let second = second_of_two(7);
    let whole = Joined::Whole(vec![vec![1], vec![2]]);
    assert_eq!(add(parts, second, 2, 0), Joined::Waiting(1));
    assert_eq!(add(parts, first, 1, 0), whole);

    // Only the part that was turned down is sent again.
    parts.turned_down(SOURCE, first);
    assert_eq!(add(parts, first, 1, 0), whole);

    // Both parts are sent again.
    assert_eq!(add(parts, first, 1, 0), Joined::Repeated);
    assert_eq!(add(parts, second, 2, 0), whole);

    // A different message uses the same reference.
    assert_eq!(add(parts, first, 9, 0), Joined::Waiting(1));

    // That message's first part has expired by the time that its second arrives.
    assert_eq!(add(parts, second, 2, 61), Joined::Waiting(1));
}

#[test]
fn incomplete_messages_take_bounded_memory() {
    let parts = &mut Reassembler::default();
    for reference in 0..1000 {
        assert_eq!(
            add(parts, first_of_two(reference), 1, 0),
            Joined::Waiting(1)
        );
    }
    assert_eq!(add(parts, first_of_two(1000), 1, 0), Joined::NoRoom);

    // Completing one message makes room for one more.
    let completed = add(parts, second_of_two(5), 2, 0);
    assert!(matches!(completed, Joined::Whole(_)));
    assert_eq!(add(parts, first_of_two(1001), 1, 0), Joined::Waiting(1));
    assert_eq!(add(parts, first_of_two(1002), 1, 0), Joined::NoRoom);

    // There is room again once the waiting messages have expired.
    assert_eq!(add(parts, first_of_two(1002), 1, 61), Joined::Waiting(1));

    let oversized = parts.add("2", first_of_two(9), vec![0; 5000], Micros::ZERO);
    assert_eq!(oversized, Joined::TooLong);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(557),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_written_text_is_read_back_in_every_coding(
        lat in -89.0..-1.0,
        lon in -179.0..179.0,
        radius in 1..99_999_u32,
        serial: u32,
    ) {
        let text = write(Coordinate { lat, lon }, radius, Timestamp::UNIX_EPOCH, serial);
        for (coding, header_length) in [
            (Coding::Text, 0),
            (Coding::Data, PORT_HEADER_LENGTH),
            (Coding::Ucs2, CONCATENATION_HEADER_LENGTH),
        ] {
            let encoded = coding.encode(&text, 1);
            let parts: Vec<_> = encoded.iter().map(|part| part[header_length..].to_vec()).collect();
            prop_assert_eq!(decode(&parts, coding.data_coding()), (text.clone(), None));
        }
        let aml = Aml::read(&text);
        let Some(Shape::CircularArea { centre, radius_m }) = aml.reading.positions[0].shape else {
            panic!("{text}")
        };
        prop_assert!((centre.lat - lat).abs() < 1e-5);
        prop_assert!((centre.lon - lon).abs() < 1e-5);
        prop_assert_eq!(radius_m, f64::from(radius));
        prop_assert_eq!(aml.note, None);
    }

    #[test]
    fn a_damaged_text_has_a_position_or_is_rejected(index in 0..V1.len(), noise in "\\PC{0,6}") {
        let damaged = [&V1[..index], &noise, &V1[index + 1..]].concat();
        let reading = Aml::read(&damaged).reading;
        prop_assert_eq!(reading.is_storable(), reading.positions.len() == 1);
    }
}
