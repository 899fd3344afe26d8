//! One attempt, under its timers.

use std::{fmt, io, time::Duration};

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio_rustls::rustls::pki_types::ServerName;

use super::Gmlc;
use crate::{client::parse_head, scenario::Server};

const MAX_HEAD: usize = 512 << 10;

/// A correct GMLC has `whole` alone.
#[derive(Clone, Copy, Default)]
pub struct Timers {
    pub whole: Option<Duration>,
    pub connect: Option<Duration>,
    pub after_connect: Option<Duration>,
    pub each_read: Option<Duration>,
}

/// What an attempt came to.
#[derive(Debug)]
pub enum Seen {
    Status(u16),
    TimedOut,
    Error(io::Error),
}

pub async fn attempt(gmlc: &Gmlc, server: Server, body: &[u8], timers: Timers) -> Seen {
    let url = &gmlc.urls[server];
    let request =
        url.request(&format!("POST {} HTTP/1.1", url.path), "Content-Type: text/xml", body);
    let whole = async {
        let stream = within(timers.connect, url.connect(gmlc.source)).await?;
        within(timers.after_connect, async {
            match gmlc.tls.as_ref().filter(|_| url.https) {
                None => exchange(stream, &request, timers).await,
                Some(tls) => {
                    let name = ServerName::try_from(url.host.clone()).map_err(io::Error::other)?;
                    exchange(
                        within(timers.each_read, tls.connect(name, stream)).await?,
                        &request,
                        timers,
                    )
                    .await
                }
            }
        })
        .await
    };
    match within(timers.whole, whole).await {
        Ok(status) => Seen::Status(status),
        Err(error) if error.kind() == io::ErrorKind::TimedOut => Seen::TimedOut,
        Err(error) => Seen::Error(error),
    }
}

async fn within<T>(
    limit: Option<Duration>,
    work: impl Future<Output = io::Result<T>>,
) -> io::Result<T> {
    match limit {
        Some(limit) => tokio::time::timeout(limit, work).await?,
        None => work.await,
    }
}

async fn exchange(
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
    request: &[u8],
    timers: Timers,
) -> io::Result<u16> {
    stream.write_all(request).await?;
    stream.flush().await?;
    let mut answer = Vec::with_capacity(512);
    while answer.len() < MAX_HEAD {
        if within(timers.each_read, stream.read_buf(&mut answer)).await? == 0 {
            return Err(io::Error::other("closed without an answer"));
        }
        if let Some((status, _)) = parse_head(&answer)? {
            return Ok(status);
        }
    }
    Err(io::Error::other("the answer's headers never end"))
}

impl fmt::Display for Seen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Status(status) => status.fmt(f),
            Self::TimedOut => f.write_str("timed out"),
            Self::Error(error) => error.fmt(f),
        }
    }
}
