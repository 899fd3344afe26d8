//! Decodes a document's bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use super::element::ReadResult;
use crate::{text, verdict::location::Remark};

/// The size of the largest report that is read. Real ones are under 2 KiB.
pub const MAX_BYTES: usize = 1 << 20;

/// How far to search for the end of the XML declaration.
const MAX_DECLARATION_BYTES: usize = 200;

/// Takes the encoding from the first of these that gives one: the byte-order mark, the XML
/// declaration, and the HTTP header's `charset`. The default is UTF-8.
pub fn decode<'a>(
    bytes: &'a [u8],
    charset: Option<&str>,
    departures: &mut Vec<Remark>,
) -> ReadResult<Cow<'a, str>> {
    if bytes.len() > MAX_BYTES {
        let cause = format!("the report is over the limit of {MAX_BYTES} bytes");
        return Err(Remark::at_start(cause));
    }
    let encoding = match declared_label(bytes) {
        Some(label) => declared_encoding(label, departures)?,
        None => charset
            .and_then(|label| Encoding::for_label(label.as_bytes()))
            .map_or(UTF_8, Encoding::output_encoding),
    };
    text::decode(bytes, encoding).map_err(|error| {
        let cause = format!(
            "these bytes are not {}: send UTF-8, or declare the encoding used",
            error.encoding
        );
        Remark::at_end_of(&error.before, cause)
    })
}

/// The label in `<?xml ... encoding="..."?>`, if the declaration is written in ASCII.
fn declared_label(bytes: &[u8]) -> Option<&[u8]> {
    const ATTRIBUTE: &[u8] = b"encoding";
    let rest = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let end = rest
        .iter()
        .take(MAX_DECLARATION_BYTES)
        .position(|byte| *byte == b'>')?;
    let declaration = &rest[..end];
    let attribute_start = declaration
        .windows(ATTRIBUTE.len())
        .position(|window| window == ATTRIBUTE)?;
    declaration[attribute_start..]
        .split(|byte| matches!(byte, b'"' | b'\''))
        .nth(1)
}

fn declared_encoding(label: &[u8], departures: &mut Vec<Remark>) -> ReadResult<&'static Encoding> {
    let Some(encoding) = Encoding::for_label(label) else {
        let label = String::from_utf8_lossy(label);
        let cause = format!("the encoding `{label}` is unknown: send UTF-8");
        return Err(Remark::at_start(cause));
    };
    // The label was readable as ASCII, so the document cannot be in an encoding such as UTF-16.
    // Those are the encodings that `output_encoding` replaces with UTF-8.
    if encoding.output_encoding() != encoding {
        let cause = format!(
            "the XML declaration says {}, but the bytes are not in that encoding, so they were \
             read as UTF-8",
            encoding.name()
        );
        departures.push(*Remark::at_start(cause));
        return Ok(UTF_8);
    }
    Ok(encoding)
}
