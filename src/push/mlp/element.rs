//! An XML element that knows where it stood.

use std::borrow::Cow;

use roxmltree::Node;

use super::error::Read;
use crate::{location::Remark, text};

/// Departures past this many are not listed.
const MAX_DEPARTURES: usize = 20;

/// An element, matched by its local name.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub(super) node: Node<'a, 'a>,
    pub(super) source: &'a str,
}

impl<'a> Element<'a> {
    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn text(self) -> Cow<'a, str> {
        let runs = || {
            self.node
                .children()
                .filter(Node::is_text)
                .filter_map(|run| run.text())
        };
        let mut filled = runs().map(str::trim).filter(|run| !run.is_empty());
        match (filled.next(), filled.next()) {
            (only, None) => only.unwrap_or_default().into(),
            _ => runs().collect::<String>().trim().to_owned().into(),
        }
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.node
            .attributes()
            .find(|found| found.name() == name)
            .map(|found| found.value())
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
