//! An HTTP request, kept as it came.

use std::fmt;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{
    Deserialize, Serialize,
    de::{self, value::MapAccessDeserializer},
};

/// An HTTP request as it was received.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct HttpRequest {
    pub line: String,
    pub headers: Vec<(String, String)>,
    pub body: Body,
    /// Why the request was turned down before its body was read as a report.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

impl HttpRequest {
    pub fn method(&self) -> &str {
        self.line.split(' ').next().unwrap_or_default()
    }

    /// Whether the request is a health check rather than a report.
    pub fn is_check(&self) -> bool {
        matches!(self.method(), "GET" | "HEAD" | "OPTIONS")
    }

    pub fn is_http_1_1(&self) -> bool {
        self.line.ends_with("1.1")
    }

    /// The value of each header of this name.
    pub fn values(&self, name: &'static str) -> impl DoubleEndedIterator<Item = &str> {
        let named = self
            .headers
            .iter()
            .filter(|(found, _)| found.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.as_str())
    }

    pub fn header(&self, name: &'static str) -> Option<&str> {
        self.values(name).next()
    }

    /// The items of a header that is a list, on however many lines.
    pub fn items(&self, name: &'static str) -> impl DoubleEndedIterator<Item = &str> {
        self.values(name)
            .flat_map(|value| value.split(','))
            .map(str::trim)
    }

    /// The codings that a header such as Content-Encoding lists, without `identity` or empty items.
    pub fn codings(&self, name: &'static str) -> impl DoubleEndedIterator<Item = &str> {
        self.items(name)
            .filter(|coding| !coding.is_empty() && !coding.eq_ignore_ascii_case("identity"))
    }
}

/// Bytes, written as a string where they are UTF-8 and as `{"base64": ...}` where not.
#[derive(Clone, Debug, Default)]
pub struct Body(pub Vec<u8>);

#[derive(Serialize, Deserialize)]
struct Binary {
    base64: String,
}

impl<'de> Deserialize<'de> for Body {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(BodyVisitor)
    }
}

struct BodyVisitor;

impl<'de> de::Visitor<'de> for BodyVisitor {
    type Value = Body;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a body, as text or in base64")
    }

    fn visit_str<E>(self, text: &str) -> Result<Body, E> {
        Ok(Body(text.into()))
    }

    fn visit_string<E>(self, text: String) -> Result<Body, E> {
        Ok(Body(text.into()))
    }

    fn visit_map<M: de::MapAccess<'de>>(self, map: M) -> Result<Body, M::Error> {
        let Binary { base64 } = Binary::deserialize(MapAccessDeserializer::new(map))?;
        BASE64_STANDARD
            .decode(base64)
            .map(Body)
            .map_err(de::Error::custom)
    }
}

impl Serialize for Body {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match std::str::from_utf8(&self.0) {
            Ok(text) => serializer.serialize_str(text),
            Err(_) => Binary {
                base64: BASE64_STANDARD.encode(&self.0),
            }
            .serialize(serializer),
        }
    }
}
