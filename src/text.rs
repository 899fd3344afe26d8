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

/// Decodes by the byte-order mark, or the zero bytes of UTF-16 and UTF-32; failing those, as
/// `fallback`.
pub fn decode<'a>(
    bytes: &'a [u8],
    fallback: &'static Encoding,
) -> Result<Cow<'a, str>, Undecodable> {
    let (encoding, bytes) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] => return utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..0x80, ..] => return utf32(bytes, u32::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] => (UTF_8, rest),
        [0xff, 0xfe, rest @ ..] => (UTF_16LE, rest),
        [0xfe, 0xff, rest @ ..] => (UTF_16BE, rest),
        [1..0x80, 0, ..] => (UTF_16LE, bytes),
        [0, 1..0x80, ..] => (UTF_16BE, bytes),
        _ => (fallback, bytes),
    };
    match encoding.decode_without_bom_handling(bytes) {
        (text, false) => Ok(text),
        (text, true) => Err(Undecodable {
            encoding: encoding.name(),
            before: text
                .chars()
                .take_while(|c| *c != char::REPLACEMENT_CHARACTER)
                .collect(),
        }),
    }
}

fn utf32(bytes: &[u8], word: fn([u8; 4]) -> u32) -> Result<Cow<'static, str>, Undecodable> {
    let mut text = String::new();
    for chunk in bytes.chunks(4) {
        match chunk.try_into().ok().map(word).and_then(char::from_u32) {
            Some('\u{feff}') if text.is_empty() => {}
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
pub fn place_after(before: &str) -> (usize, usize) {
    let breaks = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
    let column = before
        .chars()
        .rev()
        .take_while(|c| !matches!(c, '\n' | '\r'))
        .count();
    (breaks + 1, column + 1)
}

/// One line that a terminal, XML or HTML can only show: control characters, and those that
/// reorder text, are spelled out.
pub fn inert(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let special = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}');
        if c.is_control() || special {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// `text`, cut to `most` characters.
pub fn clip(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// The known word that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = clip(word, 64).to_lowercase();
    let scored = known
        .into_iter()
        .map(|known| (strsim::jaro_winkler(&word, known), known));
    scored
        .filter(|(score, _)| *score > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, known)| known)
}

/// `word` as a POSIX shell reads it back, and as a terminal can only show it.
pub fn shell_word(word: &str) -> String {
    let shown = |c: char| {
        if matches!(c, '\n' | '\t') {
            c.into()
        } else {
            inert(c.encode_utf8(&mut [0; 4]))
        }
    };
    let word: String = word.chars().map(shown).collect();
    if !word.is_empty()
        && word
            .chars()
            .all(|c| c.is_alphanumeric() || "/._-:=,@+%".contains(c))
    {
        word
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// "1 call", "2 calls".
pub fn count(n: u64, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_reordering_marks_are_spelled_out() {
        assert_eq!(inert("a\x1b[2J\n\u{202e}é"), "a\\u{1b}[2J\\n\\u{202e}é");
    }

    #[test]
    fn every_line_ending_counts_once() {
        for before in ["a\nb\ncd", "a\r\nb\r\ncd", "a\rb\rcd"] {
            assert_eq!(place_after(before), (3, 3));
        }
    }
}
