//! An XML element that can make a remark with its own line and column.

use std::borrow::Cow;

use roxmltree::Node;

use crate::{text::clip, verdict::location::Remark};

/// An error in any part of a document rejects the whole document.
pub type ReadResult<T> = Result<T, Box<Remark>>;

/// Departures past this many are not listed.
pub const MAX_DEPARTURES: usize = 20;

/// Elements and attributes are matched by their local names, so namespaces are ignored.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub(super) node: Node<'a, 'a>,
    /// The whole document, from which a remark's line and column are counted.
    pub(super) source: &'a str,
}

impl<'a> Element<'a> {
    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// The element's own text, trimmed. It is copied only if a comment or a child divides it.
    pub fn text(self) -> Cow<'a, str> {
        let runs = || {
            self.node
                .children()
                .filter(Node::is_text)
                .filter_map(|run| run.text())
        };
        let mut non_blank_runs = runs().map(str::trim).filter(|run| !run.is_empty());
        let first = non_blank_runs.next().unwrap_or_default();
        if non_blank_runs.next().is_none() {
            return Cow::Borrowed(first);
        }
        let joined: String = runs().collect();
        Cow::Owned(joined.trim().to_owned())
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.node
            .attributes()
            .find(|attribute| attribute.name() == name)
            .map(|attribute| attribute.value())
    }

    pub fn attribute_names(self) -> impl Iterator<Item = &'a str> {
        self.node.attributes().map(|attribute| attribute.name())
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node
            .children()
            .filter(Node::is_element)
            .map(move |node| Self { node, ..self })
    }

    /// Every element inside this one, at any depth.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        self.node
            .descendants()
            .skip(1)
            .filter(Node::is_element)
            .map(move |node| Self { node, ..self })
    }

    pub fn children_named(self, name: &'a str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    pub fn first_child(self, name: &'a str) -> Option<Self> {
        self.children_named(name).next()
    }

    pub fn has_child(self, name: &'a str) -> bool {
        self.first_child(name).is_some()
    }

    /// The child called `name`, if any. Two are an error, because either could be the one meant.
    pub fn optional_child(self, name: &'a str, clause: &'static str) -> ReadResult<Option<Self>> {
        let mut children = self.children_named(name);
        let first = children.next();
        if let Some(second) = children.next() {
            return Err(second.remark(
                clause,
                format!("<{}> may contain only one of these", self.name()),
            ));
        }
        Ok(first)
    }

    pub fn required_child(self, name: &'a str, clause: &'static str) -> ReadResult<Self> {
        self.optional_child(name, clause)?
            .ok_or_else(|| self.remark(clause, format!("<{name}> is missing")))
    }

    /// A remark on this element that quotes its text.
    pub fn remark(self, clause: &'static str, cause: impl Into<String>) -> Box<Remark> {
        self.remark_quoting(&self.text(), clause, cause)
    }

    /// A remark on this element that quotes `value`, such as the value of an attribute. An empty
    /// value is not quoted.
    pub fn remark_quoting(
        self,
        value: &str,
        clause: &'static str,
        cause: impl Into<String>,
    ) -> Box<Remark> {
        let before = &self.source[..self.node.range().start];
        let mut remark = Remark::at_end_of(before, cause.into());
        remark.clause = clause;
        remark.element = Some(clip(self.name(), 60));
        if !value.is_empty() {
            remark.value = Some(clip(value, 80));
        }
        remark
    }

    /// Records that this element departs from the standard, though it can still be read.
    pub fn add_departure(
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
