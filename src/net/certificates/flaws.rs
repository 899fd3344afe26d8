//! Explains why rustls rejects a certificate that other TLS libraries may accept.

use std::sync::Arc;

use tokio_rustls::rustls::{
    self, CertificateError, DigitallySignedStruct, DistinguishedName, OtherError, SignatureScheme,
    client::danger::HandshakeSignatureValid,
    pki_types::{CertificateDer, UnixTime},
    server::danger::{ClientCertVerified, ClientCertVerifier},
};
use x509_parser::{certificate::X509Certificate, public_key::PublicKey};

const MIN_RSA_BITS: usize = 2048;

/// The object identifiers of curves and signature algorithms.
mod oid {
    pub const P256: &str = "1.2.840.10045.3.1.7";
    pub const P384: &str = "1.3.132.0.34";
    pub const P521: &str = "1.3.132.0.35";
    pub const RSA_PSS: &str = "1.2.840.113549.1.1.10";
    pub const RSA_MD5: &str = "1.2.840.113549.1.1.4";
    pub const RSA_SHA1: &str = "1.2.840.113549.1.1.5";
    pub const RSA_SHA1_OIW: &str = "1.3.14.3.2.29";
    pub const RSA_SHA224: &str = "1.2.840.113549.1.1.14";
    pub const ECDSA_SHA1: &str = "1.2.840.10045.4.1";
    pub const ECDSA_SHA224: &str = "1.2.840.10045.4.3.1";
}

/// What is wrong with a certificate, and the remedy. The text continues a sentence that begins
/// "the certificate".
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Flaw(String);

pub fn parse<'a>(der: &'a CertificateDer<'_>) -> Option<X509Certificate<'a>> {
    x509_parser::parse_x509_certificate(der)
        .ok()
        .map(|(_, certificate)| certificate)
}

/// Whether `ca` is named as the issuer of any certificate in `chain`.
pub fn is_issuer_in(ca: &X509Certificate<'_>, chain: &[X509Certificate<'_>]) -> bool {
    chain.iter().any(|it| it.issuer() == ca.subject())
}

/// Describes the certificate's key, with a remedy, if it is of a kind that rustls rejects.
fn key_flaw(certificate: &X509Certificate<'_>) -> Option<String> {
    let key = certificate.public_key();
    let parameters = key.algorithm.parameters.as_ref();
    let has_common_curve = parameters
        .and_then(|parameters| parameters.as_oid().ok())
        .is_some_and(|curve| matches!(&*curve.to_id_string(), oid::P256 | oid::P384 | oid::P521));
    let is_pss_only = key.algorithm.algorithm.to_id_string() == oid::RSA_PSS;
    let kind = match key.parsed() {
        Ok(PublicKey::RSA(rsa)) if rsa.key_size() < MIN_RSA_BITS => {
            format!("an RSA key of only {} bits", rsa.key_size())
        }
        Ok(PublicKey::DSA(_)) => "a DSA key".into(),
        Ok(PublicKey::EC(_)) if !has_common_curve => "a key on an uncommon curve".into(),
        _ if is_pss_only => "a key for RSA-PSS alone".into(),
        _ => return None,
    };
    Some(format!(
        "{kind}; use plain RSA of 2048 bits or more, or ECDSA on P-256 or P-384"
    ))
}

/// Describes how the certificate is signed, with a remedy, if rustls rejects that algorithm.
fn signature_flaw(certificate: &X509Certificate<'_>, error: &CertificateError) -> Option<String> {
    let digest = match &*certificate.signature_algorithm.algorithm.to_id_string() {
        oid::RSA_MD5 => "MD5",
        oid::RSA_SHA1 | oid::RSA_SHA1_OIW | oid::ECDSA_SHA1 => "SHA-1",
        oid::RSA_SHA224 | oid::ECDSA_SHA224 => "SHA-224",
        oid::RSA_PSS if is_unsupported_algorithm(error) => {
            return Some(
                "RSA-PSS parameters that TLS libraries need not take; sign it with a salt as long \
                 as the digest (rsa_pss_saltlen:digest)"
                    .into(),
            );
        }
        _ => return None,
    };
    Some(format!("{digest}, which is too weak; sign it with SHA-256"))
}

