//! A bounded XML tree that remembers where each element stood.
//!
//! A DOCTYPE is skipped: nothing is fetched, and declared entities are never expanded.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};
use quick_xml::{
    Reader, XmlVersion,
    escape::resolve_predefined_entity,
    events::{BytesRef, BytesStart, Event, attributes::Attributes},
};

use super::{MAX_BYTES, Read, Remark};
use crate::text;

const MAX_DEPTH: usize = 64;
const MAX_ELEMENTS: usize = 20_000;
const MAX_ATTRIBUTES: usize = 64;
/// Departures past this many are not listed.
const MAX_DEPARTURES: usize = 20;

/// The document as text, by its byte-order mark, its declaration, `charset` or else UTF-8.
pub fn decode<'a>(
    bytes: &'a [u8],
    charset: Option<&str>,
    departures: &mut Vec<Remark>,
) -> Read<Cow<'a, str>> {
    if bytes.len() > MAX_BYTES {
        return Err(malformed("", format!("the report is over the limit of {MAX_BYTES} bytes")));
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
            departures.push(*malformed("", cause));
            UTF_8
        }
        Some((None, label)) => {
            let label = String::from_utf8_lossy(label);
            return Err(malformed("", format!("the encoding `{label}` is unknown: send UTF-8")));
        }
    };
    text::decode(bytes, encoding).map_err(|bad| {
        let cause = format!(
            "these bytes are not {}: send UTF-8, or declare the encoding used",
            bad.encoding
        );
        malformed(&bad.before, cause)
    })
}

/// The label in `<?xml ... encoding="..."?>`, where that is written in ASCII.
fn declared_encoding(bytes: &[u8]) -> Option<&[u8]> {
    let rest = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = &rest[..rest.iter().take(200).position(|byte| *byte == b'>')?];
    let at = declaration.windows(8).position(|word| word == b"encoding")?;
    declaration[at..].split(|byte| matches!(byte, b'"' | b'\'')).nth(1)
}

fn malformed(before: &str, cause: String) -> Box<Remark> {
    let (line, column) = text::place_after(before);
    Box::new(Remark {
        clause: "Table 8",
        line: Some(line),
        column: Some(column),
        cause,
        ..Remark::default()
    })
}

struct Node<'a> {
    name: &'a str,
    attributes: &'a str,
    text: Cow<'a, str>,
    /// The byte offset of its `<`.
    offset: usize,
    /// The index of the first node that is not inside this one.
    end: usize,
}

