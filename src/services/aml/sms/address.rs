//! The source and destination addresses of a message.

use crate::verdict::location::subscriber_key;

/// The Emergency Call Person's number, to which every AML message is addressed (G557.6 3.2.3).
pub const ECP_NUMBER: &str = "1262612626";

/// What an SMSC may write in place of a `+`: Australia's prefix for international calls, and the
/// one that most other countries use.
const INTERNATIONAL_PREFIXES: [&str; 2] = ["0011", "00"];

/// The key of the caller's number, or `None` if `source` is not a phone number.
pub fn caller(source: &str) -> Option<String> {
    match strip_international_prefix(source) {
        Some(digits) => subscriber_key(&format!("+{digits}")),
        None => subscriber_key(source),
    }
}

/// Whether an address is the ECP's number, with or without Australia's country code.
pub fn is_ecp_number(address: &str) -> bool {
    if let Some(digits) = strip_international_prefix(address) {
        return digits.strip_prefix("61") == Some(ECP_NUMBER);
    }
    let digits = address.trim_start_matches('+');
    digits.strip_prefix("61").unwrap_or(digits) == ECP_NUMBER
}

fn strip_international_prefix(address: &str) -> Option<&str> {
    INTERNATIONAL_PREFIXES
        .iter()
        .find_map(|prefix| address.strip_prefix(prefix))
}