/// Whether `error` says that a signature algorithm is not supported.
pub fn is_unsupported_algorithm(error: &CertificateError) -> bool {
    use CertificateError::*;
    matches!(
        error,
        UnsupportedSignatureAlgorithmContext { .. }
            | UnsupportedSignatureAlgorithmForPublicKeyContext { .. }
    )
}

/// The flaw in `chain`, or in whichever of `roots` issued it, that explains `error`.
pub fn find<'a>(
    error: &CertificateError,
    chain: impl IntoIterator<Item = &'a CertificateDer<'a>>,
    roots: &[CertificateDer<'_>],
) -> Option<Flaw> {
    if *error != CertificateError::BadSignature && !is_unsupported_algorithm(error) {
        return None;
    }
    let chain: Vec<_> = chain.into_iter().filter_map(parse).collect();
    let roots: Vec<_> = roots.iter().filter_map(parse).collect();
    // The first certificate is the peer's own, and the rest belong to its CAs.
    let whose = |index| if index == 0 { "" } else { "is from a CA that " };

    let not_self_signed = chain.iter().filter(|it| it.issuer() != it.subject());
    for (index, certificate) in not_self_signed.enumerate() {
        if let Some(flaw) = signature_flaw(certificate, error) {
            return Some(Flaw(format!("{}is signed with {flaw}", whose(index))));
        }
    }
    let issuing_roots = roots.iter().filter(|root| is_issuer_in(root, &chain));
    for (index, certificate) in chain.iter().chain(issuing_roots).enumerate() {
        if let Some(flaw) = key_flaw(certificate) {
            return Some(Flaw(format!("{}has {flaw}", whose(index))));
        }
    }
    None
}

/// Wraps a verifier, and replaces its error with a [`Flaw`] where one explains it.
#[derive(Debug)]
pub struct ExplainingVerifier {
    pub verifier: Arc<dyn ClientCertVerifier>,
    pub roots: Vec<CertificateDer<'static>>,
}

/// Replaces an error about a certificate with the flaw that `find_flaw` gives, if it gives one.
fn explain(
    error: rustls::Error,
    find_flaw: impl FnOnce(&CertificateError) -> Option<Flaw>,
) -> rustls::Error {
    if let rustls::Error::InvalidCertificate(problem) = &error
        && let Some(flaw) = find_flaw(problem)
    {
        return CertificateError::Other(OtherError(Arc::new(flaw))).into();
    }
    error
}

/// Explains why the client's signature in the handshake was rejected, although its certificate was
/// accepted.
fn explain_signature(error: rustls::Error, certificate: &CertificateDer<'_>) -> rustls::Error {
    const WRONG_KEY: &str =
        "is not for the key that it signed with; give it the pair that belong together";
    let flaw = match parse(certificate).as_ref().and_then(key_flaw) {
        Some(key) => Flaw(format!("has {key}")),
        None => Flaw(WRONG_KEY.into()),
    };
    explain(error, |_| Some(flaw))
}

impl ClientCertVerifier for ExplainingVerifier {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.verifier.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        let chain = std::iter::once(certificate).chain(intermediates);
        let verified = self
            .verifier
            .verify_client_cert(certificate, intermediates, now);
        verified.map_err(|error| explain(error, |problem| find(problem, chain, &self.roots)))
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.verifier
            .verify_tls12_signature(message, certificate, signature)
            .map_err(|error| explain_signature(error, certificate))
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.verifier
            .verify_tls13_signature(message, certificate, signature)
            .map_err(|error| explain_signature(error, certificate))
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.verifier.supported_verify_schemes()
    }
}
