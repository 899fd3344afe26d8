//! Writes a PKI to a folder. `certs/README.md` explains each file.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

use p12_keystore::{Certificate, KeyStore, KeyStoreEntry, PrivateKey, PrivateKeyChain};

use super::{PkiSettings, generate::Issued};
use crate::{Error, files};

/// The customary password of a Java key store.
pub const DEFAULT_PASSWORD: &str = "changeit";

struct OutputFile {
    name: String,
    bytes: Vec<u8>,
    /// Whether the file holds a private key, so that only its owner may read it.
    is_secret: bool,
}

/// Writes PEM files and, given a `password`, PKCS#12 stores. Returns the files' names.
/// Without `force`, it writes nothing if any of the files exists.
pub fn write(
    folder: &Path,
    settings: &PkiSettings,
    password: Option<&str>,
    force: bool,
) -> Result<Vec<String>, Error> {
    let issued = settings.issue().map_err(|error| {
        Error::new(
            format!("cannot make the certificates: {error}"),
            "give each server a host name in ASCII, or an IP address",
        )
    })?;
    let mut outputs = Vec::new();
    for certificate in &issued {
        outputs.push(OutputFile {
            name: format!("{}.pem", certificate.file_stem),
            bytes: certificate.pem.clone().into_bytes(),
            is_secret: false,
        });
        outputs.push(OutputFile {
            name: format!("{}.key", certificate.file_stem),
            bytes: certificate.key_pem.clone().into_bytes(),
            is_secret: true,
        });
    }
    if let Some(password) = password {
        let stores = key_stores(&issued, password).map_err(|error| {
            Error::new(
                format!("cannot make a PKCS#12 store: {error}"),
                "try another --password",
            )
        })?;
        outputs.extend(stores);
    }
    let mut paths = outputs.iter().map(|output| folder.join(&output.name));
    if !force && let Some(path) = paths.find(|path| is_occupied(path)) {
        return Err(Error::new(
            format!("{} exists, so nothing was written", path.display()),
            "name another folder, or add --force to replace the certificates",
        ));
    }
    fs::create_dir_all(folder).map_err(|error| Error::unwritable(folder, &error))?;
    for output in &outputs {
        let path = folder.join(&output.name);
        replace(&path, output).map_err(|error| Error::unwritable(&path, &error))?;
    }
    Ok(outputs.into_iter().map(|output| output.name).collect())
}

/// Whether anything is at `path`. Unlike [`Path::exists`], this counts a broken symbolic link.
fn is_occupied(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Removes any old file before writing, so that a key never inherits its mode or follows a link.
fn replace(path: &Path, output: &OutputFile) -> io::Result<()> {
    if is_occupied(path) {
        fs::remove_file(path)?;
    }
    let mut file = if output.is_secret {
        files::create_private(path)?
    } else {
        fs::File::create_new(path)?
    };
    file.write_all(&output.bytes)
}

/// Makes two PKCS#12 stores for the GMLC: one with its identity, and one with the CA to trust.
fn key_stores(issued: &[Issued], password: &str) -> p12_keystore::Result<Vec<OutputFile>> {
    let find = |file_stem: &str| {
        issued
            .iter()
            .find(|certificate| certificate.file_stem == file_stem)
            .expect("these three are always issued")
    };
    let gmlc = find("gmlc");
    let chain = [
        Certificate::from_der(&gmlc.der)?,
        Certificate::from_der(&find("client-ca").der)?,
    ];
    let identity = PrivateKeyChain::new("gmlc", PrivateKey::from_der(&gmlc.key_der)?, chain);
    let server_ca = Certificate::from_der(&find("server-ca").der)?;

    let store_with = |alias: &str, entry| {
        let mut store = KeyStore::new();
        store.add_entry(alias, entry);
        store.writer(password).write()
    };
    Ok(vec![
        OutputFile {
            name: "gmlc.p12".into(),
            bytes: store_with("gmlc", KeyStoreEntry::PrivateKeyChain(identity))?,
            is_secret: true,
        },
        OutputFile {
            name: "truststore.p12".into(),
            bytes: store_with("truststore", KeyStoreEntry::Certificate(server_ca))?,
            is_secret: false,
        },
    ])
}
