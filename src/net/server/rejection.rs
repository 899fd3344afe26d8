//! Explains to the user why a TLS handshake failed when no fault was scripted.

use std::io;

use tokio_rustls::rustls::{self, CertificateError};

use crate::{
    journal::{Cause, Ending, Outcome, Party},
    net::certificates::{Flaw, is_unsupported_algorithm},
};

const TRUST_ADVICE: &str = "It must trust the CA in ECLIPS_CA_CERT, and use a name that is on the \
    certificate. If it keeps its own copy of the CA, give --certs, because otherwise the simulator \
    makes a new CA each time that it starts";

/// The ending of an attempt whose handshake one side rejected.
pub fn rejection(by: Party, cause: impl Into<Cause>) -> Ending {
    Ending {
        rejected: true,
        ..Ending::new(Outcome::TlsFailed, by).because(cause)
    }
}

/// The ending of an attempt whose handshake failed with `error`. `sender` names the other side.
pub fn explain(error: &io::Error, sender: &str) -> Ending {
    let tls_error = error
        .get_ref()
        .and_then(|inner| inner.downcast_ref::<rustls::Error>());
    let cause = match tls_error {
        None => {
            return Ending::new(Outcome::TlsFailed, Party::Sender).because(format!(
                "the {sender} closed the connection during the handshake"
            ));
        }
        Some(rustls::Error::AlertReceived(alert)) => {
            let cause = format!(
                "the {sender} rejected the server's certificate ({alert:?}). {TRUST_ADVICE}"
            );
            return rejection(Party::Sender, cause);
        }
        // Under TLS 1.3, OpenSSL sends its alert unencrypted at a point where rustls expects only
        // encrypted records.
        Some(rustls::Error::DecryptError) => {
            return rejection(
                Party::Sender,
                format!(
                    "the {sender} seems to have rejected the server's certificate. {TRUST_ADVICE}"
                ),
            );
        }
        Some(rustls::Error::NoCertificatesPresented) => {
            format!(
                "the {sender} sent no certificate; give it ECLIPS_CLIENT_CERT and ECLIPS_CLIENT_KEY"
            )
        }
        Some(rustls::Error::InvalidCertificate(problem)) => {
            format!(
                "the {sender}'s certificate {}",
                certificate_problem(problem)
            )
        }
        Some(rustls::Error::PeerIncompatible(why)) => format!(
            "the {sender} and the server have no TLS settings in common ({why:?}); enable ECDHE \
             with AES-GCM, or try RSA certificates"
        ),
        Some(other) => other.to_string(),
    };
    rejection(Party::Server, cause)
}

fn certificate_problem(problem: &CertificateError) -> String {
    use CertificateError::*;
    match problem {
        // A bad signature comes from a CA with the same name as ours but another key, such as the
        // CA of an earlier start of the simulator.
        UnknownIssuer | BadSignature => {
            "is from an unknown CA; use ECLIPS_CLIENT_CERT, or name its CA with --client-ca".into()
        }
        Expired | ExpiredContext { .. } => "has expired; renew it".into(),
        NotValidYet | NotValidYetContext { .. } => "is not valid yet; check the clocks".into(),
        Revoked => "has been revoked; use another".into(),
        InvalidPurpose | InvalidPurposeContext { .. } => {
            "is not for client authentication; issue it with extendedKeyUsage=clientAuth".into()
        }
        Other(other) if other.0.is::<Flaw>() => other.to_string(),
        other if is_unsupported_algorithm(other) => {
            "uses an uncommon algorithm; use RSA or ECDSA, with SHA-256".into()
        }
        BadEncoding => "is not valid DER; issue it again".into(),
        _ => match webpki_error(problem) {
            Some(webpki::Error::UnsupportedCertVersion) => {
                "is X.509 v1; issue a v3 one, by giving `openssl x509 -req` an -extfile".into()
            }
            Some(webpki::Error::CaUsedAsEndEntity) => {
                "is a CA's own, or self-signed; use one that the client CA issued".into()
            }
            Some(webpki::Error::UnsupportedCriticalExtension) => {
                "has a critical extension that is not known here; issue it without".into()
            }
            _ => format!("was rejected ({problem})"),
        },
    }
}

/// rustls has no variant of its own for some of webpki's errors, and passes those on in `Other`.
fn webpki_error(problem: &CertificateError) -> Option<&webpki::Error> {
    match problem {
        CertificateError::Other(other) => other.0.downcast_ref(),
        _ => None,
    }
}
