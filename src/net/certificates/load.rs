//! Reads certificates, keys and CRLs, with errors that name the file and the cause.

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

/// The cryptography provider. It is always passed to rustls explicitly, because a program that uses
/// this library may have installed another as the default.
pub static PROVIDER: LazyLock<Arc<CryptoProvider>> =
    LazyLock::new(|| Arc::new(aws_lc_rs::default_provider()));

const MAX_BYTES: usize = 16 << 20;

pub fn unusable(path: &Path, cause: impl Display, remedy: &str) -> Error {
    Error::new(format!("cannot use {}: {cause}", path.display()), remedy)
}

/// Reads a file. PEM text is converted to UTF-8, and anything else is returned as it is.
fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let bytes = files::read_bounded(path, MAX_BYTES)?;
    if bytes.len() > MAX_BYTES {
        return Err(unusable(
            path,
            "it is over the limit of 16 MiB",
            "check that this is the right file",
        ));
    }
    match text::decode(&bytes, encoding_rs::UTF_8) {
        Ok(text) if text.contains("-----BEGIN") => Ok(text.as_bytes().to_vec()),
        _ => Ok(bytes),
    }
}

/// A format that holds certificates or keys, but that must be converted to PEM before use.
#[derive(Clone, Copy)]
enum Container {
    Pkcs7Der,
    Pkcs7Pem,
    Pkcs12,
    JavaKeyStore,
}

impl Container {
    fn detect(bytes: &[u8]) -> Option<Self> {
        const DER_SEQUENCE: u8 = 0x30;
        /// How the object identifiers of PKCS#7's content types begin, in DER.
        const CONTENT_TYPE: [u8; 10] = [6, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 7];
        /// PKCS#7 has its content type straight after the header of the outer sequence.
        const PKCS7_MAX_OFFSET: usize = 6;
        /// PKCS#12 has a version number and another header before its content type.
        const PKCS12_MAX_OFFSET: usize = 23;
        const JKS_MAGIC: [u8; 4] = [0xfe, 0xed, 0xfe, 0xed];
        const JCEKS_MAGIC: [u8; 4] = [0xce, 0xce, 0xce, 0xce];

        if bytes.starts_with(&[DER_SEQUENCE]) {
            let offset = bytes
                .windows(CONTENT_TYPE.len())
                .take(PKCS12_MAX_OFFSET + 1)
                .position(|window| window == CONTENT_TYPE)?;
            if offset <= PKCS7_MAX_OFFSET {
                Some(Self::Pkcs7Der)
            } else {
                Some(Self::Pkcs12)
            }
        } else if bytes.starts_with(&JKS_MAGIC) || bytes.starts_with(&JCEKS_MAGIC) {
            Some(Self::JavaKeyStore)
        } else if bytes.trim_ascii_start().starts_with(b"-----BEGIN PKCS7") {
            Some(Self::Pkcs7Pem)
        } else {
            None
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Pkcs7Der | Self::Pkcs7Pem => "PKCS#7",
            Self::Pkcs12 => "PKCS#12",
            Self::JavaKeyStore => "a Java key store",
        }
    }

    /// The shell command that converts the file at `path` to `new.pem`.
    fn conversion_command(self, path: &Path) -> String {
        let file = text::shell_quote(&path.to_string_lossy());
        match self {
            Self::Pkcs7Der => {
                format!("openssl pkcs7 -inform der -in {file} -print_certs -out new.pem")
            }
            Self::Pkcs7Pem => format!("openssl pkcs7 -in {file} -print_certs -out new.pem"),
            Self::Pkcs12 => format!("openssl pkcs12 -in {file} -nodes -out new.pem"),
            Self::JavaKeyStore => format!(
                "keytool -importkeystore -srckeystore {file} -destkeystore new.p12 && openssl \
                 pkcs12 -in new.p12 -nodes -out new.pem"
            ),
        }
    }
}

/// Fails if the file is a [`Container`], with an error that says how to convert it.
fn reject_container(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let Some(container) = Container::detect(bytes) else {
        return Ok(());
    };
    let command = container.conversion_command(path);
    Err(unusable(
        path,
        format!("it is {}, not PEM", container.name()),
        &format!("convert it with this command, and then use new.pem: {command}"),
    ))
}

