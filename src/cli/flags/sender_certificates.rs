//! The TLS flags of the reference senders, `gmlc` and `smsc`.

use std::path::PathBuf;

use crate::{Error, services::common::Credentials};

#[derive(clap::Args)]
pub struct SenderCertificateFlags {
    /// For TLS, the certificate of the CA (certificate authority) that signed the servers'
    /// certificates, in PEM
    #[arg(long, env = "ECLIPS_CA_CERT", value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// For TLS, the client certificate to present, in PEM
    #[arg(
        long,
        env = "ECLIPS_CLIENT_CERT",
        value_name = "FILE",
        requires = "client_key"
    )]
    client_cert: Option<PathBuf>,
    /// For TLS, the private key of --client-cert, in PEM
    #[arg(
        long,
        env = "ECLIPS_CLIENT_KEY",
        value_name = "FILE",
        requires = "client_cert"
    )]
    client_key: Option<PathBuf>,
}

impl SenderCertificateFlags {
    /// `wanted_by` names the flag or URL that asks for TLS, for the error if there is no CA.
    pub fn credentials(&self, wanted_by: &str) -> Result<Credentials<'_>, Error> {
        let missing = || {
            Error::new(
                format!("{wanted_by} needs the servers' CA certificate"),
                "set ECLIPS_CA_CERT, or give --ca-cert",
            )
        };
        Ok(Credentials {
            ca: self.ca_cert.as_deref().ok_or_else(missing)?,
            identity: self.client_cert.as_deref().zip(self.client_key.as_deref()),
        })
    }
}
