mod codings;
mod parts;

use jiff::Timestamp;
use proptest::prelude::*;

use super::*;
use crate::{
    services::push::tests::seeded_config,
    verdict::location::{Coordinate, Shape},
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
    let time = position
        .time
        .map_or("no time".into(), |time| time.to_string());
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
        (
            V2.replace("et=", "xx="),
            "no time circle of 7.5 m around -42.880000, 147.325000".into(),
        ),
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
        (V1.replace("rd=12", "rd=-12"), "not a radius in metres"),
        (V1.replace("202601", "202613"), "not a valid time"),
        (format!("{V1};lt=-35.3"), "`lt` is given twice"),
        (V1.replace("ML=1", "ML=3"), "version `3`"),
        (V1.replace('"', "?"), "it begins"),
        (V2[..13].into(), "`et` and `lo` are both missing"),
        (V2.replace("et=", "et=x"), "not a time"),
        (format!("\u{feff}{V1}"), "it begins `\\u{feff}A"),
        (format!("{V1}\0"), "`ml=129\\u{0}` is not"),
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

#[test]
fn texts_resemble_each_other_by_the_coordinates_of_their_own_version() {
    let other_handset = |text: &str| Aml::read(&text.replace("7654321", "1"));
    assert!(other_handset(V2).resembles(V2));
    assert!(other_handset(V2).resembles(V1));
    assert!(other_handset(&V1.replace("lt=-", "lt=+")).resembles(V2));
    let elsewhere = V2.replace("-42.88", "-35.3");
    assert!(!other_handset(&elsewhere).resembles(V2));
    let with_keys_like_version_1 = elsewhere
        .replace("lt=5", "lt=-42.88")
        .replace("en-AU", "147.325");
    assert!(!other_handset(&with_keys_like_version_1).resembles(V1));
}

#[test]
fn an_address_may_begin_with_an_international_prefix() {
    for prefix in ["", "+", "00", "0011"] {
        let caller = address::caller(&format!("{prefix}61491570156"));
        assert_eq!(caller.as_deref(), Some("0491570156"), "{prefix}");
        let visitor = address::caller(&format!("{prefix}447700900123"));
        assert_eq!(visitor.as_deref(), Some("447700900123"), "{prefix}");
        assert!(is_ecp_number(&format!("{prefix}611262612626")), "{prefix}");
    }
    for source in ["00", "000", "0011", "000491570156", "00614915", "00CARRIER"] {
        assert_eq!(address::caller(source), None, "{source}");
    }
    assert!(!is_ecp_number("001262612626"));
}

const PORT_HEADER_LENGTH: usize = 7;
const CONCATENATION_HEADER_LENGTH: usize = 6;

proptest! {
    #![proptest_config(seeded_config())]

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
            let parts: Vec<_> = encoded.iter().map(|part| part[header_length..].into()).collect();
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
