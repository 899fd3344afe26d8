//! Reads one HTTP/1 request, within stated limits.
//!
//! This is httparse rather than hyper, because the faults need the socket itself, and the journal
//! needs the requests that hyper would turn down unseen.

use httparse::Status;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::link::Link;
use crate::{journal::Message, mlp};

pub const MAX_HEAD: usize = 32 << 10;
const MAX_HEADERS: usize = 100;
/// A body above this draws on its server's allowance for large ones.
const LARGE_BODY: usize = 16 << 10;

/// Why there is no whole request.
pub enum Unread {
    /// It is turned down, with this status and cause.
    Refused(u16, String),
    /// The server has no room for it just now.
    Overloaded,
    /// The connection ended first.
    BrokeOff,
}

/// Reads into `message`, so that whatever came is there however this ends.
pub struct RequestReader<'a> {
    /// Without one, only what is already in the buffer is read.
    pub link: Option<&'a mut Link>,
    pub buffer: &'a mut Vec<u8>,
    pub message: &'a mut Message,
    pub allowance: &'a Semaphore,
}

fn refuse<T>(status: u16, cause: impl Into<String>) -> Result<T, Unread> {
    Err(Unread::Refused(status, cause.into()))
}

impl<'a> RequestReader<'a> {
    pub async fn read(&mut self) -> Result<(), Unread> {
        while !self.parse_head()? {
            self.fill().await?;
        }
        let length = self.declared_length()?;
        let expects = self
            .message
            .header("expect")
            .is_some_and(|value| value.eq_ignore_ascii_case("100-continue"));
        if expects && self.buffer.is_empty() && self.message.line.ends_with("1.1") {
            let link = self.link.as_mut().ok_or(Unread::BrokeOff)?;
            link.write(b"HTTP/1.1 100 Continue\r\n\r\n").await.map_err(|_| Unread::BrokeOff)?;
        }
        let mut permits = None;
        match length {
            Some(length) => self.take(length, &mut permits).await,
            None => self.take_chunks(&mut permits).await,
        }
    }

    async fn fill(&mut self) -> Result<(), Unread> {
        if self.buffer.len() > MAX_HEAD {
            return refuse(
                431,
                format!("the request's headers are over the limit of {MAX_HEAD} bytes"),
            );
        }
        self.link
            .as_mut()
            .ok_or(Unread::BrokeOff)?
            .read(self.buffer)
            .await
            .ok()
            .filter(|length| *length > 0)
            .map(drop)
            .ok_or(Unread::BrokeOff)
    }

    /// Takes the request line and headers from the buffer, if all of them are there.
    fn parse_head(&mut self) -> Result<bool, Unread> {
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut head = httparse::Request::new(&mut headers);
        let length = match head.parse(self.buffer) {
            Ok(Status::Complete(length)) if length <= MAX_HEAD => length,
            Ok(Status::Partial) => return Ok(false),
            Ok(Status::Complete(_)) | Err(httparse::Error::TooManyHeaders) => {
                return refuse(
                    431,
                    format!(
                        "the request is over the limit of {MAX_HEADERS} headers or {MAX_HEAD} bytes of them"
                    ),
                );
            }
            Err(error) => {
                return refuse(400, format!("the bytes are not an HTTP/1 request ({error})"));
            }
        };
        let version = if head.version == Some(0) { " HTTP/1.0" } else { " HTTP/1.1" };
        self.message.line =
            [head.method.unwrap_or_default(), " ", head.path.unwrap_or_default(), version].concat();
        let text = |header: &httparse::Header<'_>| {
            (header.name.to_owned(), String::from_utf8_lossy(header.value).into_owned())
        };
        self.message.headers = head.headers.iter().map(text).collect();
        self.buffer.drain(..length);
        Ok(true)
    }

    /// `None` for a chunked body.
    fn declared_length(&self) -> Result<Option<usize>, Unread> {
        if let Some(coding) = self.message.header("transfer-encoding") {
            return match coding.eq_ignore_ascii_case("chunked") {
                true => Ok(None),
                false => refuse(400, "the only Transfer-Encoding that is read is chunked"),
            };
        }
        let lengths = self
            .message
            .headers
            .iter()
            .filter(|(name, _)| name.eq_ignore_ascii_case("content-length"));
        let mut lengths = lengths.map(|(_, value)| value.parse::<u64>().ok());
        match lengths.next() {
            None if self.message.line.starts_with("POST ") => {
                refuse(411, "the request has no Content-Length, and is not chunked")
            }
            None => Ok(Some(0)),
            Some(Some(length)) if lengths.all(|other| other == Some(length)) => {
                within_limit(length).map(Some)
            }
            Some(_) => refuse(400, "Content-Length is not one whole number"),
        }
    }

    /// Moves `length` more bytes into the body.
    async fn take(
        &mut self,
        length: usize,
        permits: &mut Option<SemaphorePermit<'a>>,
    ) -> Result<(), Unread> {
        let total = within_limit((self.message.body.0.len() + length) as u64)?;
        if total > LARGE_BODY {
            let more =
                self.allowance.try_acquire_many(length as u32).map_err(|_| Unread::Overloaded)?;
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
    ) -> Result<(), Unread> {
        loop {
            let size = match httparse::parse_chunk_size(&self.line().await?) {
                Ok(Status::Complete((_, 0))) => break,
                Ok(Status::Complete((_, size))) => within_limit(size)?,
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
        // Trailers, up to the empty line.
        while self.line().await? != b"\r\n" {}
        Ok(())
    }

    async fn line(&mut self) -> Result<Vec<u8>, Unread> {
        loop {
            if let Some(end) = self.buffer.iter().position(|byte| *byte == b'\n') {
                return Ok(self.buffer.drain(..=end).collect());
            }
            self.fill().await?;
        }
    }
}

fn within_limit(length: u64) -> Result<usize, Unread> {
    match usize::try_from(length) {
        Ok(length @ ..=mlp::MAX_BYTES) => Ok(length),
        _ => refuse(413, format!("the body is over the limit of {} bytes", mlp::MAX_BYTES)),
    }
}

/// Whether the client means to send another request on this connection.
pub fn keeps_alive(message: &Message) -> bool {
    let closes = message.header("connection").is_some_and(|value| {
        value.split(',').any(|word| word.trim().eq_ignore_ascii_case("close"))
    });
    message.problem.is_none() && message.line.ends_with("1.1") && !closes
}

/// Drops what some clients send after a body, such as a line break or a C string's NUL, and says
/// whether another request has begun.
pub fn skip_to_request(buffer: &mut Vec<u8>) -> bool {
    const METHODS: [&[u8]; 7] =
        [b"POST ", b"GET ", b"HEAD ", b"OPTIONS ", b"PUT ", b"DELETE ", b"PATCH "];
    let may_begin = |rest: &[u8]| {
        METHODS.iter().any(|method| rest.starts_with(method) || method.starts_with(rest))
    };
    let stray = (0..buffer.len()).take_while(|at| !may_begin(&buffer[*at..])).count();
    buffer.drain(..stray);
    METHODS.iter().any(|method| buffer.starts_with(method))
}
