//! The ways in which an AML text is put in a short message's octets.

const UCS_2: u8 = 8;
/// `A"M`, seven bits to a character.
const PACKED: [u8; 3] = [0x41, 0x51, 0x93];

/// Senders disagree on the `data_coding` of a data SMS, so it is known by its first octets.
pub fn is_packed(octets: &[u8]) -> bool {
    octets.starts_with(&PACKED)
}

/// The text of a message's parts, without their headers; and why it may not be what was sent.
pub fn decode(parts: &[Vec<u8>], data_coding: u8) -> (String, Option<&'static str>) {
    if parts.first().is_some_and(|first| is_packed(first)) {
        return (parts.iter().map(|part| unpack(part)).collect(), None);
    }
    let octets = parts.concat();
    if data_coding != UCS_2 {
        // AML's characters are the same in ASCII, Latin-1 and the GSM alphabet.
        return (octets.into_iter().map(char::from).collect(), None);
    }
    let (pairs, odd) = octets.as_chunks();
    let units: Vec<_> = pairs.iter().copied().map(u16::from_be_bytes).collect();
    let problem = match octets.starts_with(b"A\"") {
        true => Some("its data_coding is 8, for UCS-2, but it has one octet for each character"),
        false => (!odd.is_empty()).then_some("it is UCS-2, but has an odd number of octets"),
    };
    (String::from_utf16_lossy(&units), problem)
}

fn unpack(octets: &[u8]) -> String {
    let septet = |index: usize| {
        let octet = |at: usize| octets.get(at).copied().unwrap_or(0);
        let (at, shift) = (index * 7 / 8, index * 7 % 8);
        char::from((u16::from_le_bytes([octet(at), octet(at + 1)]) >> shift) as u8 & 0x7f)
    };
    let mut text: String = (0..octets.len() * 8 / 7).map(septet).collect();
    // Seven spare bits look like one more character.
    if octets.len().is_multiple_of(7) && text.ends_with(['\0', '\r']) {
        text.pop();
    }
    text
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
        [0, 4, UCS_2][self as usize]
    }

    /// Each part's octets. Those of any coding but `Text` begin with a header.
    pub fn encode(self, text: &str, reference: u8) -> Vec<Vec<u8>> {
        const PORTS: [u8; 7] = [6, 5, 4, 0x3e, 0x80, 0x3e, 0x80];
        const ROOM: usize = 134;
        match self {
            Self::Text => vec![text.into()],
            Self::Data => vec![[&PORTS[..], &pack(text)].concat()],
            Self::Ucs2 => {
                let octets: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                let count = octets.len().div_ceil(ROOM) as u8;
                let parts = octets.chunks(ROOM).zip(1..=u8::MAX);
                parts
                    .map(|(part, number)| [&[5, 0, 3, reference, count, number], part].concat())
                    .collect()
            }
        }
    }
}

fn pack(text: &str) -> Vec<u8> {
    let mut octets = vec![0; (text.len() * 7).div_ceil(8)];
    for (index, byte) in text.bytes().enumerate() {
        let bits = u16::from(byte & 0x7f) << (index * 7 % 8);
        for (octet, bits) in octets[index * 7 / 8..].iter_mut().zip(bits.to_le_bytes()) {
            *octet |= bits;
        }
    }
    octets
}
