//! Parses YAML into a tree that keeps each value's position. No other file uses `serde-saphyr`.

use std::{fmt, ops::Range};

use serde::{Deserialize, Deserializer, de};
use serde_saphyr::{
    Error, ExternalMessageSource, Location, Spanned, UserMessageFormatter, granit_parser::ErrorKind,
};

use super::{
    ScenarioError,
    error::SourcePosition,
    synonyms::{self, Synonyms},
};
use crate::text;

const MAX_DEPTH: usize = 16;
/// The most values in a scenario, counted after aliases are expanded.
const MAX_VALUES: usize = 20_000;

/// The largest scenario that is read.
pub const MAX_BYTES: usize = 256 << 10;

pub type Parsed<T> = Result<T, Box<ScenarioError>>;

pub struct Node {
    pub value: Value,
    position: SourcePosition,
    /// Its bytes in the source.
    span: Range<usize>,
}

pub enum Value {
    Empty,
    /// Any scalar, so that `503` and `"503"` mean the same.
    Text {
        /// A number is in its shortest form here: `1.1` for `1.10`.
        text: String,
        /// A number or boolean exactly as it was typed. `None` for a string.
        typed: Option<String>,
    },
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

pub fn parse(source: &str) -> Parsed<Node> {
    let options = serde_saphyr::options! {
        strict_booleans: true,
        leading_zero_numbers_as_strings: true,
        non_finite_float_policy: serde_saphyr::NonFiniteFloatPolicy::PassThrough,
        with_snippet: false,
        budget: serde_saphyr::budget! {
            max_depth: MAX_DEPTH,
            max_nodes: MAX_VALUES,
            max_total_scalar_bytes: 4 * super::MAX_BYTES,
            enforce_alias_anchor_ratio: false,
        },
    };
    let documents = serde_saphyr::from_multiple_with_options::<Node>(source, options);
    let mut documents = documents
        .map_err(|error| explain(&error, source))?
        .into_iter();
    let mut root = documents.next().unwrap_or(Node {
        value: Value::Empty,
        position: SourcePosition::START,
        span: 0..0,
    });
    if let Some(second) = documents.next() {
        let remedy = "put each scenario in a file of its own";
        return Err(second.error("there is more than one YAML document", remedy));
    }
    root.restore_typed_text(source);
    Ok(root)
}

fn position_of(location: Location) -> SourcePosition {
    SourcePosition {
        line: location.line() as usize,
        column: location.column() as usize,
    }
}

/// Finds a tab in the indentation of line `near`, or of a line next to it.
fn find_indenting_tab(source: &str, near: usize) -> Option<SourcePosition> {
    let mut nearby_lines = source.lines().zip(1..).skip(near.saturating_sub(2)).take(3);
    nearby_lines.find_map(|(text, line)| {
        let indent = &text[..text.len() - text.trim_start().len()];
        let column = indent.find('\t')? + 1;
        Some(SourcePosition { line, column })
    })
}

/// Whether the YAML broke one of our budgets, or the parser's own limit on nesting.
fn is_over_limit(error: &Error) -> bool {
    if let Error::ExternalMessage { source, .. } = error.original_error()
        && let ExternalMessageSource::Parser(scan_error) = &**source
    {
        return matches!(scan_error.kind(), ErrorKind::RecursionLimitExceeded);
    }
    error.budget_breach().is_some()
}

/// Rewrites the YAML parser's error as a cause and a remedy.
fn explain(error: &Error, source: &str) -> Box<ScenarioError> {
    let at = error.location().map_or(SourcePosition::START, position_of);
    match (error.original_error(), find_indenting_tab(source, at.line)) {
        (Error::DuplicateMappingKey { key, .. }, _) => {
            let cause = format!(
                "the key `{}` is given twice",
                key.as_deref().unwrap_or("here")
            );
            ScenarioError::at(
                at,
                cause,
                "remove one of them. For several steps or header values, write a list such as \
                 [refuse, ok]",
            )
        }
        _ if is_over_limit(error) => {
            let cause = format!(
                "with aliases expanded, this is over the limit of {MAX_VALUES} values, \
                 {MAX_DEPTH} levels or 1 MiB"
            );
            ScenarioError::at(at, cause, "use fewer aliases, or split the scenario")
        }
        (_, None) if source.starts_with("```") => ScenarioError::at(
            SourcePosition::START,
            "this is a Markdown fence, not YAML",
            "remove the ``` lines",
        ),
        (_, Some(tab)) => ScenarioError::at(
            tab,
            "YAML cannot be indented with a tab",
            "indent with spaces",
        ),
        (error, None) => {
            let cause = error.render_with_formatter(&UserMessageFormatter);
            let cause = format!(
                "not valid YAML: {}",
                cause.split(" at line ").next().unwrap_or_default()
            );
            ScenarioError::at(
                at,
                cause,
                "check indentation, brackets and quotes; quote text that holds `: ` or `#`",
            )
        }
    }
}

impl Node {
    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Box<ScenarioError> {
        ScenarioError::at(self.position, cause, remedy)
    }

