//! Writes a PKI to a folder. `certs/README.md` explains each file.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

use p12_keystore::{Certificate, KeyStore, KeyStoreEntry, PrivateKey, PrivateKeyChain};

use super::{Recipe, generate::Issued};
use crate::{Error, files};

/// The customary password of a Java key store.
pub const DEFAULT_PASSWORD: &str = "changeit";

/// Writes PEM files and, given a `password`, PKCS#12 stores. Returns the files' names.
pub fn write(
    folder: &Path,
    recipe: &Recipe,
    password: Option<&str>,
    force: bool,
) -> Result<Vec<String>, Error> {
    let issued = recipe.issue().map_err(|error| {
        Error::new(
            format!("cannot make the certificates: {error}"),
            "give each server a host name in ASCII, or an IP address",
        )
    })?;
    let mut contents = Vec::new();
    for Issued {
        stem, pem, key_pem, ..
    } in &issued
    {
        contents.push((format!("{stem}.pem"), pem.clone().into_bytes()));
        contents.push((format!("{stem}.key"), key_pem.clone().into_bytes()));
    }
    if let Some(password) = password {
        let stores = key_stores(&issued, password);
        contents.extend(stores.map_err(|error| {
            Error::new(
                format!("cannot make a PKCS#12 store: {error}"),
                "try another --password",
            )
        })?);
    }
    let existing = contents
        .iter()
        .map(|(name, _)| folder.join(name))
        .find(|path| path.symlink_metadata().is_ok());
    if let Some(path) = existing.filter(|_| !force) {
        return Err(Error::new(
            format!("{} exists, so nothing was written", path.display()),
            "name another folder, or add --force to replace the PKI",
        ));
    }
    fs::create_dir_all(folder).map_err(|error| Error::unwritable(folder, &error))?;
    for (name, bytes) in &contents {
        let path = folder.join(name);
        let secret = name.ends_with(".key") || name == "gmlc.p12";
        replace(&path, bytes, secret).map_err(|error| Error::unwritable(&path, &error))?;
    }
    Ok(contents.into_iter().map(|(name, _)| name).collect())
}

/// Removes first, so that a key never inherits an old file's mode or follows a link.
fn replace(path: &Path, bytes: &[u8], secret: bool) -> io::Result<()> {
    if path.symlink_metadata().is_ok() {
        fs::remove_file(path)?;
    }
    if secret {
        files::create_private(path)
    } else {
        fs::File::create_new(path)
    }?
    .write_all(bytes)
}

fn key_stores(issued: &[Issued], password: &str) -> p12_keystore::Result<[(String, Vec<u8>); 2]> {
    let [gmlc, client_ca, server_ca] = ["gmlc", "client-ca", "server-ca"].map(|stem| {
        issued
            .iter()
            .find(|issued| issued.stem == stem)
            .expect("every recipe issues these three")
    });
    let store = |name: &str, entry| -> p12_keystore::Result<_> {
        let mut store = KeyStore::new();
        store.add_entry(name, entry);
        Ok((format!("{name}.p12"), store.writer(password).write()?))
    };
    let chain = [
        Certificate::from_der(&gmlc.der)?,
        Certificate::from_der(&client_ca.der)?,
    ];
    let identity = PrivateKeyChain::new("gmlc", PrivateKey::from_der(&gmlc.key_der)?, chain);
    Ok([
        store("gmlc", KeyStoreEntry::PrivateKeyChain(identity))?,
        store(
            "truststore",
            KeyStoreEntry::Certificate(Certificate::from_der(&server_ca.der)?),
        )?,
    ])
}
