//! Reads certificates, keys and CRLs, naming the file and the cause when one will not do.

use std::{
    fmt::Display,
    path::Path,
    sync::{Arc, LazyLock},
};

use tokio_rustls::rustls::{
    self, RootCertStore,
    crypto::{CryptoProvider, aws_lc_rs},
    pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer, pem::PemObject},
    sign::CertifiedKey,
};

use crate::{Error, files, text};

/// It is always named, because a program that uses this library may have another as its default.
pub static PROVIDER: LazyLock<Arc<CryptoProvider>> =
    LazyLock::new(|| Arc::new(aws_lc_rs::default_provider()));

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
    let pem = text::decode(&bytes, encoding_rs::UTF_8)
        .ok()
        .filter(|text| text.contains("-----BEGIN"));
    Ok(pem.map(|text| text.as_bytes().to_vec()).unwrap_or(bytes))
}

/// Names a container that holds certificates or keys, and the command that makes PEM of it.
fn other_form(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    /// How the object identifiers of PKCS#7's content types begin, in DER.
    const PKCS7: [u8; 10] = [6, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 7];
    let file = text::shell_word(&path.to_string_lossy());
    let content_type = bytes
        .windows(PKCS7.len())
        .take(24)
        .position(|it| it == PKCS7);
    let (form, command) = match (bytes, content_type) {
        ([0x30, ..], Some(..7)) => (
            "PKCS#7",
            format!("openssl pkcs7 -inform der -in {file} -print_certs -out new.pem"),
        ),
        ([0x30, ..], Some(_)) => (
            "PKCS#12",
            format!("openssl pkcs12 -in {file} -nodes -out new.pem"),
        ),
        ([0xfe, 0xed, 0xfe, 0xed, ..] | [0xce, 0xce, 0xce, 0xce, ..], _) => (
            "a Java key store",
            format!(
                "keytool -importkeystore -srckeystore {file} -destkeystore new.p12 && openssl \
                 pkcs12 -in new.p12 -nodes -out new.pem"
            ),
        ),
        _ if bytes.trim_ascii_start().starts_with(b"-----BEGIN PKCS7") => (
            "PKCS#7",
            format!("openssl pkcs7 -in {file} -print_certs -out new.pem"),
        ),
        _ => return Ok(()),
    };
    Err(unusable(
        path,
        format!("it is {form}, not PEM"),
        &format!("convert it, and give new.pem: {command}"),
    ))
}

/// From PEM, with or without OpenSSL's trust settings, or from DER.
pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    const REMEDY: &str = "give a PEM file with BEGIN CERTIFICATE, or one certificate in DER";
    let alone = |der: &[u8]| {
        let (settings, _) = x509_parser::parse_x509_certificate(der).ok()?;
        Some(CertificateDer::from(
            der[..der.len() - settings.len()].to_vec(),
        ))
    };
    let bytes = read(path)?;
    if let Some(certificate) = alone(&bytes) {
        return Ok(vec![certificate]);
    }
    other_form(path, &bytes)?;
    let pem = String::from_utf8_lossy(&bytes).replace(" TRUSTED CERTIFICATE-", " CERTIFICATE-");
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
    let found =
        found.map_err(|error| unusable(path, format!("the PEM is damaged ({error})"), REMEDY))?;
    if found.is_empty() {
        return Err(unusable(path, "it holds no PEM certificate", REMEDY));
    }
    let whole: Option<_> = found.iter().map(|der| alone(der)).collect();
    whole.ok_or_else(|| {
        unusable(
            path,
            "the PEM is damaged (it is not an X.509 certificate)",
            REMEDY,
        )
    })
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
    other_form(key, &pem)?;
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
    let bare = || {
        PrivateKeyDer::try_from(pem.clone())
            .ok()
            .filter(|_| x509_parser::parse_x509_certificate(&pem).is_err())
    };
    let der = PrivateKeyDer::from_pem_slice(&pem)
        .or_else(|error| bare().ok_or(error))
        .map_err(|error| {
            unusable(
                key,
                format!("it holds no readable PEM private key ({error})"),
                "give an unencrypted key in PEM",
            )
        })?;
    CertifiedKey::from_der(chain, der, &PROVIDER)
        .map(Arc::new)
        .map_err(|error| match error {
            rustls::Error::InconsistentKeys(_) => {
                let cause = format!(
                    "the key does not match the certificate in {}",
                    certificate.display()
                );
                unusable(
                    key,
                    cause,
                    "give the key that the certificate was issued for, and put that certificate \
                     first in its chain",
                )
            }
            rustls::Error::InvalidCertificate(_) => {
                unusable(certificate, error, "give an X.509 v3 certificate")
            }
            error => unusable(
                key,
                error,
                "use ECDSA on P-256, P-384 or P-521, Ed25519, RSA of 2048 bits or more, or ML-DSA \
                 with the key's seed in the file",
            ),
        })
}

pub fn revocations(path: &Path) -> Result<Vec<CertificateRevocationListDer<'static>>, Error> {
    let bytes = read(path)?;
    let found: Result<Vec<_>, _> = CertificateRevocationListDer::pem_slice_iter(&bytes).collect();
    let found = found.map_err(|error| {
        unusable(
            path,
            format!("the PEM is damaged ({error})"),
            "give a CRL in PEM or DER",
        )
    })?;
    Ok(if found.is_empty() {
        vec![bytes.into()]
    } else {
        found
    })
}
