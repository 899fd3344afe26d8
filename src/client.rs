//! What this crate's clients share: addresses, URLs, and the little HTTP that they send.

use std::{fmt, io, net::Ipv4Addr, str::FromStr};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpSocket, TcpStream},
};

use tokio_rustls::rustls::pki_types::ServerName;

/// A host and a port.
#[derive(Clone, Debug)]
pub struct Address(http::uri::Authority);

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_whole = |it: &http::uri::Authority| {
            it.port_u16().is_some() && !it.host().is_empty() && !text.contains('@')
        };
        text.trim()
            .parse()
            .ok()
            .filter(is_whole)
            .map(Self)
            .ok_or("expected HOST:PORT, such as 127.0.0.1:2775")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Address {
    pub fn to_pair(&self) -> (&str, u16) {
        (
            self.0.host().trim_matches(['[', ']']),
            self.0.port_u16().unwrap_or_default(),
        )
    }

    /// What its certificate must name.
    pub fn name(&self) -> io::Result<ServerName<'static>> {
        self.to_pair()
            .0
            .to_owned()
            .try_into()
            .map_err(io::Error::other)
    }
}

/// A connection, with or without TLS.
pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}
pub type Link = Box<dyn Stream>;

#[derive(Clone, Debug)]
pub struct Url {
    pub https: bool,
    pub host: String,
    port: u16,
    pub authority: String,
    pub path: String,
}

impl FromStr for Url {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let uri: http::Uri = text.parse().ok()?;
            let https = ["http", "https"]
                .iter()
                .position(|scheme| Some(*scheme) == uri.scheme_str())?
                == 1;
            Some(Self {
                https,
                host: uri.host()?.trim_matches(['[', ']']).to_owned(),
                port: uri.port_u16().unwrap_or(if https { 443 } else { 80 }),
                authority: uri.authority()?.to_string(),
                path: uri
                    .path_and_query()
                    .map_or("/", |path| path.as_str())
                    .to_owned(),
            })
        };
        parse().ok_or("expected a URL, as http://HOST:PORT")
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}://{}",
            if self.https { "https" } else { "http" },
            self.authority
        )
    }
}

impl Url {
    /// `source` is used if both it and the host are loopback addresses that this machine has.
    pub async fn connect(&self, source: Option<Ipv4Addr>) -> io::Result<TcpStream> {
        let bound = self
            .host
            .parse()
            .ok()
            .filter(Ipv4Addr::is_loopback)
            .zip(source)
            .and_then(|(host, source)| {
                let socket = TcpSocket::new_v4().ok()?;
                socket
                    .bind((source, 0).into())
                    .ok()
                    .map(|()| (socket, host))
            });
        let stream = match bound {
            Some((socket, host)) => socket.connect((host, self.port).into()).await?,
            None => TcpStream::connect((self.host.as_str(), self.port)).await?,
        };
        stream.set_nodelay(true)?;
        Ok(stream)
    }

    /// A whole request. `line` is its first line, and `headers` are more of its headers.
    pub fn request(&self, line: &str, headers: &[&str], body: &[u8]) -> Vec<u8> {
        let (authority, headers, length) = (&self.authority, headers.join("\r\n"), body.len());
        let head =
            format!("{line}\r\nHost: {authority}\r\n{headers}\r\nContent-Length: {length}\r\n\r\n");
        [head.as_bytes(), body].concat()
    }

    /// Asks a simulator's control API, and returns the status and the body.
    pub async fn ask(
        &self,
        method: &str,
        path: &str,
        token: Option<&str>,
        body: &[u8],
    ) -> io::Result<(u16, Vec<u8>)> {
        let header = token.map_or("Accept: */*".to_owned(), |token| {
            format!("Authorization: Bearer {token}")
        });
        let exchange = async {
            let mut stream = self.connect(None).await?;
            // HTTP/1.0, so that the body simply runs to the end of the stream.
            stream
                .write_all(&self.request(&format!("{method} {path} HTTP/1.0"), &[&header], body))
                .await?;
            let mut answer = Vec::new();
            stream.take(32 << 20).read_to_end(&mut answer).await?;
            let Head { status, length, .. } =
                parse_head(&answer)?.ok_or(io::ErrorKind::UnexpectedEof)?;
            Ok((status, answer.split_off(length)))
        };
        tokio::time::timeout(std::time::Duration::from_secs(10), exchange).await?
    }
}

/// The head of an answer.
#[derive(Debug)]
pub struct Head {
    pub status: u16,
    /// Its own, in bytes.
    pub length: usize,
    /// The length of the body, if the connection can be used again after it.
    pub reusable_after: Option<usize>,
    pub retry_after: Option<u16>,
}

/// `None` until all of it has come.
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
    Ok(head.code.map(|status| Head {
        status,
        length,
        reusable_after: value("content-length")
            .and_then(|it| it.parse().ok())
            .filter(|_| stays_open),
        retry_after: value("retry-after").and_then(|it| it.parse().ok()),
    }))
}
