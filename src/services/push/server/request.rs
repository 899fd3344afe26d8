//! Reads one HTTP/1 request, within stated limits.
//!
//! This is httparse rather than hyper, because the faults need the socket itself, and the journal
//! needs the requests that hyper would reject without showing them.

use httparse::Status;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::framing::{self, Framing, ReadError, refuse, within_limit};
use crate::{journal::HttpRequest, net::server::Link};

pub const MAX_HEAD: usize = 32 << 10;
const MAX_HEADERS: usize = 100;
/// A body larger than this counts against its server's allowance for large bodies.
const LARGE_BODY: usize = 16 << 10;

/// Reads into `message`, so that the part which came is kept even if reading fails or times out.
pub struct RequestReader<'a> {
    /// Without a link, only what is already in the buffer is read.
    pub link: Option<&'a mut Link>,
    pub buffer: &'a mut Vec<u8>,
    pub message: &'a mut HttpRequest,
    /// The bytes that the server may still hold for large bodies, as one permit for each.
    pub allowance: &'a Semaphore,
}

impl<'a> RequestReader<'a> {
    pub async fn head(&mut self) -> Result<Framing, ReadError> {
        while !self.parse_head()? {
            self.fill().await?;
        }
        let framing = framing::framing(self.message)?;
        framing::check_head(self.message)?;
        Ok(framing)
    }

    pub async fn body(&mut self, framing: Framing) -> Result<(), ReadError> {
        let mut permits = None;
        match framing {
            Framing::Length(length) => self.take(length, &mut permits).await,
            Framing::Chunked => self.take_chunks(&mut permits).await,
        }
    }

    /// Reads a request without sending `100 Continue`, and returns whether all of it came.
    pub async fn read_whole(mut self) -> bool {
        match self.head().await {
            Ok(framing) => self.body(framing).await.is_ok(),
            Err(_) => false,
        }
    }

    /// Whether the client is waiting for `100 Continue` before it sends the body.
    pub fn awaits_continue(&self) -> bool {
        self.buffer.is_empty() && framing::expects_continue(self.message)
    }

    pub async fn send_continue(&mut self) -> Result<(), ReadError> {
        let link = self.link.as_mut().ok_or(ReadError::ConnectionEnded)?;
        link.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            .await
            .map_err(|_| ReadError::ConnectionEnded)
    }

    /// Reads more bytes into the buffer.
    pub async fn fill(&mut self) -> Result<(), ReadError> {
        if self.buffer.len() > MAX_HEAD {
            return refuse(
                431,
                format!("the request's headers are over the limit of {MAX_HEAD} bytes"),
            );
        }
        let link = self.link.as_mut().ok_or(ReadError::ConnectionEnded)?;
        match link.read(self.buffer).await {
            Ok(1..) => Ok(()),
            Ok(0) | Err(_) => Err(ReadError::ConnectionEnded),
        }
    }

