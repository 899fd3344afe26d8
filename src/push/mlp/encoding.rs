//! A report's bytes to its text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use super::{MAX_BYTES, error::Read};
use crate::{location::Remark, text};

/// The document as text, by its byte-order mark, its declaration, `charset` or else UTF-8.
pub fn decode<'a>(
    bytes: &'a [u8],
    charset: Option<&str>,
    departures: &mut Vec<Remark>,
) -> Read<Cow<'a, str>> {
    if bytes.len() > MAX_BYTES {
        return Err(Remark::after(
            "",
            format!("the report is over the limit of {MAX_BYTES} bytes"),
        ));
    }
    let encoding = match declared_encoding(bytes).map(|label| (Encoding::for_label(label), label)) {
        None => charset
            .and_then(|label| Encoding::for_label(label.as_bytes()))
            .map_or(UTF_8, Encoding::output_encoding),
        Some((Some(encoding), _)) if encoding.output_encoding() == encoding => encoding,
        Some((Some(encoding), _)) => {
            let cause = format!(
                "the declaration says {}, but the bytes are not: read as UTF-8",
                encoding.name()
            );
            departures.push(*Remark::after("", cause));
            UTF_8
        }
        Some((None, label)) => {
            let label = String::from_utf8_lossy(label);
            return Err(Remark::after(
                "",
                format!("the encoding `{label}` is unknown: send UTF-8"),
            ));
        }
    };
    text::decode(bytes, encoding).map_err(|bad| {
        let cause = format!(
            "these bytes are not {}: send UTF-8, or declare the encoding used",
            bad.encoding
        );
        Remark::after(&bad.before, cause)
    })
}

/// The label in `<?xml ... encoding="..."?>`, where that is written in ASCII.
fn declared_encoding(bytes: &[u8]) -> Option<&[u8]> {
    let rest = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = &rest[..rest.iter().take(200).position(|byte| *byte == b'>')?];
    let at = declaration
        .windows(8)
        .position(|word| word == b"encoding")?;
    declaration[at..]
        .split(|byte| matches!(byte, b'"' | b'\''))
        .nth(1)
}
