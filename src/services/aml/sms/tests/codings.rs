//! How the octets of a message become its text.

use super::*;

#[test]
fn packing_starts_at_the_low_bit_and_padding_is_not_read_as_a_character() {
    let parts = Coding::Data.encode("A\"ML=1;", 0);
    assert_eq!(
        parts[0][PORT_HEADER_LENGTH..],
        [0x41, 0x51, 0x93, 0xd9, 0x8b, 0xed, 0x00]
    );
    // The padding is either zeros or a carriage return.
    for last_octet in [0x00, 0x1a] {
        let packed = [0x41, 0x51, 0x93, 0xd9, 0x8b, 0xed, last_octet];
        let (text, _) = decode(&[packed[..].into()], 0xf5);
        assert_eq!(text, "A\"ML=1;");
    }
}

#[test]
fn single_octet_text_that_is_labelled_as_ucs_2_is_a_problem() {
    let (_, problem) = decode(&[V1.as_bytes().into()], 8);
    assert!(problem.unwrap().contains("data_coding is 8"));
}

#[test]
fn the_alphabet_is_read_from_among_the_other_bits_of_data_coding() {
    let wide: Vec<_> = V1.bytes().flat_map(|byte| [0, byte]).collect();
    for data_coding in [0x08, 0x09, 0x0b, 0x18, 0x1b, 0x48, 0x59, 0xe0, 0xe8] {
        assert_eq!(
            decode(&[wide[..].into()], data_coding),
            (V1.into(), None),
            "{data_coding:#x}"
        );
    }
    for data_coding in [
        0x00, 0x01, 0x03, 0x04, 0x0a, 0x0d, 0x11, 0x15, 0xc8, 0xf1, 0xf8,
    ] {
        assert_eq!(
            decode(&[V1.as_bytes().into()], data_coding),
            (V1.into(), None),
            "{data_coding:#x}"
        );
    }
}

/// Packs a text bit by bit, after `fill_bits` zeros.
fn pack_after(fill_bits: usize, text: &str) -> Vec<u8> {
    let mut bits = vec![0; fill_bits];
    for byte in text.bytes() {
        bits.extend((0..7).map(|place| (byte >> place) & 1));
    }
    let to_octet = |bits: &[u8]| bits.iter().rev().fold(0, |octet, bit| (octet << 1) | bit);
    bits.chunks(8).map(to_octet).collect()
}

#[test]
fn packed_text_is_read_behind_the_fill_bits_of_any_header() {
    // Each header's length, and the fill bits that follow it. The last has been dropped on the way.
    let headers = [
        (0, 0),
        (5, 2),
        (6, 1),
        (7, 0),
        (8, 6),
        (12, 2),
        (6, 0),
        (0, 1),
    ];
    for (header_length, fill_bits) in headers {
        let part = |text| UserData {
            octets: pack_after(fill_bits, text),
            header_length,
        };
        for text in [V1, V2] {
            assert_eq!(decode(&[part(text)], 0).0, text, "{header_length}");
            for cut in 1..text.len() {
                let parts = [part(&text[..cut]), part(&text[cut..])];
                assert_eq!(decode(&parts, 0).0, text, "{header_length}, cut at {cut}");
            }
        }
    }
}

#[test]
fn each_part_has_the_fill_bits_of_its_own_header() {
    let first = UserData {
        octets: pack_after(2, &V1[..70]),
        header_length: 12,
    };
    let second = UserData {
        octets: pack_after(1, &V1[70..]),
        header_length: 6,
    };
    assert_eq!(decode(&[first, second], 0).0, V1);
}

#[test]
fn a_data_sms_may_be_cut_at_any_octet() {
    for text in [V1, V2] {
        let octets = pack_after(0, text);
        for size in 1..octets.len() {
            let part = |octets: &[u8]| UserData {
                octets: octets.into(),
                header_length: 12,
            };
            let parts: Vec<_> = octets.chunks(size).map(part).collect();
            assert_eq!(decode(&parts, 4).0, text, "in parts of {size}");
        }
    }
}
