//! The reference GMLC's HTTP. It does not use hyper, because the bugs need a timer on each read and
//! full control of the connection.

use std::io;

use crate::net::client::Url;

/// The bytes of a request. `Host` and `Content-Length` are added to `headers`.
pub fn request(url: &Url, request_line: &str, headers: &[&str], body: &[u8]) -> Vec<u8> {
    let head = format!(
        "{request_line}\r\nHost: {}\r\n{}\r\nContent-Length: {}\r\n\r\n",
        url.authority(),
        headers.join("\r\n"),
        body.len()
    );
    [head.as_bytes(), body].concat()
}

/// The head of an answer.
#[derive(Debug)]
pub struct AnswerHead {
    pub status: u16,
    /// The length of the head, in bytes.
    pub length: usize,
    /// The `Content-Length` header.
    pub body_length: Option<usize>,
    /// Whether the connection can be used again after the body.
    pub is_reusable: bool,
    /// The `Location` header.
    pub location: Option<String>,
    /// The `Retry-After` header, in seconds.
    pub retry_after: Option<u16>,
}

/// Returns `None` until the whole head has come.
pub fn parse_head(bytes: &[u8]) -> io::Result<Option<AnswerHead>> {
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
    let stays_open = !value("connection").is_some_and(|text| text.eq_ignore_ascii_case("close"));
    let body_length = value("content-length").and_then(|text| text.parse().ok());
    Ok(head.code.map(|status| AnswerHead {
        status,
        length,
        body_length,
        is_reusable: stays_open && body_length.is_some(),
        location: value("location").map(str::to_owned),
        retry_after: value("retry-after").and_then(|text| text.parse().ok()),
    }))
}
