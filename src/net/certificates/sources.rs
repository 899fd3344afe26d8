//! Where certificates come from, if not from a fresh PKI.

use crate::pair::Server;
use std::path::PathBuf;

/// A vendor's own files, each in place of the generated one.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Certificates")]
pub struct CertificateFiles {
    /// Use the certificates that `eclips-sim certs DIR` wrote [default: generate new ones]
    #[arg(long, value_name = "DIR")]
    pub certs: Option<PathBuf>,
    /// Your own certificate chain for both servers, in PEM
    #[arg(long, value_name = "FILE", requires = "server_key")]
    pub server_cert: Option<PathBuf>,
    /// The unencrypted private key of --server-cert, in PEM
    #[arg(long, value_name = "FILE", requires = "server_cert")]
    pub server_key: Option<PathBuf>,
    /// The certificate of the CA (certificate authority) that signed --server-cert, in PEM.
    /// ECLIPS_CA_CERT then names this file
    #[arg(long, value_name = "FILE", requires = "server_cert")]
    pub server_ca: Option<PathBuf>,
    /// The certificate of your own CA that signs the GMLC's client certificates, in PEM. With
    /// --smsc, the CA that signed the SMSC's certificate
    #[arg(long, value_name = "FILE")]
    pub client_ca: Option<PathBuf>,
    /// A list of revoked GMLC certificates (a CRL), in PEM or DER [default: client-ca.crl in the
    /// --certs folder, if it exists]
    #[arg(long, value_name = "FILE")]
    pub crl: Option<PathBuf>,
}

impl CertificateFiles {
    /// Why the servers will have no renewed certificates to show, if they will have none.
    pub fn why_no_renewal(&self) -> Option<String> {
        if self.server_cert.is_some() {
            return Some("--server-cert gives the servers only one certificate".into());
        }
        let folder = self.certs.as_ref()?;
        let has_renewal = |server| folder.join(format!("{server}-renewed.pem")).exists();
        (!Server::BOTH.into_iter().all(has_renewal)).then(|| {
            "the --certs folder lacks primary-renewed.pem or secondary-renewed.pem, which \
             `eclips-sim certs` writes to a new folder"
                .into()
        })
    }
}
