//! A host and a port, as the SMPP flags take them.

use std::{fmt, io, str::FromStr};

use http::uri::Authority;
use tokio_rustls::rustls::pki_types::ServerName;

use super::stream::{server_name, without_brackets};

#[derive(Clone, Debug)]
pub struct Address(Authority);

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "expected HOST:PORT, such as 127.0.0.1:2775";
        let authority: Authority = text.trim().parse().map_err(|_| EXPECTED)?;
        let has_login = text.contains('@');
        if authority.host().is_empty() || authority.port_u16().is_none() || has_login {
            return Err(EXPECTED);
        }
        Ok(Self(authority))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Address {
    fn host(&self) -> &str {
        without_brackets(self.0.host())
    }

    /// The host and the port, in a form that a socket can connect to.
    pub fn host_and_port(&self) -> (&str, u16) {
        (self.host(), self.0.port_u16().unwrap_or_default())
    }

    /// The name that the server's certificate must have.
    pub fn name(&self) -> io::Result<ServerName<'static>> {
        server_name(self.host())
    }
}
