//! Where certificates come from, if not from a fresh PKI.

use std::path::PathBuf;

/// A vendor's own files, each in place of the generated one.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Certificates")]
pub struct CertificateFiles {
    /// Use the PKI that `eclips-sim certs DIR` wrote [default: a fresh one]
    #[arg(long, value_name = "DIR")]
    pub certs: Option<PathBuf>,
    /// Your own certificate chain for both servers (PEM)
    #[arg(long, value_name = "FILE", requires = "server_key")]
    pub server_cert: Option<PathBuf>,
    /// Its unencrypted key (PEM)
    #[arg(long, value_name = "FILE", requires = "server_cert")]
    pub server_key: Option<PathBuf>,
    /// The CA that signed --server-cert, for ECLIPS_CA_CERT to name (PEM)
    #[arg(long, value_name = "FILE", requires = "server_cert")]
    pub server_ca: Option<PathBuf>,
    /// Your own CA for GMLC certificates (PEM)
    #[arg(long, value_name = "FILE")]
    pub client_ca: Option<PathBuf>,
    /// Revoked GMLC certificates (PEM or DER) [default: client-ca.crl in DIR, if there]
    #[arg(long, value_name = "FILE")]
    pub crl: Option<PathBuf>,
}
