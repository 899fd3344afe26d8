//! The report in an HTTP request, whose body may be compressed.

use std::{
    borrow::Cow,
    io::{self, Read},
};

use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use super::{MAX_BYTES, read};
use crate::{
    journal::HttpRequest,
    location::{Reading, Remark},
    text::clip,
};

/// How many times over a body may be compressed.
const MAX_CODINGS: usize = 2;

pub fn read_posted(message: &HttpRequest) -> Reading {
    try_read(message).unwrap_or_else(Reading::rejected)
}

fn try_read(message: &HttpRequest) -> Result<Reading, String> {
    message.problem.clone().map_or(Ok(()), Err)?;
    let mut reading = read(&content(message)?, charset(message));
    reading
        .departures
        .extend(compressions(message).next().map(|coding| Remark {
            clause: "Table 10",
            cause: format!(
                "the body is compressed ({coding}), and G557.5 does not say that ECLIPS can read \
                 that"
            ),
            ..Remark::default()
        }));
    Ok(reading)
}

/// The body without its compression, or why that cannot be had.
pub fn content(message: &HttpRequest) -> Result<Cow<'_, [u8]>, String> {
    if compressions(message).count() > MAX_CODINGS {
        return Err(format!(
            "the body is compressed over the limit of {MAX_CODINGS} times"
        ));
    }
    let mut content = Cow::from(&message.body.0);
    for coding in compressions(message).rev() {
        content = decompress(&content, coding)?.into();
    }
    match content.starts_with(&[0x1f, 0x8b]) {
        true => Err("the body is compressed with gzip, and no Content-Encoding says so".into()),
        false => Ok(content),
    }
}

/// How the body is compressed, in the order in which that was done.
fn compressions(message: &HttpRequest) -> impl DoubleEndedIterator<Item = &str> {
    let in_transit = message
        .codings("transfer-encoding")
        .filter(|it| !it.eq_ignore_ascii_case("chunked"));
    message.codings("content-encoding").chain(in_transit)
}

pub fn charset(message: &HttpRequest) -> Option<&str> {
    let mut parameters = message
        .header("content-type")?
        .split(';')
        .filter_map(|part| part.split_once('='));
    let (_, label) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Some(label.trim().trim_matches('"'))
}

/// Stops a byte past the limit of a report, which is enough for that to be refused.
fn decompress(bytes: &[u8], coding: &str) -> Result<Vec<u8>, String> {
    fn all(decoder: impl Read) -> io::Result<Vec<u8>> {
        let mut content = Vec::new();
        decoder
            .take(MAX_BYTES as u64 + 1)
            .read_to_end(&mut content)
            .map(|_| content)
    }
    let content = match &*coding.to_ascii_lowercase() {
        "gzip" | "x-gzip" => all(MultiGzDecoder::new(bytes)),
        // Some senders leave out the zlib wrapper that HTTP asks for.
        "deflate" => all(ZlibDecoder::new(bytes)).or_else(|_| all(DeflateDecoder::new(bytes))),
        _ => {
            let coding = clip(coding, 40);
            return Err(format!(
                "the body is said to be compressed with `{coding}`, which is not read: send it as \
                 it is, with no Content-Encoding"
            ));
        }
    };
    content.map_err(|error| {
        format!("the body is said to be compressed with {coding}, but is not ({error})")
    })
}