/// The certificate that `der` begins with, without any trust settings that OpenSSL put after it.
fn leading_certificate(der: &[u8]) -> Option<CertificateDer<'static>> {
    let (trust_settings, _) = x509_parser::parse_x509_certificate(der).ok()?;
    let length = der.len() - trust_settings.len();
    Some(der[..length].to_vec().into())
}

/// Reads certificates from PEM, with or without OpenSSL's trust settings, or one from DER.
pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    const REMEDY: &str = "give a PEM file with BEGIN CERTIFICATE, or one certificate in DER";
    let bytes = read(path)?;
    if let Some(certificate) = leading_certificate(&bytes) {
        return Ok(vec![certificate]);
    }
    reject_container(path, &bytes)?;
    let pem = String::from_utf8_lossy(&bytes).replace(" TRUSTED CERTIFICATE-", " CERTIFICATE-");
    let sections: Vec<_> = CertificateDer::pem_slice_iter(pem.as_bytes())
        .collect::<Result<_, _>>()
        .map_err(|error| unusable(path, format!("the PEM is damaged ({error})"), REMEDY))?;
    if sections.is_empty() {
        return Err(unusable(path, "it holds no PEM certificate", REMEDY));
    }
    let not_x509 = || {
        let cause = "the PEM is damaged (it is not an X.509 certificate)";
        unusable(path, cause, REMEDY)
    };
    sections
        .iter()
        .map(|der| leading_certificate(der).ok_or_else(not_x509))
        .collect()
}

/// The CAs in one file.
pub struct TrustedCas {
    /// The CAs in the form that rustls verifies against.
    pub store: Arc<RootCertStore>,
    /// The whole certificates. The store drops some of their fields, such as the dates.
    pub certificates: Vec<CertificateDer<'static>>,
}

impl TrustedCas {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let certificates = certificates(path)?;
        let mut store = RootCertStore::empty();
        for certificate in &certificates {
            store
                .add(certificate.clone())
                .map_err(|error| unusable(path, error, "give the CA's own certificate"))?;
        }
        Ok(Self {
            store: Arc::new(store),
            certificates,
        })
    }
}

/// Reads an unencrypted private key from PEM or DER.
fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>, Error> {
    let bytes = read(path)?;
    reject_container(path, &bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    if text.contains("BEGIN ENCRYPTED") || text.contains("4,ENCRYPTED") {
        return Err(unusable(
            path,
            "the key is encrypted",
            "decrypt it: openssl pkey -in OLD.key -out NEW.key",
        ));
    }
    let pem_error = match PrivateKeyDer::from_pem_slice(&bytes) {
        Ok(key) => return Ok(key),
        Err(error) => error,
    };
    // rustls looks only at the first bytes of DER, so it could mistake a certificate for a key.
    let is_certificate = x509_parser::parse_x509_certificate(&bytes).is_ok();
    if !is_certificate && let Ok(key) = PrivateKeyDer::try_from(bytes) {
        return Ok(key);
    }
    Err(unusable(
        path,
        format!("it holds no readable PEM private key ({pem_error})"),
        "give an unencrypted key in PEM",
    ))
}

/// Reads a certificate chain and its private key, and checks that they belong together.
pub fn identity(certificate: &Path, key: &Path) -> Result<Arc<CertifiedKey>, Error> {
    let chain = certificates(certificate)?;
    CertifiedKey::from_der(chain, private_key(key)?, &PROVIDER)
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

/// Reads CRLs from PEM. A file with no PEM section for a CRL is taken to be one CRL in DER.
pub fn revocation_lists(path: &Path) -> Result<Vec<CertificateRevocationListDer<'static>>, Error> {
    let bytes = read(path)?;
    let lists: Vec<_> = CertificateRevocationListDer::pem_slice_iter(&bytes)
        .collect::<Result<_, _>>()
        .map_err(|error| {
            let cause = format!("the PEM is damaged ({error})");
            unusable(
                path,
                cause,
                "give a certificate revocation list (CRL) in PEM or DER",
            )
        })?;
    if lists.is_empty() {
        return Ok(vec![bytes.into()]);
    }
    Ok(lists)
}