    /// This node's scalar, as text. `example` is suggested in the error if the node is not a
    /// scalar.
    pub fn text(&self, example: &str) -> Parsed<&str> {
        let found = match &self.value {
            Value::Text { text, .. } => return Ok(text),
            Value::Empty => "nothing",
            Value::List(_) => "a list",
            Value::Map(_) => "a map",
        };
        Err(self.error(
            format!("expected one value, found {found}"),
            format!("write a single value, such as {example}"),
        ))
    }

    /// This node's scalar exactly as it was typed, so that `1.10` does not become `1.1`. Use it for
    /// text that is shown or sent rather than interpreted.
    pub fn as_typed(&self, example: &str) -> Parsed<&str> {
        match &self.value {
            Value::Text {
                typed: Some(typed), ..
            } => Ok(typed),
            _ => self.text(example),
        }
    }

    /// Copies each number and boolean from the source, because serde passes on only its value.
    fn restore_typed_text(&mut self, source: &str) {
        match &mut self.value {
            Value::Text {
                typed: Some(typed), ..
            } => {
                if let Some(written) = source.get(self.span.clone())
                    && !written.is_empty()
                    && !written.contains([' ', '\n', '"', '\''])
                {
                    written.clone_into(typed);
                }
            }
            Value::List(items) => {
                for item in items {
                    item.restore_typed_text(source);
                }
            }
            Value::Map(entries) => {
                for (key, value) in entries {
                    key.restore_typed_text(source);
                    value.restore_typed_text(source);
                }
            }
            Value::Empty | Value::Text { .. } => {}
        }
    }

    /// The index of this node's word in `known`. Letter case is ignored, and `_` counts as `-`.
    /// `kind` says in the error what the word should have been, such as "key".
    pub fn word(&self, kind: &str, known: &[&str]) -> Parsed<usize> {
        let text = self.text(known[0])?;
        let normalised = normalise(text);
        if let Some(index) = known.iter().position(|word| *word == normalised) {
            return Ok(index);
        }
        let choices = format!("the choices are {}", known.join(", "));
        let remedy = if lacks_space_after_colon(text) {
            "put a space after the colon".to_owned()
        } else if let Some(closest) = text::closest_spelling(text, known.iter().copied()) {
            format!("did you mean `{closest}`? If not, {choices}")
        } else {
            choices
        };
        Err(self.error(format!("unknown {kind} `{text}`"), remedy))
    }

    /// Like [`Self::word`], for a step. The error suggests a list for several words with commas
    /// between them, and the right step for a synonym. `own` holds the service's own synonyms.
    pub fn step_word(&self, known: &[&str], own: &[Synonyms]) -> Parsed<usize> {
        let text = self.text(known[0])?;
        self.word("step", known).map_err(|mut error| {
            if text.contains(',') && !lacks_space_after_colon(text) {
                error.remedy = format!("put a list in brackets: [{}]", text::clip(text, 60));
            } else if let Some(advice) = synonyms::advice(text, own) {
                error.remedy = advice.to_owned();
            }
            error
        })
    }

