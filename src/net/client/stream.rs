//! A client's connection, with or without TLS, and the name of the host that it is made to.

use std::io;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::rustls::pki_types::ServerName;

/// A trait object can name only one of `AsyncRead` and `AsyncWrite`, so this trait combines them.
pub trait ReadAndWrite: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> ReadAndWrite for T {}

pub type ClientStream = Box<dyn ReadAndWrite>;

/// Removes the brackets that an IPv6 address has when it is written beside a port.
pub fn without_brackets(host: &str) -> &str {
    host.trim_matches(['[', ']'])
}

/// The name that the certificate of a server at `host` must have.
pub fn server_name(host: &str) -> io::Result<ServerName<'static>> {
    ServerName::try_from(host.to_owned()).map_err(io::Error::other)
}