/// Elements in document order, the root first.
pub struct Document<'a> {
    source: &'a str,
    nodes: Vec<Node<'a>>,
    /// The elements whose end tag is still to come, outermost first.
    open: Vec<usize>,
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a str) -> Read<Self> {
        // The reader would skip a second byte-order mark and count its offsets from after it.
        let source = source.trim_start_matches('\u{feff}');
        let mut document =
            Self { source, nodes: Vec::with_capacity(16), open: Vec::with_capacity(12) };
        let mut reader = Reader::from_str(source);
        let error = |offset: usize, cause: String| {
            malformed(
                &source[..source.floor_char_boundary(offset)],
                format!("not well-formed XML: {cause}"),
            )
        };
        loop {
            let offset = reader.buffer_position() as usize;
            let step = match reader.read_event() {
                Ok(Event::Start(tag)) => document.open(&tag, offset),
                Ok(Event::Empty(tag)) => {
                    document.open(&tag, offset).and_then(|()| document.close())
                }
                Ok(Event::End(_)) => document.close(),
                Ok(Event::Text(text)) => document.append(text.into_inner()),
                Ok(Event::CData(text)) => document.append(text.into_inner()),
                Ok(Event::GeneralRef(name)) => {
                    resolve(&name).and_then(|text| document.append(text))
                }
                Ok(Event::Eof) => break,
                Ok(_) => Ok(()),
                Err(cause) => Err(text::clip(&cause.to_string(), 200)),
            };
            step.map_err(|cause| error(offset, cause))?;
        }
        match document.open.last().map(|index| text::clip(document.nodes[*index].name, 60)) {
            Some(name) => Err(error(source.len(), format!("it ends before </{name}>"))),
            None if document.nodes.is_empty() => {
                Err(error(source.len(), "there is no element".into()))
            }
            None => Ok(document),
        }
    }

    pub fn root(&self) -> Element<'_> {
        Element { document: self, index: 0 }
    }

    fn open(&mut self, tag: &BytesStart<'_>, offset: usize) -> Result<(), String> {
        if self.open.is_empty() && !self.nodes.is_empty() {
            return Err("a second root element; send one report in each request".into());
        }
        if self.open.len() == MAX_DEPTH || self.nodes.len() == MAX_ELEMENTS {
            return Err(format!(
                "over the limit of {MAX_DEPTH} levels of nesting or {MAX_ELEMENTS} elements"
            ));
        }
        for (index, attribute) in tag.attributes().enumerate() {
            attribute.map_err(|cause| format!("in this tag's attributes, {cause}"))?;
            if index == MAX_ATTRIBUTES {
                return Err(format!("over the limit of {MAX_ATTRIBUTES} attributes"));
            }
        }
        // Borrowed from the source rather than the event, so that the tree copies nothing.
        let content = self.source.get(offset + 1..offset + 1 + tag.len());
        let parts = content.and_then(|content| content.split_at_checked(tag.name().0.len()));
        let (name, attributes) =
            parts.filter(|(name, _)| !name.is_empty()).ok_or("a tag without a name")?;
        let name =
            name.bytes().position(|byte| byte == b':').map_or(name, |colon| &name[colon + 1..]);
        self.open.push(self.nodes.len());
        self.nodes.push(Node { name, attributes, text: Cow::Borrowed(""), offset, end: 0 });
        Ok(())
    }

    fn close(&mut self) -> Result<(), String> {
        let index = self.open.pop().ok_or("an end tag without a start tag")?;
        self.nodes[index].end = self.nodes.len();
        Ok(())
    }

    fn append(&mut self, text: Cow<'a, str>) -> Result<(), String> {
        match self.open.last().map(|index| &mut self.nodes[*index].text) {
            Some(held) if held.trim_ascii_start().is_empty() => *held = text,
            Some(held) => held.to_mut().push_str(&text),
            None if text.trim_ascii().is_empty() => {}
            None => {
                return Err(format!(
                    "text outside the root element: `{}`",
                    text::clip(text.trim(), 40)
                ));
            }
        }
        Ok(())
    }
}

fn resolve(reference: &BytesRef<'_>) -> Result<Cow<'static, str>, String> {
    match reference.resolve_char_ref().map_err(|cause| cause.to_string())? {
        Some(c) => Ok(c.to_string().into()),
        None => resolve_predefined_entity(reference).map(Cow::from).ok_or_else(|| {
            format!(
                "the entity &{}; is never expanded: send its text instead",
                text::clip(reference, 40)
            )
        }),
    }
}

/// An element, matched by its local name.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    document: &'a Document<'a>,
    index: usize,
}

impl<'a> Element<'a> {
    fn node(self) -> &'a Node<'a> {
        &self.document.nodes[self.index]
    }

    pub fn name(self) -> &'a str {
        self.node().name
    }

    pub fn text(self) -> &'a str {
        self.node().text.trim()
    }

    pub fn attribute(self, name: &str) -> Option<Cow<'a, str>> {
        let mut attributes = Attributes::new(self.node().attributes, 0);
        let found = attributes
            .with_checks(false)
            .flatten()
            .find(|found| found.key.local_name().as_ref() == name)?;
        Some(found.normalized_value(XmlVersion::Explicit1_0).unwrap_or(found.value))
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        let at = move |index| (index < self.node().end).then_some(Self { index, ..self });
        std::iter::successors(at(self.index + 1), move |child| at(child.node().end))
    }

    /// Everything inside this element, at any depth.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        (self.index + 1..self.node().end).map(move |index| Self { index, ..self })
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
        self.remark_on(self.text(), clause, cause)
    }

    /// A remark on this element and one of its attribute's values.
    pub fn remark_on(
        self,
        value: &str,
        clause: &'static str,
        cause: impl Into<String>,
    ) -> Box<Remark> {
        let mut remark = malformed(&self.document.source[..self.node().offset], cause.into());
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
