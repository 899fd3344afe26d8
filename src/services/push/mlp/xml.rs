//! Checks that XML is well-formed, and gives the cause in plain words when it is not.

use roxmltree::{Document, Error, ParsingOptions, TextPos};

use super::element::ReadResult;
use crate::{text::clip, verdict::location::Remark};

/// The limit on elements, comments and runs of text, counted together.
const MAX_NODES: u32 = 60_000;

/// Whether the parser may accept a DOCTYPE.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Doctype {
    Allowed,
    Forbidden,
}

/// Parses `text`, which is `source` with some parts replaced by spaces. An error gives its line
/// and column in `source`.
pub fn parse<'a>(text: &'a str, source: &str, doctype: Doctype) -> ReadResult<Document<'a>> {
    let options = ParsingOptions {
        allow_dtd: doctype == Doctype::Allowed,
        nodes_limit: MAX_NODES,
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(text, options)
        .map_err(|error| rejection(&error, text, source))?;
    check_processing_instructions(&document, text, source)?;
    Ok(document)
}

/// The parser accepts `<?a"?>`, although XML requires a space after the name.
fn check_processing_instructions(
    document: &Document<'_>,
    text: &str,
    source: &str,
) -> ReadResult<()> {
    for node in document.descendants() {
        let Some(instruction) = node.pi() else {
            continue;
        };
        let name_end = node.range().start + "<?".len() + instruction.target.len();
        if instruction.value.is_some() && !text[name_end..].starts_with(is_space) {
            let before = &source[..source.floor_char_boundary(name_end)];
            let cause = "a space must follow the name after `<?`";
            return Err(not_well_formed(before, cause));
        }
    }
    Ok(())
}

fn rejection(error: &Error, text: &str, source: &str) -> Box<Remark> {
    let offset = source.floor_char_boundary(error_offset(error, text));
    let (before, rest) = source.split_at(offset);
    match error {
        Error::NodesLimitReached => Remark::at_start(format!(
            "the document is over the limit of {MAX_NODES} elements, comments and runs of text"
        )),
        Error::UnknownEntityReference(name, _) => {
            let name = clip(name, 40);
            let cause = format!(
                "the simulator does not expand the entity &{name};, so send its text instead"
            );
            Remark::at_end_of(before, cause)
        }
        _ => not_well_formed(before, &explain(error, rest)),
    }
}

/// The byte offset in `text` at which the parser stopped.
fn error_offset(error: &Error, text: &str) -> usize {
    match error {
        Error::NoRootNode | Error::UnclosedRootNode | Error::UnexpectedEndOfStream => text.len(),
        Error::DtdDetected => text.find("<!DOCTYPE").unwrap_or(0),
        _ => byte_offset(error.pos(), text),
    }
}

/// The parser counts rows and columns from 1, and counts columns in characters.
fn byte_offset(position: TextPos, text: &str) -> usize {
    let lines_before = (position.row as usize).saturating_sub(1);
    let chars_before = (position.col as usize).saturating_sub(1);
    let mut lines = text.split_inclusive('\n');
    let line_start: usize = lines.by_ref().take(lines_before).map(str::len).sum();
    let line = lines.next().unwrap_or_default();
    let offset_in_line: usize = line.chars().take(chars_before).map(char::len_utf8).sum();
    line_start + offset_in_line
}

/// Puts a parser's error in plain words. `rest` is the document from where the parser stopped.
fn explain(error: &Error, rest: &str) -> String {
    const MISPLACED_DOCTYPE: &str = "a DOCTYPE may appear only once, before the root element";
    let cause = match error {
        Error::NoRootNode => "the document contains no element",
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
            "the document ends before its last end tag; check that Content-Length counts bytes, \
             not characters"
        }
        Error::UnexpectedDeclaration(_) => {
            "<?xml ...?> may appear only at the very start, with not even a line break before it"
        }
        Error::MalformedEntityReference(_) => {
            "this `&` does not begin a valid XML reference: write an ampersand as &amp;"
        }
        Error::DtdDetected => MISPLACED_DOCTYPE,
        Error::UnknownToken(_) if rest.starts_with("<!DOCTYPE") => MISPLACED_DOCTYPE,
        Error::UnknownToken(_) if rest.starts_with("<!") => "this is neither a comment nor CDATA",
        Error::UnknownToken(_) if rest.starts_with('<') => {
            "this tag is outside the root element; send one report in each request"
        }
        Error::UnknownToken(_) => {
            let stray_text = clip(rest.trim(), 40);
            return format!("there is text outside the root element: `{stray_text}`");
        }
        _ => {
            // The remark has its own line and column, so the parser's are removed.
            let position = format!(" at {}", error.pos());
            return clip(&error.to_string().replace(&position, ""), 200);
        }
    };
    cause.to_owned()
}

/// Rejects a document for bad XML. `before` is the document up to the error.
pub fn not_well_formed(before: &str, cause: &str) -> Box<Remark> {
    Remark::at_end_of(before, format!("not well-formed XML: {cause}"))
}

/// Whether XML counts `c` as white space.
pub fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\r' | '\n')
}
