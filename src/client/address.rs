//! A host and a port, as SMPP's flags give them.

use std::{fmt, io, str::FromStr};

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
