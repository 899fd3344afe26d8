//! Well-formed XML, within stated limits, as elements that know where they stood.
//!
//! Nothing is fetched, and declared entities are never expanded.

use std::borrow::Cow;

use roxmltree::{Document, Error, Node, ParsingOptions};

use super::{Read, Remark, prolog};
use crate::text;

const MAX_DEPTH: usize = 64;
/// Elements, comments and runs of text.
const MAX_NODES: u32 = 60_000;
/// The parser's search for repeated attributes is quadratic, so they are counted first.
const MAX_ATTRIBUTES: usize = 2_000;
/// Departures past this many are not listed.
const MAX_DEPARTURES: usize = 20;

/// Hands the root of `source` to `reader`.
pub fn read<T>(source: &str, reader: impl FnOnce(Element<'_>) -> Read<T>) -> Read<T> {
    if source.starts_with('\u{feff}') {
        return Err(malformed("", "there are two byte-order marks: send one at most"));
    }
    if source.bytes().filter(|byte| *byte == b'=').count() > MAX_ATTRIBUTES {
        let cause = format!("over the limit of {MAX_ATTRIBUTES} attributes, counted by each `=`");
        return Err(Remark::after("", cause));
    }
    let screened = prolog::screen(source)?;
    let document = parse(&screened.text, source, screened.has_doctype)?;
    let is_deep = |node: &Node<'_, '_>| node.ancestors().nth(MAX_DEPTH + 1).is_some();
    if let Some(node) =
        document.descendants().skip(MAX_DEPTH).filter(Node::is_element).find(is_deep)
    {
        let cause = format!("over the limit of {MAX_DEPTH} levels of nesting");
        return Err(Element { node, source }.remark("Table 8", cause));
    }
    reader(Element { node: document.root_element(), source })
}

/// Parses `text`, in which whatever is not blank stands at the same offset as in `source`.
pub fn parse<'a>(text: &'a str, source: &str, allow_dtd: bool) -> Read<Document<'a>> {
    let options = ParsingOptions { allow_dtd, nodes_limit: MAX_NODES, ..ParsingOptions::default() };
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
        node.pi().filter(|it| it.value.is_some()).map(|it| node.range().start + 2 + it.target.len())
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
            let above: usize = lines.by_ref().take(row.saturating_sub(1)).map(str::len).sum();
            let left = lines.next().unwrap_or_default().chars().take(column.saturating_sub(1));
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
            return format!("text outside the root element: `{}`", text::clip(rest.trim(), 40));
        }
        // The place is given apart.
        other => {
            return text::clip(
                &other.to_string().replace(&format!(" at {}", other.pos()), ""),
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

/// An element, matched by its local name.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    node: Node<'a, 'a>,
    source: &'a str,
}

impl<'a> Element<'a> {
    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn text(self) -> Cow<'a, str> {
        let runs = || self.node.children().filter(Node::is_text).filter_map(|run| run.text());
        let mut filled = runs().map(str::trim).filter(|run| !run.is_empty());
        match (filled.next(), filled.next()) {
            (only, None) => only.unwrap_or_default().into(),
            _ => runs().collect::<String>().trim().to_owned().into(),
        }
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.node.attributes().find(|found| found.name() == name).map(|found| found.value())
    }

    pub fn attribute_names(self) -> impl Iterator<Item = &'a str> {
        self.node.attributes().map(|attribute| attribute.name())
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    /// Everything inside this element, at any depth.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        self.node
            .descendants()
            .skip(1)
            .filter(Node::is_element)
            .map(move |node| Self { node, ..self })
    }

    pub fn all(self, name: &'a str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    /// The child of that name, if any. Of two, there is no telling which was meant.
    pub fn optional(self, name: &'a str, clause: &'static str) -> Read<Option<Self>> {
        let mut found = self.all(name);
        match (found.next(), found.next()) {
            (_, Some(second)) => {
                Err(second.remark(clause, format!("<{}> may hold only one", self.name())))
            }
            (first, None) => Ok(first),
        }
    }

    pub fn required(self, name: &'a str, clause: &'static str) -> Read<Self> {
        self.optional(name, clause)?
            .ok_or_else(|| self.remark(clause, format!("<{name}> is missing")))
    }

    /// A remark on this element and its text.
    pub fn remark(self, clause: &'static str, cause: impl Into<String>) -> Box<Remark> {
        self.remark_on(&self.text(), clause, cause)
    }

    /// A remark on this element and one of its attribute's values.
    pub fn remark_on(
        self,
        value: &str,
        clause: &'static str,
        cause: impl Into<String>,
    ) -> Box<Remark> {
        let mut remark = Remark::after(&self.source[..self.node.range().start], cause.into());
        remark.clause = clause;
        remark.element = Some(text::clip(self.name(), 60));
        remark.value = (!value.is_empty()).then(|| text::clip(value, 80));
        remark
    }

    /// Lists a departure from G557.5 at this element.
    pub fn departs(
        self,
        departures: &mut Vec<Remark>,
        clause: &'static str,
        cause: impl Into<String>,
    ) {
        if departures.len() < MAX_DEPARTURES {
            departures.push(*self.remark(clause, cause));
        }
    }
}