    /// Like [`Self::fields`], for a step. The error suggests the right step for a key that is a
    /// synonym, and for a fault that is written as WireMock or Toxiproxy would have it.
    pub fn step_fields<const N: usize>(
        &self,
        keys: [&str; N],
        example: &str,
        own: &[Synonyms],
    ) -> Parsed<[Option<&Node>; N]> {
        if let Value::Map(entries) = &self.value {
            for (key, value) in entries.iter().filter(|(key, _)| !key.is_extension()) {
                let Err(mut error) = key.word("key", &keys) else {
                    continue;
                };
                let word = match key.text("") {
                    Ok("fault" | "type") => value.text(""),
                    word => word,
                };
                if let Some(advice) = word.ok().and_then(|word| synonyms::advice(word, own)) {
                    error.remedy = advice.to_owned();
                    return Err(error);
                }
            }
        }
        self.fields(keys, example)
    }

    /// The items of a list, which must not be empty. A lone value counts as a list of one.
    pub fn items(&self, example: &str) -> Parsed<&[Node]> {
        match &self.value {
            Value::List(items) if items.is_empty() => Err(self.error(
                "the list is empty",
                format!("put something in it, such as {example}"),
            )),
            Value::List(items) => Ok(items),
            _ => Ok(std::slice::from_ref(self)),
        }
    }

    /// The values of a map, in the order of `keys`. Any other key is an error, unless it begins
    /// with `x-`. Such keys only hold YAML anchors.
    pub fn fields<const N: usize>(
        &self,
        keys: [&str; N],
        example: &str,
    ) -> Parsed<[Option<&Node>; N]> {
        let Value::Map(entries) = &self.value else {
            return Err(self.error(
                "expected `key: value` pairs",
                format!("write something like {example}"),
            ));
        };
        let mut values = [None; N];
        for (key, value) in entries.iter().filter(|(key, _)| !key.is_extension()) {
            let index = key.word("key", &keys)?;
            if matches!(value.value, Value::Empty) {
                return Err(key.error(
                    format!("`{}` has no value", keys[index]),
                    "give it a value, or remove the key",
                ));
            }
            if values[index].replace(value).is_some() {
                return Err(key.error(
                    format!("the key `{}` is given twice", keys[index]),
                    "remove one of them",
                ));
            }
        }
        Ok(values)
    }

    /// Whether this is a key that begins `x-`. Such keys only hold anchors, and are ignored.
    pub fn is_extension(&self) -> bool {
        self.text("").is_ok_and(|key| key.starts_with("x-"))
    }

    pub fn has_key(&self, wanted: &str) -> bool {
        let is_wanted = |key: &Node| key.text("").is_ok_and(|key| normalise(key) == wanted);
        matches!(&self.value, Value::Map(entries) if entries.iter().any(|(key, _)| is_wanted(key)))
    }
}

fn normalise(word: &str) -> String {
    word.trim().to_lowercase().replace('_', "-")
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let spanned = Spanned::<Value>::deserialize(deserializer)?;
        let span = spanned.defined.span();
        let start = span.byte_offset().unwrap_or(0) as usize;
        let span = start..start + span.byte_len().unwrap_or(0) as usize;
        Ok(Self {
            value: spanned.value,
            position: position_of(spanned.defined),
            span,
        })
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValueVisitor)
    }
}

struct ValueVisitor;

macro_rules! scalars_as_text {
    ($($method:ident($scalar:ty)),*) => {$(
        fn $method<E>(self, scalar: $scalar) -> Result<Value, E> {
            Ok(Value::Text { text: scalar.to_string(), typed: Some(scalar.to_string()) })
        }
    )*};
}

impl<'de> de::Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value, a list or a map")
    }

    scalars_as_text!(
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_i128(i128),
        visit_u128(u128),
        visit_f64(f64)
    );

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::Text {
            text: text.to_owned(),
            typed: None,
        })
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Empty)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Empty)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = items.next_element()? {
            list.push(item);
        }
        Ok(Value::List(list))
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut map = Vec::new();
        while let Some(entry) = entries.next_entry()? {
            map.push(entry);
        }
        Ok(Value::Map(map))
    }
}

fn lacks_space_after_colon(text: &str) -> bool {
    text.contains(':') && !text.contains(": ")
}
