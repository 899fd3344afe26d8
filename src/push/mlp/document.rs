//! A whole document, within stated limits. Nothing is fetched, and no entity is expanded.

use roxmltree::Node;

use super::{
    element::Element,
    error::Read,
    prolog,
    xml::{malformed, parse},
};
use crate::location::Remark;

const MAX_DEPTH: usize = 64;

/// The parser's search for repeated attributes is quadratic, so they are counted first.
const MAX_ATTRIBUTES: usize = 2_000;

/// Hands the root of `source` to `reader`.
pub fn read<T>(source: &str, reader: impl FnOnce(Element<'_>) -> Read<T>) -> Read<T> {
    if source.starts_with('\u{feff}') {
        return Err(malformed(
            "",
            "there are two byte-order marks: send one at most",
        ));
    }
    if source.bytes().filter(|byte| *byte == b'=').count() > MAX_ATTRIBUTES {
        let cause = format!("over the limit of {MAX_ATTRIBUTES} attributes, counted by each `=`");
        return Err(Remark::after("", cause));
    }
    let screened = prolog::screen(source)?;
    let document = parse(&screened.text, source, screened.has_doctype)?;
    let is_deep = |node: &Node<'_, '_>| node.ancestors().nth(MAX_DEPTH + 1).is_some();
    if let Some(node) = document
        .descendants()
        .skip(MAX_DEPTH)
        .filter(Node::is_element)
        .find(is_deep)
    {
        let cause = format!("over the limit of {MAX_DEPTH} levels of nesting");
        return Err(Element { node, source }.remark("Table 8", cause));
    }
    reader(Element {
        node: document.root_element(),
        source,
    })
}
