//! Text that comes from outside: decoding it, finding a place in it, and showing it safely.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Bytes that are not valid in their encoding.
#[derive(Debug)]
pub struct Undecodable {
    pub encoding: &'static str,
    /// The text up to the first bad byte.
    pub before: String,
}

/// Decodes text in the encoding that its byte-order mark names. Without a mark, UTF-16 and UTF-32
/// are recognised by the zero bytes of an ASCII first character, and anything else is `fallback`.
pub fn decode<'a>(
    bytes: &'a [u8],
    fallback: &'static Encoding,
) -> Result<Cow<'a, str>, Undecodable> {
    let (encoding, bytes) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] => {
            return decode_utf32(bytes, u32::from_le_bytes);
        }
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..0x80, ..] => {
            return decode_utf32(bytes, u32::from_be_bytes);
        }
        [0xef, 0xbb, 0xbf, rest @ ..] => (UTF_8, rest),
        [0xff, 0xfe, rest @ ..] => (UTF_16LE, rest),
        [0xfe, 0xff, rest @ ..] => (UTF_16BE, rest),
        [1..0x80, 0, ..] => (UTF_16LE, bytes),
        [0, 1..0x80, ..] => (UTF_16BE, bytes),
        _ => (fallback, bytes),
    };
    let (text, had_errors) = encoding.decode_without_bom_handling(bytes);
    if had_errors {
        return Err(Undecodable {
            encoding: encoding.name(),
            before: text
                .chars()
                .take_while(|c| *c != char::REPLACEMENT_CHARACTER)
                .collect(),
        });
    }
    Ok(text)
}

/// Decodes text that is only to be shown, with a replacement character for each bad byte.
pub fn decode_lossily(bytes: &[u8]) -> Cow<'_, str> {
    decode(bytes, UTF_8).unwrap_or_else(|_| String::from_utf8_lossy(bytes))
}

fn decode_utf32(
    bytes: &[u8],
    to_u32: fn([u8; 4]) -> u32,
) -> Result<Cow<'static, str>, Undecodable> {
    const BYTE_ORDER_MARK: char = '\u{feff}';
    let mut text = String::new();
    for chunk in bytes.chunks(4) {
        match chunk.try_into().ok().map(to_u32).and_then(char::from_u32) {
            Some(BYTE_ORDER_MARK) if text.is_empty() => {}
            Some(c) => text.push(c),
            None => {
                return Err(Undecodable {
                    encoding: "UTF-32",
                    before: text,
                });
            }
        }
    }
    Ok(text.into())
}

/// The line and column, both from 1, of the character that follows `before`.
pub fn line_and_column_after(before: &str) -> (usize, usize) {
    let line_breaks = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
    let last_line_length = before
        .chars()
        .rev()
        .take_while(|c| !matches!(c, '\n' | '\r'))
        .count();
    (line_breaks + 1, last_line_length + 1)
}

/// Makes `text` one line that is safe to show in a terminal, XML or HTML, by escaping control
/// characters and those that reorder text. Markup characters such as `<` are left as they are.
pub fn escape_controls(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        push_inert(&mut escaped, c);
    }
    escaped
}

fn push_inert(output: &mut String, c: char) {
    let separates_lines = matches!(c, '\u{2028}' | '\u{2029}');
    let reorders_text = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let is_illegal_in_xml = matches!(c, '\u{fffe}' | '\u{ffff}');
    if c.is_control() || separates_lines || reorders_text || is_illegal_in_xml {
        output.extend(c.escape_default());
    } else {
        output.push(c);
    }
}

/// Cuts `text` to `max_chars` characters, and adds an ellipsis if anything was cut.
pub fn clip(text: &str, max_chars: usize) -> String {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// The known word that `word` is most likely a misspelling of.
pub fn closest_spelling<'a>(
    word: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    const MAX_COMPARED_CHARS: usize = 64;
    const SIMILARITY_THRESHOLD: f64 = 0.8;
    let word = clip(word, MAX_COMPARED_CHARS).to_lowercase();
    known
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(&word, candidate), candidate))
        .filter(|(similarity, _)| *similarity > SIMILARITY_THRESHOLD)
        .max_by(|(a, _), (b, _)| a.total_cmp(b))
        .map(|(_, candidate)| candidate)
}

/// Quotes `word` for a POSIX shell, if it needs quotes. Characters that are not safe to show in a
/// terminal are escaped as [`escape_controls`] does, except for line feeds and tabs.
pub fn shell_quote(word: &str) -> String {
    let mut escaped = String::with_capacity(word.len());
    for c in word.chars() {
        if matches!(c, '\n' | '\t') {
            escaped.push(c);
        } else {
            push_inert(&mut escaped, c);
        }
    }
    let is_plain = |c: char| c.is_alphanumeric() || "/._-:=,@+%".contains(c);
    if !escaped.is_empty() && escaped.chars().all(is_plain) {
        escaped
    } else {
        format!("'{}'", escaped.replace('\'', r"'\''"))
    }
}

/// A number with its noun in the singular or the plural: "1 call", "2 calls".
pub fn count(n: u64, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// Rounds a number to two significant digits, and writes it with commas between the thousands.
pub fn two_significant_digits(number: f64) -> String {
    const MAX_DECIMAL_PLACES: i32 = 6;
    // This is negative for a number that is rounded to tens or more.
    let decimal_places = 1 - number.log10().floor() as i32;
    let step = 10_f64.powi(-decimal_places);
    let rounded = (number / step).round() * step;
    let precision = decimal_places.clamp(0, MAX_DECIMAL_PLACES) as usize;
    let digits = format!("{rounded:.precision$}");
    if decimal_places > 0 {
        return digits;
    }
    with_commas(&digits)
}

/// Puts commas between the thousands of a whole number.
pub fn with_commas(digits: &str) -> String {
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    groups.join(",")
}

/// A short name from a journal, made safe to show on one line.
pub fn printable_name(name: &str) -> String {
    const MAX_CHARACTERS: usize = 40;
    escape_controls(&clip(name, MAX_CHARACTERS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_and_reordering_marks_are_escaped() {
        assert_eq!(
            escape_controls("a\x1b[2J\n\u{202e}é"),
            "a\\u{1b}[2J\\n\\u{202e}é"
        );
    }

    #[test]
    fn every_line_ending_counts_once() {
        for before in ["a\nb\ncd", "a\r\nb\r\ncd", "a\rb\rcd"] {
            assert_eq!(line_and_column_after(before), (3, 3));
        }
    }
}
