//! Why rustls turns down a certificate that other TLS libraries may take, in words.

use std::sync::Arc;

use tokio_rustls::rustls::{
    self, CertificateError, DigitallySignedStruct, DistinguishedName, OtherError, SignatureScheme,
    client::danger::HandshakeSignatureValid,
    pki_types::{CertificateDer, UnixTime},
    server::danger::{ClientCertVerified, ClientCertVerifier},
};
use x509_parser::{certificate::X509Certificate, public_key::PublicKey};

/// What is wrong, and the remedy. It follows "the certificate".
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Flaw(String);

pub fn parsed<'a>(der: &'a CertificateDer<'_>) -> Option<X509Certificate<'a>> {
    x509_parser::parse_x509_certificate(der)
        .ok()
        .map(|(_, certificate)| certificate)
}

fn of_key(certificate: &X509Certificate<'_>) -> Option<String> {
    const CURVES: [&str; 3] = ["1.2.840.10045.3.1.7", "1.3.132.0.34", "1.3.132.0.35"];
    let key = certificate.public_key();
    let curve = key
        .algorithm
        .parameters
        .as_ref()
        .and_then(|it| it.as_oid().ok());
    let kind = match key.parsed() {
        Ok(PublicKey::RSA(rsa)) if rsa.key_size() < 2048 => {
            format!("an RSA key of only {} bits", rsa.key_size())
        }
        Ok(PublicKey::DSA(_)) => "a DSA key".into(),
        Ok(PublicKey::EC(_)) if !curve.is_some_and(|it| CURVES.contains(&&*it.to_id_string())) => {
            "a key on an uncommon curve".into()
        }
        _ if key.algorithm.algorithm.to_id_string() == PSS => "a key for RSA-PSS alone".into(),
        _ => return None,
    };
    Some(format!(
        "{kind}; use plain RSA of 2048 bits or more, or ECDSA on P-256 or P-384"
    ))
}

const PSS: &str = "1.2.840.113549.1.1.10";

fn of_signature(certificate: &X509Certificate<'_>, error: &CertificateError) -> Option<String> {
    let digest = match &*certificate.signature_algorithm.algorithm.to_id_string() {
        "1.2.840.113549.1.1.4" => "MD5",
        "1.2.840.113549.1.1.5" | "1.2.840.10045.4.1" | "1.3.14.3.2.29" => "SHA-1",
        "1.2.840.113549.1.1.14" | "1.2.840.10045.4.3.1" => "SHA-224",
        PSS if is_about_algorithm(error) => {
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

pub fn is_about_algorithm(error: &CertificateError) -> bool {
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
    if *error != CertificateError::BadSignature && !is_about_algorithm(error) {
        return None;
    }
    let chain: Vec<_> = chain.into_iter().filter_map(parsed).collect();
    let roots: Vec<_> = roots.iter().filter_map(parsed).collect();
    let issued = |root: &&X509Certificate<'_>| chain.iter().any(|it| it.issuer() == root.subject());
    let mut signed = chain
        .iter()
        .filter(|it| it.issuer() != it.subject())
        .enumerate();
    let mut keys = chain.iter().chain(roots.iter().filter(issued)).enumerate();
    let whose = |index| if index == 0 { "" } else { "is from a CA that " };
    let signature = signed.find_map(|(index, it)| {
        Some(format!(
            "{}is signed with {}",
            whose(index),
            of_signature(it, error)?
        ))
    });
    let key = || keys.find_map(|(index, it)| Some(format!("{}has {}", whose(index), of_key(it)?)));
    signature.or_else(key).map(Flaw)
}

/// A verifier that gives a [`Flaw`] as its error, where there is one.
#[derive(Debug)]
pub struct Explaining {
    pub verifier: Arc<dyn ClientCertVerifier>,
    pub roots: Vec<CertificateDer<'static>>,
}

type Checked<T> = Result<T, rustls::Error>;

fn explained(
    error: rustls::Error,
    flaw: impl FnOnce(&CertificateError) -> Option<Flaw>,
) -> rustls::Error {
    let rustls::Error::InvalidCertificate(problem) = &error else {
        return error;
    };
    flaw(problem).map_or(error, |flaw| {
        CertificateError::Other(OtherError(Arc::new(flaw))).into()
    })
}

/// For when the certificate was taken, and what was signed with its key was not.
fn of_proof(error: rustls::Error, certificate: &CertificateDer<'_>) -> rustls::Error {
    let key = parsed(certificate)
        .as_ref()
        .and_then(of_key)
        .map(|key| format!("has {key}"));
    let mismatch = || {
        "is not for the key that the GMLC signed with; give it the pair that belong together".into()
    };
    explained(error, |_| Some(Flaw(key.unwrap_or_else(mismatch))))
}

impl ClientCertVerifier for Explaining {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.verifier.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        own: &CertificateDer<'_>,
        others: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Checked<ClientCertVerified> {
        let chain = std::iter::once(own).chain(others);
        let verified = self.verifier.verify_client_cert(own, others, now);
        verified.map_err(|error| explained(error, |problem| find(problem, chain, &self.roots)))
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Checked<HandshakeSignatureValid> {
        self.verifier
            .verify_tls12_signature(message, own, signed)
            .map_err(|it| of_proof(it, own))
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Checked<HandshakeSignatureValid> {
        self.verifier
            .verify_tls13_signature(message, own, signed)
            .map_err(|it| of_proof(it, own))
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.verifier.supported_verify_schemes()
    }
}
