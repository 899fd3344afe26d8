//! What stands before the root element: the XML declaration and the DOCTYPE.
//!
//! The parser is lax about the first, and would expand the entities that the second declares. So
//! both are checked here, and put out of its sight where need be.

use std::{borrow::Cow, ops::Range};

use quick_xml::{
    Reader,
    events::{Event, attributes::Attributes},
};

use super::{
    error::Read,
    xml::{self, malformed},
};

/// What the parser is given.
pub struct Screened<'a> {
    /// The source, with spaces in place of what is hidden, so that all else keeps its offset.
    pub text: Cow<'a, str>,
    /// Whether a DOCTYPE that declares nothing was left in.
    pub has_doctype: bool,
}

/// The usual prolog is left as it is, which saves a copy and a second parse.
pub fn screen(source: &str) -> Read<Screened<'_>> {
    let mut reader = Reader::from_str(source);
    let mut text = Cow::Borrowed(source);
    let has_doctype = loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event();
        let span = start..reader.buffer_position() as usize;
        let Some(markup) = source.get(span.clone()) else {
            break false;
        };
        match event {
            Ok(Event::Decl(_)) if start == 0 => {
                check_declaration(markup)?;
                // The parser knows a declaration only by this very space.
                if !markup.starts_with("<?xml ") {
                    blank(text.to_mut(), span);
                }
            }
            Ok(Event::DocType(_)) => {
                let is_banned =
                    |c| c < ' ' && !xml::is_space(c) || matches!(c, '\u{fffe}' | '\u{ffff}');
                if let Some(at) = markup.find(is_banned) {
                    return Err(malformed(
                        &source[..start + at],
                        "XML allows no such character",
                    ));
                }
                if !markup.contains('[') && !source.contains("<!ENTITY") {
                    break true;
                }
                check_doctype(source, span.clone())?;
                blank(text.to_mut(), span);
                break false;
            }
            Ok(Event::Comment(_) | Event::PI(_) | Event::Text(_)) => {}
            // What is wrong here, if anything, is for the parser to say.
            _ => break false,
        }
    };
    Ok(Screened { text, has_doctype })
}

fn blank(text: &mut String, span: Range<usize>) {
    text.replace_range(span.clone(), &" ".repeat(span.len()));
}

fn check_declaration(markup: &str) -> Read<()> {
    let inside = markup
        .trim_start_matches("<?xml")
        .strip_suffix("?>")
        .unwrap_or_default();
    let mut allowed = ["version", "encoding", "standalone"].into_iter();
    let is_sound = inside.trim_ascii_start().starts_with("version")
        && Attributes::new(inside, 0).all(|part| {
            part.is_ok_and(|part| {
                let name = part.key.0;
                let is_spaced = inside
                    .split(name)
                    .next()
                    .is_some_and(|it| it.ends_with(xml::is_space));
                is_spaced && allowed.any(|it| it == name) && is_value_of(name, &part.value)
            })
        });
    let cause = r#"write the declaration as <?xml version="1.0" encoding="UTF-8"?>"#;
    if is_sound {
        Ok(())
    } else {
        Err(malformed("", cause))
    }
}

fn is_value_of(name: &str, value: &str) -> bool {
    match name {
        "version" => value
            .strip_prefix("1.")
            .is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|it| it.is_ascii_digit())),
        "encoding" => {
            value.starts_with(|c: char| c.is_ascii_alphabetic())
                && value
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
        }
        _ => matches!(value, "yes" | "no"),
    }
}

/// Has the parser read the DOCTYPE, before a root that refers to no entity.
fn check_doctype(source: &str, span: Range<usize>) -> Read<()> {
    let mut probe = [&source[..span.end], "<a/>"].concat();
    blank(&mut probe, 0..span.start);
    // MLP's extensions come by a reference such as `%extension;`, which the parser does not know.
    for (at, _) in source[span.clone()].match_indices('%') {
        let (before, rest) = source[..span.end].split_at(span.start + at);
        let name = rest[1..]
            .bytes()
            .take_while(|it| it.is_ascii_alphanumeric() || b"._-".contains(it));
        let length = name.count() + 2;
        let stands_alone = before.trim_ascii_end().ends_with(['[', '>', ';']);
        if length > 2 && rest[length - 1..].starts_with(';') && stands_alone {
            probe.replace_range(before.len()..before.len() + length, &" ".repeat(length));
        }
    }
    xml::parse(&probe, source, true).map(drop)
}
