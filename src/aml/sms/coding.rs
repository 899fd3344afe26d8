//! Converts between an AML text and the octets of a short message.

const DATA_CODING_DEFAULT: u8 = 0;
const DATA_CODING_BINARY: u8 = 4;
const DATA_CODING_UCS_2: u8 = 8;

/// `A"M`, with which every AML text begins, packed at seven bits for each character.
const PACKED_PREFIX: [u8; 3] = [0x41, 0x51, 0x93];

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

/// Whether `octets` are an AML text that is packed at seven bits for each character. Senders
/// disagree on the `data_coding` of such a data SMS, so it is recognised by its first octets.
pub fn is_packed(octets: &[u8]) -> bool {
    octets.starts_with(&PACKED_PREFIX)
}

/// Decodes a message's parts, which must have no headers. Returns the text, and any reason to
/// doubt that it is the text that was sent.
pub fn decode(parts: &[Vec<u8>], data_coding: u8) -> (String, Option<&'static str>) {
    if parts.first().is_some_and(|first| is_packed(first)) {
        return (parts.iter().map(|part| unpack(part)).collect(), None);
    }
    let octets = parts.concat();
    if data_coding != DATA_CODING_UCS_2 {
        // AML's characters are the same in ASCII, Latin-1 and the GSM alphabet.
        return (octets.into_iter().map(char::from).collect(), None);
    }
    let (pairs, leftover) = octets.as_chunks();
    let code_units: Vec<_> = pairs.iter().copied().map(u16::from_be_bytes).collect();
    let problem = if octets.starts_with(b"A\"") {
        Some("its data_coding is 8, for UCS-2, but it has one octet for each character")
    } else if !leftover.is_empty() {
        Some("it is UCS-2, but has an odd number of octets")
    } else {
        None
    };
    (String::from_utf16_lossy(&code_units), problem)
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
            Self::Data => vec![[&PORT_HEADER[..], &pack(text)].concat()],
            Self::Ucs2 => {
                let octets: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                split_into_parts(&octets, reference)
            }
        }
    }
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

/// Packs each character into seven bits, filling each octet from its lowest bit.
fn pack(text: &str) -> Vec<u8> {
    let mut octets = vec![0; (text.len() * 7).div_ceil(8)];
    for (index, byte) in text.bytes().enumerate() {
        let first_bit = index * 7;
        let [low, high] = (u16::from(byte & 0x7f) << (first_bit % 8)).to_le_bytes();
        octets[first_bit / 8] |= low;
        if let Some(next) = octets.get_mut(first_bit / 8 + 1) {
            *next |= high;
        }
    }
    octets
}

/// Reads a character from each seven bits, starting at the lowest bit of the first octet.
fn unpack(octets: &[u8]) -> String {
    let length = octets.len() * 8 / 7;
    let mut text = String::with_capacity(length);
    for index in 0..length {
        let first_bit = index * 7;
        let low = octets[first_bit / 8];
        let high = octets.get(first_bit / 8 + 1).copied().unwrap_or(0);
        let bits = u16::from_le_bytes([low, high]) >> (first_bit % 8);
        text.push(char::from(bits as u8 & 0x7f));
    }
    // When the last octet has seven bits of padding, they look like one more character.
    if octets.len().is_multiple_of(7) && text.ends_with(['\0', '\r']) {
        text.pop();
    }
    text
}
