//! The test PKI: one CA for the servers and another for the GMLC, as in G557.5 Table 10.

mod check;
mod config;
mod flaws;
mod generate;
mod load;
mod sources;
mod store;

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use self::check::{Refusal, ServerCertificate};
pub use self::{
    config::{ServerTls, client_config, system_client_config},
    flaws::{Flaw, is_unsupported_algorithm},
    generate::{KeyType, PkiSettings},
    sources::CertificateFiles,
    store::{DEFAULT_PASSWORD, write},
};
use crate::{
    Error, files,
    pair::{Pair, Server},
    text::escape_controls,
};

const TEMPORARY_PKI_DAYS: u32 = 365;

/// The files that a GMLC needs.
#[derive(Clone, Debug)]
pub struct ClientFiles {
    pub ca: PathBuf,
    pub cert: PathBuf,
    pub key: PathBuf,
}

/// The PKI in use.
pub struct Pki {
    pub client: ClientFiles,
    /// Why a correct GMLC might refuse the servers' certificates, and the remedy.
    pub doubt: Option<String>,
    /// The folder of a PKI that was generated for this run. Dropping it deletes the files.
    _temporary_folder: Option<TempDir>,
}

impl Pki {
    /// Loads the certificates that `sources` names, or generates new ones. `hosts` are the names by
    /// which a GMLC reaches the servers, and `local_hosts` those by which this machine does. With
    /// `https`, a certificate that no GMLC could trust is an error.
    pub fn open(
        sources: &CertificateFiles,
        hosts: &Pair<String>,
        local_hosts: &Pair<String>,
        https: bool,
    ) -> Result<(Self, ServerTls), Error> {
        let (folder, temporary_folder) = match &sources.certs {
            Some(folder) => (folder.clone(), None),
            None => {
                let folder = generate_temporary(hosts, local_hosts)?;
                (folder.path().to_owned(), Some(folder))
            }
        };
        let tls = ServerTls::load(&folder, sources)?;
        let client = ClientFiles::locate(&folder, sources)?;

        let mut objections = Vec::new();
        // Certificates that were just generated for these hosts need no checking.
        if sources.certs.is_some() || sources.server_cert.is_some() {
            for server in Server::BOTH {
                let generated = folder.join(format!("{server}.pem"));
                let certificate = ServerCertificate {
                    chain_file: sources.server_cert.as_ref().unwrap_or(&generated),
                    ca_file: &client.ca,
                    ca_is_guessed: sources.server_cert.is_some() && sources.server_ca.is_none(),
                    host: &hosts[server],
                };
                objections.extend(certificate.objections()?);
            }
        }
        if https && let Some(fatal) = objections.iter().find(|it| it.refusal == Refusal::Certain) {
            return Err(Error::new(&fatal.cause, &fatal.remedy));
        }
        let doubt = objections.first().map(|objection| {
            escape_controls(&format!("{}; {}", objection.cause, objection.remedy))
        });
        let pki = Self {
            client,
            doubt,
            _temporary_folder: temporary_folder,
        };
        Ok((pki, tls))
    }
}

impl ClientFiles {
    /// The absolute paths of the GMLC's files, which are in `folder` unless `sources` names others.
    fn locate(folder: &Path, sources: &CertificateFiles) -> Result<Self, Error> {
        let absolute = |path: &Path| {
            std::path::absolute(path).map_err(|error| Error::unreadable(path, &error))
        };
        let generated_ca = folder.join("server-ca.pem");
        Ok(Self {
            ca: absolute(sources.server_ca.as_ref().unwrap_or(&generated_ca))?,
            cert: absolute(&folder.join("gmlc.pem"))?,
            key: absolute(&folder.join("gmlc.key"))?,
        })
    }
}

/// Writes a new PKI to a temporary folder.
fn generate_temporary(hosts: &Pair<String>, local_hosts: &Pair<String>) -> Result<TempDir, Error> {
    let folder = files::scratch("eclips-sim-pki-")?;
    let settings = PkiSettings {
        names: Pair::from_fn(|server| vec![hosts[server].clone(), local_hosts[server].clone()]),
        key_type: KeyType::Ecdsa,
        days: TEMPORARY_PKI_DAYS,
    };
    write(folder.path(), &settings, None, false)?;
    Ok(folder)
}
