//! Reads the report in an HTTP request, whose body may be compressed.

use std::{
    borrow::Cow,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    io::{self, Read},
};

use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use super::{encoding::MAX_BYTES, report};
use crate::{
    journal::HttpRequest,
    text::clip,
    verdict::location::{Reading, Remark},
};

/// The most layers of compression that a body may have.
const MAX_COMPRESSIONS: usize = 2;

/// The part of G557.5 that covers HTTP.
const CLAUSE: &str = "Table 10";

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

pub fn read_posted(message: &HttpRequest) -> Reading {
    if let Some(problem) = &message.problem {
        return rejected(problem.clone());
    }
    let mut reading = match content(message) {
        Ok(bytes) => report::read(&bytes, charset(message)),
        Err(cause) => return rejected(cause),
    };
    if let Some(coding) = compressions(message).next() {
        let cause = format!(
            "the body is compressed ({coding}), and G557.5 does not say that ECLIPS can read that"
        );
        reading.departures.push(Remark::new(CLAUSE, cause));
    }
    reading.digest = BuildHasherDefault::<DefaultHasher>::default().hash_one(&message.body.0);
    reading
}

/// The reading of a request that was rejected before its body could be read as XML.
fn rejected(cause: String) -> Reading {
    Reading {
        rejection: Some(Remark::new(CLAUSE, cause).into()),
        ..Reading::default()
    }
}

/// The decompressed body, or the reason that it cannot be decompressed.
pub fn content(message: &HttpRequest) -> Result<Cow<'_, [u8]>, String> {
    if compressions(message).count() > MAX_COMPRESSIONS {
        return Err(format!(
            "the body is over the limit of {MAX_COMPRESSIONS} layers of compression"
        ));
    }
    let mut content = Cow::from(&message.body.0);
    for coding in compressions(message).rev() {
        content = decompress(&content, coding)?.into();
    }
    if content.starts_with(&GZIP_MAGIC) {
        return Err(
            "the body is compressed with gzip, but no Content-Encoding header says so".into(),
        );
    }
    Ok(content)
}

/// The codings that the body is compressed with, in the order in which they were applied.
fn compressions(message: &HttpRequest) -> impl DoubleEndedIterator<Item = &str> {
    let transfer_codings = message
        .codings("transfer-encoding")
        .filter(|coding| !coding.eq_ignore_ascii_case("chunked"));
    message.codings("content-encoding").chain(transfer_codings)
}

/// The `charset` parameter of the Content-Type header.
pub fn charset(message: &HttpRequest) -> Option<&str> {
    let mut parameters = message
        .header("content-type")?
        .split(';')
        .filter_map(|parameter| parameter.split_once('='));
    let (_, label) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Some(label.trim().trim_matches('"'))
}

fn decompress(bytes: &[u8], coding: &str) -> Result<Vec<u8>, String> {
    let content = match coding.to_ascii_lowercase().as_str() {
        "gzip" | "x-gzip" => read_bounded(MultiGzDecoder::new(bytes)),
        // Some senders leave out the zlib wrapper that HTTP asks for.
        "deflate" => read_bounded(ZlibDecoder::new(bytes))
            .or_else(|_| read_bounded(DeflateDecoder::new(bytes))),
        _ => {
            let coding = clip(coding, 40);
            return Err(format!(
                "the headers say that the body is compressed with `{coding}`, which the simulator \
                 cannot read: send it uncompressed, with no Content-Encoding"
            ));
        }
    };
    content.map_err(|error| {
        format!(
            "the headers say that the body is compressed with {coding}, but it is not ({error})"
        )
    })
}

/// Stops one byte past [`MAX_BYTES`], which is enough for the report to be rejected as too large.
fn read_bounded(decoder: impl Read) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    let limit = MAX_BYTES as u64 + 1;
    decoder.take(limit).read_to_end(&mut content)?;
    Ok(content)
}
