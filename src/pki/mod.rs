//! The test PKI: one CA for the servers and another for the GMLC, as in Table 10.

mod config;
mod generate;
mod load;
mod store;

use std::path::{Path, PathBuf};

use tempfile::TempDir;

pub use self::{
    config::{ServerTls, client_config},
    generate::{KeyType, Recipe},
    store::{DEFAULT_PASSWORD, write},
};
use crate::{Error, scenario::Pair};

/// A vendor's own files, each in place of the generated one.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Certificates")]
pub struct Sources {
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

/// The files that a GMLC needs.
#[derive(Clone, Debug)]
pub struct ClientFiles {
    pub ca: PathBuf,
    pub cert: PathBuf,
    pub key: PathBuf,
}

/// The PKI in use. A fresh one's folder is deleted when this is dropped.
pub struct Pki {
    pub client: ClientFiles,
    _fresh: Option<TempDir>,
}

impl Pki {
    /// Loads the certificates that `sources` names, or makes fresh ones for servers of these names.
    pub fn open(sources: &Sources, names: Pair<Vec<String>>) -> Result<(Self, ServerTls), Error> {
        let (folder, fresh) = match &sources.certs {
            Some(folder) => (folder.clone(), None),
            None => {
                let fresh = tempfile::Builder::new().prefix("eclips-sim-pki-").tempdir();
                let fresh =
                    fresh.map_err(|error| Error::unwritable(&std::env::temp_dir(), &error))?;
                let recipe = Recipe { names, key_type: KeyType::Ecdsa, days: 365 };
                write(fresh.path(), &recipe, None, false)?;
                (fresh.path().to_owned(), Some(fresh))
            }
        };
        let tls = ServerTls::load(&folder, sources)?;
        let absolute = |path: &Path| {
            std::path::absolute(path).map_err(|error| Error::unreadable(path, &error))
        };
        let client = ClientFiles {
            ca: absolute(sources.server_ca.as_deref().unwrap_or(&folder.join("server-ca.pem")))?,
            cert: absolute(&folder.join("gmlc.pem"))?,
            key: absolute(&folder.join("gmlc.key"))?,
        };
        Ok((Self { client, _fresh: fresh }, tls))
    }
}
