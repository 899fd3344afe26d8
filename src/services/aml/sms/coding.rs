//! Converts between an AML text and the octets of a short message.
//!
//! UCS-2 is recognised by its `data_coding`. Packed 7-bit text is recognised by its first
//! characters, whatever its `data_coding`. Its parts may be packed separately, or cut at any octet.
//! Anything else is read as one octet for each character.

use super::{
    packed,
    user_data::{self, UserData},
};

const DATA_CODING_DEFAULT: u8 = 0;
const DATA_CODING_BINARY: u8 = 4;
const DATA_CODING_UCS_2: u8 = 8;
/// The bits of a `data_coding` below 0x80 that give its alphabet.
const ALPHABET_BITS: u8 = 0x0c;
/// These values of `data_coding` mean UCS-2 in an SMS's own scheme, but in SMPP they mean alphabets
/// that include ASCII.
const SMPP_ALPHABETS_NOT_UCS_2: [u8; 2] = [0x09, 0x0a];

/// The user data header of a data SMS.
const PORT_HEADER: [u8; 7] = [
    6, // the length of the rest of the header
    5, // the element for 16-bit application ports
    4, // the length of the element
    0x3e, 0x80, // the destination port, 16000
    0x3e, 0x80, // the source port, 16000
];

/// An SMS holds 140 octets, of which the concatenation header takes 6.
const OCTETS_PER_PART: usize = 134;

/// Decodes a message's parts. Returns the text, and any reason to doubt that it is the text that
/// was sent.
pub fn decode(parts: &[UserData], data_coding: u8) -> (String, Option<String>) {
    let octets = user_data::join(parts);
    let has_one_octet_each = octets.starts_with(b"A\"");
    // Senders disagree on the `data_coding` of packed text, so it is recognised by its content.
    if !has_one_octet_each && let Some(text) = packed::read(parts, is_8_bit_data(data_coding)) {
        return (text, None);
    }
    let is_smpp_alphabet = has_one_octet_each && SMPP_ALPHABETS_NOT_UCS_2.contains(&data_coding);
    if !is_ucs_2(data_coding) || is_smpp_alphabet {
        // AML's characters are the same in ASCII, Latin-1 and the GSM alphabet.
        return (octets.into_iter().map(char::from).collect(), None);
    }
    let (pairs, leftover) = octets.as_chunks();
    let code_units: Vec<_> = pairs.iter().copied().map(u16::from_be_bytes).collect();
    let problem = if has_one_octet_each {
        Some(format!(
            "its data_coding is {data_coding}, which means UCS-2, but its text has one octet for \
             each character"
        ))
    } else if !leftover.is_empty() {
        Some("its data_coding means UCS-2, but its text has an odd number of octets".into())
    } else {
        None
    };
    (String::from_utf16_lossy(&code_units), problem)
}

/// Reads `data_coding` as the SMS's own data coding scheme (3GPP TS 23.038), which SMSCs often pass
/// on. That has room for a message class and other flags beside the alphabet.
fn is_ucs_2(data_coding: u8) -> bool {
    match data_coding {
        0x00..=0x7f => data_coding & ALPHABET_BITS == DATA_CODING_UCS_2,
        // The group for a message waiting indication in UCS-2.
        0xe0..=0xef => true,
        _ => false,
    }
}

fn is_8_bit_data(data_coding: u8) -> bool {
    match data_coding {
        // SMPP has a second value for 8-bit data, and the SMS's scheme has a group with classes.
        0x02 | 0xf4..=0xf7 => true,
        0x00..=0x7f => data_coding & ALPHABET_BITS == DATA_CODING_BINARY,
        _ => false,
    }
}

/// How the reference sender puts a text on the link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Coding {
    /// A text SMS, one octet for each character
    #[default]
    Text,
    /// A data SMS, packed in 7 bits behind a port header
    Data,
    /// UCS-2, in concatenated parts
    Ucs2,
}

impl Coding {
    pub fn data_coding(self) -> u8 {
        match self {
            Self::Text => DATA_CODING_DEFAULT,
            Self::Data => DATA_CODING_BINARY,
            Self::Ucs2 => DATA_CODING_UCS_2,
        }
    }

    /// Returns the octets of each part. In every coding except `Text`, a part begins with a user
    /// data header.
    pub fn encode(self, text: &str, reference: u8) -> Vec<Vec<u8>> {
        match self {
            Self::Text => vec![text.into()],
            Self::Data => vec![[&PORT_HEADER[..], &packed::pack(text)].concat()],
            Self::Ucs2 => split_into_parts(&to_ucs_2(text), reference),
        }
    }
}

pub fn to_ucs_2(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

fn split_into_parts(octets: &[u8], reference: u8) -> Vec<Vec<u8>> {
    let count = octets.len().div_ceil(OCTETS_PER_PART) as u8;
    let mut parts = Vec::new();
    for (content, number) in octets.chunks(OCTETS_PER_PART).zip(1..=u8::MAX) {
        let header = [
            5, // the length of the rest of the header
            0, // the element for concatenation with an 8-bit reference
            3, // the length of the element
            reference, count, number,
        ];
        parts.push([&header, content].concat());
    }
    parts
}
