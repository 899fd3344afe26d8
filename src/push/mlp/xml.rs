//! The check that XML is well-formed, and the cause in plain words when it is not.

use roxmltree::{Document, Error, ParsingOptions};

use super::error::Read;
use crate::{location::Remark, text};

/// Elements, comments and runs of text.
const MAX_NODES: u32 = 60_000;

/// Parses `text`, in which whatever is not blank stands at the same offset as in `source`.
pub fn parse<'a>(text: &'a str, source: &str, allow_dtd: bool) -> Read<Document<'a>> {
    let options = ParsingOptions {
        allow_dtd,
        nodes_limit: MAX_NODES,
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(text, options).map_err(|error| {
        let at = source.floor_char_boundary(offset(&error, text));
        match error {
            Error::NodesLimitReached => Remark::after(
                "",
                format!("over the limit of {MAX_NODES} elements, comments and runs of text"),
            ),
            Error::UnknownEntityReference(name, _) => {
                let name = text::clip(&name, 40);
                let cause = format!("the entity &{name}; is never expanded: send its text instead");
                Remark::after(&source[..at], cause)
            }
            error => malformed(&source[..at], &explain(&error, &source[at..])),
        }
    })?;
    // The parser lets `<?a"?>` by.
    let mut ends_of_names = document.descendants().filter_map(|node| {
        node.pi()
            .filter(|it| it.value.is_some())
            .map(|it| node.range().start + 2 + it.target.len())
    });
    let unspaced = ends_of_names.find(|at| !text[*at..].starts_with(is_space));
    match unspaced.map(|at| &source[..source.floor_char_boundary(at)]) {
        Some(before) => Err(malformed(before, "a space must follow the name after `<?`")),
        None => Ok(document),
    }
}

fn offset(error: &Error, text: &str) -> usize {
    match error {
        Error::NoRootNode | Error::UnclosedRootNode | Error::UnexpectedEndOfStream => text.len(),
        Error::DtdDetected => text.find("<!DOCTYPE").unwrap_or(0),
        _ => {
            let (row, column) = (error.pos().row as usize, error.pos().col as usize);
            let mut lines = text.split_inclusive('\n');
            let above: usize = lines
                .by_ref()
                .take(row.saturating_sub(1))
                .map(str::len)
                .sum();
            let left = lines
                .next()
                .unwrap_or_default()
                .chars()
                .take(column.saturating_sub(1));
            above + left.map(char::len_utf8).sum::<usize>()
        }
    }
}

/// `rest` is the document from where the parser stopped.
fn explain(error: &Error, rest: &str) -> String {
    const ONE_DOCTYPE: &str = "a DOCTYPE may stand only once, before the root element";
    let cause = match error {
        Error::NoRootNode => "there is no element",
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
            "it ends before its last end tag; check that Content-Length counts bytes"
        }
        Error::UnexpectedDeclaration(_) => {
            "<?xml ...?> may stand only at the very start, with not even a line break before it"
        }
        Error::MalformedEntityReference(_) => {
            "this `&` begins no reference that XML allows: write an ampersand as &amp;"
        }
        Error::DtdDetected => ONE_DOCTYPE,
        Error::UnknownToken(_) if rest.starts_with("<!DOCTYPE") => ONE_DOCTYPE,
        Error::UnknownToken(_) if rest.starts_with("<!") => "this is neither a comment nor CDATA",
        Error::UnknownToken(_) if rest.starts_with('<') => {
            "a tag outside the root element; send one report in each request"
        }
        Error::UnknownToken(_) => {
            return format!(
                "text outside the root element: `{}`",
                text::clip(rest.trim(), 40)
            );
        }
        // The place is given apart.
        other => {
            return text::clip(
                &other
                    .to_string()
                    .replace(&format!(" at {}", other.pos()), ""),
                200,
            );
        }
    };
    cause.to_owned()
}

pub fn malformed(before: &str, cause: &str) -> Box<Remark> {
    Remark::after(before, format!("not well-formed XML: {cause}"))
}

pub fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\r' | '\n')
}
