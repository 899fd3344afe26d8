//! An HTTP request, kept as it came.

use std::{
    borrow::Cow,
    io::{self, Read},
    sync::{Arc, OnceLock},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use serde::{Deserialize, Serialize};

use crate::{
    mlp::{self, Reading, Remark},
    text::clip,
};

/// How many times over a body may be compressed.
const MAX_CODINGS: usize = 2;

/// An HTTP request as it was received.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Message {
    pub line: String,
    pub headers: Vec<(String, String)>,
    pub body: Body,
    /// Why the request was turned down before its body was read as a report.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    #[serde(skip)]
    pub reading: OnceLock<Arc<Reading>>,
}

impl Message {
    pub fn method(&self) -> &str {
        self.line.split(' ').next().unwrap_or_default()
    }

    /// Whether it asks after the server's health, rather than brings a report.
    pub fn is_check(&self) -> bool {
        matches!(self.method(), "GET" | "HEAD" | "OPTIONS")
    }

    pub fn is_http_1_1(&self) -> bool {
        self.line.ends_with("1.1")
    }

    /// The value of each header of this name.
    pub fn values(&self, name: &'static str) -> impl DoubleEndedIterator<Item = &str> {
        let named = self.headers.iter().filter(|(found, _)| found.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.as_str())
    }

    pub fn header(&self, name: &'static str) -> Option<&str> {
        self.values(name).next()
    }

    /// The items of a header that is a list, on however many lines.
    pub fn items(&self, name: &'static str) -> impl DoubleEndedIterator<Item = &str> {
        self.values(name).flat_map(|value| value.split(',')).map(str::trim)
    }

    /// The same, without those that ask for nothing.
    pub fn codings(&self, name: &'static str) -> impl DoubleEndedIterator<Item = &str> {
        self.items(name).filter(|it| !it.is_empty() && !it.eq_ignore_ascii_case("identity"))
    }

    /// How the body is compressed, in the order in which that was done.
    fn compressions(&self) -> impl DoubleEndedIterator<Item = &str> {
        let in_transit =
            self.codings("transfer-encoding").filter(|it| !it.eq_ignore_ascii_case("chunked"));
        self.codings("content-encoding").chain(in_transit)
    }

    /// The body without its compression, or why that cannot be had.
    pub fn content(&self) -> Result<Cow<'_, [u8]>, String> {
        if self.compressions().count() > MAX_CODINGS {
            return Err(format!("the body is compressed over the limit of {MAX_CODINGS} times"));
        }
        let mut content = Cow::from(&self.body.0);
        for coding in self.compressions().rev() {
            content = decompress(&content, coding)?.into();
        }
        match content.starts_with(&[0x1f, 0x8b]) {
            true => Err("the body is compressed with gzip, and no Content-Encoding says so".into()),
            false => Ok(content),
        }
    }

    /// The report, read once however many ask.
    pub fn reading(&self) -> &Arc<Reading> {
        self.reading.get_or_init(|| Arc::new(self.read().unwrap_or_else(Reading::rejected)))
    }

    fn read(&self) -> Result<Reading, String> {
        self.problem.clone().map_or(Ok(()), Err)?;
        let mut reading = mlp::read(&self.content()?, self.charset());
        reading.departures.extend(self.compressions().next().map(|coding| Remark {
            clause: "Table 10",
            cause: format!("the body is compressed ({coding}), and G557.5 does not say that ECLIPS can read that"),
            ..Remark::default()
        }));
        Ok(reading)
    }

    pub fn charset(&self) -> Option<&str> {
        let mut parameters =
            self.header("content-type")?.split(';').filter_map(|part| part.split_once('='));
        let (_, label) =
            parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
        Some(label.trim().trim_matches('"'))
    }
}

/// Stops a byte past the limit of a report, which is enough for that to be refused.
fn decompress(bytes: &[u8], coding: &str) -> Result<Vec<u8>, String> {
    fn all(decoder: impl Read) -> io::Result<Vec<u8>> {
        let mut content = Vec::new();
        decoder.take(mlp::MAX_BYTES as u64 + 1).read_to_end(&mut content).map(|_| content)
    }
    let content = match &*coding.to_ascii_lowercase() {
        "gzip" | "x-gzip" => all(MultiGzDecoder::new(bytes)),
        // Some senders leave out the zlib wrapper that HTTP asks for.
        "deflate" => all(ZlibDecoder::new(bytes)).or_else(|_| all(DeflateDecoder::new(bytes))),
        _ => {
            let coding = clip(coding, 40);
            return Err(format!(
                "the body is said to be compressed with `{coding}`, which is not read: send it as it is, with no Content-Encoding"
            ));
        }
    };
    content.map_err(|error| {
        format!("the body is said to be compressed with {coding}, but is not ({error})")
    })
}

/// Bytes, written as a string where they are UTF-8 and as `{"base64": ...}` where not.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "WrittenBody")]
pub struct Body(pub Vec<u8>);

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum WrittenBody {
    Text(String),
    Binary { base64: String },
}

impl TryFrom<WrittenBody> for Body {
    type Error = base64::DecodeError;
    fn try_from(written: WrittenBody) -> Result<Self, Self::Error> {
        match written {
            WrittenBody::Text(text) => Ok(Self(text.into_bytes())),
            WrittenBody::Binary { base64 } => BASE64_STANDARD.decode(base64).map(Self),
        }
    }
}

impl Serialize for Body {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match std::str::from_utf8(&self.0) {
            Ok(text) => serializer.serialize_str(text),
            Err(_) => WrittenBody::Binary { base64: BASE64_STANDARD.encode(&self.0) }
                .serialize(serializer),
        }
    }
}
