use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::{location::Coordinate, micros::Micros};

const V1: &str = "A\"ML=1;lt=-42.88000;lg=+147.32500;rd=12;top=20260102030405;lc=68;pm=W;si=505990000000000;ei=000000007654321;mcc=505;mnc=99;ml=129";
const V2: &str = "A\"ML=2;en=112;et=1767323040;lo=-42.88,147.325,7.5;lt=5;lc=68;ls=G;ei=000000007654321;lg=en-AU";

fn gist(text: &str) -> String {
    let reading = Aml::read(text).reading;
    match (&reading.rejection, reading.positions.first()) {
        (None, Some(it)) => format!(
            "{} {}",
            it.time.unwrap(),
            it.shape
                .as_ref()
                .map_or("nowhere".into(), ToString::to_string)
        ),
        (rejection, _) => rejection.as_ref().unwrap().cause.clone(),
    }
}

#[test]
fn each_form_is_read() {
    let circle =
        |radius| format!("2026-01-02T03:04:05Z circle of {radius} m around -42.880000, 147.325000");
    let (nowhere, point) = (
        "2026-01-02T03:04:05Z nowhere",
        "2026-01-02T03:04:05Z point at -42.880000, 147.325000",
    );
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
        assert_eq!(gist(&text), expected, "{text}");
    }
}

#[test]
fn nothing_is_guessed() {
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
        assert!(gist(&text).contains(cause), "{text}: {}", gist(&text));
    }
}

#[test]
fn a_wrong_length_is_only_noted() {
    assert_eq!(Aml::read(V1).note, None);
    let wrong = Aml::read(&V1.replace("ml=129", "ml=127"));
    assert!(wrong.reading.is_storable() && wrong.note.unwrap().contains("says 127"));
}

#[test]
fn packing_is_low_bit_first_and_spare_bits_are_no_character() {
    assert_eq!(
        Coding::Data.encode("A\"ML=1;", 0)[0][7..],
        [0x41, 0x51, 0x93, 0xd9, 0x8b, 0xed, 0x00]
    );
    for last in [0x00, 0x1a] {
        assert_eq!(
            decode(&[vec![0x41, 0x51, 0x93, 0xd9, 0x8b, 0xed, last]], 0xf5).0,
            "A\"ML=1;"
        );
    }
    assert!(
        decode(&[V1.into()], 8)
            .1
            .unwrap()
            .contains("data_coding is 8")
    );
}

fn add(parts: &mut Parts, reference: u16, number: u8, octet: u8, seconds: u64) -> Joined {
    let at = Sequence {
        reference,
        count: 2,
        number,
    };
    parts.add("1", at, vec![octet], Micros::secs(seconds))
}

#[test]
fn parts_join_in_any_order_and_however_they_are_sent_again() {
    let (parts, whole) = (&mut Parts::default(), || {
        Joined::Whole(vec![vec![1], vec![2]])
    });
    assert_eq!(
        [2, 1].map(|it| add(parts, 7, it, it, 0)),
        [Joined::Waiting(1), whole()]
    );
    parts.turned_down(
        "1",
        Sequence {
            reference: 7,
            count: 2,
            number: 1,
        },
    );
    assert_eq!(
        add(parts, 7, 1, 1, 0),
        whole(),
        "only the part that was turned down"
    );
    assert_eq!(
        [1, 2].map(|it| add(parts, 7, it, it, 0)),
        [Joined::Repeated, whole()]
    );
    assert_eq!(
        add(parts, 7, 1, 9, 0),
        Joined::Waiting(1),
        "the reference is used again"
    );
    assert_eq!(
        add(parts, 7, 2, 2, 61),
        Joined::Waiting(1),
        "the first part is too old"
    );
}

#[test]
fn parts_that_never_complete_take_bounded_room() {
    let parts = &mut Parts::default();
    (0..1000).for_each(|reference| assert_eq!(add(parts, reference, 1, 1, 0), Joined::Waiting(1)));
    assert_eq!(add(parts, 1000, 1, 1, 0), Joined::NoRoom);
    assert!(matches!(add(parts, 5, 2, 2, 0), Joined::Whole(_)));
    assert_eq!(
        [1001, 1002].map(|it| add(parts, it, 1, 1, 0)),
        [Joined::Waiting(1), Joined::NoRoom]
    );
    assert_eq!(add(parts, 1002, 1, 1, 61), Joined::Waiting(1));
    let at = Sequence {
        reference: 9,
        count: 2,
        number: 1,
    };
    assert_eq!(
        parts.add("2", at, vec![0; 5000], Micros::ZERO),
        Joined::TooLong
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(557), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn what_is_written_is_read_in_every_coding(lat in -89.0..-1.0, lon in -179.0..179.0, radius in 1..99_999_u32, serial: u32) {
        let text = write(Coordinate { lat, lon }, radius, jiff::Timestamp::UNIX_EPOCH, serial);
        for (coding, header) in [(Coding::Text, 0), (Coding::Data, 7), (Coding::Ucs2, 6)] {
            let parts: Vec<_> = coding.encode(&text, 1).iter().map(|part| part[header..].to_vec()).collect();
            prop_assert_eq!(decode(&parts, coding.data_coding()), (text.clone(), None));
        }
        let aml = Aml::read(&text);
        let Some(crate::location::Shape::CircularArea { centre, radius_m }) = aml.reading.positions[0].shape else { panic!("{text}") };
        prop_assert!((centre.lat - lat).abs() < 1e-5 && (centre.lon - lon).abs() < 1e-5);
        prop_assert_eq!((radius_m, aml.note), (radius.into(), None));
    }

    #[test]
    fn a_damaged_text_has_a_position_or_a_cause(at in 0..V1.len(), noise in "\\PC{0,6}") {
        let reading = Aml::read(&[&V1[..at], &noise, &V1[at + 1..]].concat()).reading;
        prop_assert_eq!(reading.is_storable(), reading.positions.len() == 1);
    }
}
