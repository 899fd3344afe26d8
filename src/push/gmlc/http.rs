//! The reference GMLC's HTTP. It is not hyper's, because the bugs need a timer on each read and
//! full control of the connection.

use std::io;

use crate::client::Url;

/// A whole request. `line` is its first line, and `headers` are more of its headers.
pub fn request(url: &Url, line: &str, headers: &[&str], body: &[u8]) -> Vec<u8> {
    let head = format!(
        "{line}\r\nHost: {}\r\n{}\r\nContent-Length: {}\r\n\r\n",
        url.authority(),
        headers.join("\r\n"),
        body.len()
    );
    [head.as_bytes(), body].concat()
}

/// The head of an answer.
#[derive(Debug)]
pub struct Head {
    pub status: u16,
    /// The length of the head, in bytes.
    pub length: usize,
    /// The length of the body, if the connection can be used again after it.
    pub reusable_after: Option<usize>,
    pub retry_after: Option<u16>,
}

/// Returns `None` until the whole head has come.
pub fn parse_head(bytes: &[u8]) -> io::Result<Option<Head>> {
    let mut headers = [httparse::EMPTY_HEADER; 128];
    let mut head = httparse::Response::new(&mut headers);
    let length = match head.parse(bytes) {
        Ok(httparse::Status::Complete(length)) => length,
        Ok(httparse::Status::Partial) => return Ok(None),
        Err(_) => return Err(io::Error::other("the answer is not HTTP")),
    };
    let value = |name: &str| {
        let header = head
            .headers
            .iter()
            .find(|header| header.name.eq_ignore_ascii_case(name))?;
        std::str::from_utf8(header.value).ok()
    };
    let stays_open = !value("connection").is_some_and(|it| it.eq_ignore_ascii_case("close"));
    let reusable_after = if stays_open {
        value("content-length").and_then(|it| it.parse().ok())
    } else {
        None
    };
    Ok(head.code.map(|status| Head {
        status,
        length,
        reusable_after,
        retry_after: value("retry-after").and_then(|it| it.parse().ok()),
    }))
}