    /// Takes the request line and headers from the buffer, if all of them are there.
    fn parse_head(&mut self) -> Result<bool, ReadError> {
        unfold(self.buffer);
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut head = httparse::Request::new(&mut headers);
        let length = match head.parse(self.buffer) {
            Ok(Status::Complete(length)) if length <= MAX_HEAD => length,
            Ok(Status::Partial) => return Ok(false),
            Ok(Status::Complete(_)) | Err(httparse::Error::TooManyHeaders) => {
                return refuse(
                    431,
                    format!(
                        "the request is over the limit of {MAX_HEADERS} headers or {MAX_HEAD} \
                         bytes of them"
                    ),
                );
            }
            Err(_) if self.buffer.starts_with(b"PRI * ") => {
                return refuse(400, "this is HTTP/2, and Table 10 asks for HTTP/1.1");
            }
            Err(error) => {
                return refuse(
                    400,
                    format!("the bytes are not an HTTP/1 request ({error})"),
                );
            }
        };
        let version = if head.version == Some(0) {
            " HTTP/1.0"
        } else {
            " HTTP/1.1"
        };
        self.message.line = [
            head.method.unwrap_or_default(),
            " ",
            head.path.unwrap_or_default(),
            version,
        ]
        .concat();
        let text = |header: &httparse::Header<'_>| {
            (
                header.name.to_owned(),
                String::from_utf8_lossy(header.value).into_owned(),
            )
        };
        self.message.headers = head.headers.iter().map(text).collect();
        self.buffer.drain(..length);
        Ok(true)
    }

    /// Moves `length` more bytes into the body.
    async fn take(
        &mut self,
        length: usize,
        permits: &mut Option<SemaphorePermit<'a>>,
    ) -> Result<(), ReadError> {
        let total = within_limit((self.message.body.0.len() + length) as u64)?;
        if total > LARGE_BODY {
            let more = self
                .allowance
                .try_acquire_many(length as u32)
                .map_err(|_| ReadError::Overloaded)?;
            match permits {
                Some(held) => held.merge(more),
                None => *permits = Some(more),
            }
        }
        loop {
            let body = &mut self.message.body.0;
            let ready = self.buffer.len().min(total - body.len());
            body.extend_from_slice(&self.buffer[..ready]);
            self.buffer.drain(..ready);
            if body.len() == total {
                return Ok(());
            }
            self.fill().await?;
        }
    }

    async fn take_chunks(
        &mut self,
        permits: &mut Option<SemaphorePermit<'a>>,
    ) -> Result<(), ReadError> {
        loop {
            let line = self.line().await?;
            let size = match httparse::parse_chunk_size(&line) {
                Ok(Status::Complete((_, 0))) if line.starts_with(b"0") => break,
                Ok(Status::Complete((_, size @ 1..))) => within_limit(size)?,
                _ => {
                    return refuse(
                        400,
                        "a chunk's size is not a hexadecimal number on a line of its own",
                    );
                }
            };
            self.take(size, permits).await?;
            if self.line().await? != b"\r\n" {
                return refuse(400, "a chunk is longer than its size says");
            }
        }
        // Skip the trailers, up to the empty line.
        while self.line().await? != b"\r\n" {}
        Ok(())
    }

    async fn line(&mut self) -> Result<Vec<u8>, ReadError> {
        loop {
            if let Some(end) = self.buffer.iter().position(|byte| *byte == b'\n') {
                return Ok(self.buffer.drain(..=end).collect());
            }
            self.fill().await?;
        }
    }
}

/// Joins each folded header into one line, as RFC 2616 (2.2) asks and httparse will not.
fn unfold(buffer: &mut [u8]) {
    let mut line_start = 0;
    for at in 0..buffer.len().min(MAX_HEAD) {
        if buffer[at] != b'\n' {
            continue;
        }
        let end = if buffer[line_start..at].ends_with(b"\r") {
            at - 1
        } else {
            at
        };
        if end == line_start {
            return;
        } else if line_start > 0 && matches!(buffer.get(at + 1), Some(b' ' | b'\t')) {
            buffer[end..=at].fill(b' ');
        } else {
            line_start = at + 1;
        }
    }
}

/// Drops what some clients send after a body, such as a line break or a C string's NUL, and says
/// whether another request has begun.
pub fn skip_to_request(buffer: &mut Vec<u8>) -> bool {
    const METHODS: [&[u8]; 9] = [
        b"POST ",
        b"GET ",
        b"HEAD ",
        b"OPTIONS ",
        b"PUT ",
        b"DELETE ",
        b"PATCH ",
        b"TRACE ",
        b"CONNECT ",
    ];
    let may_begin = |rest: &[u8]| {
        METHODS
            .iter()
            .any(|method| rest.starts_with(method) || method.starts_with(rest))
    };
    let stray = (0..buffer.len())
        .take_while(|at| !may_begin(&buffer[*at..]))
        .count();
    buffer.drain(..stray);
    METHODS.iter().any(|method| buffer.starts_with(method))
}
