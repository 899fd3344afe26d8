//! Subscriber numbers, in the forms of G557.5 Table 1.

/// The mobile numbers that the ACMA reserves for fiction, in E.164 digits. The best known come
/// last, as they are the ones that a GMLC's own test data is likely to hold.
pub const FICTIONAL_NUMBERS: [&str; 30] = [
    "61491571266",
    "61491571491",
    "61491571804",
    "61491572549",
    "61491572665",
    "61491572983",
    "61491573087",
    "61491573770",
    "61491574118",
    "61491574632",
    "61491575254",
    "61491575789",
    "61491576398",
    "61491576801",
    "61491577426",
    "61491577644",
    "61491578148",
    "61491578888",
    "61491578957",
    "61491579212",
    "61491579455",
    "61491579760",
    "61491570737",
    "61491570313",
    "61491570110",
    "61491570006",
    "61491570159",
    "61491570158",
    "61491570157",
    "61491570156",
];

/// A number in E.164 digits, for when there are too few [`FICTIONAL_NUMBERS`]. Its national form
/// begins with 01, which no handset's number does.
pub fn made_up_number(index: usize) -> String {
    format!("611{:08}", index % 100_000_000)
}

/// The key that ECLIPS stores a number under: 10 digits with a leading zero, or E.164 digits for a
/// foreign number. `None` if `number` has none of Table 1's forms.
pub fn subscriber_key(number: &str) -> Option<String> {
    let digits = number.strip_prefix('+').unwrap_or(number);
    let has_plus = number.starts_with('+');
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    match (digits.as_bytes(), digits.len()) {
        // An Australian number with its country code.
        ([b'6', b'1', b'1'..=b'9', ..], 11) => Some(["0", &digits[2..]].concat()),
        // A national number without its leading zero.
        ([b'1'..=b'9', ..], 9) if !has_plus => Some(["0", digits].concat()),
        // A national number with its leading zero.
        ([b'0', b'1'..=b'9', ..], 10) if !has_plus => Some(digits.to_owned()),
        // Any other number that begins like an Australian one is malformed.
        ([b'6', b'1', ..] | [b'0', ..], _) => None,
        // A foreign number.
        (_, 7..=15) => Some(digits.to_owned()),
        _ => None,
    }
}

/// The key of a number that a person has typed, which may have spaces, hyphens and brackets.
pub fn key_of_typed_number(text: &str) -> Option<String> {
    subscriber_key(&without_punctuation(text))
}

pub fn without_punctuation(number: &str) -> String {
    number.replace(|c: char| c.is_whitespace() || "-()".contains(c), "")
}

/// Converts a key from [`subscriber_key`] to E.164 digits.
pub fn e164(key: &str) -> String {
    match key.strip_prefix('0') {
        Some(national) => format!("61{national}"),
        None => key.to_owned(),
    }
}
