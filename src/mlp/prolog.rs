//! What stands before the root element: the XML declaration and the DOCTYPE.
//!
//! The parser is lax about the first, and would expand the entities that the second declares. So
//! both are checked here, and then put out of its sight.

use std::{borrow::Cow, ops::Range};

use quick_xml::{
    Reader,
    events::{Event, attributes::Attributes},
};

use super::{
    Read,
    xml::{self, malformed},
};

/// `source` with spaces in place of its declaration and DOCTYPE, so that all else keeps its offset.
pub fn without_prolog(source: &str) -> Read<Cow<'_, str>> {
    let mut reader = Reader::from_str(source);
    let mut text = Cow::Borrowed(source);
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event();
        let span = start..reader.buffer_position() as usize;
        let Some(markup) = source.get(span.clone()) else { return Ok(text) };
        match event {
            Ok(Event::Decl(_)) if start == 0 => check_declaration(markup)?,
            Ok(Event::DocType(_)) => {
                check_doctype(source, span.clone())?;
                blank(text.to_mut(), span);
                return Ok(text);
            }
            Ok(Event::Comment(_) | Event::PI(_) | Event::Text(_)) => continue,
            // What is wrong here, if anything, is for the parser to say.
            _ => return Ok(text),
        }
        blank(text.to_mut(), span);
    }
}

fn blank(text: &mut String, span: Range<usize>) {
    text.replace_range(span.clone(), &" ".repeat(span.len()));
}

fn check_declaration(markup: &str) -> Read<()> {
    let inside = markup.trim_start_matches("<?xml").strip_suffix("?>").unwrap_or_default();
    let mut allowed = ["version", "encoding", "standalone"].into_iter();
    let is_sound = inside.trim_ascii_start().starts_with("version")
        && Attributes::new(inside, 0).all(|part| {
            part.is_ok_and(|part| {
                let name = part.key.0;
                let is_spaced =
                    inside.split(name).next().is_some_and(|it| it.ends_with(xml::is_space));
                is_spaced && allowed.any(|it| it == name) && is_value_of(name, &part.value)
            })
        });
    let cause = r#"write the declaration as <?xml version="1.0" encoding="UTF-8"?>"#;
    if is_sound { Ok(()) } else { Err(malformed("", cause)) }
}

fn is_value_of(name: &str, value: &str) -> bool {
    match name {
        "version" => value
            .strip_prefix("1.")
            .is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|it| it.is_ascii_digit())),
        "encoding" => {
            value.starts_with(|c: char| c.is_ascii_alphabetic())
                && value.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
        }
        _ => matches!(value, "yes" | "no"),
    }
}

/// Has the parser read the DOCTYPE, before a root that refers to no entity.
fn check_doctype(source: &str, span: Range<usize>) -> Read<()> {
    let mut probe = [&source[..span.end], "<a/>"].concat();
    blank(&mut probe, 0..span.start);
    if let Some(at) =
        probe.find(|c| c < ' ' && !xml::is_space(c) || matches!(c, '\u{fffe}' | '\u{ffff}'))
    {
        return Err(malformed(&source[..at], "XML allows no such character"));
    }
    // MLP's extensions come by a reference such as `%extension;`, which the parser does not know.
    for (at, _) in source[span.clone()].match_indices('%') {
        let (before, rest) = source[..span.end].split_at(span.start + at);
        let name =
            rest[1..].bytes().take_while(|it| it.is_ascii_alphanumeric() || b"._-".contains(it));
        let length = name.count() + 2;
        let stands_alone = before.trim_ascii_end().ends_with(['[', '>', ';']);
        if length > 2 && rest[length - 1..].starts_with(';') && stands_alone {
            probe.replace_range(before.len()..before.len() + length, &" ".repeat(length));
        }
    }
    xml::parse(&probe, source, true).map(drop)
}
