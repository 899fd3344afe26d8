//! Why a TLS handshake failed by itself, in plain words.

use std::io;

use tokio_rustls::rustls::{self, CertificateError};

use crate::{
    journal::{Ending, Outcome, Party},
    pki::{Flaw, is_unsupported_algorithm},
};

pub fn rejection(by: Party, cause: String) -> Ending {
    Ending {
        rejected: true,
        ..Ending::new(Outcome::TlsFailed, by).because(cause)
    }
}

pub fn explain(error: &io::Error) -> Ending {
    let cause = match error
        .get_ref()
        .and_then(|inner| inner.downcast_ref::<rustls::Error>())
    {
        None => {
            return Ending::new(Outcome::TlsFailed, Party::Sender)
                .because("the GMLC left in the middle of the handshake");
        }
        Some(rustls::Error::AlertReceived(alert)) => {
            let cause = format!(
                "the GMLC turned down the server ({alert:?}); it must trust ECLIPS_CA_CERT, and \
                 use a name that is on the certificate"
            );
            return rejection(Party::Sender, cause);
        }
        // OpenSSL under TLS 1.3 sends its alert in the clear, where only encrypted records may come.
        Some(rustls::Error::DecryptError) => {
            return rejection(
                Party::Sender,
                "the GMLC seems to have turned down the server; it must trust ECLIPS_CA_CERT"
                    .into(),
            );
        }
        Some(rustls::Error::NoCertificatesPresented) => {
            "the GMLC sent no certificate; give it ECLIPS_CLIENT_CERT and ECLIPS_CLIENT_KEY".into()
        }
        Some(rustls::Error::InvalidCertificate(problem)) => {
            format!("the GMLC's certificate {}", certificate_problem(problem))
        }
        Some(rustls::Error::PeerIncompatible(why)) => format!(
            "the GMLC and the server have no TLS settings in common ({why:?}); enable ECDHE with \
             AES-GCM, or try RSA certificates"
        ),
        Some(other) => other.to_string(),
    };
    rejection(Party::Server, cause)
}

fn certificate_problem(problem: &CertificateError) -> String {
    use CertificateError::*;
    match problem {
        // A CA of the same name with another key, as from an earlier start, shows as a bad signature.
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
        // rustls passes these on from webpki without a type of their own.
        Other(other) if format!("{other:?}").contains("UnsupportedCertVersion") => {
            "is X.509 v1; issue a v3 one, by giving `openssl x509 -req` an -extfile".into()
        }
        Other(other) if format!("{other:?}").contains("CaUsedAsEndEntity") => {
            "is a CA's own, or self-signed; use one that the client CA issued".into()
        }
        other if format!("{other:?}").contains("CriticalExtension") => {
            "has a critical extension that is not known here; issue it without".into()
        }
        other => format!("was turned down ({other})"),
    }
}
