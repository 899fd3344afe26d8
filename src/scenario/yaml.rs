//! YAML to a tree that remembers where each value stood. The only file that knows `serde-saphyr`.

use std::fmt;

use serde::{Deserialize, Deserializer, de};
use serde_saphyr::{Error, Location, Spanned, UserMessageFormatter};

use super::ScenarioError;
use crate::text;

const MAX_DEPTH: usize = 16;
/// Counted after aliases are expanded.
const MAX_VALUES: usize = 20_000;

pub type Parsed<T> = Result<T, Box<ScenarioError>>;

pub struct Node {
    pub value: Value,
    /// Line and column.
    place: (usize, usize),
}

pub enum Value {
    Empty,
    /// Any scalar, so that `503` and `"503"` mean the same.
    Text(String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

pub fn parse(source: &str) -> Parsed<Node> {
    let options = serde_saphyr::options! {
        strict_booleans: true,
        leading_zero_numbers_as_strings: true,
        with_snippet: false,
        budget: serde_saphyr::budget! {
            max_depth: MAX_DEPTH,
            max_nodes: MAX_VALUES,
            max_total_scalar_bytes: 4 * super::MAX_BYTES,
            enforce_alias_anchor_ratio: false,
        },
    };
    serde_saphyr::from_str_with_options(source, options).map_err(|error| explain(&error, source))
}

fn place(location: Location) -> (usize, usize) {
    (location.line() as usize, location.column() as usize)
}

fn explain(error: &Error, source: &str) -> Box<ScenarioError> {
    let at = error.location().map_or((1, 1), place);
    let tab = source.lines().enumerate().skip(at.0.saturating_sub(2)).take(3).find_map(
        |(index, line)| {
            let indent = &line[..line.len() - line.trim_start().len()];
            Some((index + 1, indent.find('\t')? + 1))
        },
    );
    match (error.original_error(), tab) {
        (Error::DuplicateMappingKey { key, .. }, _) => {
            let cause = format!("the key `{}` is given twice", key.as_deref().unwrap_or("here"));
            ScenarioError::at(
                at,
                cause,
                "keep one; to give a server several steps, write a list such as [refuse, ok]",
            )
        }
        (Error::MultipleDocuments { .. }, _) => ScenarioError::at(
            at,
            "there is more than one YAML document",
            "put each scenario in a file of its own",
        ),
        _ if error.budget_breach().is_some() || error.to_string().contains("recursion limit") => {
            let cause = format!(
                "with aliases expanded, this is over the limit of {MAX_VALUES} values, {MAX_DEPTH} levels or 1 MiB"
            );
            ScenarioError::at(at, cause, "use fewer aliases, or split the scenario")
        }
        (_, None) if source.starts_with("```") => {
            ScenarioError::at((1, 1), "this is a Markdown fence, not YAML", "remove the ``` lines")
        }
        (_, None) if source.contains(":\u{a0}") => ScenarioError::at(
            text::place_after(source.split('\u{a0}').next().unwrap_or_default()),
            "this is a no-break space, as text copied from a web page has",
            "type an ordinary space",
        ),
        (_, Some(tab)) => {
            ScenarioError::at(tab, "YAML cannot be indented with a tab", "indent with spaces")
        }
        (error, None) => {
            let cause = error.render_with_formatter(&UserMessageFormatter);
            let cause =
                format!("not valid YAML: {}", cause.split(" at line ").next().unwrap_or_default());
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
        ScenarioError::at(self.place, cause, remedy)
    }

    /// The scalar here. `example` shows what one would look like.
    pub fn text(&self, example: &str) -> Parsed<&str> {
        let found = match &self.value {
            Value::Text(text) => return Ok(text),
            Value::Empty => "nothing",
            Value::List(_) => "a list",
            Value::Map(_) => "a map",
        };
        Err(self.error(
            format!("expected one value, found {found}"),
            format!("write one, such as {example}"),
        ))
    }

    /// The index in `known` of the word here, in any letter case and with `_` for `-`.
    pub fn word(&self, kind: &str, known: &[&str]) -> Parsed<usize> {
        let text = self.text(known[0])?;
        known.iter().position(|word| *word == normalise(text)).ok_or_else(|| {
            let all = format!("the choices are {}", known.join(", "));
            let remedy = match text::nearest(text, known.iter().copied()) {
                _ if text.contains(':') && !text.contains(": ") => {
                    "put a space after the colon".to_owned()
                }
                _ if kind == "step" && text.contains(',') => {
                    format!("put a list in brackets: [{}]", text::clip(text, 60))
                }
                Some(nearest) => format!("did you mean `{nearest}`? Here {all}"),
                None => all,
            };
            self.error(format!("unknown {kind} `{text}`"), remedy)
        })
    }

    /// The items of a list that must have some. A lone value is a list of one.
    pub fn items(&self, example: &str) -> Parsed<&[Node]> {
        match &self.value {
            Value::List(items) if items.is_empty() => {
                Err(self
                    .error("the list is empty", format!("put something in it, such as {example}")))
            }
            Value::List(items) => Ok(items),
            _ => Ok(std::slice::from_ref(self)),
        }
    }

    /// The values of a map, in the order of `keys`. Any other key is an error.
    pub fn fields<const N: usize>(
        &self,
        keys: [&str; N],
        example: &str,
    ) -> Parsed<[Option<&Node>; N]> {
        let Value::Map(entries) = &self.value else {
            return Err(self
                .error("expected `key: value` pairs", format!("write something like {example}")));
        };
        let mut values = [None; N];
        for (key, value) in entries {
            let index = key.word("key", &keys)?;
            if matches!(value.value, Value::Empty) {
                return Err(key.error(
                    format!("`{}` has no value", keys[index]),
                    "give it one, or remove the key",
                ));
            }
            if values[index].replace(value).is_some() {
                return Err(
                    key.error(format!("the key `{}` is given twice", keys[index]), "keep one")
                );
            }
        }
        Ok(values)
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
        Ok(Self { value: spanned.value, place: place(spanned.defined) })
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue)
    }
}

struct AnyValue;

macro_rules! scalars_as_text {
    ($($method:ident($scalar:ty)),*) => {$(
        fn $method<E>(self, scalar: $scalar) -> Result<Value, E> {
            Ok(Value::Text(scalar.to_string()))
        }
    )*};
}

impl<'de> de::Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value, a list or a map")
    }

    scalars_as_text!(
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Empty)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Empty)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Value::List)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Value::Map)
    }
}
