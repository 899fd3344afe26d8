//! An `http://` or `https://` URL, and connecting to it.

use std::{fmt, io, net::Ipv4Addr, str::FromStr};

use ::url::Position;
use tokio::net::{TcpSocket, TcpStream};
use tokio_rustls::rustls::pki_types::ServerName;

use super::stream::{server_name, without_brackets};
use crate::Error;

#[derive(Clone, Debug)]
pub struct Url(::url::Url);

impl FromStr for Url {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "expected a URL, as http://HOST:PORT";
        let url = ::url::Url::parse(text).map_err(|error| format!("{EXPECTED} ({error})"))?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(format!("{EXPECTED} or https://HOST:PORT"));
        }
        if url.port() == Some(0) {
            return Err(format!("{EXPECTED}, with a port from 1 to 65535"));
        }
        Ok(Self(url))
    }
}

/// Shows only the scheme, host and port, because the rest may hold a secret and logs get shared.
impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.0.scheme(), self.authority())
    }
}

impl Url {
    pub fn is_https(&self) -> bool {
        self.0.scheme() == "https"
    }

    /// The value of a `Host` header.
    pub fn authority(&self) -> &str {
        &self.0[Position::BeforeHost..Position::AfterPort]
    }

    /// The path and the query, as a request line has them.
    pub fn target(&self) -> &str {
        &self.0[Position::BeforePath..Position::AfterQuery]
    }

    pub fn has_query(&self) -> bool {
        self.0.query().is_some()
    }

    /// Fails if the URL has a user name or a password, which no client here sends. Parsing does
    /// not check this, because clap's errors repeat the value and would show the password.
    pub fn refuse_login(&self, remedy: &str) -> Result<(), Error> {
        if self.0.username().is_empty() && self.0.password().is_none() {
            return Ok(());
        }
        Err(Error::new(
            "the URL holds a login (a user name or password)",
            remedy,
        ))
    }

    fn host(&self) -> &str {
        without_brackets(&self.0[Position::BeforeHost..Position::AfterHost])
    }

    /// The name that the server's certificate must have.
    pub fn server_name(&self) -> io::Result<ServerName<'static>> {
        server_name(self.host())
    }

    /// Opens a TCP connection. It comes from `source` if the host is an IPv4 loopback address and
    /// this machine can bind to `source`.
    pub async fn connect(&self, source: Option<Ipv4Addr>) -> io::Result<TcpStream> {
        let port = self.0.port_or_known_default().unwrap_or_default();
        let stream = if let Some(source) = source
            && let Ok(host) = self.host().parse::<Ipv4Addr>()
            && host.is_loopback()
            && let Ok(socket) = TcpSocket::new_v4()
            && socket.bind((source, 0).into()).is_ok()
        {
            socket.connect((host, port).into()).await?
        } else {
            TcpStream::connect((self.host(), port)).await?
        };
        stream.set_nodelay(true)?;
        Ok(stream)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_keeps_its_port_and_path() {
        let url: Url = "https://[::1]:8443/sim/?a=b#token=secret".parse().unwrap();
        assert_eq!(url.to_string(), "https://[::1]:8443");
        assert_eq!(url.host(), "::1");
        assert_eq!(url.target(), "/sim/?a=b");
    }

    #[test]
    fn text_that_is_not_an_http_url_is_refused() {
        for text in [
            "http://localhost:99999",
            "http://localhost:0",
            "http://localhost:80a",
            "http://",
            "localhost:8557",
            "ftp://localhost",
        ] {
            assert!(text.parse::<Url>().is_err(), "{text}");
        }
    }
}
