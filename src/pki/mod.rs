//! The test PKI: one CA for the servers and another for the GMLC, as in Table 10.

mod config;
mod flaws;
mod generate;
mod load;
mod sources;
mod store;
mod vet;

use std::path::{Path, PathBuf};

use tempfile::TempDir;

pub use self::{
    config::{ServerTls, client_config, system_client_config},
    flaws::{Flaw, is_about_algorithm},
    generate::{KeyType, Recipe},
    sources::Sources,
    store::{DEFAULT_PASSWORD, write},
};
use crate::{
    Error, files,
    pair::{Pair, Server},
    text::inert,
};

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
    /// Why a correct GMLC might refuse the servers' certificates, and the remedy.
    pub doubt: Option<String>,
    _fresh: Option<TempDir>,
}

impl Pki {
    /// Loads the certificates that `sources` names, or makes fresh ones for servers that a GMLC
    /// knows as `hosts`, and that this machine knows as `local_hosts`.
    /// With `https`, a certificate that no GMLC could trust is an error.
    pub fn open(
        sources: &Sources,
        hosts: &Pair<String>,
        local_hosts: &Pair<String>,
        https: bool,
    ) -> Result<(Self, ServerTls), Error> {
        let (folder, fresh) = match &sources.certs {
            Some(folder) => (folder.clone(), None),
            None => {
                let fresh = files::scratch("eclips-sim-pki-")?;
                let names = Pair::from_fn(|server| {
                    vec![hosts[server].clone(), local_hosts[server].clone()]
                });
                let recipe = Recipe {
                    names,
                    key_type: KeyType::Ecdsa,
                    days: 365,
                };
                write(fresh.path(), &recipe, None, false)?;
                (fresh.path().to_owned(), Some(fresh))
            }
        };
        let tls = ServerTls::load(&folder, sources)?;
        let absolute = |path: &Path| {
            std::path::absolute(path).map_err(|error| Error::unreadable(path, &error))
        };
        let client = ClientFiles {
            ca: absolute(
                sources
                    .server_ca
                    .as_deref()
                    .unwrap_or(&folder.join("server-ca.pem")),
            )?,
            cert: absolute(&folder.join("gmlc.pem"))?,
            key: absolute(&folder.join("gmlc.key"))?,
        };
        let mut objections = Vec::new();
        // What was made a moment ago, for these names, needs no second look.
        for server in Server::BOTH
            .into_iter()
            .filter(|_| fresh.is_none() || sources.server_cert.is_some())
        {
            let stored = folder.join(format!("{server}.pem"));
            let shown = vet::Shown {
                chain: sources.server_cert.as_ref().unwrap_or(&stored),
                ca: &client.ca,
                ca_is_named: sources.server_cert.is_none() || sources.server_ca.is_some(),
                host: &hosts[server],
            };
            objections.extend(shown.objections()?);
        }
        if let Some(fatal) = objections.iter().find(|it| https && it.is_certain) {
            return Err(Error::new(fatal.cause.clone(), fatal.remedy.clone()));
        }
        let doubt = objections
            .first()
            .map(|it| inert(&format!("{}; {}", it.cause, it.remedy)));
        Ok((
            Self {
                client,
                doubt,
                _fresh: fresh,
            },
            tls,
        ))
    }
}
