//! Reads certificates, keys and CRLs, naming the file and the cause when one will not do.

use std::{fmt::Display, path::Path, sync::Arc};

use tokio_rustls::rustls::{
    self, RootCertStore,
    crypto::aws_lc_rs,
    pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer, pem::PemObject},
    sign::CertifiedKey,
};

use crate::{Error, files, text};

const MAX_BYTES: usize = 16 << 20;

pub fn unusable(path: &Path, cause: impl Display, remedy: &str) -> Error {
    Error::new(format!("cannot use {}: {cause}", path.display()), remedy)
}

/// The file, as UTF-8 if it is text in any encoding.
fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let bytes = files::read_bounded(path, MAX_BYTES)?;
    if bytes.len() > MAX_BYTES {
        return Err(unusable(
            path,
            "it is over the limit of 16 MiB",
            "check that this is the right file",
        ));
    }
    let pem =
        text::decode(&bytes, encoding_rs::UTF_8).ok().filter(|text| text.contains("-----BEGIN"));
    Ok(pem.map(|text| text.as_bytes().to_vec()).unwrap_or(bytes))
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    const REMEDY: &str =
        "give a PEM file with BEGIN CERTIFICATE; `openssl x509 -inform der` converts DER";
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(path)?).collect();
    let found =
        found.map_err(|error| unusable(path, format!("the PEM is damaged ({error})"), REMEDY))?;
    if found.is_empty() {
        return Err(unusable(path, "it holds no PEM certificate", REMEDY));
    }
    if found.iter().any(|der| x509_parser::parse_x509_certificate(der).is_err()) {
        return Err(unusable(path, "the PEM is damaged (it is not an X.509 certificate)", REMEDY));
    }
    Ok(found)
}

pub fn roots(path: &Path) -> Result<Arc<RootCertStore>, Error> {
    let mut roots = RootCertStore::empty();
    for certificate in certificates(path)? {
        roots
            .add(certificate)
            .map_err(|error| unusable(path, error, "give the CA's own certificate"))?;
    }
    Ok(Arc::new(roots))
}

pub fn identity(certificate: &Path, key: &Path) -> Result<Arc<CertifiedKey>, Error> {
    let (chain, pem) = (certificates(certificate)?, read(key)?);
    if String::from_utf8_lossy(&pem)
        .lines()
        .any(|line| line.contains("BEGIN ENCRYPTED") || line.contains("4,ENCRYPTED"))
    {
        return Err(unusable(
            key,
            "the key is encrypted",
            "decrypt it: openssl pkey -in OLD.key -out NEW.key",
        ));
    }
    let der = PrivateKeyDer::from_pem_slice(&pem).map_err(|error| {
        unusable(
            key,
            format!("it holds no readable PEM private key ({error})"),
            "give an unencrypted key in PEM",
        )
    })?;
    CertifiedKey::from_der(chain, der, &aws_lc_rs::default_provider()).map(Arc::new).map_err(|error| match error {
        rustls::Error::InconsistentKeys(_) => {
            let cause = format!("the key does not match the certificate in {}", certificate.display());
            unusable(key, cause, "give the key that the certificate was issued for, and put that certificate first in its chain")
        }
        rustls::Error::InvalidCertificate(_) => unusable(certificate, error, "give an X.509 v3 certificate"),
        error => unusable(key, error, "use ECDSA on P-256 or P-384, Ed25519, or RSA of 2048 bits or more"),
    })
}

pub fn revocations(path: &Path) -> Result<Vec<CertificateRevocationListDer<'static>>, Error> {
    let bytes = read(path)?;
    let found: Result<Vec<_>, _> = CertificateRevocationListDer::pem_slice_iter(&bytes).collect();
    let found = found.map_err(|error| {
        unusable(path, format!("the PEM is damaged ({error})"), "give a CRL in PEM or DER")
    })?;
    Ok(if found.is_empty() { vec![bytes.into()] } else { found })
}
