//! Text that is packed at seven bits for each character.

use super::{
    position,
    user_data::{self, UserData},
};

/// Every AML text begins with this.
const PREFIX: &str = "A\"M";
/// The characters of an AML text, besides letters and digits.
const PUNCTUATION: &str = "\"=;+-.,";
const SEPTET_BITS: usize = 7;

/// Whether `octets` are a packed AML text.
pub fn is_packed(octets: &[u8]) -> bool {
    unpack(octets, 0).starts_with(PREFIX)
}

/// Unpacks a message's parts, or returns `None` if they are not a packed AML text.
///
/// Nothing in a PDU says reliably how the text was laid out over its parts. So each layout is
/// tried, and the result that is most like an AML text is taken. A wrong layout gives noise, unless
/// the last part is very short. Then `is_8_bit_data`, from the message's `data_coding`, decides.
pub fn read(parts: &[UserData], is_8_bit_data: bool) -> Option<String> {
    // The likeliest layouts come first, because a tie goes to the earlier text.
    let mut texts: Vec<String> = Vec::new();
    // In a text SMS each part is packed by itself, and starts at the first septet boundary after
    // its header (3GPP TS 23.040 9.2.3.24).
    let unpack_after_header =
        |part: &UserData| unpack(&part.octets, fill_bits_after(part.header_length));
    texts.push(parts.iter().map(unpack_after_header).collect());
    // A sender may leave the fill bits out, and an SMSC may drop a header but keep its fill bits.
    for fill_bits in 0..SEPTET_BITS {
        let unpack_part = |part: &UserData| unpack(&part.octets, fill_bits);
        texts.push(parts.iter().map(unpack_part).collect());
    }
    // A data SMS is 8-bit data to a gateway, which may cut it at any octet.
    let joined = unpack(&user_data::join(parts), 0);
    if is_8_bit_data {
        texts.insert(0, joined);
    } else {
        texts.push(joined);
    }
    texts
        .into_iter()
        .filter(|text| text.starts_with(PREFIX))
        .min_by_key(|text| (count_strange_characters(text), !is_flawless(text)))
}

fn fill_bits_after(header_length: usize) -> usize {
    let header_bits = header_length * 8;
    header_bits.next_multiple_of(SEPTET_BITS) - header_bits
}

fn count_strange_characters(text: &str) -> usize {
    text.chars()
        .filter(|c| !c.is_ascii_alphanumeric() && !PUNCTUATION.contains(*c))
        .count()
}

/// Whether a text can be read, and has the length that it states.
fn is_flawless(text: &str) -> bool {
    let mut note = None;
    position::read(text, &mut note).is_ok() && note.is_none()
}

/// Packs each character into seven bits, filling each octet from its lowest bit.
pub fn pack(text: &str) -> Vec<u8> {
    let mut octets = vec![0; (text.len() * SEPTET_BITS).div_ceil(8)];
    for (index, byte) in text.bytes().enumerate() {
        let first_bit = index * SEPTET_BITS;
        let [low, high] = (u16::from(byte & 0x7f) << (first_bit % 8)).to_le_bytes();
        octets[first_bit / 8] |= low;
        if let Some(next) = octets.get_mut(first_bit / 8 + 1) {
            *next |= high;
        }
    }
    octets
}

/// Reads a character from each seven bits, after the lowest `fill_bits` of the first octet.
fn unpack(octets: &[u8], fill_bits: usize) -> String {
    let bit_count = (octets.len() * 8).saturating_sub(fill_bits);
    let length = bit_count / SEPTET_BITS;
    let mut text = String::with_capacity(length);
    for index in 0..length {
        let first_bit = fill_bits + index * SEPTET_BITS;
        let low = octets[first_bit / 8];
        let high = octets.get(first_bit / 8 + 1).copied().unwrap_or(0);
        let bits = u16::from_le_bytes([low, high]) >> (first_bit % 8);
        text.push(char::from(bits as u8 & 0x7f));
    }
    // When the last octet has seven bits of padding, they look like one more character.
    if bit_count.is_multiple_of(SEPTET_BITS) && text.ends_with(['\0', '\r']) {
        text.pop();
    }
    text
}
