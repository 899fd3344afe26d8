//! Parses a whole document, within stated limits. Nothing is fetched, and no entity is expanded.

use roxmltree::Node;

use super::{
    element::{Element, ReadResult},
    prolog,
    xml::{self, not_well_formed},
};
use crate::verdict::location::Remark;

const MAX_DEPTH: usize = 64;

/// The parser's search for repeated attributes is quadratic, so they are counted before parsing.
const MAX_ATTRIBUTES: usize = 2_000;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Parses `source`, and passes its root element to `read_root`.
pub fn read<T>(
    source: &str,
    read_root: impl FnOnce(Element<'_>) -> ReadResult<T>,
) -> ReadResult<T> {
    // Decoding has already removed the first mark.
    if source.starts_with(BYTE_ORDER_MARK) {
        let cause = "there are two byte-order marks: send one at most";
        return Err(not_well_formed("", cause));
    }
    if source.bytes().filter(|byte| *byte == b'=').count() > MAX_ATTRIBUTES {
        let cause = format!(
            "the document is over the limit of {MAX_ATTRIBUTES} attributes (every `=` counts as \
             one)"
        );
        return Err(Remark::at_start(cause));
    }
    let sanitised = prolog::sanitise(source)?;
    let document = xml::parse(&sanitised.text, source, sanitised.doctype)?;
    // A node that is too deep comes after all its ancestors, so the first nodes need no check.
    let too_deep = document
        .descendants()
        .skip(MAX_DEPTH)
        .filter(Node::is_element)
        .find(|node| node.ancestors().nth(MAX_DEPTH + 1).is_some());
    if let Some(node) = too_deep {
        let cause = format!("the document is over the limit of {MAX_DEPTH} levels of nesting");
        return Err(Element { node, source }.remark("Table 8", cause));
    }
    read_root(Element {
        node: document.root_element(),
        source,
    })
}
