//! Checks what comes before the root element: the XML declaration and the DOCTYPE.
//!
//! `roxmltree` accepts declarations that XML forbids, and would expand the entities that a DOCTYPE
//! declares. So both are checked here, and are replaced with spaces where `roxmltree` must not see
//! them.

use std::{borrow::Cow, ops::Range};

use quick_xml::{
    Reader,
    events::{Event, attributes::Attributes},
};

use super::{
    element::ReadResult,
    xml::{self, Doctype, not_well_formed},
};

/// A document that is safe to give to the parser.
pub struct Sanitised<'a> {
    /// The source, with spaces in place of what was removed, so that the rest keeps its offsets.
    pub text: Cow<'a, str>,
    /// A DOCTYPE is allowed only if one that declares nothing was left in `text`.
    pub doctype: Doctype,
}

/// Checks the prolog, and blanks out what the parser must not see. The usual prolog is left as it
/// is, which saves a copy and a second parse.
pub fn sanitise(source: &str) -> ReadResult<Sanitised<'_>> {
    let mut reader = Reader::from_str(source);
    let mut text = Cow::Borrowed(source);
    let doctype = loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event();
        let span = start..reader.buffer_position() as usize;
        let Some(markup) = source.get(span.clone()) else {
            break Doctype::Forbidden;
        };
        match event {
            Ok(Event::Decl(_)) if start == 0 => {
                check_declaration(markup)?;
                // XML allows any white space after `<?xml`, but the parser accepts only a space.
                if !markup.starts_with("<?xml ") {
                    blank_out(text.to_mut(), span);
                }
            }
            Ok(Event::DocType(_)) => {
                if let Some(offset) = markup.find(is_forbidden_in_xml) {
                    let before = &source[..start + offset];
                    return Err(not_well_formed(before, "XML does not allow this character"));
                }
                let may_declare_entities = markup.contains('[') || source.contains("<!ENTITY");
                if !may_declare_entities {
                    break Doctype::Allowed;
                }
                check_doctype(source, span.clone())?;
                blank_out(text.to_mut(), span);
                break Doctype::Forbidden;
            }
            Ok(Event::Comment(_) | Event::PI(_) | Event::Text(_)) => {}
            // This is the root element, or an error that the parser will report.
            _ => break Doctype::Forbidden,
        }
    };
    Ok(Sanitised { text, doctype })
}

fn is_forbidden_in_xml(c: char) -> bool {
    (c < ' ' && !xml::is_space(c)) || matches!(c, '\u{fffe}' | '\u{ffff}')
}

fn blank_out(text: &mut String, span: Range<usize>) {
    text.replace_range(span.clone(), &" ".repeat(span.len()));
}

fn check_declaration(markup: &str) -> ReadResult<()> {
    let attributes = markup
        .trim_start_matches("<?xml")
        .strip_suffix("?>")
        .unwrap_or_default();
    if are_valid_in_declaration(attributes) {
        return Ok(());
    }
    let cause = r#"write the declaration as <?xml version="1.0" encoding="UTF-8"?>"#;
    Err(not_well_formed("", cause))
}

/// XML requires `version`, and then allows `encoding` and `standalone`, in that order. White space
/// must come before each.
fn are_valid_in_declaration(attributes: &str) -> bool {
    if !attributes.trim_ascii_start().starts_with("version") {
        return false;
    }
    let mut remaining_names = ["version", "encoding", "standalone"].into_iter();
    for attribute in Attributes::new(attributes, 0) {
        let Ok(attribute) = attribute else {
            return false;
        };
        let name = attribute.key.0;
        let before_name = attributes.split(name).next().unwrap_or_default();
        let follows_space = before_name.ends_with(xml::is_space);
        // The search consumes the names that it passes, which enforces their order.
        let is_in_order = remaining_names.any(|allowed| allowed == name);
        if !(follows_space && is_in_order && is_valid_value(name, &attribute.value)) {
            return false;
        }
    }
    true
}

/// Whether XML allows `value` for the declaration's attribute `name`.
fn is_valid_value(name: &str, value: &str) -> bool {
    match name {
        "version" => value.strip_prefix("1.").is_some_and(|minor| {
            !minor.is_empty() && minor.bytes().all(|byte| byte.is_ascii_digit())
        }),
        "encoding" => {
            value.starts_with(|c: char| c.is_ascii_alphabetic()) && value.chars().all(is_name_char)
        }
        _ => matches!(value, "yes" | "no"),
    }
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-')
}

/// Checks that the DOCTYPE at `span` is well-formed. It is parsed with an empty root element in
/// place of the real one, so that none of its entities is expanded.
fn check_doctype(source: &str, span: Range<usize>) -> ReadResult<()> {
    let prolog = &source[..span.end];
    let mut document = [prolog, "<a/>"].concat();
    blank_out(&mut document, 0..span.start);
    // MLP includes its extensions by a reference such as `%extension;`, which the parser rejects.
    for (offset, _) in source[span.clone()].match_indices('%') {
        let start = span.start + offset;
        let is_between_declarations = prolog[..start].trim_ascii_end().ends_with(['[', '>', ';']);
        if is_between_declarations && let Some(length) = reference_length(&prolog[start..]) {
            blank_out(&mut document, start..start + length);
        }
    }
    xml::parse(&document, source, Doctype::Allowed)?;
    Ok(())
}

/// The length of the `%name;` that `text` begins with, if it begins with one.
fn reference_length(text: &str) -> Option<usize> {
    let from_name = text.strip_prefix('%')?;
    let after_name = from_name.trim_start_matches(is_name_char);
    if after_name.len() == from_name.len() {
        return None;
    }
    let after_reference = after_name.strip_prefix(';')?;
    Some(text.len() - after_reference.len())
}
