//! The host in an address or a URL.

use std::io;

use tokio_rustls::rustls::pki_types::ServerName;

/// Removes the brackets that an IPv6 address has when it is written beside a port.
pub fn without_brackets(host: &str) -> &str {
    host.trim_matches(['[', ']'])
}

/// The name that the certificate of a server at `host` must have.
pub fn server_name(host: &str) -> io::Result<ServerName<'static>> {
    ServerName::try_from(host.to_owned()).map_err(io::Error::other)
}
